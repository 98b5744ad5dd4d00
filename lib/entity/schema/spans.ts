import chunk from 'lodash/chunk.js';
import { allOf, anyOf, type Sql, sql } from './fragment.js';

/** A value that stands for a stretch of stored ones, as a day does against a timestamp. `end` is the first after it. */
export class Span {
  constructor(
    readonly start: unknown,
    readonly end: unknown,
    /** For an operator that knows nothing of spans. */
    readonly plain = start,
  ) {}
}

/** How many ranges a row is tested against at each level of the search. */
const BRANCHES = 4;
/** Up to so many are best sought in an index one by one. */
const FEW = 16;

/** Whether the column lies in any of the spans. A row takes a few comparisons, however many spans there are. */
export function isWithin(column: Sql, spans: readonly Span[], quicker: (sorted: Span[]) => Sql | undefined): Sql {
  if (!spans.every(isComparable)) return anyOf(spans.map((span) => allOf(rangeOf(column, [span]))));
  const sorted = merged(spans);
  const test = sorted.length > FEW ? quicker(sorted) : undefined;
  // The outer bounds are what an index can serve.
  return test ? allOf([...rangeOf(column, sorted), test]) : searchOf(column, sorted);
}

/** A tree of comparisons for spans that are in order and apart. */
export function searchOf(column: Sql, sorted: readonly Span[]): Sql {
  // A planner that looks into every branch of a large search takes longer than the search.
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

/** A custom type may have made SQL of a bound, whose order only the database knows. */
const isComparable = ({ start, end }: Span): boolean =>
  [start, end].every((bound) => bound instanceof Date || typeof bound === 'number' || typeof bound === 'string');

const compare = (one: unknown, other: unknown): number =>
  Number((one as Bound) > (other as Bound)) - Number((one as Bound) < (other as Bound));

/** In order, with neighbours joined: a year of days is one span. */
function merged(spans: readonly Span[]): Span[] {
  const joined: Span[] = [];
  for (const span of spans.toSorted((one, other) => compare(one.start, other.start))) {
    const last = joined.at(-1);
    if (!last || compare(span.start, last.end) > 0) joined.push(span);
    else if (compare(span.end, last.end) > 0) joined[joined.length - 1] = new Span(last.start, span.end);
  }
  return joined;
}
