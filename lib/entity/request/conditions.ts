import sumBy from 'lodash/sumBy.js';
import type { Dialect } from '../schema/dialect.js';
import type { Sql } from '../schema/fragment.js';
import type { Path, Side } from '../schema/paths.js';
import type { Score } from '../schema/relevance.js';

/** What a request asks for, cast and checked, before any SQL is written. */
export type Filter = Test | Custom | Group;

interface Node {
  readonly negated: boolean;
  /** The one declared path that it is about, if it is about no other. */
  readonly about?: string | undefined;
}

export interface Test extends Node {
  readonly path: Path;
  holds(column: Sql, dialect: Dialect): Sql;
  /** Whether it asks only if there is a value. */
  readonly isPresence?: boolean;
  /** For `visits.note_null=true`: the number of links to a related row that must exist, and must fail the test. */
  readonly failsAfter?: number | undefined;
  /** If it holds for all values on one side of a bound. */
  readonly side?: Side | undefined;
}

export interface Custom extends Node {
  readonly owner: string;
  readonly name: string;
  condition(): unknown;
}

export interface Group extends Node {
  readonly needs: 'all' | 'any';
  readonly members: readonly Filter[];
  /** For a search that can order its rows. `isDefault` tells that it does so unless the client asks for a sort. */
  readonly ranking?: { readonly score: Score; readonly isDefault: boolean } | undefined;
}

/** A group is no filter at all if all its params were blank. */
export function grouped(needs: Group['needs'], members: readonly Filter[], negated = false): Group[] {
  const about = members[0]?.about;
  if (members.length === 0) return [];
  return [{ needs, members, negated, about: members.every((member) => member.about === about) ? about : undefined }];
}

export const isAggregate = ({ column }: Path): boolean =>
  Boolean(column.computed?.links.some(({ kind }) => kind === 'many'));

/** What a test counts for against the limit on conditions. Each test of an aggregate computes it anew, for every row. */
export const weightOf = (path: Path): number => (isAggregate(path) ? 5 : 1);

/** How many tests look into another table. */
export const relatedTestsIn = (filters: readonly Filter[]): number =>
  sumBy(filters, (filter) => {
    if ('members' in filter) return relatedTestsIn(filter.members);
    return Number('path' in filter && (filter.path.links.length > 0 || isAggregate(filter.path)));
  });
