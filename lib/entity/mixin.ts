import type { Needing } from '../core/declarations/types.js';
import type { EntityQueryClass } from './entity-query.js';

/**
 * A function that declares on any class whose entity has the properties of `Entity`, and whose queries have the
 * `Attributes`. `use` applies the mixin.
 *
 * ```ts
 * const searchable: Mixin<{ name: string }> = (query) => query.searchBy('q', ['name']);
 * ```
 */
export interface Mixin<Entity extends object = object, Attributes extends object = Record<never, never>>
  extends Needing<{ readonly '~entity'?: Entity; readonly attrs: Attributes; readonly paramKeys: object }> {
  (query: EntityQueryClass<Entity, Attributes>): void;
}
