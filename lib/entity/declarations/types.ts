import type { FilterQuery, RawQueryFragment } from '@mikro-orm/sql';
import type { BlockCondition, Callback } from '../../core/declarations/kinds.js';
import type { ConditionFor, KeepingLiterals, QueryClass, Sifted } from '../../core/declarations/types.js';
import type { Param } from '../../core/params/criteria.js';
import type { FieldSource } from './fields.js';
import type { EntityOf } from './path-types.js';

export interface Offered<Class extends QueryClass> {
  /** Offers the declaration only if this condition is true. To other callers, the declaration does not exist. */
  if?: ConditionFor<Class>;
  description?: string;
}

export interface Named<Class extends QueryClass> extends Offered<Class> {
  /** The name that clients use, in place of the path. */
  as?: string;
}

export interface FilterOptions<Class extends QueryClass> extends Named<Class> {
  /** Replaces the default operators of the field's kind. Each operator also allows its `_any` and `_all` forms. */
  operators?: readonly string[];
  /** The operator that the bare name means, such as `'gteq'` for `dueFrom=…`; `'eq'` by default. */
  operator?: string;
  /** Whether commas separate the values of a list. By default they do, except in text. */
  split?: boolean;
  /** Makes the property's value from a client's text, where a custom type needs an object. */
  parse?: (text: string) => unknown;
}

export interface SearchOptions<Class extends QueryClass> extends Offered<Class> {
  /** Whether a single field must have all the words. By default, each word may be in a different field. */
  sameField?: boolean;
  /** Looks for the whole text, and not for each of its words. */
  phrase?: boolean;
  /** Puts the best match first, unless the client sorts. A field that is not named here weighs 1. */
  weights?: Readonly<Record<string, number>>;
  /** Uses PostgreSQL's own search, with this text search configuration, such as `'english'`. */
  fullText?: string;
}

export interface SortOptions<Class extends QueryClass> extends Named<Class> {
  /** NULLs go `first` or `last` (the default) in both directions, or sort as the `highest` or `lowest` value. */
  nulls?: 'first' | 'last' | 'highest' | 'lowest';
  /** Sorts a text without regard to upper and lower case. */
  ignoreCase?: boolean;
  /** Paths that order tied rows ahead of the primary key, such as `'-createdAt'`. */
  tiebreaker?: string | readonly string[];
}

export interface GroupOptions<Class extends QueryClass> extends Named<Class> {
  /** A field to show beside each value, such as `'customer.name'` for the primary key of a customer. */
  label?: FieldSource;
  /** For a date: also gives the empty periods up to the ends of the request's filter on this field. */
  fillRange?: boolean;
}

export interface FacetOptions<Class extends QueryClass> extends Omit<GroupOptions<Class>, 'description' | 'fillRange'> {
  /** How many values at most, the most frequent first; 50 by default. */
  limit?: number;
}

/** These options shape the last collection on a path. */
export interface CutOptions<Class extends QueryClass = QueryClass> {
  /** How many items of a collection to load for each row. A collection that is cut cannot be changed. */
  limit?: number;
  /** The order of a collection's items, as paths from the item, such as `'-createdAt'`, or as `{ createdAt: 'desc' }`. */
  orderBy?: string | readonly string[] | object;
  /** A MikroORM condition that the items must meet, or a function of the query that returns one. */
  where?: ItemCondition | ((query: Sifted<Class>) => ItemCondition);
}

type ItemCondition = { readonly [property: string]: unknown } | RawQueryFragment;

export interface IncludeOptions<Class extends QueryClass>
  extends Omit<Named<Class>, 'description'>,
    CutOptions<Class> {}

export interface SelectOptions<Class extends QueryClass> extends Named<Class>, CutOptions<Class> {}

export interface PagingOptions {
  perPage?: number;
  maxPerPage?: number;
  /** Whether clients may choose `perPage`; they may by default. */
  adjustable?: boolean;
}

export type CustomFilter<Class extends QueryClass, Value> = KeepingLiterals<
  [query: Sifted<Class>, value: Value],
  FilterQuery<EntityOf<Class>> | RawQueryFragment | undefined | null
>;

/** The SQL of a sort term. For a pattern, `match` is what the pattern found in the client's text. */
export type SortExpression<Class extends QueryClass, Match extends unknown[] = []> = (
  query: Sifted<Class>,
  ...match: Match
) => string | RawQueryFragment;

/** One name that a declaration offers to clients, as the registries store it. */
export interface Offer {
  /** What clients write. In a path, dots stand for the configured separator. */
  readonly name: string;
  readonly owner: string;
  readonly if?: BlockCondition | undefined;
  readonly description?: string | undefined;
}

export interface FieldOffer
  extends Offer,
    Pick<FilterOptions<QueryClass>, 'operators' | 'operator' | 'split' | 'parse'> {
  readonly path: FieldSource;
}

export interface SearchOffer
  extends Offer,
    Pick<SearchOptions<QueryClass>, 'sameField' | 'phrase' | 'weights' | 'fullText'> {
  readonly paths: readonly FieldSource[];
}

export interface CustomOffer extends Offer {
  readonly param: Param;
  readonly condition: Callback;
}

export type FilterOffer = FieldOffer | SearchOffer | CustomOffer;

export interface SortOffer extends Offer, Pick<SortOptions<QueryClass>, 'nulls' | 'ignoreCase' | 'tiebreaker'> {
  readonly path?: FieldSource;
  /** Set on the sort that a ranked search adds. Its value depends on the words of the request. */
  readonly isRelevance?: boolean;
  readonly pattern?: RegExp;
  readonly expression?: Callback;
}

export interface PathOffer extends Offer, CutOptions {
  readonly path: FieldSource;
  readonly label?: FieldSource;
  readonly fillRange?: boolean;
  /** The name of the declared field, if JSON:API reads only the start of that field's path. */
  readonly startOf?: string;
}

export interface IncludeOffer extends Offer, CutOptions {
  readonly path: string;
}
