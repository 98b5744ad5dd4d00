import { WHOLE_DAY } from '../../core/params/periods.js';
import type { Cell } from '../../protocols/internals.js';
import { withoutBigInts } from '../../protocols/rows.js';
import { clockShifts } from '../columns/clock-shifts.js';

const MINUTE = 60_000;

/** Like lodash's `memoize`, which is several times slower for numbers. */
function byNumber<Result>(compute: (number: number) => Result): (number: number) => Result {
  const known = new Map<number, Result>();
  return (number) => known.get(number) ?? (known.set(number, compute(number)).get(number) as Result);
}

/** Makes the function that turns any value of a sparse row into one cell of a table. */
export function cellWriter(timeZone: string): (value: unknown) => Cell {
  const toTimestamp = timestampWriter(timeZone);
  return function toCell(value): Cell {
    if (typeof value !== 'object' || value === null) return value as Cell;
    if (value instanceof Date) return Number.isNaN(value.getTime()) ? null : toTimestamp(value);
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
    const json = 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : value;
    return typeof json === 'object' && json !== null ? JSON.stringify(withoutBigInts(json)) : json;
  };
}

/** A decimal column gives its numbers as text. Any other text stays as it is, even a version such as `1.5`. */
export function withDecimalComma(cell: Cell, isOfNumbers: boolean): Cell {
  const isNumber = typeof cell === 'number' || (isOfNumbers && /^-?\d+\.\d+(e[+-]?\d+)?$/.test(String(cell)));
  return isNumber ? String(cell).replace('.', ',') : cell;
}

/**
 * ISO 8601 with the zone's offset, which tells apart the two hours that share their name when clocks are set back.
 * `toISOString` for each timestamp would take a fifth of an export's time, and `Intl` longer than all the rest.
 */
function timestampWriter(timeZone: string): (date: Date) => string {
  const offsetsIn = byNumber((year: number) =>
    clockShifts(timeZone, 'UTC', [year]).map(({ from, by = 0 }) => {
      const minutes = Math.round(by / MINUTE);
      const text = timeZone === 'UTC' ? 'Z' : `${minutes < 0 ? '-' : '+'}${clockAt(Math.abs(minutes))}`;
      return { from, by: minutes * MINUTE, text };
    }),
  );
  const dateOf = byNumber((day: number) => new Date(day * WHOLE_DAY).toISOString().replace(/T.*/, 'T'));
  return (date) => {
    const year = date.getUTCFullYear();
    const offset = year > 0 && year < 10_000 && offsetsIn(year).findLast(({ from }) => from <= date.getTime());
    if (!offset) return date.toISOString();
    const time = date.getTime() + offset.by;
    const day = Math.floor(time / WHOLE_DAY);
    const ofDay = time - day * WHOLE_DAY;
    return dateOf(day) + clockAt(Math.floor(ofDay / MINUTE)) + secondsAt(ofDay % MINUTE) + offset.text;
  };
}

const clockAt = byNumber((minutes: number) => new Date(minutes * MINUTE).toISOString().slice(11, 16));
const secondsAt = byNumber((time: number) => new Date(time).toISOString().slice(16, -1));
