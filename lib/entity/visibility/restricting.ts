import type { EntityMetadata } from '@mikro-orm/sql';
import type { Sql } from '../expressions/fragment.js';
import type { Link, RowReader } from '../model/paths.js';
import type { Names } from '../sql/names.js';
import type { Restriction } from './rules.js';
import type { Visibility } from './visibility.js';

/** The part of `Tables` that writes restrictions, for the modules that `Tables` itself imports. */
export interface Restricting extends Names, RowReader {
  readonly visibility: Visibility;
  leadsTo(links: readonly Link[], owner: string, conditions: (alias: string) => Sql[]): Sql;
  meets(restrictions: readonly Restriction[], meta: EntityMetadata, alias: string): Sql[];
}
