import { NAME_LISTS } from './list-params.js';

type Pair = [name: string, value: string];

/** The operators `in` and `not_in`, as a suffix or in brackets. */
const TAKES_MEMBERS = /(_in\]?|\[in\])$/;

/**
 * Writes params as a query string, without the `?`. The function also works as openapi-fetch's `querySerializer`.
 *
 * ```ts
 * toQueryString({ filter: { or: [{ role: 'admin' }, { salary_gt: 9000 }] }, sort: ['-name'], page: 2 });
 * // filter[or][0][role]=admin&filter[or][1][salary_gt]=9000&sort=-name&page=2
 * ```
 */
export function toQueryString(params: object): string {
  if (!isRecord(params)) throw new TypeError('toQueryString takes a plain object of params');
  return Object.entries(params)
    .flatMap(([name, value]) => pairsOf(name, value))
    .map(([name, value]) => `${encoded(name, name).replace(/%5[BD]/g, decodeURIComponent)}=${encoded(value, name)}`)
    .join('&');
}

function pairsOf(name: string, value: unknown): Pair[] {
  if (value === undefined || value === null) return [];
  if (Array.isArray(value)) return pairsOfList(name, Array.from(value));
  if (!isRecord(value)) return [[name, textOf(value, name)]];
  return Object.entries(value).flatMap(([key, member]) => {
    if (key === '' || /[[\]]/.test(key))
      throw new TypeError(`${name} has the key '${key}', which cannot be in brackets`);
    return pairsOf(`${name}[${key}]`, member);
  });
}

function pairsOfList(name: string, items: unknown[]): Pair[] {
  // An empty `in` list matches no row. Leaving the param out of the URL would match every row.
  if (items.length === 0 && TAKES_MEMBERS.test(name)) {
    throw new TypeError(`${name} is an empty list, which a URL cannot hold; for no condition, pass undefined`);
  }
  if (items.includes(null) && TAKES_MEMBERS.test(name)) {
    throw new TypeError(`${name} has null in its list, which a URL cannot hold; ask for NULL with the operator null`);
  }
  if (items.some((item) => Array.isArray(item) || isRecord(item))) {
    // An item that writes nothing gets no number. With a gap in the numbers, the list would be read back as an object.
    let position = 0;
    return items.flatMap((item) => {
      const pairs = pairsOf(`${name}[${position}]`, item);
      if (pairs.length > 0) position += 1;
      return pairs;
    });
  }
  const key = items.length === 1 && !NAME_LISTS.includes(name) ? `${name}[]` : name;
  // A blank keeps its place, as it may be the open end of a range.
  return items.map((item) => [key, textOf(item ?? '', name)]);
}

function textOf(value: unknown, name: string): string {
  // Dates, Temporal's values and decimal types write themselves. An invalid date gives null.
  const plain: unknown = typeof Object(value).toJSON === 'function' ? Object(value).toJSON() : value;
  if (['string', 'boolean', 'bigint'].includes(typeof plain) || Number.isFinite(plain)) return String(plain);
  throw new TypeError(`${name} must be text, a finite number, a boolean, a valid date, a list or a plain object`);
}

function encoded(text: string, name: string): string {
  try {
    return encodeURIComponent(text).replace(/%(2C|3A|40)/g, decodeURIComponent);
  } catch {
    throw new TypeError(`${name} holds half of a surrogate pair, which a URL cannot`);
  }
}

function isRecord(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  // Goes by the length of the prototype chain, so that an object from another browser frame counts too.
  return Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;
}
