// Dates as people say them: `2024-Q1`, `last_month`, `now-7d`.
import { Temporal } from 'temporal-polyfill';
import { dayAt, dayOf, FIRST_DAY, LAST_DAY, Period, spell, type Unit } from './periods.js';
import { refuse } from './refusal.js';

/** Where and when the caller is. */
export interface Calendar {
  readonly timeZone: string;
  /** The first day of `this_week`: 1 is Monday, and 7 is Sunday. */
  readonly weekStart: number;
  /** The same instant for a whole call. */
  now(): Date;
}

export const DATE_NAMES =
  'a period such as 2024, 2024-Q1, 2024-03, 2024-W10, today, yesterday, tomorrow, last_7_days or next_7_days; ' +
  'this_, last_ or next_ with week, month, quarter or year; or now, now-7d or now+2h, with m, h, d, w, M or y';

const NUMBERED = /^(?<year>\d{4})(?:[-/](?<month>\d\d?)|-q(?<quarter>\d)|-w(?<week>\d\d?))?$/;
const NEARBY = /^(this|last|next)_(week|month|quarter|year)$/;
const COUNTED = /^(last|next)_([1-9]\d{0,6})_days?$/;
// An unescaped `+` in a URL arrives as a space. The case of the unit tells minutes from months.
const FROM_NOW = /^(?:now|Now|NOW)(?:([-+ ])(\d{1,9})([mhdwMy]))?$/;

const DAYS = ['yesterday', 'today', 'tomorrow'];
const SHIFTS = ['last', 'this', 'next'];
const DURATIONS = { m: 'minutes', h: 'hours', d: 'days', w: 'weeks', M: 'months', y: 'years' };

export const refuseYears = (param: string): never =>
  refuse(param, 'out_of_range', 'must be a date in the years 1 to 9999');

/** The period that `text` names, if it names any. */
export function namedPeriod(text: string, param: string, calendar: Calendar): Period | undefined {
  const name = text.toLowerCase();
  const numbers = NUMBERED.exec(name)?.groups;
  if (numbers) return numberedPeriod(numbers) ?? refuse(param, 'invalid', `is not a real period; write ${DATE_NAMES}`);

  const today = () => dayAt(calendar.now(), calendar.timeZone);
  if (DAYS.includes(name)) return Period.around(today(), 'day', DAYS.indexOf(name) - 1);
  const [, shift, unit] = NEARBY.exec(name) ?? [];
  if (shift) return Period.around(today(), unit as Unit, SHIFTS.indexOf(shift) - 1, calendar.weekStart);

  const [, side, count] = COUNTED.exec(name) ?? [];
  if (!side) return undefined;
  const first = side === 'next' ? today() : today() + 1 - Number(count);
  const next = first + Number(count);
  return first >= FIRST_DAY && next <= LAST_DAY + 1 ? new Period(first, next) : refuseYears(param);
}

/** The milliseconds of `now` or `now-7d`. Days and longer units keep the time on the caller's clock. */
export function namedInstant(text: string, param: string, calendar: Calendar): number | undefined {
  const [whole, sign, amount, unit] = FROM_NOW.exec(text) ?? [];
  if (!whole) return undefined;
  if (!sign) return calendar.now().getTime();
  const now = Temporal.Instant.fromEpochMilliseconds(calendar.now().getTime()).toZonedDateTimeISO(calendar.timeZone);
  const duration = { [DURATIONS[unit as keyof typeof DURATIONS]]: Number(amount) };
  try {
    return (sign === '-' ? now.subtract(duration) : now.add(duration)).epochMilliseconds;
  } catch {
    return refuseYears(param);
  }
}

/** Returns `undefined` for month 13, or for week 53 of a year that has 52. */
function numberedPeriod(numbers: Record<string, string | undefined>): Period | undefined {
  const year = Number(numbers.year);
  if (year < 1) return undefined;
  if (numbers.week) {
    // 4 January is always in week 1.
    const week = Period.around(dayOf(year, 1, 4), 'week', Number(numbers.week) - 1);
    const isReal =
      week.firstDay <= LAST_DAY && spell(week.firstDay, 'week') === `${numbers.year}-W${numbers.week.padStart(2, '0')}`;
    return isReal ? week : undefined;
  }
  const month = numbers.quarter ? 3 * Number(numbers.quarter) : Number(numbers.month ?? 1);
  const unit = numbers.quarter ? 'quarter' : numbers.month ? 'month' : 'year';
  return month >= 1 && month <= 12 ? Period.around(dayOf(year, month), unit) : undefined;
}
