// Calls the application's conditions, and checks what its callbacks return.
import type { Block, BlockCondition } from '../declarations/kinds.js';
import type { BlockInfo } from '../declarations/types.js';
import { DeclarationError } from '../errors.js';
import { withoutPromise } from '../promises.js';
import { mostArguments } from './arity.js';

type Values = readonly unknown[];

/**
 * Returns a callback's result, and throws for a promise. Other thenables are allowed, as some query builders have
 * `then`.
 */
export function settled<Result>(result: Result, owner: string, what: string): Result {
  return result instanceof Promise ? withoutPromise(result, owner, what) : result;
}

/** The verdict of a guard or condition. Throws for any thenable, which would otherwise count as true. */
export function isTrue(verdict: unknown, owner: string, what: string): boolean {
  return Boolean(withoutPromise(verdict, owner, what));
}

/** The reason why `if` or `unless` turns a block off, or `undefined` if the block may run. */
export function objection(block: Block, query: object, values: Values): string | undefined {
  if (block.if && !isMet(block, block.if, query, values)) return `its 'if' does not hold`;
  if (block.unless && isMet(block, block.unless, query, values)) return `its 'unless' holds`;
  return undefined;
}

/**
 * Whether `if` or `unless` turns a block off for this caller, whatever the block's values are. Bad values for such a
 * block are no error. A condition that needs the values, or throws because no scope exists yet, does not count.
 */
export function isRuledOut(block: Block, query: object): boolean {
  if (!block.if && !block.unless) return false;
  const ifValueless = (condition?: BlockCondition) =>
    condition && takesValues(condition, query) ? undefined : condition;
  try {
    const valueless = { ...block, if: ifValueless(block.if), unless: ifValueless(block.unless) };
    return (
      objection(
        valueless,
        query,
        block.criteria.map(() => UNREADABLE),
      ) !== undefined
    );
  } catch {
    return false;
  }
}

/** Throws when it is used. A bound function hides its parameters, so only a call can show that it reads a value. */
const { proxy: UNREADABLE, revoke } = Proxy.revocable({}, {});
revoke();

function takesValues(condition: BlockCondition, query: object): boolean {
  if (typeof condition === 'function') return mostArguments(condition) > 1;
  const member: unknown = Reflect.get(query, condition);
  return typeof member === 'function' && mostArguments(member) > 0;
}

/** Evaluates the `if` or `unless` of a declaration: a function, or the name of a member of the query. */
export function isMet(
  { owner, name }: BlockInfo,
  condition: BlockCondition,
  query: object,
  values: Values = [],
): boolean {
  const what = `the condition of '${name}'`;
  if (typeof condition === 'function') return isTrue(condition(query, ...values), owner, what);
  if (!(condition in query)) throw new DeclarationError(owner, `${what} names '${condition}'; add that method`);
  const member: unknown = Reflect.get(query, condition);
  return isTrue(typeof member === 'function' ? member.apply(query, values) : member, owner, what);
}
