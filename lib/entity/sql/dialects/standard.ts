// What several databases write alike.
import type { Platform } from '@mikro-orm/sql';
import type { ColumnType } from '../../schema/column-types.js';
import { listOf, type Sql, sql } from '../../schema/fragment.js';
import type { Kind } from '../../schema/type-names.js';

export const NUMERAL = /^-?\d{1,400}(\.\d{1,400})?(e[+-]?\d{1,3})?$/;

export const isNull = (value: Sql): Sql => sql`${value} is null`;

export const unchanged = (value: Sql): Sql => value;

/** An unsigned column may still be compared with a negative number. */
export function rangeOfBits(bits: number, isUnsigned = false): [bigint, bigint] {
  const half = 2n ** BigInt(bits - 1);
  return [-half, (isUnsigned ? 2n * half : half) - 1n];
}

/** Whether the declared name is the type that the value really has. */
export const isAsDeclared = ({ isInJson, isComputed }: ColumnType): boolean => !isInJson && !isComputed;

/** Whether a number can be rounded to four bytes without becoming infinite or zero. */
export const fitsSingle = (value: number): boolean =>
  Number.isFinite(Math.fround(value)) && (value === 0 || Math.fround(value) !== 0);

/** As the ORM writes a `Date`, in its time zone, with three more digits. */
export const withMicroseconds = (date: Date, microseconds: string, platform: Platform): Date | string =>
  microseconds
    ? platform
        .escape(date)
        .slice(1, -1)
        .replace(/\.\d{3}/, `$&${microseconds}`)
    : date;

/** What a client's text may stand for in a JSON array, as JSON: that string, or the number or boolean that it spells. */
export const jsonSpellings = (text: string): string[] => [
  JSON.stringify(text),
  ...(/^(true|false|-?(0|[1-9]\d{0,30})(\.\d{1,30})?)$/.test(text) ? [text] : []),
];

/** The step to a key, for the JSON paths of SQLite and MySQL. */
export const stepTo = (key: string): string => `$.${JSON.stringify(key)}`;

/** A key that may also be a position in an array. */
export const isIndex = (key: string): boolean => /^(0|[1-9]\d{0,8})$/.test(key);

/** A JSON enum is compared as its choices are. */
export const kindInJson = ({ kind, choices }: ColumnType): Kind =>
  choices?.every((choice) => typeof choice === 'number') ? 'decimal' : kind;

const DAYS = '(0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31';
const LEAP_YEARS = '[0-9]{2}(0[48]|[2468][048]|[13579][26])|([02468][048]|[13579][26])00';
const DAY = `(?!0000)([0-9]{4}-(${DAYS})|(${LEAP_YEARS})-02-29)`;
const CLOCK = '([01][0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]([.][0-9]{1,9})?)?';
const MOMENT = `${DAY}([T ]${CLOCK}(Z|[+-](0[0-9]|1[0-4]):[0-5][0-9])?)?`;

/** The strings in JSON that are a value of a kind, as regular expressions that PostgreSQL and MySQL both read. */
export const JSON_FORMATS: Partial<Record<Kind, string>> = {
  date: `^${MOMENT}$`,
  datetime: `^${MOMENT}$`,
  time: `^${CLOCK}$`,
  uuid: '^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$',
};

/** A boolean in a column of integers, such as `tinyint(1)`. The entity reads every number but 0 as true. */
export const isNumberedFlag = ({ kind, holds, isInJson }: ColumnType): boolean =>
  kind === 'boolean' && holds === 'integer' && !isInJson;

export const zeroOrOne = (value: Sql, type: ColumnType): Sql =>
  isNumberedFlag(type) ? sql`(case when ${value} <> 0 then 1 when ${value} = 0 then 0 end)` : value;

/** The planner works out the comparisons of constants. What remains is a test that the column's index can serve. */
export function comparedAsFlag(column: Sql, comparison: (value: Sql) => Sql): Sql {
  const [ofTrue, ofFalse, ofNull] = [sql`1`, sql`0`, sql`nullif(0, 0)`].map((value) => comparison(value));
  return sql`(${column} <> 0 and ${ofTrue} or ${column} = 0 and ${ofFalse} or ${column} is null and ${ofNull})`;
}

export const isTrue = (test: Sql): Sql => sql`(${test}) is true`;

export const greatest = (values: readonly Sql[]): Sql => sql`greatest(${listOf(values)})`;

export const replaced = (text: Sql, swaps: readonly (readonly [from: string, to: string])[]): Sql =>
  swaps.reduce((inner, [from, to]) => sql`replace(${inner}, ${from}, ${to})`, text);
