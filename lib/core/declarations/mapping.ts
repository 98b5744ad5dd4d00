import { DeclarationError } from '../errors.js';
import { SCOPE_KIND, type ScopeKind } from '../scope.js';
import { type Callback, MAPPINGS } from './kinds.js';
import { checkOptions, unchecked } from './options.js';
import type { Declarations } from './registry.js';
import type { MapOptions, QueryClass } from './types.js';

const OPTIONS = unchecked('from', 'on', 'switch', 'name', 'if', 'unless', 'allowBlank', 'index');

/**
 * For each value of the option `on`: the object whose method is called, then the arguments before the params' values.
 */
const RECEIVERS: Record<string, (query: { scope: unknown }, kind?: ScopeKind) => [unknown, ...unknown[]]> = {
  scope: ({ scope }) => [scope],
  query: (query) => [query],
  repository: ({ scope }, kind) => [kind?.recognises(scope) ? kind.repositoryOf(scope) : undefined, scope],
};

/** Turns the arguments of `mapTo` into the arguments of `queryBy`. */
export function toQueryByArguments<Class extends QueryClass>(
  declarations: Declarations,
  method: string,
  given?: MapOptions<Class>,
): unknown[] {
  const { owner } = declarations;
  checkOptions(owner, 'mapTo', given, OPTIONS);
  const { from = method, on = 'scope', switch: isSwitch, ...options } = given ?? {};
  const receiverOf = RECEIVERS[on];
  if (!receiverOf) throw new DeclarationError(owner, `mapTo's option 'on' must be scope, query or repository`);

  const name = `${on}.${method}`;
  if (declarations.view(MAPPINGS).includes(name)) {
    throw new DeclarationError(owner, `${name} is mapped twice; list all its keys in one mapTo, under 'from'`);
  }
  declarations.add(MAPPINGS, name);

  const block: Callback = (query, ...values) => {
    const [receiver, ...leading] = receiverOf(query, declarations.view(SCOPE_KIND));
    const member = Object(receiver)[method];
    if (typeof member !== 'function') {
      throw new DeclarationError(owner, `the ${on} has no method '${method}'; add it, or correct mapTo's option 'on'`);
    }
    return member.call(receiver, ...leading, ...(isSwitch ? [] : values));
  };
  const criteria = [from].flat().map((key) => (isSwitch && typeof key === 'string' ? { [key]: true } : key));
  return [...criteria, block, { name, ...options }];
}
