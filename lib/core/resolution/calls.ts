// Calls the application's conditions.

import type { Block, BlockCondition, Callback } from '../declarations/kinds.js';
import type { BlockInfo } from '../declarations/types.js';
import { DeclarationError } from '../errors.js';
import { remembered } from '../memo.js';
import { withoutPromise } from '../promises.js';
import { explainedMisuse } from './misuse.js';

type Values = readonly unknown[];

/** Calls a function of the application's whose first argument is the query. `what` names the function in errors. */
export function callWithQuery(run: Callback, query: object, values: Values, owner: string, what: string): unknown {
  try {
    return run(query, ...values);
  } catch (error) {
    throw explainedMisuse(error, run, owner, what);
  }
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
    const unreadable = block.criteria.map(() => UNREADABLE);
    return objection(valueless, query, unreadable) !== undefined;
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
  if (typeof condition === 'function') return isTrue(callWithQuery(condition, query, values, owner, what), owner, what);
  if (!(condition in query)) throw new DeclarationError(owner, `${what} names '${condition}'; add that method`);
  const member: unknown = Reflect.get(query, condition);
  return isTrue(typeof member === 'function' ? member.apply(query, values) : member, owner, what);
}

const COMMENT_OR_TEXT = /\/\*.*?\*\/|\/\/[^\n]*|(['"`])(?:\\.|(?!\1)[^\\])*\1/gs;
const KNOWN = new WeakMap<object, number>();

/** How many arguments a function can read. Its `length` leaves out a parameter with a default, and a rest parameter. */
const mostArguments = (callback: { length: number }): number =>
  remembered(KNOWN, callback, () => {
    const source = Function.prototype.toString.call(callback).replace(COMMENT_OR_TEXT, '');
    const parameters = parametersIn(source);
    if (parameters.includes('...') || /(?<![\w$.])arguments\b/.test(source)) return Infinity;
    return Math.max(callback.length, parameters.split(',').filter((text) => text.trim()).length);
  });

/** The list of parameters, with `_` for whatever stands in brackets: `({ user }, from = 0) => …` gives `_, from = 0`. */
function parametersIn(source: string): string {
  const start = source.search(/\(|=>/);
  if (source[start] !== '(') return '_';
  let [parameters, depth] = ['', 0];
  for (const sign of source.slice(start + 1)) {
    if (depth === 0 && sign === ')') break;
    if (depth === 0) parameters += '([{'.includes(sign) ? '_' : sign;
    depth += Number('([{'.includes(sign)) - Number(')]}'.includes(sign));
  }
  return parameters;
}
