import type { Unit } from '../../../core/params/periods.js';
import type { ClockShift } from '../../columns/clock-shifts.js';
import { type Sql, sql, verbatim } from '../../expressions/fragment.js';
import type { Periods } from '../dialect.js';

/**
 * SQLite compares each constant of a statement with all earlier constants, in order to share them. Above this many
 * shifts, `coalesce(…, random())` therefore makes each bound look variable. `random()` is never called.
 */
const MANY_SHIFTS = 1000;

/** A binary search, so that a row takes eight comparisons for 150 years of summer time. */
function shiftAt(milliseconds: Sql, shifts: readonly ClockShift[]): Sql {
  const bound = (time: number) => (shifts.length > MANY_SHIFTS ? `coalesce(${time}, random())` : time);
  const params: unknown[] = [];
  const search = (start: number, end: number): string => {
    if (end - start === 1) return String(shifts[start]?.by ?? null);
    const half = (start + end) >> 1;
    params.push(...milliseconds.params);
    const isBefore = `${milliseconds.sql} < ${bound((shifts[half] as ClockShift).from)}`;
    return `case when ${isBefore} then ${search(start, half)} else ${search(half, end)} end`;
  };
  return verbatim(search(0, shifts.length), params);
}

function startOf(value: Sql, unit: Unit, shifts: readonly ClockShift[] | undefined): Sql {
  const time = shifts ? sql`(${value} + ${shiftAt(value, shifts)}) / 1000.0, 'unixepoch'` : value;
  const modifiers = {
    day: sql`'start of day'`,
    week: sql`'start of day', '-6 days', 'weekday 1'`,
    month: sql`'start of month'`,
    quarter: sql`'start of month', ((1 - strftime('%m', ${time})) % 3) || ' months'`,
    year: sql`'start of year'`,
  };
  return sql`unixepoch(${time}, ${modifiers[unit]})`;
}

export const periods: Periods = {
  afterLastDay: '9999-12-32',
  storedZone: () => 'UTC',
  // A converted value gets a name in a subquery. Otherwise SQLite would convert it again for each comparison.
  startOf: (value, { hasOtherWriter, isInJson }, unit, shifts) =>
    shifts && (hasOtherWriter || isInJson)
      ? sql`(select ${startOf(sql`_time`, unit, shifts)} from (select ${value} as _time))`
      : startOf(value, unit, shifts),
  dayOf: (start) => sql`${start} / 86400`,
};
