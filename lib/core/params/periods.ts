// Calendar periods. A day is a number here: how many days it comes after 1 January 1970.
import { Temporal } from 'temporal-polyfill';

export const UNITS = ['day', 'week', 'month', 'quarter', 'year'] as const;
export type Unit = (typeof UNITS)[number];

export const WHOLE_DAY = 86_400_000;
// Every supported database can store the years 1 to 9999.
export const EARLIEST = Date.parse('0001-01-01T00:00:00.000Z');
export const LATEST = Date.parse('9999-12-31T23:59:59.999Z');
export const FIRST_DAY = EARLIEST / WHOLE_DAY;
export const LAST_DAY = Math.floor(LATEST / WHOLE_DAY);

const MONDAY = 1;
const MONTHS_IN = { month: 1, quarter: 3, year: 12 };

/** Whole days in a row. The instants at which the period starts and ends depend on the time zone. */
export class Period {
  readonly firstDay: number;
  /** The first day that is no longer in the period. */
  readonly nextDay: number;

  constructor(firstDay: number, nextDay = firstDay + 1) {
    this.firstDay = Math.max(firstDay, FIRST_DAY);
    this.nextDay = Math.min(nextDay, LAST_DAY + 1);
  }

  /** The week, month or other period that has `day` in it or, with a `shift` of -1, the period before. */
  static around(day: number, unit: Unit, shift = 0, weekStart = MONDAY): Period {
    if (unit === 'day') return new Period(day + shift);
    const date = new Date(day * WHOLE_DAY);
    if (unit === 'week') {
      const first = day - ((date.getUTCDay() + 7 - weekStart) % 7) + 7 * shift;
      return new Period(first, first + 7);
    }
    const months = MONTHS_IN[unit];
    const month = (Math.floor(date.getUTCMonth() / months) + shift) * months + 1;
    return new Period(dayOf(date.getUTCFullYear(), month), dayOf(date.getUTCFullYear(), month + months));
  }

  startIn(timeZone: string): Date {
    return startOf(this.firstDay, timeZone);
  }

  /** The first instant that is no longer in the period. */
  endIn(timeZone: string): Date {
    return startOf(this.nextDay, timeZone);
  }
}

/** A month or a day that is too large runs on into the next year or month. */
export const dayOf = (year: number, month = 1, day = 1): number =>
  new Date(0).setUTCFullYear(year, month - 1, day) / WHOLE_DAY;

/** The day that the clocks in `timeZone` show at an instant. */
export function dayAt(instant: Date, timeZone: string): number {
  const { year, month, day } = Temporal.Instant.fromEpochMilliseconds(instant.getTime()).toZonedDateTimeISO(timeZone);
  return dayOf(year, month, day);
}

/** The period that has `day` in it, as a filter takes it: `2024-03-05`, `2024-W10`, `2024-03`, `2024-Q1` or `2024`. */
export function spell(day: number, unit: Unit = 'day'): string {
  const date = new Date(day * WHOLE_DAY);
  const text = date.toISOString();
  if (unit === 'quarter') return `${text.slice(0, 4)}-Q${Math.floor(date.getUTCMonth() / 3) + 1}`;
  if (unit !== 'week') return text.slice(0, { day: 10, month: 7, year: 4 }[unit]);
  // In ISO 8601, a week belongs to the year of its Thursday.
  const thursday = Period.around(day, 'week').firstDay + 3;
  const week = Math.floor((thursday - Period.around(thursday, 'year').firstDay) / 7) + 1;
  return `${spell(thursday, 'year')}-W${String(week).padStart(2, '0')}`;
}

function startOf(day: number, timeZone: string): Date {
  const midnight = new Date(day * WHOLE_DAY);
  if (timeZone === 'UTC') return clamped(midnight.getTime());
  const date = new Temporal.PlainDate(midnight.getUTCFullYear(), midnight.getUTCMonth() + 1, midnight.getUTCDate());
  return clamped(date.toZonedDateTime(timeZone).epochMilliseconds);
}

const clamped = (time: number): Date => new Date(Math.min(Math.max(time, EARLIEST), LATEST));
