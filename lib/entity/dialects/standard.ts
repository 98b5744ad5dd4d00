// What several databases have in common.

import type { ColumnType } from '../columns/column-types.js';
import type { Kind } from '../columns/type-names.js';
import { listOf, type Sql, sql } from '../expressions/fragment.js';
import type { Dialect } from './dialect.js';

export const NUMERAL = /^-?\d{1,400}(\.\d{1,400})?(e[+-]?\d{1,3})?$/;

/** The usual entries of a dialect. Each database spreads this record, and replaces the entries in which it differs. */
export const standard = {
  seeksByRow: true,
  hasStrictTypes: true,
  roundsBigInts: false,
  hasPool: true,
  forUpdate: ' for update',
  changesByJoin: false,
  hashesSubqueries: false,
  countsInKeyOrder: false,
  multipliesRows: false,
  emptyArray: '',
  inlined: 'not materialized ',
  currentSchema: 'current_schema()',
  unjoined: (test) => sql`(${test}) is true`,
  greatest: (values) => sql`greatest(${listOf(values)})`,
  asText: (value) => sql`cast(${value} as text)`,
  // The ORM writes a `Date` in its time zone. The microseconds are appended to that text.
  moment(date, microseconds, _type, platform) {
    if (!microseconds) return date;
    const text = platform.escape(date).slice(1, -1);
    return text.replace(/\.\d{3}/, `$&${microseconds}`);
  },
  replaced,
  typedLike: (_value, literal) => literal,
  uniform: (value, type) =>
    isNumberedFlag(type) ? sql`(case when ${value} <> 0 then 1 when ${value} = 0 then 0 end)` : value,
  isAmongRows: (columns, rows) => sql`(${listOf(columns)}) in (${listOf(rows)})`,
  exact: (value) => value,
  sortable: (value) => value,
  caseless: (text) => sql`lower(${text})`,
  keyIsNull: (value) => sql`${value} is null`,
} satisfies Partial<Dialect>;

/** An unsigned column may still be compared with a negative number. */
export function rangeOfBits(bits: number, isUnsigned = false): [bigint, bigint] {
  const half = 2n ** BigInt(bits - 1);
  return [-half, (isUnsigned ? 2n * half : half) - 1n];
}

/** Whether the value really has the declared column type. A value in JSON or from a formula need not. */
export const isAsDeclared = ({ isInJson, isComputed }: ColumnType): boolean => !isInJson && !isComputed;

/** Whether a number can be rounded to four bytes without becoming infinite or zero. */
export const isInSingleRange = (value: number): boolean =>
  Number.isFinite(Math.fround(value)) && (value === 0 || Math.fround(value) !== 0);

/** The JSON values that a client's text may mean: `7` gives `"7"` and `7`, and `true` gives `"true"` and `true`. */
export const jsonSpellings = (text: string): string[] => [
  JSON.stringify(text),
  ...(/^(true|false|-?(0|[1-9]\d{0,30})(\.\d{1,30})?)$/.test(text) ? [text] : []),
];

/** NULL for a text that is not JSON, on which the JSON functions of SQLite and MySQL would throw. */
export const validJson = (document: Sql): Sql => sql`(case when json_valid(${document}) then ${document} end)`;

/** The JSON path to one property, on SQLite and MySQL. */
export const stepTo = (key: string): string => `$.${JSON.stringify(key)}`;

/** An enum in JSON is compared as a number if all its choices are numbers. */
export const kindInJson = ({ kind, choices }: ColumnType): Kind =>
  choices?.every((choice) => typeof choice === 'number') ? 'decimal' : kind;

const DAYS = '(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31';
const LEAP_YEARS = '[0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00';
const DAY = `(?!0000)([0-9]{4}-(${DAYS})|(${LEAP_YEARS})-02-29)`;
const CLOCK = '([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?';
const MOMENT = `${DAY}([T ]${CLOCK}(Z|[+-](0[0-9]|1[0-4]):[0-5][0-9])?)?`;

/**
 * For each kind, the JSON strings that are valid values, as regular expressions that PostgreSQL and MySQL both read.
 */
export const JSON_FORMATS: Partial<Record<Kind, string>> = {
  date: `^${MOMENT}$`,
  datetime: `^${MOMENT}$`,
  time: `^${CLOCK}$`,
  uuid: '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$',
};

/** A boolean in a column of integers, such as `tinyint(1)`. The entity reads every number but 0 as true. */
export const isNumberedFlag = ({ kind, storedKind, isInJson }: ColumnType): boolean =>
  kind === 'boolean' && storedKind === 'integer' && !isInJson;

/**
 * Compares a boolean in an integer column. The planner folds the constant parts, leaving a test that an index serves.
 */
export function comparedAsFlag(column: Sql, comparison: (value: Sql) => Sql): Sql {
  const [ofTrue, ofFalse, ofNull] = [sql`1`, sql`0`, sql`nullif(0, 0)`].map((value) => comparison(value));
  return sql`(${column} <> 0 and ${ofTrue} or ${column} = 0 and ${ofFalse} or ${column} is null and ${ofNull})`;
}

export function replaced(text: Sql, swaps: readonly (readonly [from: string, to: string])[]): Sql {
  return swaps.reduce((inner, [from, to]) => sql`replace(${inner}, ${from}, ${to})`, text);
}
