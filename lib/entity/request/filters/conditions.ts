import sumBy from 'lodash/sumBy.js';
import type { Dialect } from '../../dialects/dialect.js';
import type { Sql } from '../../expressions/fragment.js';
import type { Score } from '../../expressions/relevance.js';
import type { Path, Side } from '../../model/paths.js';

/** What a request asks for, cast and checked, before any SQL is written. */
export type Filter = Test | Custom | FilterGroup;

interface Node {
  readonly negated: boolean;
  /**
   * The declared path that the filter tests. Undefined if it tests several paths, or if facets must not leave it out.
   */
  readonly about?: string | undefined;
}

export interface Test extends Node {
  readonly path: Path;
  holds(column: Sql, dialect: Dialect): Sql;
  /** Whether the test asks only if the column has a value, as `note_present` does. */
  readonly isPresence?: boolean;
  /** Whether only one stored value passes `holds`, as with `name=Ann`. */
  readonly isOfOneValue?: boolean;
  /** For `visits.note_null=true`: the number of links to a related row that must exist, and must fail the test. */
  readonly failsAfter?: number | undefined;
  /** Set if every value on one side of a bound passes the test, as with `price_gt`. */
  readonly side?: Side | undefined;
  /** What `holds` gives for every value, if the operand alone decides that: true for `%`, false for an empty list. */
  outcome?(): boolean | undefined;
  /** Set on the test of a date: the declared field, and the days that pass. */
  readonly dates?: { readonly field: string; days(): Days };
}

/** The days from `first` to `last`, as in a `Period`. An open end is infinite. */
export interface Days {
  readonly first: number;
  readonly last: number;
}

export interface Custom extends Node {
  readonly owner: string;
  readonly name: string;
  condition(): unknown;
}

export interface FilterGroup extends Node {
  readonly needs: 'all' | 'any';
  readonly members: readonly Filter[];
  /** Set for a search that can rank rows. With `isDefault`, the ranking is the order unless the client sends a sort. */
  readonly ranking?: { readonly score: Score; readonly isDefault: boolean } | undefined;
}

/** Makes a filter group. The result is empty if the group has no members, as when all its params were blank. */
export function grouped(needs: FilterGroup['needs'], members: readonly Filter[], negated = false): FilterGroup[] {
  const about = members[0]?.about;
  if (members.length === 0) return [];
  return [{ needs, members, negated, about: members.every((member) => member.about === about) ? about : undefined }];
}

/** What `and` (for `all`) or `or` (for `any`) makes of outcomes. `undefined` is an outcome that depends on the row. */
export function jointOutcome(
  needs: FilterGroup['needs'],
  outcomes: readonly (boolean | undefined)[],
): boolean | undefined {
  const decisive = needs === 'any';
  if (outcomes.includes(decisive)) return decisive;
  return outcomes.includes(undefined) ? undefined : !decisive;
}

/** True if the filter passes every value, and false if it passes none. */
export function outcomeOf(filter: Filter): boolean | undefined {
  if ('condition' in filter) return undefined;
  const outcome = 'members' in filter ? jointOutcome(filter.needs, filter.members.map(outcomeOf)) : filter.outcome?.();
  return outcome === undefined ? undefined : outcome !== filter.negated;
}

export const isAggregate = ({ column }: Path): boolean =>
  Boolean(column.computed?.links.some(({ kind }) => kind === 'many'));

/**
 * How much a test counts against the limit on conditions. An aggregate counts more: each test computes it for every
 * row.
 */
export const weightOf = (path: Path): number => (isAggregate(path) ? 5 : 1);

/** The number of tests that read another table. */
export const relatedTestsIn = (filters: readonly Filter[]): number =>
  sumBy(filters, (filter) => {
    if ('members' in filter) return relatedTestsIn(filter.members);
    return Number('path' in filter && (filter.path.links.length > 0 || isAggregate(filter.path)));
  });
