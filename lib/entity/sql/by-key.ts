// Picks rows of a scope by their primary keys.
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { newMatching } from '../request/tests.js';
import { type ColumnType, columnTypeOf } from '../schema/column-types.js';
import { allOf, anyOf, type Sql } from '../schema/fragment.js';
import { conditionOf, OPERATORS, type Spelling } from '../schema/operators.js';
import type { Column } from '../schema/paths.js';
import { isGrouped } from './builders.js';
import { FOR_ALL_ROWS } from './filters.js';
import { isWithin } from './select.js';
import type { Source } from './source.js';
import type { Tables } from './tables.js';

const { operator: IN } = OPERATORS([]).get('in') as Spelling;

/** Refuses a scope whose rows have no primary key: a view without a primary key, or groups of several rows. */
export function checkKeyed(source: Source, owner: string, method: string): void {
  const { scope, catalog } = source;
  if (catalog.primaryKey.length === 0) {
    throw new DeclarationError(owner, `${method} needs a primary key, which ${catalog.meta.className} lacks`);
  }
  if (isGrouped(scope) && !namesKey(stateOf(scope).groupBy, scope)) {
    throw new DeclarationError(owner, `${method} needs rows with a primary key; group the scope by that key's name`);
  }
}

/** Whether the terms of a selection or a grouping name the whole primary key. */
export function namesKey(terms: readonly unknown[], { alias, mainAlias }: Builder): boolean {
  const isNamed = (name: string) => terms.includes(name) || terms.includes(`${alias}.${name}`);
  return mainAlias.meta.getPrimaryProps().every(({ name, fieldNames }) => isNamed(name) || fieldNames.every(isNamed));
}

export const isAmong = (column: Sql, type: ColumnType, operands: readonly unknown[], { dialect }: Tables): Sql =>
  conditionOf(IN, column, operands, dialect, type, newMatching());

/** Whether the columns at `alias` equal any of the primary keys that `readKey` has read. */
export function hasKeyAmong(
  keys: readonly (readonly unknown[])[],
  columns: readonly Column[],
  alias: string,
  tables: Tables,
): Sql {
  const isIn = (column: Column, values: unknown[]) =>
    isAmong(tables.column(column, alias), columnTypeOf(column.prop), values, tables);
  if (columns.length === 1) return isIn(columns[0] as Column, keys.flat());
  return anyOf(keys.map((key) => allOf(columns.map((column, at) => isIn(column, [key[at]])))));
}

/** A condition that narrows a scope to the rows with these primary keys. */
export function pickedByKey(keys: readonly (readonly unknown[])[], source: Source): Sql {
  const { scope, catalog } = source;
  const tables = source.newTables();
  const hasKey = hasKeyAmong(keys, catalog.primaryKey, scope.alias, tables);
  // DISTINCT ON chooses among the rows that meet the conditions. A test of the primary key alone would therefore find a
  // row that the list leaves out.
  return stateOf(scope).distinctOn ? allOf([hasKey, isWithin(source, tables, { purpose: FOR_ALL_ROWS })]) : hasKey;
}
