// A time zone as a table of offsets, which is written into the statement. Every database then groups a timestamp under
// the same day as a filter does, and no database needs time zone data of its own.
import memoize from 'lodash/memoize.js';
import range from 'lodash/range.js';
import { Temporal } from 'temporal-polyfill';
import { dayOf, WHOLE_DAY } from '../../core/params/periods.js';

/** Starting at the stored time `from`, the caller's clock is `by` milliseconds ahead of the stored time. */
export interface ClockShift {
  readonly from: number;
  /** `undefined` outside the years that the table covers. */
  readonly by: number | undefined;
}

type Offset = ClockShift & { readonly by: number };

export const processZone = (): string => Temporal.Now.timeZoneId();

/**
 * The shifts that turn a time stored in `storedZone` into the time in `timeZone`, for `years` in ascending order. The
 * first entry applies to all earlier times too.
 */
export function clockShifts(timeZone: string, storedZone: string, years: readonly number[]): ClockShift[] {
  if (timeZone === storedZone) return [{ from: -Infinity, by: 0 }];
  const shifts: ClockShift[] = [{ from: -Infinity, by: undefined }];
  const add = (from: number, by: number | undefined) => {
    const last = shifts.at(-1) as ClockShift;
    if (by !== last.by) shifts.push({ from: Math.max(from, last.from), by });
  };
  for (const [position, year] of years.entries()) {
    const [shown, stored] = [offsetsDuring(year, timeZone), offsetsDuring(year, storedZone)];
    // The table of a year covers that year on the stored clock.
    const [start, end] = [dayOf(year) * WHOLE_DAY, dayOf(year + 1) * WHOLE_DAY];
    const changes = [...shown, ...stored].map(({ from }) => from).sort((one, other) => one - other);
    for (const instant of changes) {
      const from = instant + offsetAt(stored, instant);
      if (from < end) add(Math.max(from, start), offsetAt(shown, instant) - offsetAt(stored, instant));
    }
    if (years[position + 1] !== year + 1) add(end, undefined);
  }
  return shifts;
}

const offsetAt = (offsets: readonly Offset[], instant: number): number =>
  (offsets.findLast(({ from }) => from <= instant) as Offset).by;

/** No zone has changed its clocks before this year. */
const FIRST_YEAR = 1800;
/** From this year on, every zone follows a yearly rule such as "the last Sunday of March". */
const RULED_YEAR = 2101;

/** Two years have the same calendar if they start on the same day of the week and are equally long. */
const calendarOf = (year: number): number => (dayOf(year) % 7) * 1000 + dayOf(year + 1) - dayOf(year);
/** A year for each of the 14 calendars, all of which occur within 28 years. */
const RULED_YEARS = new Map(range(RULED_YEAR, RULED_YEAR + 28).map((year) => [calendarOf(year), year]));

/** A far year borrows the offsets of a year with the same changes, so that 10,000 years cost no more than 300. */
function offsetsDuring(year: number, timeZone: string): readonly Offset[] {
  const model = year < RULED_YEAR ? Math.max(year, FIRST_YEAR) : (RULED_YEARS.get(calendarOf(year)) as number);
  const distance = (dayOf(year) - dayOf(model)) * WHOLE_DAY;
  return offsetsOf(timeZone)(model).map(({ from, by }) => ({ from: from + distance, by }));
}

/**
 * Finding a zone's changes takes up to a millisecond a year. A client may choose the zone, so this cache is bounded.
 */
const KNOWN_ZONES = new Map<string, (year: number) => readonly Offset[]>();
const MOST_ZONES = 500;

function offsetsOf(timeZone: string): (year: number) => readonly Offset[] {
  const offsets = KNOWN_ZONES.get(timeZone) ?? memoize((year: number) => offsetsIn(year, timeZone));
  if (KNOWN_ZONES.size >= MOST_ZONES) KNOWN_ZONES.clear();
  KNOWN_ZONES.set(timeZone, offsets);
  return offsets;
}

/** The offsets from UTC in a year, and in the two days on either side of it. */
function offsetsIn(year: number, timeZone: string): Offset[] {
  const [start, end] = [(dayOf(year) - 2) * WHOLE_DAY, (dayOf(year + 1) + 2) * WHOLE_DAY];
  const offsets: Offset[] = [];
  let change: Temporal.ZonedDateTime | null =
    Temporal.Instant.fromEpochMilliseconds(start).toZonedDateTimeISO(timeZone);
  for (; change && change.epochMilliseconds < end; change = change.getTimeZoneTransition('next')) {
    const [from, by] = [change.epochMilliseconds, change.offsetNanoseconds / 1e6];
    // Some clocks were set back from 00:01 to 23:01. For a filter the new day has begun by then, so such a change is
    // postponed until the clock shows midnight again.
    const midnight = Math.floor((from - 1 + (offsets.at(-1)?.by ?? by)) / WHOLE_DAY) * WHOLE_DAY;
    offsets.push({ from: Math.max(from, midnight - by), by });
  }
  return offsets;
}
