import type { EntityMetadata } from '@mikro-orm/sql';
import type { Sql } from '../schema/fragment.js';
import type { Link, RowReader } from '../schema/paths.js';
import type { Names } from './names.js';
import type { Restriction } from './rules.js';
import type { Visibility } from './visibility.js';

/** The part of `Tables` that writes restrictions, for the modules that `Tables` itself imports. */
export interface Restricting extends Names, RowReader {
  readonly visibility: Visibility;
  leadsTo(links: readonly Link[], owner: string, conditions: (alias: string) => Sql[]): Sql;
  meets(restrictions: readonly Restriction[], meta: EntityMetadata, alias: string): Sql[];
}
