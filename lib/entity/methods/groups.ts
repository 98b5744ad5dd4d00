import clamp from 'lodash/clamp.js';
import range from 'lodash/range.js';
import sortBy from 'lodash/sortBy.js';
import uniqBy from 'lodash/uniqBy.js';
import { FIRST_DAY, LAST_DAY, Period, spell, type Unit, WHOLE_DAY } from '../../core/params/periods.js';
import { refuse } from '../../core/params/refusal.js';
import type { Method, Opened } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { clockShifts } from '../columns/clock-shifts.js';
import { columnTypeOf } from '../columns/column-types.js';
import { nameOfField } from '../declarations/fields.js';
import { SUMMARIES } from '../declarations/registries.js';
import type { PathOffer } from '../declarations/types.js';
import type { Participant } from '../participant.js';
import type { Days } from '../request/filters/conditions.js';
import { daysUnder } from '../request/filters/days.js';
import type { GroupBy, Grouping } from '../request/grouping.js';
import type { Row } from '../running/runner.js';
import { selectGroups } from '../sql/statements/groups.js';
import { type Figure, figuresOf } from '../sql/statements/summary.js';
import { readerOf } from './facets.js';
import { type Summary, summariesIn } from './summary.js';

export interface Group {
  /**
   * By each group's name: its value as the entity has it, a related row's primary key, or a period such as `2024-03`.
   */
  group: Record<string, unknown>;
  /** For the groups that were declared with a `label`. */
  labels: Record<string, unknown>;
  count: number;
  /** For each field of `summarizeBy`. */
  summary: Record<string, Summary>;
}

/**
 * The first statement has the time zone's clock changes for these years. A row outside them causes further statements.
 */
const USUAL_YEARS = range(1900, 2050);

export const GROUPS: Method<CallOptions, Promise<Group[]>> = {
  name: 'groups',
  async run(call) {
    const { offering, catalog, request } = call.participant;
    const { groupKeys, maxGroups } = offering.settings;
    const grouping = request.grouping?.() ?? refuse(groupKeys.group, 'unknown', 'is not offered by this list');
    const { groups, sorts, limit = maxGroups + 1 } = grouping;
    const opened = await call.open();
    const shown = offering.offered(offering.declared(SUMMARIES));
    const sortedBy = sorts.flatMap(({ by }) => (typeof by === 'object' ? [by.offer] : []));
    const figures = figuresOf([...new Set([...shown, ...sortedBy])], opened.source);

    const found = await fetchGroups({ ...grouping, limit }, figures, opened, groupKeys.group);
    const [only] = groups.length === 1 && sorts[0]?.by === 0 ? groups : [];
    const ends = only?.offer.fillRange ? daysAskedFor(only.offer, call.participant) : undefined;
    const rows = only?.unit
      ? withEmptyPeriods(found, { unit: only.unit, ends, descending: Boolean(sorts[0]?.descending) }, limit, figures)
      : found;
    if (rows.length > maxGroups) {
      const remedy = `filter the rows, group them more coarsely, or set ${groupKeys.groupLimit}`;
      refuse(groupKeys.group, 'limit', `gives more than ${maxGroups} groups; ${remedy}`);
    }

    const read = readerOf(catalog);
    return rows.map((row) => {
      const summary = summariesIn(row, shown, figures, call.participant);
      const group: Group = { group: {}, labels: {}, count: Number(row._count), summary };
      for (const [at, { name, offer, unit }] of groups.entries()) {
        const stored = row[`_value${at}`];
        group.group[name] = unit && stored !== null ? spell(Number(stored), unit) : read(stored, offer.path, offer);
        if (offer.label) group.labels[name] = read(stored === null ? null : row[`_label${at}`], offer.label, offer);
      }
      return group;
    });
  },
};

