// The order of a builder: writes sort terms into the builder, and reads its whole order back.
import { isRaw, JoinType, QueryFlag, RawQueryFragment, ReferenceKind, Utils } from '@mikro-orm/sql';
import { notesOf } from '../../builder/fence.js';
import { type Builder, type Condition, stateOf } from '../../builder/orm-internals.js';
import { flatMap } from '../../core/flat-map.js';
import { type ColumnType, EXPRESSION } from '../columns/column-types.js';
import type { Dialect } from '../dialects/dialect.js';
import { type Sql, sql, verbatim, withAlias } from '../expressions/fragment.js';
import type { Catalog } from '../model/catalog.js';
import { directionOf } from '../model/item-order.js';
import { columnNamed } from '../model/paths.js';
import { isStored } from '../model/relations.js';
import { columnKey, type Joiner, type Key } from '../sql/keys.js';
import { directionFor, nativeNulls, tiebreakersAfter } from '../sql/order.js';
import type { Tables } from '../sql/tables.js';
import { alsoSelect, isFlat, listedBy, repeatsRows, SORT_JOIN } from './builders.js';

/**
 * The property under which a fragment in a builder's order keeps the `Key` that it was written from. The fragment
 * outlives the request, so the key is kept without `write`, a closure that leads to the scope and its entity manager.
 */
const KEY = Symbol('key');
/**
 * The property under which the SQL of a joined column keeps its `alias.property`. The ORM pages repeated rows in a
 * grouped subquery, and needs that name to select the column there.
 */
const FIELD = Symbol('field');

/** Indexed by the `ColumnType` object, which belongs to one column of one ORM. */
const SHARED_TERMS = new WeakMap<ColumnType, { readonly key: Key; readonly term: Condition }[]>();
const SHARED_KEYS = new WeakMap<Condition, Key>();
/** A base scope may make up a new alias each time, so the cache is bounded. */
const MOST_SHARED_TERMS = 32;

const writersOf = notesOf<Key['write']>;

/** Makes `keys` the order of the builder. */
export function orderBy(scope: Builder, keys: readonly Key[], dialect: Dialect): void {
  stateOf(scope).orderBy = keys.map((key) => termFor(key, dialect));
  for (const { value, write } of keys) if (write) writersOf(scope).set(value, write);
  if (!scope.hasFlag(QueryFlag.DISTINCT)) return;
  // Distinct rows can be sorted only by values that they select.
  alsoSelect(scope, keys.map(selectedKey));
}

/**
 * Joins into a builder, unless its rows are grouped or repeated. The joins get a `path` of their own. Otherwise the ORM
 * would reuse them for a later condition, and a count could not drop them.
 */
export function joinerOf(scope: Builder): Joiner | undefined {
  if (!isFlat(scope)) return undefined;
  return {
    needsRelations: true,
    join({ relation }, owner, path, isRequired) {
      const joins = Object.values(stateOf(scope).joins);
      const known = joins.find((join) => join.path === SORT_JOIN + path);
      const alias = known?.alias ?? `_sort${joins.length}`;
      const type = isRequired ? JoinType.innerJoin : JoinType.leftJoin;
      if (!known) scope.join(`${owner}.${relation?.name}`, alias, {}, type, SORT_JOIN + path);
      return alias;
    },
  };
}

/** Whether no block has written a term of the order by hand. */
export const hasOnlyOurTerms = (scope: Builder): boolean => stateOf(scope).orderBy.every((term) => ourKeyIn(term));

/** Rewrites the sort terms that read other tables, since the schema or a global filter may be known only now. */
export function refreshOrder(scope: Builder, tables: Tables): void {
  const state = stateOf(scope);
  const keys = state.orderBy.map(ourKeyIn);
  const writers = keys.map((key) => key && key.column === undefined && writersOf(scope).get(key.value));
  if (!writers.some(Boolean)) return;
  const stale = keys.map((key) => key?.value.sql);
  state.orderBy = state.orderBy.map((term, at) => {
    const [key, write] = [keys[at], writers[at]];
    if (!key || !write) return term;
    keys[at] = { ...key, value: write(tables) };
    writersOf(scope).set(keys[at].value, write);
    return newTerm(keys[at], tables.dialect);
  });
  // Distinct rows also select each sort value.
  const refreshed = (field: unknown) => {
    const at = isRaw(field) ? stale.findIndex((text, position) => field.sql === `${text} as _order${position}`) : -1;
    return at < 0 ? field : selectedKey(keys[at] as Key, at);
  };
  if (state.fields) state.fields = state.fields.map(refreshed);
}

/** The whole order of a builder, whoever wrote its terms. */
export const orderOf = (scope: Builder, tables: Tables): Key[] =>
  flatMap(stateOf(scope).orderBy, (term) => SHARED_KEYS.get(term) ?? keysOf(term, scope, tables));

/** Appends the missing columns of the primary key to the builder's order, and returns the whole order. */
export function completeOrder(scope: Builder, catalog: Catalog, tables: Tables): Key[] {
  const keys = orderOf(scope, tables);
  const missing = tiebreakersAfter(keys, listedBy(scope), stateOf(scope).groupBy, catalog, tables);
  stateOf(scope).orderBy = [...stateOf(scope).orderBy, ...missing.map((key) => termFor(key, tables.dialect))];
  return [...keys, ...missing];
}

const selectedKey = ({ value }: Key, position: number): Sql => sql`${value} as ${verbatim(`_order${position}`)}`;

function ourKeyIn(term: Condition): Key | undefined {
  const shared = SHARED_KEYS.get(term);
  if (shared) return shared;
  const [name] = Object.getOwnPropertySymbols(term);
  return name && (RawQueryFragment.getKnownFragment(name) as { [KEY]?: Key } | undefined)?.[KEY];
}

/** Requests share the terms for the listed table's columns. Each new term costs a symbol and a hidden class in V8. */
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

function newTerm({ write: _, ...key }: Key, dialect: Dialect): Condition {
  const value: Sql & { [FIELD]?: string } = Object.assign(key.value, { [KEY]: key });
  return Object.fromEntries([[value[FIELD] ?? value, directionFor(key, dialect)]]);
}

/** A term that a block wrote by hand puts NULLs where the database does, unless it says otherwise. */
function keysOf(term: Condition, scope: Builder, tables: Tables): Key[] {
  return Utils.getObjectQueryKeys(term).flatMap((name: string | symbol) => {
    const fragment = RawQueryFragment.getKnownFragment(name) as (Sql & { [KEY]?: Key }) | undefined;
    if (fragment?.[KEY]) return [fragment[KEY]];

    const { descending, nulls = nativeNulls(descending, tables.dialect.nullsAreLowest) } = directionOf(term[name]);
    if (fragment) {
      const value = sql`(${withAlias(fragment, scope.alias)})`;
      return [{ id: fragment.sql, value, type: EXPRESSION, descending, nulls }];
    }
    return Utils.splitPrimaryKeys(name as string).map((field) => fieldKey(field, descending, nulls, scope, tables));
  });
}

function fieldKey(field: string, descending: boolean, nulls: Key['nulls'], scope: Builder, tables: Tables): Key {
  const [alias, name] = (field.includes('.') ? field.split('.') : [scope.alias, field]) as [string, string];
  const meta = stateOf(scope).aliases[alias]?.meta;
  const prop = meta?.properties[name];
  const isColumn = meta && prop?.fieldNames?.length === 1 && isStored(prop) && !meta.tptParent;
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
