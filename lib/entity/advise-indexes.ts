import { checkOptions } from '../core/declarations/arguments.js';
import { DeclarationError } from '../core/errors.js';
import { internalsOf } from '../protocols/internals.js';
import type { IndexAdvice } from './advice/indexes.js';
import type { EntityInternals } from './internals.js';

interface AdviceOptions {
  /** Those of a usual caller, such as `{ em, company }`. */
  attributes?: object;
  /** As the keys and the overrides of `resolvedScope`, to take in what a sifter declares. */
  keys?: readonly string[];
  overrides?: object;
}

/**
 * The indexes that the declarations of a class call for, and that its database lacks. It changes nothing.
 *
 * ```ts
 * await adviseIndexes(UserQuery, { attributes: { em, company } });
 * // [{ sql: 'create index … on "user" ("company_id", "name", "id")', reason: 'Serves ?sort=name and ?name=….' }]
 * ```
 */
export async function adviseIndexes(
  queryClass: new (...args: never[]) => { readonly paramKeys: object },
  options?: AdviceOptions,
): Promise<IndexAdvice[]> {
  const checked = checkOptions('adviseIndexes', 'its options', options, ['attributes', 'keys', 'overrides']);
  const { attributes, keys = [], overrides = {} }: AdviceOptions = checked;
  const query = typeof queryClass === 'function' ? Reflect.construct(queryClass, [{}, attributes]) : {};
  const internals = internalsOf(query) as EntityInternals | undefined;
  if (internals) return internals.advise([...keys, overrides]);
  throw new DeclarationError('adviseIndexes', 'it needs a class that extends EntityQuery; pass the class itself');
}
