import type { Block, Condition } from '../declarations/kinds.js';
import { DeclarationError } from '../errors.js';
import { withoutPromise } from '../promises.js';

/** Passes a result on unless it is a promise. Other thenables pass: some query builders are. */
export function settled<Result>(result: Result, owner: string, what: string): Result {
  return result instanceof Promise ? withoutPromise(result, owner, what) : result;
}

/** The verdict of a guard or condition, for which no thenable may count as true. */
export function isTrue(verdict: unknown, owner: string, what: string): boolean {
  return Boolean(withoutPromise(verdict, owner, what));
}

/** Why the `if` or `unless` of a block rules it out, if one does. */
export function objection(block: Block, query: object, values: readonly unknown[]): string | undefined {
  if (block.if && !holds(block, block.if, query, values)) return `its 'if' does not hold`;
  if (block.unless && holds(block, block.unless, query, values)) return `its 'unless' holds`;
  return undefined;
}

/**
 * Whether `if` or `unless` turns a block off for this caller whatever its values, in which case bad values for it are
 * no error. A condition that needs the values, or throws for want of a scope, does not count.
 */
export function isRuledOut(block: Block, query: object): boolean {
  if (!block.if && !block.unless) return false;
  const takesValues = (condition?: Condition) =>
    typeof condition === 'string' ? Reflect.get(query, condition)?.length > 0 : (condition?.length ?? 0) > 1;
  const unlessItTakesValues = (condition?: Condition) => (takesValues(condition) ? undefined : condition);
  try {
    return (
      objection(
        { ...block, if: unlessItTakesValues(block.if), unless: unlessItTakesValues(block.unless) },
        query,
        [],
      ) !== undefined
    );
  } catch {
    return false;
  }
}

function holds({ owner, name }: Block, condition: Condition, query: object, values: readonly unknown[]): boolean {
  const what = `the condition of '${name}'`;
  if (typeof condition === 'function') return isTrue(condition(query, ...values), owner, what);
  if (!(condition in query)) throw new DeclarationError(owner, `${what} names '${condition}'; add that method`);
  const member: unknown = Reflect.get(query, condition);
  return isTrue(typeof member === 'function' ? member.apply(query, values) : member, owner, what);
}
