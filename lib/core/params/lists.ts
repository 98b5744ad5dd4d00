// Where a typed or pasted list falls into its values. A comma may also be part of a number or a date.
import { flatMap } from '../flat-map.js';
import { tidy, toList, trimEnds } from './casts.js';
import { refuse } from './refusal.js';
import { itemsOf } from './values.js';

/** Cuts one text into the values that it lists. */
export type Splitter = (text: string, name: string) => string[];

/**
 * `1,000`, `12,050.5`, `9,05`, `1 250,50` and India's `1,00,000`. Nobody writes a list so, unless its first number is
 * padded too.
 */
const ONE_NUMBER = [
  /(?:^|,) ?[+-]?[1-9]\d{0,2},0\d{2,}(?:\.\d+)? ?(?:,|$)/,
  /^[+-]?(?:0|[1-9]\d*),0\d\d?$/,
  /^[+-]?\d{1,3}(?:[ '’.]\d{3})+,(?:\d\d?|0\d+)$/,
  /^[+-]?[1-9]\d?(?:,\d\d)*,0\d(?:,\d\d)*,\d{3}(?:\.\d+)?$/,
];

const WEEKDAY = '(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}';
const DAY_AND_MONTH = String.raw`[a-z]{3,9} \d\d?|\d\d?[ -][a-z]{3,9}`;
/** The commas of `Mon, Sep 23, 2024, 09:30:00,5Z`. */
const INSIDE_DATE = [
  `(?<=(?:^|[ ,])(?:${WEEKDAY}|${DAY_AND_MONTH})),`,
  String.raw`, +\d\d?:\d\d`,
  String.raw`(?<=:\d\d:\d\d),(?!\d{4}(?:[-/.,]|$))\d+(?!\d|[ -][a-z]{3,9},?[ -]\d{4})`,
].join('|');
const BETWEEN_DATES = new RegExp(`(?!${INSIDE_DATE}),`, 'i');

const refuseComma = (name: string): never =>
  refuse(name, 'ambiguous', 'is ambiguous: a comma may mark decimals, thousands or a list; write 1.5, 1500 or 1, 5');

export const atCommas: Splitter = (text) => text.split(',');

export const betweenDates: Splitter = (text) => tidy(text).split(BETWEEN_DATES);

export const betweenNumbers: Splitter = (text, name) =>
  ONE_NUMBER.some((shape) => shape.test(tidy(text))) ? refuseComma(name) : text.split(',');

export const betweenDecimals: Splitter = (text, name) =>
  /^[+-]?0,\d+$/.test(tidy(text)) ? refuseComma(name) : betweenNumbers(text, name);

/** The values of a list that are not blank. Without a `splitter`, a comma is part of a value. */
export function toValues(raw: unknown, name: string, splitter: Splitter | undefined, limit: number): unknown[] {
  const split = (item: unknown) =>
    splitter && typeof item === 'string' && item.includes(',') ? splitter(item, name) : [item];
  return toList(flatMap(itemsOf(raw) ?? toList(raw, name, false, limit), split), name, false, limit);
}

/** The lines of a column that was pasted as one text. Undefined for any other value. */
export const pastedLines = (raw: unknown): string[] | undefined =>
  typeof raw === 'string' && /[\r\n]/.test(raw) ? raw.split(/[\r\n]+/) : undefined;

/** A pasted line without the white space, the final separator and the quotes that a spreadsheet or a file adds. */
export const cellIn = (line: string): string =>
  trimEnds(trimEnds(line).replace(/[,;]$/, '')).replace(/^"(.*)"$/, (_, quoted) => quoted.replaceAll('""', '"'));
