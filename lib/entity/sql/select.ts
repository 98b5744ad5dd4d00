// The statements that select from a scope. For the usual scope of one table they are written as text. For any other
// scope they are made with a clone of its builder.
import { isRaw, QueryFlag } from '@mikro-orm/sql';
import { asCondition, narrow } from '../../builder/fence.js';
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { listOf, rowOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import {
  alsoSelect,
  dropOrder,
  isFlat,
  isGrouped,
  isStar,
  limitTo,
  selectOnly,
  selectsOnlyEntity,
} from './builders.js';
import { entityColumns, lazyPropertiesOf } from './entity-columns.js';
import { FOR_A_PAGE, FOR_ALL_ROWS, type Purpose } from './filters.js';
import type { Key } from './keys.js';
import { orderBy, orderClause } from './order.js';
import type { Source } from './source.js';
import type { Tables } from './tables.js';

/** A builder is kept as it is, since it knows how to map the rows of its joins. */
export type Statement = Sql | Builder;

/** Which rows of a scope to fetch. */
export interface Slice {
  readonly purpose: Purpose;
  readonly where?: Sql | undefined;
  readonly having?: Sql | undefined;
  /** Replaces the scope's order. */
  readonly order?: readonly Key[] | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  /** Whether a subquery of primary keys may skip a large offset. Only for a slice without `where` and `order`. */
  readonly maySkipByKey?: boolean;
  /** Extra columns to select. */
  readonly also?: readonly Sql[] | undefined;
}

/** From this offset on, it is quicker to find the page's primary keys in a subquery first. */
const DEEP = 2000;

export function toSql(statement: Statement): Sql {
  if (isRaw(statement)) return statement;
  const { sql: text, params } = statement.toQuery();
  return verbatim(text, params);
}

/** Selects rows in order, with `columns` or else with the scope's selection. A joined collection may repeat a row. */
export function selectRows(source: Source, tables: Tables, slice: Slice, columns?: readonly Sql[]): Statement {
  const { purpose, where, having, order, limit, offset = 0, also = [] } = slice;
  const { scope, catalog } = source;
  if (slice.maySkipByKey && offset >= DEEP && source.isText.inOtherOrder && catalog.primaryKey.length > 0) {
    // An offset reads every row that it skips, unless an index has all the columns that are selected.
    const isOnPage = isWithin(source, source.newTables(), { purpose, limit, offset });
    return selectRows(source, tables, { purpose: FOR_A_PAGE, where: isOnPage, also }, columns);
  }
  const more = [...withinBound(source, purpose), ...(where ? [where] : [])];
  if (order ? source.isText.inOtherOrder : source.isText.inOwnOrder) {
    const selected = listOf([...(columns ?? entityColumns(catalog, scope.alias, tables)), ...also]);
    const sorted = orderClause(order ?? source.order, catalog.database);
    return sql`select ${selected} ${fromWhere(source, tables, purpose, more)}${sorted}${limitClause(limit, offset)}`;
  }

  const builder = narrowed(source, purpose, more);
  if (having) narrow(builder, asCondition(having), 'having');
  if (order) orderBy(builder, order, tables.dialect);
  if (!columns) selectAsFindDoes(builder, source, tables);
  // The selection must stay if the order refers to it, or if it decides which rows are distinct.
  else if (selectsOnlyEntity(builder) && !dependsOnSelection(builder) && !builder.hasFlag(QueryFlag.DISTINCT)) {
    selectOnly(builder, columns);
  } else alsoSelect(builder, columns);
  alsoSelect(builder, also);
  limitTo(builder, limit, offset);
  return builder;
}

/** Selects `columns` once for each row, in no order. Unless the scope is flat, they must include the primary key. */
export function selectEach(source: Source, tables: Tables, purpose: Purpose, columns: readonly Sql[]): Sql {
  const more = withinBound(source, purpose);
  if (source.isText.unordered) return sql`select ${listOf(columns)} ${fromWhere(source, tables, purpose, more)}`;
  const builder = unordered(source, purpose);
  if (dependsOnSelection(builder)) alsoSelect(builder, columns);
  else {
    selectOnly(builder, columns);
    if (!isFlat(builder)) builder.setFlag(QueryFlag.DISTINCT);
  }
  return toSql(builder);
}

/** A builder for all rows of the scope, in no order, with the scope's selection. */
export function unordered(source: Source, purpose: Purpose): Builder {
  const builder = narrowed(source, purpose, withinBound(source, purpose));
  dropOrder(builder);
  limitTo(builder, undefined);
  return builder;
}

/** The primary key, under names that nothing else in a subquery has. */
export const keyColumns = ({ catalog, scope }: Source, tables: Tables): Sql[] =>
  catalog.primaryKey.map((column, at) => tables.named(tables.column(column, scope.alias), `_id${at}`));

export const ownKey = ({ catalog, scope }: Source, tables: Tables): Sql =>
  rowOf(tables.columns(catalog.primaryKey, scope.alias));

/** The names that `keyColumns` gives. */
export const selectedKey = ({ catalog }: Source, tables: Tables): Sql =>
  listOf(catalog.primaryKey.map((_, at) => tables.name(`_id${at}`)));

/** Whether a row is among `rows`, which select `keyColumns`. They are nested, as MariaDB takes no limit inside IN. */
export const isKeyIn = (rows: Sql, name: string, source: Source, tables: Tables): Sql =>
  sql`${ownKey(source, tables)} in (select ${selectedKey(source, tables)} from ${tables.subquery(rows, name)})`;

/** Whether a row is in a slice. The subquery reads only the primary keys. */
export const isWithin = (source: Source, tables: Tables, slice: Slice): Sql =>
  isKeyIn(toSql(selectRows(source, tables, slice, keyColumns(source, tables))), '_page', source, tables);

export function limitClause(limit: number | undefined, offset = 0): Sql {
  if (offset > 0) return sql` limit ${limit ?? Number.MAX_SAFE_INTEGER} offset ${offset}`;
  return limit === undefined ? verbatim('') : sql` limit ${limit}`;
}

function fromWhere(source: Source, tables: Tables, purpose: Purpose, more: readonly Sql[]): Sql {
  const table = tables.table(source.scope.mainAlias.meta, source.scope.alias, true);
  const conditions = [...source.conditions(purpose), ...more];
  // Even `where 1 = 1` keeps SQLite from counting a table by its pages.
  return conditions.length > 0 ? sql`from ${table} where ${listOf(conditions, ' and ')}` : sql`from ${table}`;
}

function narrowed(source: Source, purpose: Purpose, conditions: readonly Sql[]): Builder {
  const builder = source.builder(purpose);
  for (const condition of conditions) narrow(builder, asCondition(condition));
  return builder;
}

/** A grouped scope may filter by what it selects, and DISTINCT ON needs its selection too. */
const dependsOnSelection = (builder: Builder): boolean => isGrouped(builder) || Boolean(stateOf(builder).distinctOn);

function withinBound(source: Source, { omits }: Purpose): Sql[] {
  if (!source.bound) return [];
  const { primaryKey, meta } = source.catalog;
  const lacksKey = isGrouped(source.scope) && !source.order.some(({ column }) => column === primaryKey[0]?.name);
  if (primaryKey.length === 0 || lacksKey) {
    const problem = 'a limit bounds only rows with a primary key; take the limit off, or run resolvedScope() yourself';
    throw new DeclarationError(`the query of ${meta.className}`, problem);
  }
  const { limit, offset } = source.bound;
  return [isWithin(source.unbounded(), source.newTables(), { purpose: { ...FOR_ALL_ROWS, omits }, limit, offset })];
}

/** Corrects the builder's `*`, which reads lazy columns too, and whose big integers SQLite's driver would round. */
function selectAsFindDoes(builder: Builder, { catalog }: Source, tables: Tables): void {
  const { fields = ['*'], mainAlias } = stateOf(builder);
  if (!fields.some((field) => isStar(field, builder))) return;
  const { meta, subQuery, rawTableName } = mainAlias;
  const isListable = !subQuery && !rawTableName && !meta.virtual && meta.root.inheritanceType !== 'tpt';
  if (isListable && lazyPropertiesOf(catalog).length > 0) {
    const others = fields.filter((field) => !isStar(field, builder));
    selectOnly(builder, [...entityColumns(catalog, builder.alias, tables), ...others]);
    return;
  }
  // Each bigint is selected again as text. Of two columns with the same name, the driver keeps the later column.
  const asText = (name: string) => tables.named(tables.dialect.asText(tables.name(`${builder.alias}.${name}`)), name);
  alsoSelect(builder, catalog.roundedColumns.map(asText));
}
