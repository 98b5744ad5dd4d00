import { DeclarationError, type Violation } from '../errors.js';
import { bareKey, exactValue, isParam, type Param } from '../params/criteria.js';
import { isPlainObject } from '../params/values.js';
import { isAsync, notSynchronous, withoutPromise } from '../promises.js';
import type { Block, Callback } from './kinds.js';
import { CONDITION, checkOptions, checkValues, mustBe, SWITCH, TEXT } from './options.js';

const SHARED = { name: TEXT, if: CONDITION, unless: CONDITION, allowBlank: SWITCH };
const OPTIONS = { queryBy: { ...SHARED, index: {} }, siftBy: { ...SHARED, internal: SWITCH } };
const VIOLATION = { message: TEXT, status: mustBe(Number.isInteger, '400 or 403') };

/** Reads the `(...criteria, block, options?)` or `(...criteria, options, block)` of `queryBy` and `siftBy`. */
export function toBlock(owner: string, method: keyof typeof OPTIONS, given: readonly unknown[]): Block {
  const hasOptionsFirst = given.length > 2 && typeof given.at(-1) === 'function' && areOptions(given.at(-2), method);
  const args = hasOptionsFirst ? [...given.slice(0, -2), given.at(-1), given.at(-2)] : given;
  const position = args.findIndex((argument) => typeof argument === 'function');
  if (position < 0 || args.length > position + 2) {
    throw new DeclarationError(owner, `${method} takes criteria, then one function, then options`);
  }
  const run = toCallback(owner, method, args[position]);
  const criteria = args.slice(0, position).flatMap((criterion) => toParams(owner, criterion));
  const options = checkOptions(owner, method, args[position + 1], OPTIONS[method]);
  const required = criteria.filter(({ otherwise }) => ['refuse', 'empty'].includes(otherwise)).map(({ key }) => key);
  const both = criteria.find(({ key, otherwise }) => otherwise === 'run' && required.includes(key));
  if (both) throw new DeclarationError(owner, `'${both.key}' cannot be both required and optional; drop one of them`);

  const name = criteria.map((criterion) => criterion.label).join(', ') || run.name || 'always';
  return { name, ...options, owner, criteria, run, index: toIndex(owner, options.index) };
}

/** Tells options from exact values. `{ name: 'ann' }` and `{ index: 'products' }` are criteria. */
function areOptions(argument: unknown, method: keyof typeof OPTIONS): boolean {
  if (!isPlainObject(argument)) return false;
  const { index = 0, allowBlank = false, internal = false } = argument;
  const names = Object.keys(argument).filter((name) => name !== 'name');
  return (
    names.length > 0 &&
    // A sifter has no `index`. Read as an option it is refused, and as a criterion it would turn the sifter off.
    names.every((name) => name === 'index' || Object.hasOwn(OPTIONS[method], name)) &&
    (typeof index === 'number' || index === 'first' || index === 'last') &&
    typeof allowBlank === 'boolean' &&
    typeof internal === 'boolean'
  );
}

/** Checks what a sifter or a mixin has returned. Nothing would apply a condition, an SQL fragment or a builder. */
export function checkOnlyDeclares(returned: unknown, owner: string, what: string): void {
  withoutPromise(returned, owner, what);
  const isSql = typeof returned === 'object' && returned !== null && ('sql' in returned || 'mainAlias' in returned);
  if (!isSql && !isPlainObject(returned)) return;
  const remedy = 'return it from a block, as in (query) => query.query(() => condition)';
  throw new DeclarationError(owner, `${what} returns a condition, but can only declare; ${remedy}`);
}

export function toCallback(owner: string, method: string, callback: unknown): Callback {
  if (typeof callback !== 'function') throw new DeclarationError(owner, `${method} needs a function`);
  if (isAsync(callback)) throw notSynchronous(owner, `the function given to ${method}`);
  return callback as Callback;
}

export function toIndex(owner: string, index: unknown = 0): number {
  if (index === 'first') return -Infinity;
  if (index === 'last') return Infinity;
  if (typeof index === 'number' && !Number.isNaN(index)) return index;
  throw new DeclarationError(owner, `index must be a number, 'first' or 'last'`);
}

export function toViolation(owner: string, violation: string | Violation | undefined): Violation {
  if (typeof violation === 'string') return { message: violation };
  if (typeof (violation ?? {}) !== 'object') {
    throw new DeclarationError(owner, 'a guard takes a condition, then a message or { message, status }');
  }
  checkValues(owner, 'guard', violation ?? {}, VIOLATION);
  return violation ?? {};
}

function toParams(owner: string, criterion: unknown): Param[] {
  if (typeof criterion === 'string' && criterion !== '') return [bareKey(criterion)];
  if (isParam(criterion)) return [criterion];
  const entries = isPlainObject(criterion) ? Object.entries(criterion) : [];
  if (entries.length === 0 || entries.some(([, value]) => value === undefined || value === Object(value))) {
    throw new DeclarationError(owner, `a criterion must be a key, a param.*('key') or { key: scalar }`);
  }
  return entries.map(([key, value]) => exactValue(key, value));
}
