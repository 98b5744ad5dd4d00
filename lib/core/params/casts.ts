import { flatMap } from '../flat-map.js';
import { refuse } from './refusal.js';
import { isPlainObject, isUnfilled, itemsOf } from './values.js';

const TRUE = new Set(['true', 't', '1', 'yes', 'y', 'on']);
const FALSE = new Set(['false', 'f', '0', 'no', 'n', 'off']);
const NUMERAL = /^([+-]?)(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?$/i;
/**
 * A number whose thousands are marked by apostrophes or by the spaces of `Intl.NumberFormat`. Neither mark is
 * ambiguous.
 */
const GROUPED = /^[+\-\u2212]?\d{1,3}(['\u2019\u00A0\u2009\u202F]\d{3})+(\.\d+)?$/;
const UUID = /^(?:urn:uuid:)?\{?([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})\}?$/;
const NO_OBJECT = 'must be a value or a list of values, not an object';

/** Undoes what keyboards and pasting do to numbers and dates: spaces, direction marks, other digits, long dashes. */
export function tidy(text: string): string {
  if (/^[!-~]*$/.test(text)) return text;
  return text
    .replace(/[\uFF01-\uFF5E]|\p{Zs}/gu, (wide) => wide.normalize('NFKC'))
    .replace(/[\u0660-\u0669\u06F0-\u06F9]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace(/\p{Cf}/gu, '')
    .replace(/[\u2010-\u2013\u2212]/g, '-')
    .trim();
}

/** White space and invisible marks, except the tags that end the emoji of some flags. */
const UNSEEN = String.raw`(?:(?![\u{e0020}-\u{e007f}])[\s\p{Cf}])`;
const UNSEEN_ENDS = new RegExp(`^${UNSEEN}+|(?<!${UNSEEN})${UNSEEN}+$`, 'gu');

export const trimEnds = (text: string): string => text.replace(UNSEEN_ENDS, '');

/** Replaces non-breaking spaces, and spaces of other widths. */
export const withPlainSpaces = (text: string): string => text.replace(/\p{Zs}/gu, ' ');

/** The one value of a param, which a form may have sent twice, or next to an empty field of the same name. */
export function single(raw: unknown, name: string): unknown {
  if (typeof raw !== 'object' || raw === null) return raw;
  const items = itemsOf(raw)?.filter((item) => !isUnfilled(item)) ?? [raw];
  if (items.some((item) => Array.isArray(item) || isPlainObject(item))) {
    refuse(name, 'invalid', 'must be a single value, not an object');
  }
  if (new Set(items).size > 1) refuse(name, 'ambiguous', 'is ambiguous: it takes one value, and several were given');
  return items[0];
}

/** The items of a list that are not blank. With `splitCommas`, `1,2` is two items. */
export function toList(raw: unknown, name: string, splitCommas: boolean, limit: number): unknown[] {
  if (isPlainObject(raw) && !itemsOf(raw)) refuse(name, 'invalid', NO_OBJECT);
  const split = (item: unknown) =>
    splitCommas && typeof item === 'string' && item.includes(',') ? item.split(',') : [item];
  const items = flatMap(itemsOf(raw) ?? [raw], split).filter((item) => !isUnfilled(item));
  if (items.length > limit) refuse(name, 'limit', `must not have more than ${limit} values`);
  return items;
}

/** The names in a list such as `name, email`. */
export const toNames = (raw: unknown, name: string, limit: number): string[] =>
  toList(raw, name, true, limit).map((item) => toText(item, name).trim());

export function toAtLeast(raw: unknown, name: string, least: number): number {
  const count = toInteger(raw, name);
  return count >= least ? count : refuse(name, 'out_of_range', `must be at least ${least}`);
}

/** The cast of a bare name. It refuses an object, which could carry ORM operators such as `name[$ne]=x`. */
export function toBare(raw: unknown, name: string): unknown {
  if (typeof raw === 'string') return toText(raw, name);
  if (typeof raw === 'function' || typeof raw === 'symbol') refuse(name, 'invalid', 'must be a value');
  if (raw instanceof Blob) refuse(name, 'invalid', 'must be a value, not a file');
  const items = itemsOf(raw);
  if (isPlainObject(raw) && !items?.length) refuse(name, 'invalid', NO_OBJECT);
  return items ? items.map((item) => toBare(item, name)) : raw;
}

/** Whether a number is too large to have kept its last digits. `JSON.parse` reads 9007199254740993 as 9007199254740992. */
export const isRounded = (value: unknown): boolean => Number.isInteger(value) && !Number.isSafeInteger(value);

/** For a value whose every digit counts. A rounded number would find the neighbour of the row that was meant. */
export function refuseRounded(raw: unknown, name: string): void {
  if (isRounded(single(raw, name)))
    refuse(name, 'invalid', 'is a number beyond 2^53, which is rounded; send it as text');
}

export function toText(raw: unknown, name: string): string {
  const value = single(raw, name);
  refuseRounded(value, name);
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return String(value);
  if (typeof value !== 'string') refuse(name, 'invalid', 'must be text');
  // Decoders put U+FFFD where the bytes were no UTF-8; searching for that would quietly find nothing.
  if (value.includes('\uFFFD') || !value.isWellFormed()) refuse(name, 'invalid', 'must be encoded as UTF-8');
  return value;
}

export function spelledBoolean(value: unknown): boolean | undefined {
  if (typeof value === 'boolean') return value;
  if (Array.isArray(value)) {
    const spelled = value.filter((item) => !isUnfilled(item)).map(spelledBoolean);
    // A form sends a ticked checkbox after a hidden field that means "not ticked": `active=0&active=1`.
    if (spelled.length === 2 && spelled[0] === false) return spelled[1];
    return new Set(spelled).size === 1 ? spelled[0] : undefined;
  }
  if (typeof value !== 'string' && typeof value !== 'number') return undefined;
  const word = tidy(String(value)).toLowerCase();
  return TRUE.has(word) ? true : FALSE.has(word) ? false : undefined;
}

export function toBoolean(raw: unknown, name: string): boolean {
  return spelledBoolean(raw) ?? spelledBoolean(single(raw, name)) ?? refuse(name, 'invalid', 'must be true or false');
}

/** A number as text that is safe in SQL, with no digit lost. */
export function toNumeral(raw: unknown, name: string, expected = 'a number'): string {
  const value = single(raw, name);
  const sent = ['string', 'number', 'bigint'].includes(typeof value) ? String(value).trim() : '';
  const text = tidy(GROUPED.test(sent) ? sent.replace(/[^-+\u2212.\d]/g, '') : sent);
  if (NUMERAL.test(text)) return text.replace(/^\+/, '');
  if (/^[+-]?\d[\d.' ]*,[\d,.]*\d$/.test(text)) {
    refuse(name, 'ambiguous', 'is ambiguous: a comma may mark decimals, thousands or a list; write 1.5 or 1500');
  }
  if (/^[+-]?\d{1,3}([ .]\d{3})+(\.\d+)?$/.test(text)) {
    refuse(name, 'ambiguous', 'is ambiguous: these may be thousands or several numbers; write 1500000 or 1.5');
  }
  return refuse(name, 'invalid', `must be ${expected}`);
}

export function toNumber(raw: unknown, name: string): number {
  const number = Number(toNumeral(raw, name));
  return Number.isFinite(number) ? number : refuse(name, 'out_of_range', 'is too large');
}

export function toBigInt(raw: unknown, name: string): bigint {
  if (typeof raw === 'string' && /^\d+$/.test(raw)) return BigInt(raw);
  const numeral = toNumeral(raw, name, 'a whole number');
  if (/^-?[1-9]\d{0,2}\.\d{3}$/.test(numeral)) {
    refuse(name, 'ambiguous', 'is ambiguous: the dot may mark decimals or thousands; write the digits alone');
  }
  const digits = /^(-?\d+)(\.0*)?$/.exec(numeral)?.[1];
  if (digits !== undefined) return BigInt(digits);
  const number = Number(numeral);
  if (!/e/i.test(numeral) || Math.trunc(number) !== number) refuse(name, 'invalid', 'must be a whole number');
  // Beyond the safe integers, a number with an exponent such as `1e30` would lose digits.
  return Number.isSafeInteger(number) ? BigInt(number) : refuse(name, 'out_of_range', 'is too large');
}

export function toInteger(raw: unknown, name: string): number {
  const number = Number(toBigInt(raw, name));
  return Number.isSafeInteger(number) ? number : refuse(name, 'out_of_range', 'is too large');
}

/** A uuid in lower case and with dashes, however it was spelt. */
export function toUuid(raw: unknown, name: string): string {
  const parts = UUID.exec(tidy(toText(raw, name)).toLowerCase());
  return parts ? parts.slice(1).join('-') : refuse(name, 'invalid', 'must be a UUID');
}

/** The choice that `raw` spells. Case and outer spaces count only where they tell two choices apart. */
export function toChoice<Choice>(raw: unknown, name: string, choices: readonly Choice[]): Choice {
  const text = toText(raw, name);
  const exact = choices.find((choice) => String(choice) === text);
  if (exact !== undefined) return exact;
  const folded = (spelling: string) => tidy(spelling).normalize().toLowerCase();
  const wanted = folded(text);
  const close = choices.filter((choice) => folded(String(choice)) === wanted);
  return close.length === 1 ? (close[0] as Choice) : refuse(name, 'invalid', `must be one of: ${choices.join(', ')}`);
}
