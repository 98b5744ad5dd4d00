import type { FilterQuery, RawQueryFragment } from '@mikro-orm/sql';
import type { Callback, Condition } from '../../core/declarations/kinds.js';
import type { ConditionFor, QueryClass, Sifted } from '../../core/declarations/types.js';
import type { Param } from '../../core/params/criteria.js';
import type { FieldSource } from './fields.js';
import type { EntityOf } from './path-types.js';

export interface Offered<Class extends QueryClass> {
  /** For other callers it is as if it had not been declared. */
  if?: ConditionFor<Class>;
  description?: string;
}

export interface Named<Class extends QueryClass> extends Offered<Class> {
  /** What clients call it, in place of its path. */
  as?: string;
}

export interface FilterOptions<Class extends QueryClass> extends Named<Class> {
  /** In place of those that suit its type. Each brings its `_any` and `_all` along. */
  operators?: readonly string[];
  /** Makes the property's value from a client's text, where a custom type needs an object. */
  parse?: (text: string) => unknown;
}

export interface SearchOptions<Class extends QueryClass> extends Offered<Class> {
  /** Whether one of the fields must have all the words. By default each word may be in another. */
  sameField?: boolean;
  /** Puts the best match first, unless the client sorts. A field that is not named here weighs 1. */
  weights?: Readonly<Record<string, number>>;
  /** Uses PostgreSQL's own search, with this text search configuration, such as `'english'`. */
  fullText?: string;
}

export interface SortOptions<Class extends QueryClass> extends Named<Class> {
  /** Where NULLs go, in both directions; last by default. */
  nulls?: 'first' | 'last';
  /** Paths that order tied rows ahead of the primary key, such as `'-createdAt'`. */
  tiebreaker?: string | readonly string[];
}

export interface GroupOptions<Class extends QueryClass> extends Named<Class> {
  /** A field to show for each value, such as `'customer.name'` for the key of a customer. */
  label?: FieldSource;
}

export interface FacetOptions<Class extends QueryClass> extends Omit<GroupOptions<Class>, 'description'> {
  /** How many values at most, the most frequent first; 50 by default. */
  limit?: number;
}

export interface IncludeOptions<Class extends QueryClass> extends Omit<Named<Class>, 'description'> {
  /** How many items of a collection to load for each row. A collection that is cut cannot be changed. */
  limit?: number;
  /** The order of a collection's items, as paths from the item, such as `'-createdAt'`, or as `{ createdAt: 'desc' }`. */
  orderBy?: string | readonly string[] | object;
}

export interface PagingOptions {
  perPage?: number;
  maxPerPage?: number;
  /** Whether clients may choose `perPage`; they may by default. */
  adjustable?: boolean;
}

export type CustomFilter<Class extends QueryClass, Value> = (
  query: Sifted<Class>,
  value: Value,
) => FilterQuery<EntityOf<Class>> | RawQueryFragment | undefined | null;

/** SQL for a sort key. For a pattern, `match` is what it found in the client's text. */
export type SortExpression<Class extends QueryClass, Match extends unknown[] = []> = (
  query: Sifted<Class>,
  ...match: Match
) => string | RawQueryFragment;

/** What the registries hold. */
export interface Offer {
  /** What clients write. In a path, dots stand for the configured separator. */
  readonly name: string;
  readonly owner: string;
  readonly if?: Condition | undefined;
  readonly description?: string | undefined;
}

export interface FieldOffer extends Offer, Pick<FilterOptions<QueryClass>, 'operators' | 'parse'> {
  readonly path: FieldSource;
}

export interface SearchOffer extends Offer, Pick<SearchOptions<QueryClass>, 'sameField' | 'weights' | 'fullText'> {
  readonly paths: readonly FieldSource[];
}

export interface CustomOffer extends Offer {
  readonly param: Param;
  readonly condition: Callback;
}

export type FilterOffer = FieldOffer | SearchOffer | CustomOffer;

export interface SortOffer extends Offer, Pick<SortOptions<QueryClass>, 'nulls' | 'tiebreaker'> {
  readonly path?: FieldSource;
  /** Set on the sort that a ranked search brings along, whose value depends on the words of the request. */
  readonly isRelevance?: boolean;
  readonly pattern?: RegExp;
  readonly expression?: Callback;
}

export interface PathOffer extends Offer {
  readonly path: FieldSource;
  readonly limit?: number;
  readonly label?: FieldSource;
}

export interface IncludeOffer extends Offer, Pick<IncludeOptions<QueryClass>, 'limit' | 'orderBy'> {
  readonly path: string;
}
