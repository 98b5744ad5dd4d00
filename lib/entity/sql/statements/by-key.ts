// Picks rows of a scope by their primary keys.
import partition from 'lodash/partition.js';
import { DeclarationError } from '../../../core/errors.js';
import { flatMap } from '../../../core/flat-map.js';
import { type ColumnType, columnTypeOf } from '../../columns/column-types.js';
import { Span } from '../../columns/spans.js';
import { allOf, anyOf, rowOf, type Sql } from '../../expressions/fragment.js';
import { equated, literalsOf, OPERATORS, operatorCondition, type Spelling } from '../../expressions/operators.js';
import type { Column, Path } from '../../model/paths.js';
import { newMatching } from '../../request/filters/tests.js';
import { FOR_ALL_ROWS } from '../filters.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';
import { isInSlice } from './select.js';

const { operator: IN } = OPERATORS([]).get('in') as Spelling;
/** Up to this many composite keys, a comparison for each key is quick. */
const FEW_KEYS = 8;

/** Refuses a scope whose rows have no primary key: a view without a primary key, or groups of several rows. */
export function checkKeyed(source: Source, owner: string, method: string): void {
  const { catalog } = source;
  if (catalog.primaryKey.length === 0) {
    throw new DeclarationError(owner, `${method} needs a primary key, which ${catalog.meta.className} lacks`);
  }
  if (source.traits.isGrouped && !namesKey(source.traits.groupBy, source)) {
    throw new DeclarationError(owner, `${method} needs rows with a primary key; group the scope by that key's name`);
  }
}

/** Whether the terms of a selection or a grouping name the whole primary key. */
export function namesKey(terms: readonly unknown[], { alias, meta }: Source): boolean {
  const isNamed = (name: string) => terms.includes(name) || terms.includes(`${alias}.${name}`);
  return meta.getPrimaryProps().every(({ name, fieldNames }) => isNamed(name) || fieldNames.every(isNamed));
}

export const isAmong = (column: Sql, type: ColumnType, operands: readonly unknown[], { dialect }: Tables): Sql =>
  operatorCondition(IN, column, operands, dialect, type, newMatching());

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
  // A span, such as all spellings of a time on SQLite, is no literal.
  const [listed, others] = partition(
    keys,
    (key) => keys.length > FEW_KEYS && !key.some((part) => part instanceof Span),
  );
  const tests = others.map((key) => allOf(columns.map((column, at) => isIn(column, [key[at]]))));
  if (listed.length === 0) return anyOf(tests);

  // Many keys get one test. With an `or` for each key, the time would grow with the keys times the rows.
  const { dialect } = tables;
  const rows = listed.flatMap(spellingsOf).map(rowOf);
  const table = tables.table((columns[0] as Column).meta, alias, true);
  const withRest = (compared: readonly Sql[]): Sql => {
    const column = columns[compared.length];
    if (!column) return dialect.isAmongRows(compared, rows, table);
    const type = columnTypeOf(column.prop);
    return dialect.compared(tables.column(column, alias), type, (value) =>
      withRest([...compared, equated(value, type, dialect)]),
    );
  };
  return anyOf([withRest([]), ...tests]);
}

/** Each row of literals that a key may be stored as. A uuid in a text column, for example, may be in either case. */
const spellingsOf = (key: readonly unknown[]): unknown[][] =>
  key.reduce<unknown[][]>(
    (starts, part) => flatMap(starts, (start) => literalsOf(part).map((literal) => [...start, literal])),
    [[]],
  );

/** A condition that narrows a scope to the rows with these primary keys. */
export function pickedByKey(keys: readonly (readonly unknown[])[], source: Source): Sql {
  const tables = source.newTables();
  return picked(hasKeyAmong(keys, source.catalog.primaryKey, source.alias, tables), source, tables);
}

/** Like `pickedByKey`, for a value of another column. The path leads at most to the table of a superclass. */
export function pickedByValue(operand: unknown, { links, column }: Path, source: Source): Sql {
  const tables = source.newTables();
  const hasValue = tables.leadsTo(links, source.alias, (alias) => [hasKeyAmong([[operand]], [column], alias, tables)]);
  return picked(hasValue, source, tables);
}

/** DISTINCT ON chooses among the rows that meet the conditions, so `test` alone could find a row that the list lacks. */
const picked = (test: Sql, source: Source, tables: Tables): Sql =>
  source.traits.hasDistinctOn ? allOf([test, isInSlice(source, tables, { purpose: FOR_ALL_ROWS })]) : test;
