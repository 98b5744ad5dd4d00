import { refuse } from './refusal.js';
import type { Params } from './values.js';

/** The param name in an issue that is about the input as a whole. */
export const WHOLE_INPUT = 'params';

/** The names and values in any form of input, with their brackets as they came. */
export function* inputEntriesOf(input: unknown, mostBytes: number, hasNull = false): Iterable<[string, unknown]> {
  // The tag replaces `instanceof`, because a test runner or a polyfill may bring its own `URL` or `FormData`.
  switch (Object.prototype.toString.call(input).slice('[object '.length, -1)) {
    case 'Undefined':
    case 'Null':
      return;
    case 'String':
      return yield* decode(String(input), mostBytes, hasNull);
    case 'URL':
      return yield* decode((input as URL).search, mostBytes, hasNull);
    case 'URLSearchParams':
    case 'FormData':
    case 'Map':
      for (const [key, value] of input as Map<unknown, unknown>) {
        yield [typeof key === 'string' ? key : refuse(WHOLE_INPUT, 'invalid', 'must have text as names'), value];
      }
      return;
    case 'Object':
      for (const key of Object.keys(input as object)) yield [key, (input as Params)[key]];
      return;
    default:
      // A promise, a `Request` or a raw body has no properties, and would look like a request without filters.
      refuse(WHOLE_INPUT, 'invalid', 'must be an object or a query string');
  }
}

function decode(input: string, mostBytes: number, hasNull: boolean): Iterable<[string, unknown]> {
  if (isLongerThan(input, mostBytes)) refuse(WHOLE_INPUT, 'limit', `must not be longer than ${mostBytes} bytes`);
  const text = input.endsWith('\n') ? input.trimStart().replace(/\r?\n$/, '') : input.trimStart();
  const query = /^(\/|https?:\/\/)/i.test(text) ? (/^[^?#]*(\?[^#]*)/.exec(text)?.[1] ?? '') : text;
  // Node garbles unescaped letters beyond ASCII in a value that also has a stray `%`, as in `łódź%20100%`.
  const escaped = /^[ -~]*$/.test(query) ? query : query.toWellFormed().replace(/\P{ASCII}+/gu, encodeURIComponent);
  const entries = new URLSearchParams(escaped);
  if (!hasNull) return entries;
  const pairs = query.replace(/^\?/, '').split('&').filter(Boolean);
  return [...entries].map(([key, value], at) => [key, pairs[at]?.includes('=') ? value : null]);
}

export function isLongerThan(text: string, bytes: number): boolean {
  return text.length > bytes || (text.length * 3 > bytes && Buffer.byteLength(text) > bytes);
}
