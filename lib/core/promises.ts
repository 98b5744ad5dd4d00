// A promise is truthy and has no properties. If nobody awaited the promise, it would pass a guard or mean "no
// restriction". These checks refuse such a promise.
import { DeclarationError } from './errors.js';
import { isPlainObject } from './params/values.js';

export const USE_A_LOADER = 'await what it needs with loadAttribute, and read that attribute';

export const isThenable = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';

export const isAsync = (callback: unknown): boolean =>
  typeof callback === 'function' && callback.constructor?.name === 'AsyncFunction';

export function notSynchronous(owner: string, what: string): DeclarationError {
  return new DeclarationError(owner, `${what} returns a promise, but resolution is synchronous; ${USE_A_LOADER}`);
}

/** Whether a value is a promise or contains a promise, as `{ id: { $nin: promise } }` does. */
export function holdsPromise(value: unknown, depth = Infinity): boolean {
  if (typeof value !== 'object' || value === null) return false;
  // The caller reports the mistake. A later rejection of the promise must not end the process as well.
  if (value instanceof Promise) value.catch(() => {});
  if (isThenable(value)) return true;
  const isSearched = depth > 0 && (Array.isArray(value) || isPlainObject(value));
  return isSearched && Object.values(value).some((inner) => holdsPromise(inner, depth - 1));
}

/** Returns a callback's result. Throws if the result is a promise, or contains a promise within `depth` levels. */
export function withoutPromise<Result>(result: Result, owner: string, what: string, depth = 0): Result {
  if (holdsPromise(result, depth)) throw notSynchronous(owner, what);
  return result;
}

/**
 * Returns a callback's result, and throws for a promise. Other thenables are allowed, as some query builders have
 * `then`.
 */
export function settled<Result>(result: Result, owner: string, what: string): Result {
  return result instanceof Promise ? withoutPromise(result, owner, what) : result;
}
