// `convert_tz` is not used: it gives NULL on a server whose time zone tables were never loaded.
import { type ClockShift, processZone } from '../../columns/clock-shifts.js';
import { listOf, type Sql, sql } from '../../expressions/fragment.js';
import type { Periods } from '../dialect.js';

/** `to_days('1970-01-01')` */
const EPOCH = 719_528;

function shifted(value: Sql, shifts: readonly ClockShift[]): Sql {
  const bounds = shifts.slice(1).map(({ from }) => from / 1000 + EPOCH * 86_400);
  const seconds = shifts.map(({ by }) => (by === undefined ? null : by / 1000));
  const shift =
    bounds.length > 0
      ? sql`elt(1 + interval(to_seconds(${value}), ${listOf(bounds)}), ${listOf(seconds)})`
      : seconds[0];
  return sql`date_add(${value}, interval ${shift} second)`;
}

export const periods: Periods = {
  afterLastDay: '9999-12-31 23:59:59',
  storedZone({ isInJson }, platform) {
    const zone = isInJson ? 'Z' : (platform.getTimezone() ?? 'local');
    return zone === 'local' ? processZone() : /^[+-]\d\d(:?\d\d)?$/.test(zone) ? zone : 'UTC';
  },
  startOf(value, _type, unit, shifts) {
    const time = shifts ? shifted(value, shifts) : value;
    return {
      day: sql`to_days(${time})`,
      // Day 2 was a Monday.
      week: sql`((to_days(${time}) - 2) div 7 * 7 + 2)`,
      month: sql`to_days(date_format(${time}, '%Y-%m-01'))`,
      quarter: sql`to_days(concat(date_format(${time}, '%Y-'), quarter(${time}) * 3 - 2, '-01'))`,
      year: sql`to_days(date_format(${time}, '%Y-01-01'))`,
    }[unit];
  },
  dayOf: (start) => sql`${start} - ${EPOCH}`,
};
