import type { AbstractSqlPlatform } from '@mikro-orm/sql';
import { flatMap } from '../../core/flat-map.js';
import type { Database } from '../columns/value-types.js';
import type { Dialect } from '../dialects/dialect.js';
import { listOf, type Sql, sql, verbatim } from '../expressions/fragment.js';
import type { Catalog } from '../model/catalog.js';
import { columnKey, type Key, RELEVANCE_ID } from './keys.js';
import type { Listed } from './listed.js';
import type { Tables } from './tables.js';

/** ` order by …`, for a statement that is written as text. */
export function orderClause(keys: readonly Key[], { platform, dialect }: Database): Sql {
  const terms = flatMap(keys, (key) => {
    const { sql: text, params } = key.value;
    const direction = directionFor(key, dialect);
    if (hasNativeNulls(key, dialect)) return [verbatim(`${text} ${direction}`, params)];
    // Each term from the platform contains the value once, so each term takes the value's params.
    const written = (platform as AbstractSqlPlatform).getOrderByExpression(text, direction);
    return written.map((term) => verbatim(term, params));
  });
  return terms.length > 0 ? sql` order by ${listOf(terms)}` : verbatim('');
}

/** The columns of the primary key that an order lacks. */
export function tiebreakersAfter(
  keys: readonly Key[],
  listed: Listed,
  groupBy: readonly unknown[],
  catalog: Catalog,
  tables: Tables,
): Key[] {
  // The primary key follows the last direction, so that one index gives the order. Relevance has no index anyway.
  const descending = keys.findLast(({ id }) => id !== RELEVANCE_ID)?.descending ?? false;
  return catalog.primaryKey
    .filter(({ name }) => !keys.some(({ column }) => column === name) && isSelectable(name as string, listed, groupBy))
    .map((column) => {
      const key = columnKey(idOf(column.name as string, catalog), column, listed.alias, tables);
      return { ...key, descending, nulls: undefined, column: column.name };
    });
}

/** Leaves out `nulls first` or `nulls last` if that is the database's default. The clause can defeat an index. */
export const directionFor = (key: Key, dialect: Dialect): string =>
  `${key.descending ? 'desc' : 'asc'}${hasNativeNulls(key, dialect) ? '' : ` nulls ${key.nulls}`}`;

const hasNativeNulls = ({ descending, nulls }: Key, { nullsAreLowest }: Dialect): boolean =>
  nulls === undefined || nulls === nativeNulls(descending, nullsAreLowest);

export const nativeNulls = (descending: boolean, nullsAreLowest: boolean) =>
  descending === nullsAreLowest ? 'last' : 'first';

/** Rows that are grouped by something else have no primary key. */
function isSelectable(column: string, { meta, alias }: Listed, groupBy: readonly unknown[]): boolean {
  if (groupBy.length === 0) return true;
  const names = [column, ...meta.primaryKeys.filter((name) => meta.properties[name]?.fieldNames.includes(column))];
  const isKey = (term: unknown) => typeof term !== 'string' || names.includes(term.replace(`${alias}.`, ''));
  return groupBy.some(isKey);
}

/** The id names the property, so that renaming a column breaks no cursor. */
function idOf(column: string, { meta }: Catalog): string {
  const prop = meta.getPrimaryProps().find(({ fieldNames }) => fieldNames.includes(column));
  return prop?.fieldNames.length === 1 ? prop.name : `${prop?.name}#${prop?.fieldNames.indexOf(column)}`;
}
