import type { AutoPath, Loaded } from '@mikro-orm/sql';
import type { CallOptions } from '../protocols/internals.js';
import type { Shape } from '../protocols/shape.js';
import type { PlainWith } from './rows/plain.js';
import type { Sparse } from './rows/sparse.js';

export type { CallOptions };

export interface ItemOptions<Entity, IsPlain extends boolean, Hint extends string, IsSparse extends boolean>
  extends CallOptions {
  /** Plain objects in place of entities. */
  plain?: IsPlain;
  /** Relations to load in addition to the client's includes. They need no `includeBy`. */
  include?: readonly AutoPath<Entity, Hint>[];
  /** Plain objects with only the fields of `selectBy` that the client asks for. */
  sparse?: IsSparse;
}

export type Item<Entity, IsPlain extends boolean, Hint extends string, IsSparse extends boolean> = IsSparse extends true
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
  [FOR_RESPONSE]?: (shape: () => Shape) => void;
}
