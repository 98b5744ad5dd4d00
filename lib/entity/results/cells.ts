import memoize from 'lodash/memoize.js';
import type { Cell } from '../../protocols/internals.js';
import { withoutBigInts } from '../../protocols/rows.js';
import { clockShifts } from '../schema/clock-shifts.js';

const MINUTE = 60_000;

/** Makes the function that turns any value of a sparse row into one cell of a table. */
export function cellWriter(timeZone: string): (value: unknown) => Cell {
  const toTimestamp = timeZone === 'UTC' ? (date: Date) => date.toISOString() : timestampWriter(timeZone);
  return function toCell(value): Cell {
    if (typeof value !== 'object' || value === null) return value as Cell;
    if (value instanceof Date) return Number.isNaN(value.getTime()) ? null : toTimestamp(value);
    if (value instanceof Uint8Array) return Buffer.from(value).toString('base64');
    const json = 'toJSON' in value && typeof value.toJSON === 'function' ? value.toJSON() : value;
    return typeof json === 'object' && json !== null ? JSON.stringify(withoutBigInts(json)) : json;
  };
}

/** ISO 8601 with the zone's offset, which tells apart the two hours that share their name when clocks are set back. */
function timestampWriter(timeZone: string): (date: Date) => string {
  // Asking `Intl` for each timestamp would take longer than all the rest of an export.
  const offsetsIn = memoize((year: number) =>
    clockShifts(timeZone, 'UTC', [year]).map(({ from, by = 0 }) => {
      const minutes = Math.round(by / MINUTE);
      const clock = new Date(Math.abs(minutes) * MINUTE).toISOString().slice(11, 16);
      return { from, by: minutes * MINUTE, text: `${minutes < 0 ? '-' : '+'}${clock}` };
    }),
  );
  return (date) => {
    const [time, year] = [date.getTime(), date.getUTCFullYear()];
    const offset = year > 0 && year < 10_000 ? offsetsIn(year).findLast(({ from }) => from <= time) : undefined;
    return offset ? new Date(time + offset.by).toISOString().slice(0, -1) + offset.text : date.toISOString();
  };
}
