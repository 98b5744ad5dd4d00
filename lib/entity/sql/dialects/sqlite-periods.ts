import type { Unit } from '../../../core/params/periods.js';
import type { ClockShift } from '../../schema/clock-shifts.js';
import type { Periods } from '../../schema/dialect.js';
import { type Sql, sql, verbatim } from '../../schema/fragment.js';

/** A binary search, so that a row takes eight comparisons for 150 years of summer time. */
function shiftAt(milliseconds: Sql, shifts: readonly ClockShift[]): Sql {
  if (shifts.length === 1) return verbatim(String(shifts[0]?.by ?? null));
  const half = shifts.length >> 1;
  const [before, after] = [shifts.slice(0, half), shifts.slice(half)];
  return sql`case when ${milliseconds} < ${after[0]?.from} then ${shiftAt(milliseconds, before)} else ${shiftAt(milliseconds, after)} end`;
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
