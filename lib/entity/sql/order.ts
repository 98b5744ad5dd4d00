import {
  type AbstractSqlPlatform,
  ALIAS_REPLACEMENT,
  isRaw,
  QueryFlag,
  RawQueryFragment,
  ReferenceKind,
  Utils,
} from '@mikro-orm/sql';
import { type Builder, type Condition, stateOf } from '../../builder/orm-internals.js';
import { flatMap } from '../../core/flat-map.js';
import type { Catalog } from '../schema/catalog.js';
import { type ColumnType, EXPRESSION } from '../schema/column-types.js';
import type { Dialect } from '../schema/dialect.js';
import { listOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import { directionOf } from '../schema/item-order.js';
import { columnNamed } from '../schema/paths.js';
import type { Database } from '../schema/value-types.js';
import { alsoSelect, repeatsRows } from './builders.js';
import { columnKey, type Key, RELEVANCE_ID } from './keys.js';
import type { Tables } from './tables.js';

/** Where a term of a builder's order keeps the key that it was written from. */
const KEY = Symbol('key');
/**
 * Where the SQL of a joined column keeps its `alias.property`. The ORM pages repeated rows in a grouped subquery, and
 * takes such a column into it only by that name.
 */
const FIELD = Symbol('field');

/** By the type of a column, which belongs to one entity of one ORM. */
const SHARED_TERMS = new WeakMap<ColumnType, { readonly key: Key; readonly term: Condition }[]>();
const SHARED_KEYS = new WeakMap<Condition, Key>();
/** A base scope may make up its alias anew each time. */
const MOST_SHARED_TERMS = 32;

/** Makes `keys` the order of the builder. */
export function orderBy(scope: Builder, keys: readonly Key[], dialect: Dialect): void {
  stateOf(scope).orderBy = keys.map((key) => termFor(key, dialect));
  if (!scope.hasFlag(QueryFlag.DISTINCT)) return;
  // Distinct rows can be sorted only by what they hold.
  alsoSelect(scope, keys.map(selectedKey));
}

/** ` order by …`, for a statement that is written as text. */
export function orderClause(keys: readonly Key[], { platform, dialect }: Database): Sql {
  const terms = flatMap(keys, (key) => {
    const { sql: text, params } = key.value;
    const direction = directionFor(key, dialect);
    if (!direction.includes('nulls')) return [verbatim(`${text} ${direction}`, params)];
    // Each term that the platform gives names the value once.
    return (platform as AbstractSqlPlatform)
      .getOrderByExpression(text, direction)
      .map((term) => verbatim(term, params));
  });
  return terms.length > 0 ? sql` order by ${listOf(terms)}` : verbatim('');
}

/** Whether no block has written a term of the order by hand. */
export const hasOnlyOurTerms = (scope: Builder): boolean => stateOf(scope).orderBy.every((term) => ourKeyIn(term));

/** Writes the keys that read other tables again, as the schema or a global filter may have become known since. */
export function refreshOrder(scope: Builder, tables: Tables): void {
  const state = stateOf(scope);
  const keys = state.orderBy.map(ourKeyIn);
  if (!keys.some((key) => key?.write)) return;
  const stale = keys.map((key) => key?.value.sql);
  state.orderBy = state.orderBy.map((term, at) => {
    const key = keys[at];
    if (!key?.write) return term;
    keys[at] = { ...key, value: key.write(tables) };
    return newTerm(keys[at], tables.dialect);
  });
  // Distinct rows select each key too.
  const refreshed = (field: unknown) => {
    const at = isRaw(field) ? stale.findIndex((text, position) => field.sql === `${text} as _order${position}`) : -1;
    return at < 0 ? field : selectedKey(keys[at] as Key, at);
  };
  if (state.fields) state.fields = state.fields.map(refreshed);
}

/** The whole order of a builder, whoever wrote its terms. */
export const orderOf = (scope: Builder, tables: Tables): Key[] =>
  flatMap(stateOf(scope).orderBy, (term) => SHARED_KEYS.get(term) ?? keysOf(term, scope, tables));

/** Ends the builder's order with what it lacks of the primary key, and returns the whole order. */
export function completeOrder(scope: Builder, catalog: Catalog, tables: Tables): Key[] {
  const keys = orderOf(scope, tables);
  const missing = tiebreakersAfter(keys, scope, catalog, tables);
  stateOf(scope).orderBy = [...stateOf(scope).orderBy, ...missing.map((key) => termFor(key, tables.dialect))];
  return [...keys, ...missing];
}

/** The columns of the primary key that an order lacks. */
export function tiebreakersAfter(keys: readonly Key[], scope: Builder, catalog: Catalog, tables: Tables): Key[] {
  // No index has the rows by relevance, so the primary key need not follow its direction.
  const descending = keys.findLast(({ id }) => id !== RELEVANCE_ID)?.descending ?? false;
  return catalog.primaryKey
    .filter(({ name }) => !keys.some(({ column }) => column === name) && isSelectable(name as string, scope))
    .map((column) => {
      const key = columnKey(idOf(column.name as string, catalog), column, scope.alias, tables);
      return { ...key, descending, nulls: undefined, column: column.name };
    });
}

const selectedKey = ({ value }: Key, position: number): Sql => sql`${value} as ${verbatim(`_order${position}`)}`;

function ourKeyIn(term: Condition): Key | undefined {
  const shared = SHARED_KEYS.get(term);
  if (shared) return shared;
  const [name] = Object.getOwnPropertySymbols(term);
  return name && (RawQueryFragment.getKnownFragment(name) as { [KEY]?: Key } | undefined)?.[KEY];
}

/** Each new term makes a symbol, and with it a hidden class. So requests share the terms for their root's columns. */
function termFor(key: Key, dialect: Dialect): Condition {
  const { id, value, type, descending, nulls, column } = key;
  if (column === undefined || value.params.length > 0) return newTerm(key, dialect);
  const terms = SHARED_TERMS.get(type) ?? [];
  const isSame = (other: Key) =>
    other.descending === descending && other.nulls === nulls && other.id === id && other.value.sql === value.sql;
  const known = terms.find((shared) => isSame(shared.key));
  if (known) return known.term;
  const own = { ...key, value: verbatim(value.sql) };
  const term = Object.freeze(newTerm(own, dialect));
  SHARED_TERMS.set(type, [{ key: own, term }, ...terms.slice(0, MOST_SHARED_TERMS)]);
  SHARED_KEYS.set(term, own);
  return term;
}

function newTerm(key: Key, dialect: Dialect): Condition {
  const value: Sql & { [FIELD]?: string } = Object.assign(key.value, { [KEY]: key });
  return Object.fromEntries([[value[FIELD] ?? value, directionFor(key, dialect)]]);
}

/** The ORM gives a NULL clause to every database in its own way, but one that is not needed can defeat an index. */
function directionFor({ descending, nulls }: Key, { nullsAreLowest }: Dialect): string {
  const isNative = nulls === undefined || nulls === nativeNulls(descending, nullsAreLowest);
  return `${descending ? 'desc' : 'asc'}${isNative ? '' : ` nulls ${nulls}`}`;
}

const nativeNulls = (descending: boolean, nullsAreLowest: boolean) =>
  descending === nullsAreLowest ? 'last' : 'first';

/** Rows that are grouped by something else have no primary key. */
function isSelectable(column: string, scope: Builder): boolean {
  const { groupBy } = stateOf(scope);
  const { meta } = scope.mainAlias;
  const names = [column, ...meta.primaryKeys.filter((name) => meta.properties[name]?.fieldNames.includes(column))];
  const isKey = (term: unknown) => typeof term !== 'string' || names.includes(term.replace(`${scope.alias}.`, ''));
  return groupBy.length === 0 || groupBy.some(isKey);
}

/** By property, so that renaming a column breaks no cursor. */
function idOf(column: string, { meta }: Catalog): string {
  const prop = meta.getPrimaryProps().find(({ fieldNames }) => fieldNames.includes(column));
  return prop?.fieldNames.length === 1 ? prop.name : `${prop?.name}#${prop?.fieldNames.indexOf(column)}`;
}

/** A term that a block wrote by hand puts NULLs where the database does, unless it says otherwise. */
function keysOf(term: Condition, scope: Builder, tables: Tables): Key[] {
  return Utils.getObjectQueryKeys(term).flatMap((name: string | symbol) => {
    const fragment = RawQueryFragment.getKnownFragment(name) as (Sql & { [KEY]?: Key }) | undefined;
    if (fragment?.[KEY]) return [fragment[KEY]];

    const { descending, nulls = nativeNulls(descending, tables.dialect.nullsAreLowest) } = directionOf(term[name]);
    if (fragment) {
      const value = verbatim(`(${fragment.sql.replaceAll(ALIAS_REPLACEMENT, scope.alias)})`, fragment.params);
      return [{ id: fragment.sql, value, type: EXPRESSION, descending, nulls }];
    }
    return Utils.splitPrimaryKeys(name as string).map((field) => fieldKey(field, descending, nulls, scope, tables));
  });
}

function fieldKey(field: string, descending: boolean, nulls: Key['nulls'], scope: Builder, tables: Tables): Key {
  const [alias, name] = (field.includes('.') ? field.split('.') : [scope.alias, field]) as [string, string];
  const meta = stateOf(scope).aliases[alias]?.meta;
  const prop = meta?.properties[name];
  const isColumn =
    meta && prop?.persist !== false && prop?.fieldNames?.length === 1 && !prop.formula && !meta.tptParent;
  if (!isColumn || prop.kind === ReferenceKind.EMBEDDED) {
    return { id: field, value: tables.expression(scope, field), type: EXPRESSION, descending, nulls };
  }
  const column = columnNamed(meta, prop.fieldNames[0] as string);
  const isRoot = alias === scope.alias;
  const key = columnKey(isRoot ? name : field, column, alias, tables);
  if (!isRoot && repeatsRows(scope) && key.value.sql === tables.column(column, alias).sql) {
    Object.assign(key.value, { [FIELD]: field });
  }
  const nullable = !isRoot || column.nullable || prop.customOrder;
  return { ...key, descending, nulls: nullable ? nulls : undefined, column: isRoot ? column.name : undefined };
}
