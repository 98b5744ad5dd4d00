// The one way to check an object of options: against a table that has an `Option` for each allowed name.
import { DeclarationError } from '../errors.js';
import { isPlainObject } from '../params/values.js';
import { isAsync, notSynchronous } from '../promises.js';

export interface Option {
  check?(value: unknown, name: string, owner: string, method: string): void;
  /** Without this, an option that is `undefined` counts as left out. */
  readonly checksUndefined?: boolean;
}

/** Errors list the names in the table's order. */
export type OptionTable = Readonly<Record<string, Option>>;

type Test = (value: unknown) => boolean;

export function checkOptions(owner: string, method: string, options: unknown, table: OptionTable) {
  if (options === undefined) return {};
  if (!isPlainObject(options)) throw new DeclarationError(owner, `the options of ${method} must be a plain object`);
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(table, name));
  if (unknown) {
    throw new DeclarationError(owner, `${method} has no option '${unknown}'; use ${Object.keys(table).join(', ')}`);
  }
  checkValues(owner, method, options, table);
  return options as Record<string, unknown>;
}

/** The second half of `checkOptions`, for an object that may have other members. */
export function checkValues(owner: string, method: string, options: object, table: OptionTable): void {
  for (const name in table) {
    if (!(name in options)) continue;
    const [value, option] = [Reflect.get(options, name), table[name]];
    if (value !== undefined || option?.checksUndefined) option?.check?.(value, name, owner, method);
  }
}

/** Options whose values are checked where they are used. */
export const unchecked = (...names: string[]): OptionTable => Object.fromEntries(names.map((name) => [name, {}]));

export const evenUndefined = (option: Option): Option => ({ ...option, checksUndefined: true });

export const refusing = (isValid: Test, problem: string | ((name: string, method: string) => string)): Option => ({
  check(value, name, owner, method) {
    if (isValid(value)) return;
    throw new DeclarationError(owner, typeof problem === 'string' ? problem : problem(name, method));
  },
});

/** `expected` ends the sentence "the option … must be". */
export const mustBe = (isValid: Test, expected: string): Option => ({
  check(value, name, owner) {
    if (!isValid(value)) throw new DeclarationError(owner, `the option '${name}' must be ${expected}`);
    if (isAsync(value)) throw notSynchronous(owner, `the option '${name}'`);
  },
});

export const is = {
  text: (value: unknown) => typeof value === 'string',
  function: (value: unknown) => typeof value === 'function',
  positive: (count: unknown) => Number.isInteger(count) && Number(count) > 0,
  count: (count: unknown) => Number.isSafeInteger(count) && Number(count) > 0,
  oneOf: (values: readonly unknown[]) => (value: unknown) => values.includes(value),
  listOf: (isItem: Test) => (list: unknown) => Array.isArray(list) && list.every(isItem),
  recordOf: (isItem: Test) => (record: unknown) => isPlainObject(record) && Object.values(record).every(isItem),
};
const isCondition: Test = (value) => is.function(value) || is.text(value);

export const TEXT = mustBe(is.text, 'text');
export const SWITCH = mustBe(is.oneOf([true, false]), 'true or false');
export const FUNCTION = mustBe(is.function, 'a function');
/** `if: undefined` must not quietly offer a field, or run a block, for every caller. */
export const CONDITION = evenUndefined(mustBe(isCondition, 'a function or the name of a method'));
