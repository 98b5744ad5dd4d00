import type { FilterQuery, RawQueryFragment } from '@mikro-orm/sql';
import type { Erased } from '../../core/declarations/kinds.js';
import type { ConditionFor, QueryClass, Sifted } from '../../core/declarations/types.js';
import type { Param } from '../../core/params/criteria.js';

/** The entity that a query class lists. */
export type EntityOf<Class extends QueryClass> =
  InstanceType<Class> extends { readonly '~entity'?: infer Entity } ? NonNullable<Entity> : never;

type Leaf = string | number | bigint | boolean | Date | Uint8Array | readonly unknown[];

/** What a property leads to: the item of a collection, the target of a reference, or its own type. */
type Target<Value> = Value extends { getItems(...args: never): (infer Item)[] }
  ? Item
  : Value extends { unwrap(): infer Wrapped }
    ? NonNullable<Wrapped>
    : Value;

type Names<Entity> = Entity extends Leaf
  ? never
  : {
      [Key in keyof Entity & string]: NonNullable<Entity[Key]> extends (...args: never) => unknown ? never : Key;
    }[keyof Entity & string];

type Under<Entity, Name> = Entity extends unknown
  ? Name extends keyof Entity
    ? Target<NonNullable<Entity[Name]>>
    : never
  : never;

/** Follows the given text only, so cycles among entities cost nothing. Where that goes wrong, it gives the choices. */
type Walk<Entity, Text extends string> = 0 extends 1 & Entity
  ? Text
  : Text extends `${infer Head}.${infer Rest}`
    ? Head extends Names<Entity>
      ? [Names<Under<Entity, Head>>] extends [never]
        ? 0 extends 1 & Under<Entity, Head>
          ? Text
          : Head
        : `${Head}.${Walk<Under<Entity, Head>, Rest>}`
      : Names<Entity>
    : Text extends Names<Entity>
      ? Text
      : Names<Entity>;

/** `Text` if it is a path from the class's entity. A base class that leaves its entity open takes any text. */
export type PathIn<Class extends QueryClass, Text> = [keyof EntityOf<Class>] extends [never]
  ? Text
  : string extends Text
    ? Text
    : Walk<EntityOf<Class>, Text & string>;

export type PathsIn<Class extends QueryClass, Texts> = {
  readonly [Position in keyof Texts]: PathIn<Class, Texts[Position]>;
};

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

export interface SortOptions<Class extends QueryClass> extends Named<Class> {
  /** Where NULLs go, in both directions; last by default. */
  nulls?: 'first' | 'last';
  /** Paths that order tied rows ahead of the primary key, such as `'-createdAt'`. */
  tiebreaker?: string | readonly string[];
}

export interface FacetOptions<Class extends QueryClass> extends Omit<Named<Class>, 'description'> {
  /** How many values at most, the most frequent first; 50 by default. */
  limit?: number;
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
  readonly if?: string | ((query: Erased) => unknown) | undefined;
  readonly description?: string | undefined;
}

export interface FieldOffer extends Offer, Pick<FilterOptions<QueryClass>, 'operators' | 'parse'> {
  readonly path: string;
}

export interface SearchOffer extends Offer {
  readonly paths: readonly string[];
}

export interface CustomOffer extends Offer {
  readonly param: Param;
  readonly condition: (query: Erased, value: Erased) => unknown;
}

export type FilterOffer = FieldOffer | SearchOffer | CustomOffer;

export interface SortOffer extends Offer, Pick<SortOptions<QueryClass>, 'nulls' | 'tiebreaker'> {
  readonly path?: string;
  readonly pattern?: RegExp;
  readonly expression?: (query: Erased, match?: Erased) => unknown;
}

export interface PathOffer extends Offer {
  readonly path: string;
  readonly limit?: number;
}
