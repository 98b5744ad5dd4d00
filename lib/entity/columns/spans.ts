import chunk from 'lodash/chunk.js';
import { allOf, anyOf, type Sql, sql } from '../expressions/fragment.js';

/** A range of stored values that one param value means, such as the timestamps of a day. `end` is excluded. */
export class Span {
  constructor(
    readonly start: unknown,
    readonly end: unknown,
    /** The single value that an application's own operator gets in place of the span. */
    readonly plain = start,
  ) {}
}

/** How many ranges a row is tested against at each level of the search. */
const BRANCHES = 4;
/** Up to this many spans, the quickest plan looks up each span in an index. */
const FEW = 16;

/** Whether the column lies in any of the spans. A row takes a few comparisons, however many spans there are. */
export function isWithin(column: Sql, spans: readonly Span[], quicker: (sorted: Span[]) => Sql | undefined): Sql {
  if (!spans.every(isComparable)) return anyOf(spans.map((span) => allOf(rangeOf(column, [span]))));
  const sorted = merged(spans);
  const test = sorted.length > FEW ? quicker(sorted) : undefined;
  // The outer bounds are what an index can serve.
  return test ? allOf([...rangeOf(column, sorted), test]) : searchOf(column, sorted);
}

/** A tree of comparisons, for spans that are sorted and do not overlap. */
export function searchOf(column: Sql, sorted: readonly Span[]): Sql {
  // `is true` hides a large branch from the planner, which would take longer over it than the search itself takes.
  const inside = (part: readonly Span[]) =>
    part.length > FEW ? sql`(${searchOf(column, part)}) is true` : searchOf(column, part);
  const parts = chunk(sorted, Math.ceil(sorted.length / BRANCHES));
  return anyOf(parts.map((part) => allOf([...rangeOf(column, part), ...(part.length > 1 ? [inside(part)] : [])])));
}

const rangeOf = (column: Sql, sorted: readonly Span[]): Sql[] => [
  sql`${column} >= ${sorted[0]?.start}`,
  sql`${column} < ${sorted.at(-1)?.end}`,
];

type Bound = Date | number | string;

/** A custom type may have turned a bound into SQL. Only the database can sort such bounds. */
const isComparable = ({ start, end }: Span): boolean =>
  [start, end].every((bound) => bound instanceof Date || typeof bound === 'number' || typeof bound === 'string');

const compare = (one: unknown, other: unknown): number =>
  Number((one as Bound) > (other as Bound)) - Number((one as Bound) < (other as Bound));

/** Sorts the spans and joins those that touch: the days of a year become one span. */
function merged(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted((one, other) => compare(one.start, other.start))) {
    const last = joined.at(-1);
    if (!last || compare(span.start, last.end) > 0) joined.push(span);
    else if (compare(span.end, last.end) > 0) joined[joined.length - 1] = new Span(last.start, span.end);
  }
  return joined;
}
