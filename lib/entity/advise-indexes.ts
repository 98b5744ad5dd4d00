import { checkOptions, unchecked } from '../core/declarations/options.js';
import { DeclarationError } from '../core/errors.js';
import { internalsOf } from '../protocols/internals.js';
import type { IndexAdvice } from './advice/indexes.js';
import type { EntityInternals } from './internals.js';

interface AdviceOptions {
  /** The attributes of a typical caller, such as `{ em, company }`. */
  attributes?: object;
  /**
   * Flags and overrides, as for `resolvedScope`. They make sifters apply, so that those declarations get advice too.
   */
  keys?: readonly string[];
  overrides?: object;
}

/**
 * Lists the indexes that the declarations of a class need and its database lacks. The database is not changed.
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
  const checked = checkOptions('adviseIndexes', 'its options', options, unchecked('attributes', 'keys', 'overrides'));
  const { attributes, keys = [], overrides = {} }: AdviceOptions = checked;
  const query = typeof queryClass === 'function' ? Reflect.construct(queryClass, [{}, attributes]) : {};
  const internals = internalsOf(query) as EntityInternals | undefined;
  if (internals) return internals.advise([...keys, overrides]);
  throw new DeclarationError('adviseIndexes', 'it needs a class that extends EntityQuery; pass the class itself');
}
