import { ALIAS_REPLACEMENT, isRaw, JoinType } from '@mikro-orm/sql';
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { settled } from '../../core/resolution/calls.js';
import type { Offer } from '../declarations/types.js';
import type { Listing } from '../listing.js';
import type { Sort } from '../request/order.js';
import type { Kind } from '../schema/dialect.js';
import { listOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import type { Column, Path } from '../schema/paths.js';
import { kindOf } from '../schema/value-types.js';
import { isFlat, SORT_JOIN } from './builders.js';

/** One term of an `order by`. */
export interface Key {
  /** What it sorts by, in words that stay the same from release to release. Cursors are bound to it. */
  readonly id: string;
  readonly value: Sql;
  readonly kind: Kind;
  readonly descending: boolean;
  /** None if it cannot be NULL. */
  readonly nulls: 'first' | 'last' | undefined;
  /** The column of the root table that it is, if it is one. */
  readonly column?: string | undefined;
}

export function keysFor(sorts: readonly Sort[], listing: Listing, scope: Builder): Key[] {
  const requested = sorts.map(({ name, offer, descending }) =>
    offer.path
      ? pathKey(offer.path, offer, descending, offer.nulls, listing, scope)
      : expressionKey({ name, offer, descending }, listing, scope),
  );
  const tiebreakers = sorts.flatMap(({ offer }) =>
    [offer.tiebreaker ?? []]
      .flat()
      .map((text) => pathKey(text.replace(/^-/, ''), offer, text.startsWith('-'), 'last', listing, scope)),
  );
  return [...requested, ...tiebreakers].filter(
    (key, position, keys) => keys.findIndex(({ id }) => id === key.id) === position,
  );
}

export function columnKey(
  id: string,
  column: Column,
  alias: string,
  listing: Listing,
): Pick<Key, 'id' | 'value' | 'kind'> {
  return { id, ...sortable(listing.writers.tables.column(column, alias), column, listing) };
}

function sortable(value: Sql, { prop }: Column, { catalog }: Listing): Pick<Key, 'value' | 'kind'> {
  const kind = kindOf(prop);
  if (!prop.customOrder) return { kind, value: catalog.database.dialect.sortable(value, kind, prop.columnTypes?.[0]) };
  const cases = prop.customOrder.map((item, position) => sql`when ${item} then ${position}`);
  return { kind: 'integer', value: sql`(case ${value} ${listOf(cases, ' ')} end)` };
}

function pathKey(
  id: string,
  offer: Offer,
  descending: boolean,
  nulls: Key['nulls'],
  listing: Listing,
  scope: Builder,
): Key {
  const { tables, drafts } = listing.writers;
  const path = tables.shortened(listing.catalog.path(id, offer));
  const { links, column } = path;
  const isRestricted = links.some((link) => tables.isRestricted(link));
  const nullable =
    isRestricted || column.nullable || Boolean(column.prop.customOrder) || links.some((link) => link.nullable);
  const order = { descending, nulls: nullable ? (nulls ?? 'last') : undefined };
  if (links.length === 0) return { ...columnKey(id, column, scope.alias, listing), ...order, column: column.name };

  // A join lets the database use the related table's index, but a grouped or repeated row cannot take one.
  const isJoinable = !isRestricted && isFlat(scope) && links.every(({ relation }) => relation && !relation.embedded);
  if (isJoinable) return { ...columnKey(id, column, joinAlong(path, scope), listing), ...order };
  const write = () => sortable(tables.valueAt(path, scope.alias), column, listing);
  return { id, kind: write().kind, value: drafts.add(() => write().value), ...order };
}

/** The ORM would let a later condition reuse a join with the usual path, and a count could not drop it then. */
function joinAlong({ links }: Path, scope: Builder): string {
  let alias = scope.alias;
  let path = SORT_JOIN;
  let isRequired = true;
  for (const { relation, nullable } of links) {
    const [owner, joins] = [alias, Object.values(stateOf(scope).joins)];
    path += `.${relation?.name}`;
    isRequired &&= !nullable;
    const known = joins.find((join) => join.path === path);
    alias = known?.alias ?? `_sort${joins.length}`;
    const type = isRequired ? JoinType.innerJoin : JoinType.leftJoin;
    if (!known) scope.join(`${owner}.${relation?.name}` as never, alias, {}, type, path);
  }
  return alias;
}

function expressionKey({ name, offer, descending }: Sort, { query }: Listing, scope: Builder): Key {
  const match = offer.pattern ? [offer.pattern.exec(name)] : [];
  const written = settled(offer.expression?.(query, ...match), offer.owner, `the sort '${offer.name}'`);
  if (typeof written !== 'string' && !isRaw(written)) {
    throw new DeclarationError(offer.owner, `the sort '${offer.name}' must return SQL, as text or as a fragment`);
  }
  const { sql: text, params } = typeof written === 'string' ? verbatim(written) : written;
  const value = verbatim(`(${text.replaceAll(ALIAS_REPLACEMENT, scope.alias)})`, params);
  return { id: name, value, kind: 'other', descending, nulls: offer.nulls ?? 'last' };
}
