import { rowOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { type Filter, isAggregate } from '../../request/filters/conditions.js';
import { FOR_A_PAGE, FOR_ALL_ROWS, keyListsAmong, type Purpose } from '../filters.js';
import { orderClause, tiebreakersAfter } from '../order.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';
import { keyColumns, limitClause, type Statement, selectEach, toSql, unordered } from './select.js';

/** Selects the number of rows as `count`. With `most`, the database stops once it has found that many. */
export function selectCount(source: Source, most?: number): Statement {
  const tables = source.newTables();
  const count = tables.named(verbatim('count(*)'), 'count');
  const counted = (rows: Sql) => sql`select ${count} from ${tables.subquery(rows, '_rows')}`;
  if (most !== undefined) return counted(sql`${eachRow(source, tables, FOR_A_PAGE)} limit ${most}`);
  if (!source.traits.isFlat) return counted(eachRow(source, tables, FOR_ALL_ROWS));
  if (!source.traits.isText.unordered) return unordered(source, FOR_ALL_ROWS).count();
  if (tables.dialect.countsInKeyOrder && testsOnlyAggregates(source)) return counted(eachRowByKey(source, tables));
  return countByKeyList(source, tables) ?? selectEach(source, tables, FOR_ALL_ROWS, [count]);
}

/**
 * Selects one row for each row of the list. A grouped or distinct scope keeps its selection, which decides its rows.
 */
function eachRow(source: Source, tables: Tables, purpose: Purpose): Sql {
  const { isText, isFlat, repeatsRows, isGrouped, hasDistinctOn } = source.traits;
  if (isText.unordered) return selectEach(source, tables, purpose, [tables.named(verbatim('1'), '_one')]);
  const isByKey = (isFlat || repeatsRows) && !isGrouped && !hasDistinctOn && source.catalog.primaryKey.length > 0;
  if (isByKey) return selectEach(source, tables, purpose, keyColumns(source, tables));
  return toSql(unordered(source, purpose));
}

/**
 * If only aggregates are tested, no index can narrow the rows. Reading them in primary key order then loses nothing.
 */
function testsOnlyAggregates(source: Source): boolean {
  const isOfAggregates = (filter: Filter): boolean =>
    'members' in filter ? filter.members.every(isOfAggregates) : 'path' in filter && isAggregate(filter.path);
  const { filters } = source;
  return filters.length > 0 && filters.every(isOfAggregates) && source.conditions(FOR_A_PAGE).length === 1;
}

/** The limit is there because the planner drops the order of a subquery without a limit. */
function eachRowByKey(source: Source, tables: Tables): Sql {
  const { catalog } = source;
  const order = orderClause(tiebreakersAfter([], source, source.traits.groupBy, catalog, tables), catalog.database);
  return sql`${eachRow(source, tables, FOR_ALL_ROWS)}${order}${limitClause(Number.MAX_SAFE_INTEGER)}`;
}

/** Counts by joining a `KeyList`. On a database that counts with `in (select …)`, that join is quicker still. */
function countByKeyList(source: Source, tables: Tables): Sql | undefined {
  if (!source.hasChoiceOfShape || source.bound) return undefined;
  // A negated filter is counted as all rows minus the matching rows. Both counts would run every other condition, so
  // this is done only when there is none.
  const isAlone = () => source.filters.length === 1 && source.conditions(FOR_A_PAGE).length === 1;
  const list = keyListsAmong(source.filters, source, tables).find(({ filter }) => !filter.negated || isAlone());
  if (!list) return undefined;

  const { filter, link, keys } = list;
  const others = { ...FOR_ALL_ROWS, omits: (other: unknown) => other === filter };
  const owners = selectEach(source, tables, others, tables.names(link.from, source.alias));
  const rows = tables.subquery(owners, '_rows');
  const on = sql`${rowOf(tables.names(link.from, '_rows'))} = ${rowOf(tables.names(link.to, '_keys'))}`;
  const matches = sql`(select count(*) from ${rows} join ${tables.subquery(keys, '_keys')} on ${on})`;
  return sql`select ${tables.named(filter.negated ? sql`(select count(*) from ${rows}) - ${matches}` : matches, 'count')}`;
}
