import type { AutoPath, Loaded } from '@mikro-orm/sql';
import type { CallOptions } from '../protocols/internals.js';
import type { Shape } from '../protocols/shape.js';
import type { FieldSource } from './declarations/fields.js';
import type { FieldsOf } from './declarations/path-types.js';
import type { IsKnown, Selected } from './declarations/selected-types.js';
import type { PlainWith } from './rows/plain.js';
import type { Sparse } from './rows/sparse.js';

export type { CallOptions };

/** The option `select` of a call, if it has that option. */
export type SelectOption = readonly FieldSource[] | undefined;

export interface ItemOptions<
  Entity,
  IsPlain extends boolean,
  Hint extends string,
  IsSparse extends boolean,
  Fields extends SelectOption = undefined,
> extends CallOptions {
  /** Plain objects in place of entities. */
  plain?: IsPlain;
  /** Relations to load in addition to the client's includes. They need no `includeBy`. */
  include?: readonly AutoPath<Entity, Hint>[];
  /** Plain objects with only the fields of `selectBy` that the client asks for. */
  sparse?: IsSparse;
  /** Sparse rows with the primary key and exactly these paths and computed fields. They need no `selectBy`. */
  select?: FieldsOf<Entity, Fields>;
}

export interface FindOptions<Entity> {
  /** The property to compare with `id`, in place of the primary key, such as `'slug'`. Two matching rows are an error. */
  by?: `${keyof Entity & string}${'' | `.${string}`}`;
}

export type Item<
  Entity,
  IsPlain extends boolean,
  Hint extends string,
  IsSparse extends boolean,
  Fields extends SelectOption = undefined,
> = Fields extends readonly FieldSource[]
  ? IsKnown<Fields> extends true
    ? Selected<Entity, Fields>
    : Sparse<Entity>
  : IsSparse extends true
    ? Sparse<Entity>
    : IsPlain extends true
      ? PlainWith<Entity, Hint>
      : [Hint] extends [never]
        ? Entity
        : Loaded<Entity, Hint>;

/** Marks a call whose rows go to a client. `respond` of an older copy of siftscope sets the same registered symbol. */
export const FOR_RESPONSE: unique symbol = Symbol.for('siftscope.forResponse');

/** `ItemOptions` without the type parameters, which matter only to the caller. */
export interface AnyItemOptions extends CallOptions {
  plain?: boolean;
  include?: readonly unknown[];
  sparse?: boolean;
  select?: unknown;
  [FOR_RESPONSE]?: (shape: () => Shape) => void;
}
