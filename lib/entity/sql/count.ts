import { QueryFlag, QueryHelper } from '@mikro-orm/sql';
import { type Builder, conditionOf, stateOf } from '../../builder/orm-internals.js';
import type { Listing } from '../listing.js';
import { type Row, runAs, subquery } from '../results/rows.js';
import { rowOf, type Sql, sql } from '../schema/fragment.js';
import { isFlat, isGrouped, isOneTable, repeatsRows, unorderedClone } from './builders.js';
import { FOR_ALL_ROWS, type KeyList } from './drafts.js';

/** A function that counts the rows of the scope as it stands now, even once that is spent. */
export function counterFor(scope: Builder, listing: Listing): () => Promise<number> {
  const builder = unorderedClone(scope);
  return async () => {
    const total = countByKeyList(builder, listing) ?? countBySubquery(builder, listing);
    const [row] = await (total
      ? runAs(builder, sql`select ${total} as ${listing.writers.tables.name('count')}`)
      : builder.count().execute<Row[]>('all', false));
    return Number(row?.count);
  };
}

/** Where the database has a choice of subqueries, it does better still to join a list of keys that comes in order. */
function countByKeyList(builder: Builder, { writers: { tables, drafts } }: Listing): Sql | undefined {
  if (!tables.hasChoiceOfShape) return undefined;
  const state = stateOf(builder);
  const isAlone = (list: KeyList) => list.isOnlyFilter && (state.cond.$and as unknown[] | undefined)?.length === 1;
  let taken: KeyList | undefined;
  const takeOut = (list: KeyList) => {
    // Subtracting would test any other condition twice.
    if (!list.negated || isAlone(list)) taken ??= list;
    return taken === list;
  };
  drafts.useFor(isOneTable(builder) ? { ...FOR_ALL_ROWS, takeOut } : FOR_ALL_ROWS);
  if (!taken) return undefined;

  // Even `where 1 = 1` keeps SQLite from counting a table by its pages.
  if (conditionOf(builder, QueryHelper).sql === '1 = 1') state.cond = {};
  const { link, keys, negated } = taken;
  const owners = subquery(builder.select(tables.names(link.from, builder.alias) as never));
  const rows = sql`(${owners}) as ${tables.name('_rows')}`;
  const on = sql`${rowOf(tables.names(link.from, '_rows'))} = ${rowOf(tables.names(link.to, '_keys'))}`;
  const matches = sql`(select count(*) from ${rows} join (${keys}) as ${tables.name('_keys')} on ${on})`;
  return negated ? sql`(select count(*) from ${rows}) - ${matches}` : matches;
}

/** None if the builder can count by itself. */
function countBySubquery(builder: Builder, { catalog, writers: { tables } }: Listing): Sql | undefined {
  if (isFlat(builder)) return undefined;
  const keys = catalog.primaryKey.map((column) => tables.column(column, builder.alias));
  // Groups may be filtered by what they select, and `distinct` is about what is selected.
  if (repeatsRows(builder) && !isGrouped(builder) && !stateOf(builder).distinctOn && keys.length > 0) {
    builder.select(keys as never).setFlag(QueryFlag.DISTINCT);
  }
  return sql`(select count(*) from (${subquery(builder)}) as ${tables.name('_rows')})`;
}
