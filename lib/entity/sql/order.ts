import { ALIAS_REPLACEMENT, QueryFlag, RawQueryFragment, ReferenceKind, Utils } from '@mikro-orm/sql';
import { type Builder, type Condition, stateOf } from '../../builder/orm-internals.js';
import type { Listing } from '../listing.js';
import type { Dialect } from '../schema/dialect.js';
import { type Sql, sql, verbatim } from '../schema/fragment.js';
import { columnNamed } from '../schema/paths.js';
import { alsoSelect, repeatsRows } from './builders.js';
import { columnKey, type Key } from './keys.js';

/** Where a term of a builder's order keeps the key that it was written from. */
const KEY = Symbol('key');
/**
 * Where the SQL of a joined column keeps its `alias.property`. The ORM pages repeated rows in a grouped subquery, and
 * takes such a column into it only by that name.
 */
const FIELD = Symbol('field');

const SHARED_TERMS = new Map<string, Condition>();
/** A base scope may make up its alias anew each time. */
const MOST_SHARED_TERMS = 2000;

/** Makes `keys` the order of the builder. */
export function orderBy(scope: Builder, keys: readonly Key[], dialect: Dialect): void {
  stateOf(scope).orderBy = keys.map((key) => termFor(key, dialect));
  if (!scope.hasFlag(QueryFlag.DISTINCT)) return;
  // Distinct rows can be sorted only by what they hold.
  alsoSelect(
    scope,
    keys.map(({ value }, position) => sql`${value} as ${verbatim(`_order${position}`)}`),
  );
}

/** Ends the builder's order with what it lacks of the primary key. Returns the whole order, whoever wrote its terms. */
export function completeOrder(scope: Builder, listing: Listing): Key[] {
  const { primaryKey, database } = listing.catalog;
  const state = stateOf(scope);
  const keys = state.orderBy.flatMap((term) => keysOf(term, scope, listing));
  const descending = keys.at(-1)?.descending ?? false;
  const missing = primaryKey
    .filter(({ name }) => !keys.some(({ column }) => column === name) && isSelectable(name as string, scope))
    .map((column) => {
      const key = columnKey(idOf(column.name as string, listing), column, scope.alias, listing);
      return { ...key, descending, nulls: undefined, column: column.name };
    });
  state.orderBy = [...state.orderBy, ...missing.map((key) => termFor(key, database.dialect))];
  return [...keys, ...missing];
}

/** Each new term makes a symbol, and with it a hidden class. So requests share the terms for their root's columns. */
function termFor(key: Key, dialect: Dialect): Condition {
  const { id, value, kind, descending, nulls, column } = key;
  if (column === undefined || value.params.length > 0) return newTerm(key, dialect);
  const name = `${value.sql} ${id} ${kind} ${descending} ${nulls} ${dialect.nullsAreLowest}`;
  let term = SHARED_TERMS.get(name);
  if (!term) {
    if (SHARED_TERMS.size >= MOST_SHARED_TERMS) SHARED_TERMS.clear();
    term = Object.freeze(newTerm({ ...key, value: verbatim(value.sql) }, dialect));
    SHARED_TERMS.set(name, term);
  }
  return term;
}

/** The ORM gives a NULL clause to every database in its own way, but one that is not needed can defeat an index. */
function newTerm(key: Key, { nullsAreLowest }: Dialect): Condition {
  const { value, descending, nulls } = key;
  const isNative = nulls === undefined || nulls === nativeNulls(descending, nullsAreLowest);
  Object.assign(value, { [KEY]: key });
  const term = (value as Sql & { [FIELD]?: string })[FIELD] ?? value;
  return { [term as never]: `${descending ? 'desc' : 'asc'}${isNative ? '' : ` nulls ${nulls}`}` };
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
function idOf(column: string, { catalog: { meta } }: Listing): string {
  const prop = meta.getPrimaryProps().find(({ fieldNames }) => fieldNames.includes(column));
  return prop?.fieldNames.length === 1 ? prop.name : `${prop?.name}#${prop?.fieldNames.indexOf(column)}`;
}

/** A term that a block wrote by hand puts NULLs where the database does, unless it says otherwise. */
function keysOf(term: Condition, scope: Builder, listing: Listing): Key[] {
  return Utils.getObjectQueryKeys(term).flatMap((name: string | symbol) => {
    const fragment = RawQueryFragment.getKnownFragment(name) as (Sql & { [KEY]?: Key }) | undefined;
    if (fragment?.[KEY]) return [fragment[KEY]];

    const direction = String(term[name]).toLowerCase();
    const descending = direction.startsWith('desc') || direction === '-1';
    const native = nativeNulls(descending, listing.catalog.database.dialect.nullsAreLowest);
    const nulls = direction.endsWith('first') ? 'first' : direction.endsWith('last') ? 'last' : native;
    if (fragment) {
      const value = verbatim(`(${fragment.sql.replaceAll(ALIAS_REPLACEMENT, scope.alias)})`, fragment.params);
      return [{ id: fragment.sql, value, kind: 'other', descending, nulls }];
    }
    return Utils.splitPrimaryKeys(name as string).map((field) => fieldKey(field, descending, nulls, scope, listing));
  });
}

function fieldKey(field: string, descending: boolean, nulls: Key['nulls'], scope: Builder, listing: Listing): Key {
  const [alias, name] = (field.includes('.') ? field.split('.') : [scope.alias, field]) as [string, string];
  const meta = stateOf(scope).aliases[alias]?.meta;
  const prop = meta?.properties[name];
  const isColumn =
    meta && prop?.persist !== false && prop?.fieldNames?.length === 1 && !prop.formula && !meta.tptParent;
  if (!isColumn || prop.kind === ReferenceKind.EMBEDDED) {
    return { id: field, value: listing.writers.tables.expression(scope, field), kind: 'other', descending, nulls };
  }
  const column = columnNamed(meta, prop.fieldNames[0] as string);
  const isRoot = alias === scope.alias;
  const key = columnKey(isRoot ? name : field, column, alias, listing);
  if (!isRoot && repeatsRows(scope) && key.value.sql === listing.writers.tables.column(column, alias).sql) {
    Object.assign(key.value, { [FIELD]: field });
  }
  const nullable = !isRoot || column.nullable || prop.customOrder;
  return { ...key, descending, nulls: nullable ? nulls : undefined, column: isRoot ? column.name : undefined };
}
