import attempt from 'lodash/attempt.js';
import { Temporal } from 'temporal-polyfill';
import { single, tidy } from './casts.js';
import { type Calendar, DATE_NAMES, namedInstant, namedPeriod, refuseYears } from './date-names.js';
import { dayAt, EARLIEST, FIRST_DAY, LAST_DAY, LATEST, Period, WHOLE_DAY } from './periods.js';
import { refuse } from './refusal.js';

const DAY = String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?`;
const TIME = String.raw`${CLOCK}(?: ?(?<half>[ap])\.?m\.?)?`;
// An unescaped `+` in a URL arrives as a space.
const OFFSET = String.raw`(?<utc> ?(?:Z|UTC|GMT))|(?: ?(?:UTC|GMT))?(?<sign> ?[+-]| {1,2})(?<hours>\d\d)(?::?(?<minutes>\d\d))?`;
// `Date` and `Temporal` name the zone after its offset.
const ZONE_NAME = String.raw` \(.*\)|\[.*\]`;
const MOMENT = new RegExp(`^${DAY}(?:(?:T|,? +)${TIME}(?:(?:${OFFSET})(?:${ZONE_NAME})?)?)?$`, 'i');
const MIDNIGHT = String.raw`(?:00?|12(?=[\d:.,]+ ?a)):00(?::00(?:[.,]0+)?)?(?: ?a\.?m\.?)?`;
const MIDNIGHT_IN_UTC = new RegExp(
  `[T ]${MIDNIGHT} ?(?:Z|UTC|GMT|(?:UTC|GMT)?[-+ ]00(?::?00)?)(?:${ZONE_NAME})?$`,
  'i',
);
const YEAR_LAST = /^\d\d?([-/.])\d\d?\1(\d\d|\d{4})(\D|$)/;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? /i;
const MONTH_BY_NAME = /^(?:(\d\d?)[ -]([a-z]{3,9})|([a-z]{3,9}) (\d\d?)),?[ -](\d{4})/i;

const MINUTE = 60_000;
const EXAMPLES = 'must be a date such as 2024-01-31, or a time such as 2024-01-31T09:30:00Z';

/** A `Period` for a date without a time, else a `Date`. A time without an offset is read in the caller's zone. */
export function toMoment(raw: unknown, name: string, calendar: Calendar): Period | Date {
  const value = single(raw, name);
  // JSON may have a year as a number.
  const text = typeof value === 'string' ? tidy(value) : typeof value === 'number' ? String(value) : '';
  return namedPeriod(text, name, calendar) ?? toDayOrInstant(value, name, calendar, `${EXAMPLES}; or ${DATE_NAMES}`);
}

/** The period that a date names, or the day in the caller's zone on which a time falls. */
export function toPeriod(raw: unknown, name: string, calendar: Calendar): Period {
  const moment = toMoment(raw, name, calendar);
  if (moment instanceof Period) return moment;
  const day = dayAt(moment, calendar.timeZone);
  return day >= FIRST_DAY && day <= LAST_DAY ? new Period(day) : refuseYears(name);
}

/** Like `toPeriod`, for a column of days. JavaScript writes a day as its midnight in UTC, whatever the caller's zone. */
export function toDays(raw: unknown, name: string, calendar: Calendar): Period {
  const value = single(raw, name);
  const text = value instanceof Date ? value.toJSON() : typeof value === 'string' ? tidy(value) : '';
  return toPeriod(value, name, MIDNIGHT_IN_UTC.test(text) ? { ...calendar, timeZone: 'UTC' } : calendar);
}

/** A time, or the start of a day. The name of a period is refused, as the caller would get only its first instant. */
export function toInstant(raw: unknown, name: string, calendar: Calendar): Date {
  const moment = toDayOrInstant(single(raw, name), name, calendar, `${EXAMPLES}, now or now-7d`);
  return moment instanceof Period ? moment.startIn(calendar.timeZone) : moment;
}

function toDayOrInstant(value: unknown, name: string, calendar: Calendar, expected: string): Period | Date {
  if (value instanceof Date) return inRange(value.getTime(), name);
  const text = typeof value === 'string' ? withMonthAsNumber(tidy(value)) : '';
  const relative = namedInstant(text, name, calendar);
  if (relative !== undefined) return inRange(relative, name);
  const parts = MOMENT.exec(text)?.groups;
  if (!parts) {
    if (YEAR_LAST.test(text)) {
      refuse(name, 'ambiguous', 'is ambiguous: countries put day and month either way round; write YYYY-MM-DD');
    }
    refuse(name, 'invalid', expected);
  }
  const part = (key: string) => Number(parts[key] ?? 0);

  const date = new Date(0);
  const midnight = date.setUTCFullYear(part('year'), part('month') - 1, part('day'));
  if (midnight < EARLIEST || date.getUTCMonth() !== part('month') - 1) refuse(name, 'invalid', 'is not a real date');
  if (parts.hour === undefined) return new Period(midnight / WHOLE_DAY);

  const hour = parts.half ? (part('hour') % 12) + (/p/i.test(parts.half) ? 12 : 0) : part('hour');
  const isRealHour = part('hour') <= (parts.half ? 12 : 23) && part('hours') <= 23;
  const isRealMinute = Math.max(part('minute'), part('second'), part('minutes')) <= 59;
  if (!isRealHour || !isRealMinute) refuse(name, 'invalid', 'is not a real time');
  const milliseconds = Number((parts.fraction ?? '').padEnd(3, '0').slice(0, 3));
  const onTheClock = date.setUTCHours(hour, part('minute'), part('second'), milliseconds);
  if (!parts.utc && !parts.sign) return inRange(instantOf(onTheClock, calendar.timeZone), name);
  const offset = (part('hours') * 60 + part('minutes')) * (parts.sign?.includes('-') ? -MINUTE : MINUTE);
  return inRange(onTheClock - offset, name);
}

export const isTimeZone = (timeZone: string): boolean => typeof attempt(instantOf, 0, timeZone) === 'number';

/** A `Date` put into `URLSearchParams` is sent as `Wed Jan 31 2024 09:30:00 GMT+0100 (…)`. */
function withMonthAsNumber(text: string): string {
  return text.replace(WEEKDAY, '').replace(MONTH_BY_NAME, (whole, dayFirst, nameSecond, nameFirst, daySecond, year) => {
    const month = MONTHS.findIndex((name) => name.startsWith((nameFirst ?? nameSecond).toLowerCase()));
    return month < 0 ? whole : `${year}-${month + 1}-${dayFirst ?? daySecond}`;
  });
}

/**
 * The instant at which clocks in `timeZone` show a date and time. `onTheClock` is that date and time, read as UTC. If
 * the clocks show it twice, as when summer time ends, the first instant is returned.
 */
function instantOf(onTheClock: number, timeZone: string): number {
  if (timeZone === 'UTC') return onTheClock;
  const clock = Temporal.Instant.fromEpochMilliseconds(onTheClock).toZonedDateTimeISO('UTC').toPlainDateTime();
  return clock.toZonedDateTime(timeZone).epochMilliseconds;
}

function inRange(time: number, name: string): Date {
  return time >= EARLIEST && time <= LATEST ? new Date(time) : refuseYears(name);
}