async function fetchGroups(grouping: Grouping, figures: readonly Figure[], { source, runner }: Opened, param: string) {
  const { dialect, platform } = source.catalog.database;
  type Wanted = Omit<Grouping, 'timeZone'>;
  const fetch = (wanted: Wanted, figures: readonly Figure[], years: readonly number[], timeZone?: string) => {
    const shifts = wanted.groups.map(({ offer }) => {
      const type = columnTypeOf(source.catalog.path(offer.path, offer).column.prop);
      if (type.kind !== 'datetime') return undefined;
      const storedZone = dialect.periods.storedZone(type, platform);
      return clockShifts(timeZone ?? storedZone, storedZone, years);
    });
    return runner.run(() => selectGroups({ ...wanted, figures, shifts }, source));
  };
  const checked = (rows: Row[], groups: readonly GroupBy[]) => {
    const isDay = (day: unknown) => day === null || (Number(day) >= FIRST_DAY && Number(day) <= LAST_DAY);
    const isSound = (row: Row) =>
      !Number(row._stray) && groups.every(({ unit }, at) => !unit || isDay(row[`_value${at}`]));
    if (rows.every(isSound)) return rows;
    return refuse(param, 'out_of_range', 'meets a date outside the years 1 to 9999; leave such rows out with a filter');
  };

  const { groups, timeZone } = grouping;
  const rows = await fetch(grouping, figures, USUAL_YEARS, timeZone);
  if (!Number(rows[0]?._stray)) return checked(rows, groups);

  const years = new Set(USUAL_YEARS);
  for (const group of groups.filter(({ unit }) => unit)) {
    const sorts = [{ by: 0, descending: false }];
    const byYear = { groups: [{ ...group, unit: 'year' as const }], sorts, limit: undefined };
    for (const { _value0: day } of checked(await fetch(byYear, [], []), byYear.groups)) {
      if (day !== null) years.add(new Date(Number(day) * WHOLE_DAY).getUTCFullYear());
    }
  }
  const inOrder = [...years].sort((one, other) => one - other);
  return checked(await fetch(grouping, figures, inOrder, timeZone), groups);
}

/** The days to which the request limits a field. The filters of a query that the class uses count too. */
function daysAskedFor({ path }: PathOffer, { catalog, composition }: Participant): Days {
  const parts = composition().participants.filter((part) => part.catalog === catalog);
  return daysUnder(
    parts.flatMap(({ request }) => request.filters?.filters ?? []),
    nameOfField(path),
  );
}

interface Axis {
  readonly unit: Unit;
  readonly descending: boolean;
  /** The days that the periods must reach, even without rows. */
  readonly ends: Days | undefined;
}

/** The first `limit` rows, once the gaps between their periods are filled. The row without a date stays last. */
function withEmptyPeriods(
  found: readonly Row[],
  { unit, descending, ends }: Axis,
  limit: number,
  figures: readonly Figure[],
): Row[] {
  const ofNoRows = Object.fromEntries(figures.map(({ column, aggregate }) => [column, aggregate === 'sum' ? 0 : null]));
  const empty = (firstDay: number): Row => ({ ...ofNoRows, _value0: firstDay, _label0: null, _count: 0 });
  const days = ends && ends.first <= ends.last ? [ends.first, ends.last].filter(Number.isFinite) : [];
  const atEnds = days.map((day) => empty(Period.around(clamp(day, FIRST_DAY, LAST_DAY), unit).firstDay));
  const placeOf = ({ _value0: day }: Row) => (day === null ? Infinity : Number(day) * (descending ? -1 : 1));
  const filled: Row[] = [];
  for (const row of sortBy(uniqBy([...found, ...atEnds], placeOf), placeOf)) {
    const [from, to] = [filled.at(-1)?._value0 ?? null, row._value0];
    const step = from === null || to === null ? 0 : Math.sign(Number(to) - Number(from));
    for (let shift = step; step !== 0 && filled.length < limit; shift += step) {
      const { firstDay } = Period.around(Number(from), unit, shift);
      if (firstDay === Number(to)) break;
      filled.push(empty(firstDay));
    }
    filled.push(row);
  }
  return filled.slice(0, limit);
}
