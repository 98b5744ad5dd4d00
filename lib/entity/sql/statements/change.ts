// The statements that update or delete the rows of a scope.
import type { EntityMetadata } from '@mikro-orm/sql';
import chunk from 'lodash/chunk.js';
import { DeclarationError } from '../../../core/errors.js';
import { allOf, listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { isKeyAmong } from '../../model/entity-keys.js';
import type { Action } from '../../visibility/global-filters.js';
import { FOR_ALL_ROWS } from '../filters.js';
import { columnKey } from '../keys.js';
import { isStar } from '../listed.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';
import { checkKeyed, hasKeyAmong, namesKey } from './by-key.js';
import { hasSubquery, mentions, readingLatest } from './locks.js';
import { isKeyIn, keyColumns, ownKey, selectEach, selectedKey } from './select.js';

type Key = readonly unknown[];

/** How many primary keys go into one statement, when rows are changed by their primary keys. */
const KEYS_AT_ONCE = 1000;

/** Some rows in one of the entity's tables. That table has the alias of the scope. */
export interface Rows {
  readonly table: EntityMetadata;
  readonly where: Sql;
  /**
   * Whether `where` tests nothing but the primary key, so that changing one row cannot affect which other rows match.
   */
  readonly isByKey?: boolean;
}

/** Refuses a scope whose rows are not plainly rows of the entity's table. */
export function checkChangeable(source: Source, owner: string, method: string): void {
  const { catalog } = source;
  const { isOwnTable, isDistinct, selection } = source.traits;
  if (catalog.meta.virtual || !isOwnTable) {
    const remedy = 'start from the table, and put the rest in a condition';
    throw new DeclarationError(owner, `${method} needs a scope that selects from the entity's own table; ${remedy}`);
  }
  checkKeyed(source, owner, method);
  if (isDistinct && !selection.some((field) => isStar(field, source)) && !namesKey(selection, source)) {
    throw new DeclarationError(owner, `${method} needs rows with a primary key; add that key to the distinct columns`);
  }
}

/** The rows that `count()` counts, except shared rows and those that a global filter protects. `ids` narrows them. */
export function listedRows(source: Source, ids: readonly Key[] | undefined): Rows {
  const { catalog } = source;
  const { meta, primaryKey } = catalog;
  const tables = source.newTables();
  const amongSelected = () =>
    isKeyIn(selectEach(source, tables, FOR_ALL_ROWS, keyColumns(source, tables)), '_rows', source, tables);
  const conditions = [
    ...(source.traits.isText.unordered && !source.bound ? source.conditions(FOR_ALL_ROWS) : [amongSelected()]),
    ...tables.meets(tables.visibility.ofChanged(meta), meta, source.alias),
    ...(ids ? [hasKeyAmong(ids, primaryKey, source.alias, tables)] : []),
  ];
  const where = allOf(conditions);
  return {
    table: meta,
    where: hasSubquery(where) ? allOf([readingLatest(where, source), ...isAsRead(source, tables)]) : where,
  };
}

/**
 * Spares a row that another writer changes while the statement runs, since the subqueries have judged the old values.
 * The rows that matched earlier are locked by then, so this concerns only a row that has just entered the list.
 */
function isAsRead(source: Source, tables: Tables): Sql[] {
  const { snapshots } = tables.dialect.locks ?? {};
  if (!snapshots) return [];
  const { meta, primaryKey } = source.catalog;
  const isSameKey = sql`(${listOf(tables.columns(primaryKey, '_read'))}) = ${ownKey(source, tables)}`;
  const isSame = snapshots.isSameRow(tables.name('_read'), tables.name(source.alias));
  return [sql`exists (select 1 from ${tables.table(meta, '_read', true)} where ${isSameKey} and ${isSame})`];
}

/**
 * MySQL refuses a statement if its optimiser has dropped a subquery on the table that changes, as it does beside `1 = 0`
 * or in a needless order. So where the condition names that table, the keys are read by a statement of their own.
 */
export const needsKeys = ({ table, where }: Rows, { catalog }: Source): boolean =>
  catalog.database.dialect.changesByJoin && mentions(where.sql, table.tableName);

/** Selects the primary key of each row as text that loses nothing, and locks the rows. */
export function lockKeys(rows: Rows, source: Source): Sql {
  const tables = source.newTables();
  const { dialect } = tables;
  const texts = keysOf(source, tables).map(({ value, type }, at) =>
    tables.named(dialect.keyText(value, type), `_key${at}`),
  );
  return sql`select ${listOf(texts)} ${fromWhere(rows, source, tables)}${verbatim(dialect.forUpdate)}`;
}

/** The rows that `lockKeys` has selected, in any table of the entity, as one `Rows` for each statement. */
export function lockedRows(locked: readonly Record<string, unknown>[], table: EntityMetadata, source: Source): Rows[] {
  const tables = source.newTables();
  const keys = keysOf(source, tables);
  const literalsOf = (row: Record<string, unknown>) =>
    keys.map(({ type }, at) => {
      const literal = tables.dialect.keyValue(String(row[`_key${at}`]), type);
      if (literal !== undefined) return literal;
      const problem = 'a stored primary key does not fit its declared type';
      throw new DeclarationError(table.className, `${problem}; correct the type`);
    });
  const columns = keys.map(({ value }) => value);
  const batches = chunk(locked.map(literalsOf), KEYS_AT_ONCE);
  return batches.map((some) => ({ table, where: isKeyAmong(columns, some), isByKey: true }));
}

/** Gives a row if `condition` fails for any of the rows. */
export function selectFailing(rows: Rows, condition: Sql, source: Source): Sql {
  const from = fromWhere(rows, source, source.newTables());
  return readingLatest(sql`select 1 ${from} and (${condition}) is not true limit 1`, source);
}

export function updateOf(rows: Rows, assignments: Sql, source: Source): Sql {
  const tables = source.newTables();
  const table = tables.table(rows.table, source.alias, true);
  // A condition without a subquery reads only the row itself, before the row changes. It needs no join.
  if (tables.dialect.changesByJoin && !rows.isByKey && hasSubquery(rows.where)) {
    return sql`update ${table} ${joinedToKeys(rows, source, tables)} set ${assignments}`;
  }
  return sql`update ${table} set ${assignments} where ${rows.where}`;
}

export function deleteOf(rows: Rows, source: Source): Sql {
  const tables = source.newTables();
  if (!tables.dialect.changesByJoin) return sql`delete ${fromWhere(rows, source, tables)}`;
  const { alias } = source;
  const table = tables.table(rows.table, alias, true);
  return sql`delete ${tables.name(alias)} from ${table} ${rows.isByKey ? sql`where ${rows.where}` : joinedToKeys(rows, source, tables)}`;
}

/** Changes nothing, but takes the locks that every update or delete of the table takes. */
export function changeOfNoRow(source: Source, action: Action | undefined): Sql {
  const { meta, primaryKey } = source.catalog;
  const none = { table: meta, where: sql`1 = 0` };
  const column = source.newTables().name(primaryKey[0]?.name as string);
  return action === 'delete' ? deleteOf(none, source) : updateOf(none, sql`${column} = ${column}`, source);
}

/** DISTINCT makes the database finish the list of primary keys before it changes the first row. */
function joinedToKeys(rows: Rows, source: Source, tables: Tables): Sql {
  const columns = listOf(keyColumns(source, tables));
  const keys = sql`select distinct ${columns} ${fromWhere(rows, source, tables)}${verbatim(tables.dialect.forUpdate)}`;
  return sql`inner join ${tables.subquery(keys, '_keys')} on ${ownKey(source, tables)} = (${selectedKey(source, tables)})`;
}

export const fromWhere = ({ table, where }: Rows, source: Source, tables: Tables): Sql =>
  sql`from ${tables.table(table, source.alias, true)} where ${where}`;

const keysOf = ({ catalog, alias }: Source, tables: Tables) =>
  catalog.primaryKey.map((column) => columnKey('', column, alias, tables));
