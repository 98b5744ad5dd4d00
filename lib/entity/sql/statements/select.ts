// The statements that select from a scope. For the usual scope of one table they are written as text. For any other
// scope they are made with a clone of its builder.
import { isRaw } from '@mikro-orm/sql';
import type { Builder } from '../../../builder/orm-internals.js';
import { DeclarationError } from '../../../core/errors.js';
import { listOf, rowOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { eachBuilder, rowsBuilder, unorderedBuilder } from '../../scope/statements.js';
import { entityColumns } from '../entity-columns.js';
import { FOR_A_PAGE, FOR_ALL_ROWS, type Purpose } from '../filters.js';
import { orderClause } from '../order.js';
import type { Slice, Source } from '../source.js';
import type { Tables } from '../tables.js';

/** A builder is kept as it is, since it knows how to map the rows of its joins. */
export type Statement = Sql | Builder;

/** From this offset on, it is quicker to find the page's primary keys in a subquery first. */
const DEEP = 2000;

export function toSql(statement: Statement): Sql {
  if (isRaw(statement)) return statement;
  const { sql: text, params } = statement.toQuery();
  return verbatim(text, params);
}

/** Selects rows in order, with `columns` or else with the scope's selection. A joined collection may repeat a row. */
export function selectRows(source: Source, tables: Tables, slice: Slice, columns?: readonly Sql[]): Statement {
  const { purpose, where, order, limit, offset = 0, also = [] } = slice;
  const { catalog } = source;
  const { isText } = source.traits;
  if (slice.maySkipByKey && offset >= DEEP && isText.inOtherOrder && catalog.primaryKey.length > 0) {
    // An offset reads every row that it skips, unless an index has all the columns that are selected.
    const isOnPage = isInSlice(source, source.newTables(), { purpose, limit, offset });
    return selectRows(source, tables, { purpose: FOR_A_PAGE, where: isOnPage, also }, columns);
  }
  const more = [...withinBound(source, purpose), ...(where ? [where] : [])];
  if (!(order ? isText.inOtherOrder : isText.inOwnOrder)) return rowsBuilder(source, tables, slice, more, columns);
  const selected = listOf([...(columns ?? entityColumns(catalog, source.alias, tables)), ...also]);
  const rows = fromWhere(source, tables, purpose, more, source.sortJoins);
  const sorted = orderClause(order ?? source.order, catalog.database);
  return sql`select ${selected} ${rows}${sorted}${limitClause(limit, offset)}`;
}

/** Selects `columns` once for each row, in no order. Unless the scope is flat, they must include the primary key. */
export function selectEach(source: Source, tables: Tables, purpose: Purpose, columns: readonly Sql[]): Sql {
  const more = withinBound(source, purpose);
  if (source.traits.isText.unordered) return sql`select ${listOf(columns)} ${fromWhere(source, tables, purpose, more)}`;
  return toSql(eachBuilder(source, purpose, more, columns));
}

/** A builder for all rows of the scope, in no order, with the scope's selection. */
export const unordered = (source: Source, purpose: Purpose): Builder =>
  unorderedBuilder(source, purpose, withinBound(source, purpose));

/** The primary key, under names that nothing else in a subquery has. */
export const keyColumns = ({ catalog, alias }: Source, tables: Tables): Sql[] =>
  catalog.primaryKey.map((column, at) => tables.named(tables.column(column, alias), `_id${at}`));

export const ownKey = ({ catalog, alias }: Source, tables: Tables): Sql =>
  rowOf(tables.columns(catalog.primaryKey, alias));

/** The names that `keyColumns` gives. */
export const selectedKey = ({ catalog }: Source, tables: Tables): Sql =>
  listOf(catalog.primaryKey.map((_, at) => tables.name(`_id${at}`)));

/** Whether a row is among `rows`, which select `keyColumns`. They are nested, as MariaDB takes no limit inside IN. */
export const isKeyIn = (rows: Sql, name: string, source: Source, tables: Tables): Sql =>
  sql`${ownKey(source, tables)} in (select ${selectedKey(source, tables)} from ${tables.subquery(rows, name)})`;

/** Whether a row is in a slice. The subquery reads only the primary keys. */
export const isInSlice = (source: Source, tables: Tables, slice: Slice): Sql =>
  isKeyIn(toSql(selectRows(source, tables, slice, keyColumns(source, tables))), '_page', source, tables);

export function limitClause(limit: number | undefined, offset = 0): Sql {
  if (offset > 0) return sql` limit ${limit ?? Number.MAX_SAFE_INTEGER} offset ${offset}`;
  return limit === undefined ? verbatim('') : sql` limit ${limit}`;
}

function fromWhere(
  source: Source,
  tables: Tables,
  purpose: Purpose,
  more: readonly Sql[],
  joins: readonly Sql[] = [],
): Sql {
  const listed = tables.table(source.meta, source.alias, true);
  const table = joins.length > 0 ? listOf([listed, ...joins], '') : listed;
  const conditions = [...source.conditions(purpose), ...more];
  // Even `where 1 = 1` keeps SQLite from counting a table by its pages.
  return conditions.length > 0 ? sql`from ${table} where ${listOf(conditions, ' and ')}` : sql`from ${table}`;
}

function withinBound(source: Source, { omits }: Purpose): Sql[] {
  if (!source.bound) return [];
  const { primaryKey, meta } = source.catalog;
  const lacksKey = source.traits.isGrouped && !source.order.some(({ column }) => column === primaryKey[0]?.name);
  if (primaryKey.length === 0 || lacksKey) {
    const problem = 'a limit bounds only rows with a primary key; take the limit off, or run resolvedScope() yourself';
    throw new DeclarationError(`the query of ${meta.className}`, problem);
  }
  const { limit, offset } = source.bound;
  return [isInSlice(source.unbounded(), source.newTables(), { purpose: { ...FOR_ALL_ROWS, omits }, limit, offset })];
}
