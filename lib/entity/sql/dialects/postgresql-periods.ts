// `at time zone` is not used for named zones. PostgreSQL takes `CET` for a fixed offset and `+05:30` for its opposite,
// and its tables may be of another year than those by which Node.js works out the filters.
import { processZone } from '../../schema/clock-shifts.js';
import type { Periods } from '../../schema/dialect.js';
import { sql, verbatim } from '../../schema/fragment.js';

const arrayOf = (milliseconds: readonly (number | undefined)[]) =>
  verbatim(`cast('{${milliseconds.map((one) => (one === undefined ? 'null' : one / 1000))}}' as float8[])`);

export const periods: Periods = {
  afterLastDay: 'infinity',
  // Without `forceUtcTimezone` the ORM writes local time with an offset, which a plain `timestamp` drops.
  storedZone: ({ name, isInJson }, platform) =>
    name === 'timestamp' && !isInJson && platform.getTimezone() !== 'Z' ? processZone() : 'UTC',
  startOf(value, unit, shifts) {
    if (!shifts) return sql`date_trunc(${unit}, cast(${value} as timestamp))`;
    const seconds = sql`date_part('epoch', ${value})`;
    const position =
      shifts.length > 1 ? sql`1 + width_bucket(${seconds}, ${arrayOf(shifts.slice(1).map(({ from }) => from))})` : 1;
    const shift = sql`(${arrayOf(shifts.map(({ by }) => by))})[${position}]`;
    return sql`date_trunc(${unit}, to_timestamp(${seconds} + ${shift}) at time zone interval '0')`;
  },
  dayOf: (start) => sql`date_part('epoch', ${start}) / 86400`,
};
