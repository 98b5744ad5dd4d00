import { Temporal } from 'temporal-polyfill';
import { single, tidy } from './casts.js';
import { refuse } from './refusal.js';

const DAY = String.raw`(?<year>\d{4})(?<mark>[-/.])(?<month>\d\d?)\k<mark>(?<day>\d\d?)`;
const CLOCK = String.raw`(?<hour>\d\d?):(?<minute>\d\d)(?::(?<second>\d\d)(?:[.,](?<fraction>\d{1,9}))?)?`;
const TIME = String.raw`${CLOCK}(?: ?(?<half>[ap])\.?m\.?)?`;
// An unescaped `+` in a URL arrives as a space.
const OFFSET = String.raw`(?<utc> ?(?:Z|UTC|GMT))|(?: ?(?:UTC|GMT))?(?<sign> ?[+-]| {1,2})(?<hours>\d\d)(?::?(?<minutes>\d\d))?`;
// `Date` and `Temporal` name the zone after its offset.
const ZONE_NAME = String.raw` \(.*\)|\[.*\]`;
const MOMENT = new RegExp(`^${DAY}(?:(?:T|,? +)${TIME}(?:(?:${OFFSET})(?:${ZONE_NAME})?)?)?$`, 'i');
const YEAR_LAST = /^\d\d?([-/.])\d\d?\1(\d\d|\d{4})(\D|$)/;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAY = /^(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6},? /i;
const MONTH_BY_NAME = /^(?:(\d\d?)[ -]([a-z]{3,9})|([a-z]{3,9}) (\d\d?)),?[ -](\d{4})/i;

const MINUTE = 60_000;
const WHOLE_DAY = 24 * 60 * MINUTE;
// The years that every database can hold.
const EARLIEST = Date.parse('0001-01-01T00:00:00.000Z');
const LATEST = Date.parse('9999-12-31T23:59:59.999Z');

/** A calendar day, which starts and ends at other instants in each time zone. */
export class Day {
  constructor(
    /** Midnight of that date in UTC. */
    private readonly midnight: number,
    private readonly timeZone: string,
  ) {}

  get start(): Date {
    return this.#startOf(this.midnight);
  }

  /** The start of the next day. */
  get end(): Date {
    return this.#startOf(this.midnight + WHOLE_DAY);
  }

  /** `YYYY-MM-DD` */
  toJSON(): string {
    return new Date(this.midnight).toISOString().slice(0, 10);
  }

  #startOf(midnight: number): Date {
    return new Date(Math.min(Math.max(instantOf(midnight, this.timeZone), EARLIEST), LATEST));
  }
}

/** A `Day` for a date without a time, else a `Date`. A time without an offset is read in `timeZone`. */
export function toMoment(raw: unknown, name: string, timeZone: string): Day | Date {
  const value = single(raw, name);
  if (value instanceof Date) return inRange(value.getTime(), name);
  const text = typeof value === 'string' ? withMonthAsNumber(tidy(value)) : '';
  const parts = MOMENT.exec(text)?.groups;
  if (!parts) {
    if (YEAR_LAST.test(text)) {
      refuse(name, 'ambiguous', 'is ambiguous: countries put day and month either way round; write YYYY-MM-DD');
    }
    refuse(name, 'invalid', 'must be a date such as 2024-01-31, or a time such as 2024-01-31T09:30:00Z');
  }
  const part = (key: string) => Number(parts[key] ?? 0);

  const date = new Date(0);
  const midnight = date.setUTCFullYear(part('year'), part('month') - 1, part('day'));
  if (midnight < EARLIEST || date.getUTCMonth() !== part('month') - 1) refuse(name, 'invalid', 'is not a real date');
  if (parts.hour === undefined) return new Day(midnight, timeZone);

  const hour = parts.half ? (part('hour') % 12) + (/p/i.test(parts.half) ? 12 : 0) : part('hour');
  if (
    part('hour') > (parts.half ? 12 : 23) ||
    part('hours') > 23 ||
    Math.max(part('minute'), part('second'), part('minutes')) > 59
  ) {
    refuse(name, 'invalid', 'is not a real time');
  }
  const milliseconds = Number((parts.fraction ?? '').padEnd(3, '0').slice(0, 3));
  const onTheClock = date.setUTCHours(hour, part('minute'), part('second'), milliseconds);
  if (!parts.utc && !parts.sign) return inRange(instantOf(onTheClock, timeZone), name);
  const offset = (part('hours') * 60 + part('minutes')) * (parts.sign?.includes('-') ? -MINUTE : MINUTE);
  return inRange(onTheClock - offset, name);
}

/** The day that a date names, or the day in `timeZone` on which a time falls. */
export function toDay(raw: unknown, name: string, timeZone: string): Day {
  const moment = toMoment(raw, name, timeZone);
  if (moment instanceof Day) return moment;
  const zoned = Temporal.Instant.fromEpochMilliseconds(moment.getTime()).toZonedDateTimeISO(timeZone);
  const midnight = zoned.toPlainDate().toZonedDateTime('UTC').epochMilliseconds;
  return new Day(inRange(midnight, name).getTime(), timeZone);
}

export function toInstant(raw: unknown, name: string, timeZone: string): Date {
  const moment = toMoment(raw, name, timeZone);
  return moment instanceof Day ? moment.start : moment;
}

export function isTimeZone(timeZone: string): boolean {
  try {
    instantOf(0, timeZone);
    return true;
  } catch {
    return false;
  }
}

/** A `Date` put into `URLSearchParams` is sent as `Wed Jan 31 2024 09:30:00 GMT+0100 (…)`. */
function withMonthAsNumber(text: string): string {
  return text.replace(WEEKDAY, '').replace(MONTH_BY_NAME, (whole, dayFirst, nameSecond, nameFirst, daySecond, year) => {
    const month = MONTHS.findIndex((name) => name.startsWith((nameFirst ?? nameSecond).toLowerCase()));
    return month < 0 ? whole : `${year}-${month + 1}-${dayFirst ?? daySecond}`;
  });
}

/** When the clocks in `timeZone` show what UTC clocks show at `onTheClock`; the first time, if they do so twice. */
function instantOf(onTheClock: number, timeZone: string): number {
  if (timeZone === 'UTC') return onTheClock;
  const clock = Temporal.Instant.fromEpochMilliseconds(onTheClock).toZonedDateTimeISO('UTC').toPlainDateTime();
  return clock.toZonedDateTime(timeZone).epochMilliseconds;
}

function inRange(time: number, name: string): Date {
  return time >= EARLIEST && time <= LATEST
    ? new Date(time)
    : refuse(name, 'out_of_range', 'must be a date in the years 1 to 9999');
}
