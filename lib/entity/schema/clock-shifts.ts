// A time zone as a table of offsets, which a statement carries with it. So every database puts a timestamp on the day
// that a filter would, and none needs to know any zones.
import memoize from 'lodash/memoize.js';
import { Temporal } from 'temporal-polyfill';
import { dayOf, WHOLE_DAY } from '../../core/params/periods.js';

/** From the stored time `from` on, the caller's clock is ahead of the stored time `by` so many milliseconds. */
export interface ClockShift {
  readonly from: number;
  /** None outside the years that the table covers. */
  readonly by: number | undefined;
}

interface Offset {
  readonly from: number;
  readonly by: number;
}

export const processZone = (): string => Temporal.Now.timeZoneId();

/**
 * What turns a time that is stored in `storedZone` into the time in `timeZone`, in the given years, which are in order.
 * The first entry also stands for all time before it.
 */
export function clockShifts(timeZone: string, storedZone: string, years: readonly number[]): ClockShift[] {
  if (timeZone === storedZone) return [{ from: -Infinity, by: 0 }];
  const shifts: ClockShift[] = [{ from: -Infinity, by: undefined }];
  const add = (from: number, by: number | undefined) => {
    const last = shifts.at(-1) as ClockShift;
    if (by !== last.by) shifts.push({ from: Math.max(from, last.from), by });
  };
  for (const [position, year] of years.entries()) {
    const [shown, stored] = [offsetsOf(timeZone)(year), offsetsOf(storedZone)(year)];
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

/** Finding a zone's changes takes up to a millisecond for each year. A client may choose the zone, so few are kept. */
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
    // Some clocks were set back from 00:01 to 23:01. To a filter the new day has begun, so the change waits for midnight.
    const midnight = Math.floor((from - 1 + (offsets.at(-1)?.by ?? by)) / WHOLE_DAY) * WHOLE_DAY;
    offsets.push({ from: Math.max(from, midnight - by), by });
  }
  return offsets;
}
