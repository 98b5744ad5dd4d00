import { segmentsOf } from './keys.js';

export type Params = Readonly<Record<string, unknown>>;

/** Also true of the objects that query parsers make, which have no prototype or an empty prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function isBlank(value: unknown): boolean {
  if (value === undefined || value === null || value === false) return true;
  if (typeof value === 'string') return value.trim() === '';
  if (Array.isArray(value)) return value.length === 0;
  return isPlainObject(value) && Object.keys(value).length === 0 && Reflect.ownKeys(value).length === 0;
}

/** Whether a value is like an empty form field: blank, or a list of blanks. Unlike in `isBlank`, `false` is a value. */
export function isUnfilled(value: unknown): boolean {
  return Array.isArray(value) ? value.every(isUnfilled) : value !== false && isBlank(value);
}

/**
 * The value of a param. `price[from]` is found as a property of that name, as code may give it, or as `from` inside
 * `price`, as input has it. Inherited members are ignored, so that a param may be called `constructor`.
 */
export function paramAt(params: Params, key: string): unknown {
  if (Object.hasOwn(params, key)) return params[key];
  if (!key.endsWith(']')) return undefined;
  let value: unknown = params;
  for (const segment of segmentsOf(key.replace(/\[\]$/, ''))) {
    value =
      typeof value === 'object' && value && Object.hasOwn(value, segment) ? Reflect.get(value, segment) : undefined;
  }
  return value;
}

export const isIndex = (key: string): boolean => /^(0|[1-9]\d{0,8})$/.test(key);

/** The items of a list. A list with gaps in its indexes (`a[0]=x&a[2]=y`) arrives as an object, and counts too. */
export function itemsOf(value: unknown): readonly unknown[] | undefined {
  if (Array.isArray(value)) return value;
  return isPlainObject(value) && Object.keys(value).every(isIndex) ? Object.values(value) : undefined;
}

/** Whether a param has named members, as `page[size]=5` gives, and is no list. */
export const hasKeys = (value: unknown): value is Params => isPlainObject(value) && !itemsOf(value);

export function frozenCopy(value: unknown): unknown {
  if (Array.isArray(value)) return Object.freeze(value.map(frozenCopy));
  if (!isPlainObject(value)) return value;
  return Object.freeze(Object.fromEntries(Object.entries(value).map(([key, item]) => [key, frozenCopy(item)])));
}
