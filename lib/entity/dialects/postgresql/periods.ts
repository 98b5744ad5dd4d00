// `at time zone` is given offsets, never a zone's name. PostgreSQL reads `CET` as a fixed offset, and `+05:30` with the
// opposite sign. Its zone data may also be older or newer than the data with which Node.js evaluates the filters.
import { type ClockShift, processZone } from '../../columns/clock-shifts.js';
import { type Sql, sql } from '../../expressions/fragment.js';
import type { Periods } from '../dialect.js';
import { isAsDeclared } from '../standard.js';

const intervalOf = ({ by }: ClockShift) => (by === undefined ? 'null' : String(by / 1000));
/** The table may end in the year 10000, which JavaScript writes as `+010000`. */
const boundOf = ({ from }: ClockShift) => new Date(from).toISOString().replace('+0', '');

function shiftAt(instant: Sql, shifts: readonly ClockShift[]): Sql {
  if (shifts.length === 1) return sql`cast(${intervalOf(shifts[0] as ClockShift)} as interval)`;
  // A position beyond either end gives NULL by itself. A NULL in the array would make each look-up a scan.
  const [bounds, intervals] = [shifts.slice(1).map(boundOf), shifts.slice(1, -1).map(intervalOf)];
  return sql`(cast(${`{${intervals}}`} as interval[]))[width_bucket(${instant}, cast(${`{${bounds}}`} as timestamptz[]))]`;
}

export const periods: Periods = {
  afterLastDay: 'infinity',
  // Without `forceUtcTimezone` the ORM writes local time with an offset, which a plain `timestamp` drops.
  storedZone: ({ name, isInJson }, platform) =>
    name === 'timestamp' && !isInJson && platform.getTimezone() !== 'Z' ? processZone() : 'UTC',
  startOf(value, type, unit, shifts) {
    if (!shifts) return sql`date_trunc(${unit}, cast(${value} as timestamp))`;
    // A cast would read a plain `timestamp` in the zone of the session.
    const instant =
      type.name === 'timestamptz' && isAsDeclared(type) ? value : sql`to_timestamp(date_part('epoch', ${value}))`;
    return sql`date_trunc(${unit}, ${instant} at time zone ${shiftAt(instant, shifts)})`;
  },
  dayOf: (start) => sql`date_part('epoch', ${start}) / 86400`,
};
