import { isRaw } from '@mikro-orm/sql';
import { isEmpty } from '../../builder/fence.js';
import type { Condition } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { flatMap } from '../../core/flat-map.js';
import { isPlainObject } from '../../core/params/values.js';
import { withoutPromise } from '../../core/promises.js';
import { columnTypeOf } from '../columns/column-types.js';
import type { Dialect } from '../dialects/dialect.js';
import { allOf, anyOf, listOf, type Sql, sql } from '../expressions/fragment.js';
import { equatesAsStored } from '../expressions/operators.js';
import { isToMany, type Link, type Path } from '../model/paths.js';
import { type Custom, type Filter, type FilterGroup, grouped, type Test } from '../request/filters/conditions.js';
import { referencesOfRelated } from '../visibility/references.js';
import type { Listed } from './listed.js';
import type { Tables } from './tables.js';

/** Which statement the SQL is for. */
export interface Purpose {
  /** Whether the statement stops after a page of matches, or has to find them all. */
  readonly stopsEarly: boolean;
  /** Picks the filters that the statement leaves out. A facet leaves out the filters on its own field. */
  readonly omits?: ((filter: Filter) => boolean) | undefined;
}

/** A filter on a many-to-many relation, as a list of the foreign keys in the pivot rows that match. */
interface KeyList {
  readonly filter: Filter;
  readonly link: Link;
  /** Selects each value of `link.to` once. */
  readonly keys: Sql;
}

export const FOR_A_PAGE: Purpose = { stopsEarly: true };
export const FOR_ALL_ROWS: Purpose = { stopsEarly: false };

/** Calls each custom filter once for all statements, and drops the filters that return no condition. */
export const askedOnce = (filters: readonly Filter[]): Filter[] => flatMap(filters, withConditions);

/** The filters as one condition on the rows of the scope. `undefined` if the purpose omits every filter. */
export function writeFilters(
  filters: readonly Filter[],
  listed: Listed,
  tables: Tables,
  purpose: Purpose,
): Sql | undefined {
  const kept = purpose.omits ? filters.filter((filter) => !purpose.omits?.(filter)) : filters;
  const conditions = new FilterWriter(listed, tables, purpose).members(kept, 'all', listed.alias, false);
  return conditions.length > 0 ? listOf(conditions, ' and ') : undefined;
}

/** Finds filters such as `tags.name=sea`, which name one related row. The pivot table's index lists their matches. */
export function keyListsAmong(filters: readonly Filter[], listed: Listed, tables: Tables): KeyList[] {
  return filters.flatMap((filter) => {
    if (!('path' in filter)) return [];
    const [link, onward, ...links] = filter.path.links;
    if (link?.kind !== 'many' || onward?.kind !== 'reference') return [];
    if (!namesOneRow({ ...filter, path: { ...filter.path, links } }, tables.dialect)) return [];
    // Tests that share a relation must match the same related row, so they cannot be counted separately.
    if (filters.some((other) => other !== filter && 'path' in other && other.path.links[0] === link)) return [];

    const inner = { ...filter, path: { ...filter.path, links: [onward] }, negated: false };
    const writer = new FilterWriter(listed, tables, FOR_ALL_ROWS);
    const keys = sql`select distinct ${tables.keysWhere(link, (alias) => writer.members([inner], 'all', alias, false))}`;
    return [{ filter, link, keys }];
  });
}

function namesOneRow({ isOfOneValue, path: { links, column } }: Test, dialect: Dialect): boolean {
  const { meta, prop, name } = column;
  // A foreign key borrows the property that it refers to, but not that property's uniqueness.
  const isUnique = prop.unique && meta.properties[prop.name] === prop && prop.fieldNames[0] === name;
  return links.length === 0 && Boolean(isUnique && isOfOneValue) && equatesAsStored(columnTypeOf(prop), dialect);
}

function withConditions(filter: Filter): Filter[] {
  if ('members' in filter) {
    // An `or` without members matches no row, so it stays. A group whose members are all dropped is dropped too.
    if (filter.members.length === 0) return [filter];
    const groups = grouped(filter.needs, filter.members.flatMap(withConditions), filter.negated);
    return groups.map((group) => ({ ...group, about: filter.about }));
  }
  if ('path' in filter) return [filter];
  const condition = withoutPromise(filter.condition(), filter.owner, `the filter '${filter.name}'`, Infinity);
  if (condition === undefined || condition === null || (isPlainObject(condition) && isEmpty(condition))) return [];
  if (isPlainObject(condition) || isRaw(condition)) return [{ ...filter, condition: () => condition }];
  const remedy = 'to change the builder, use queryBy';
  throw new DeclarationError(filter.owner, `the filter '${filter.name}' must return a condition or nothing; ${remedy}`);
}

/** The tests in one subquery. */
interface Shared {
  readonly link: Link;
  readonly negated: boolean;
  readonly needs: FilterGroup['needs'];
  /**
   * Whether the subquery has one test, which other tests must not join because it may match a different related row.
   */
  readonly isApart: boolean;
  readonly tests: Test[];
}

/** Replaces a filter group that has one member by that member. */
function unwrapped(filter: Filter): Filter {
  const only = 'members' in filter && filter.members.length === 1 ? unwrapped(filter.members[0] as Filter) : undefined;
  return only ? { ...only, negated: only.negated !== filter.negated } : filter;
}

/**
 * Rewrites a comparison with a `min` or `max` as tests of the related rows. `max(date) > day` becomes "some date is
 * after the day". `max(date) < day` becomes "there is a date, and no date is on or after the day".
 */
function withoutExtreme(filter: Filter, tables: Tables): Filter {
  if (!tables.dialect.hashesSubqueries || !('path' in filter) || !filter.side || filter.path.links.length > 0)
    return filter;
  const { extreme } = filter.path.column.computed ?? {};
  // A test would see rows that the aggregate leaves out.
  if (!extreme || extreme.of.links.some((link) => referencesOfRelated(link, tables).length > 0)) return filter;
  const { holds, side, negated } = filter;
  const some = (test: Test['holds']): Test => ({ path: extreme.of, holds: test, negated: false });
  if (side === extreme.side) return { ...some(holds), negated };
  const failing = { ...some((value, dialect) => sql`not (${holds(value, dialect)})`), negated: true };
  return { needs: 'all', members: [some((value) => sql`${value} is not null`), failing], negated };
}

/** The test as it applies to the related row, one link further along its path. */
function pastLink(test: Test, rest: Path): Test {
  const { failsAfter } = test;
  if (failsAfter === undefined) return { ...test, path: rest, negated: false };
  // A path that was shortened to a foreign key may run out of links before `failsAfter` reaches 1.
  const isThere = failsAfter === 1 || rest.links.length === 0;
  return { ...test, path: rest, negated: isThere, failsAfter: isThere ? undefined : failsAfter - 1 };
}

/**
 * Writes filters as SQL. A negation is pushed down to the single tests, where it becomes `is not true` or `not exists`.
 * A NULL makes a test neither true nor false, so a row with a NULL always matches the negated test.
 */
class FilterWriter {
  #semiJoins = 0;
  /**
   * The aliases whose rows another joined collection would multiply: targets of references, and tables with such a
   * join.
   */
  readonly #repeated = new Set<string>();

  constructor(
    private readonly listed: Listed,
    private readonly tables: Tables,
    private readonly purpose: Purpose,
  ) {}

  /**
   * Writes a condition for each filter, except that tests on one relation share a subquery. Positive tests must share,
   * because they are about the same related row. Other tests share if the result stays the same, because a hundred
   * subqueries cost far more than one.
   */
  members(filters: readonly Filter[], needs: FilterGroup['needs'], alias: string, negate: boolean): Sql[] {
    const conditions: Sql[] = [];
    const subqueries: Shared[] = [];
    const isConjunction = (needs === 'all') !== negate;
    for (const member of filters) {
      const filter = withoutExtreme(unwrapped(member), this.tables);
      const negated = filter.negated !== negate;
      if ('members' in filter) {
        const members = this.members(filter.members, filter.needs, alias, negated);
        conditions.push((filter.needs === 'all') !== negated ? allOf(members) : anyOf(members));
      } else if ('path' in filter) {
        const path = this.tables.shortened(filter.path);
        const [link, ...links] = path.links;
        const test = pastLink(filter, { ...path, links });
        if (!link) conditions.push(this.#test(test, alias, negated !== test.negated));
        else {
          // "No a, and no b" is "no a or b", and "some a, or some b" is "some a or b".
          const inner = isConjunction === negated ? 'any' : 'all';
          const isApart = inner === 'all' && isToMany(path) && (filter !== member || filter.negated);
          const isLike = (other: Shared) => other.link === link && other.negated === negated && !other.isApart;
          const shared = isApart ? undefined : subqueries.find(isLike);
          if (shared) shared.tests.push(test);
          else subqueries.push({ link, negated, needs: inner, isApart, tests: [test] });
        }
      } else conditions.push(this.#custom(filter, negated));
    }
    return [...conditions, ...subqueries.map((subquery) => this.#related(subquery, alias))];
  }

  #test({ path, holds, isPresence }: Test, alias: string, negated: boolean): Sql {
    const column = this.tables.column(path.column, alias);
    if (negated && isPresence) return sql`${column} is null`;
    const condition = holds(column, this.tables.dialect);
    return negated ? sql`(${condition}) is not true` : condition;
  }

  #related({ link, tests, needs, negated }: Shared, owner: string): Sql {
    const conditions = (alias: string) => {
      if (link.kind === 'reference') this.#repeated.add(alias);
      const members = this.members(tests, needs, alias, false);
      return needs === 'all' ? members : [anyOf(members)];
    };
    const isLookup =
      (needs === 'all' || tests.length === 1) && tests.some((test) => namesOneRow(test, this.tables.dialect));
    const { tables, purpose, listed } = this;
    const { mostSemiJoins, multipliesRows, unjoined } = tables.dialect;
    const isOneTooMany = this.#semiJoins++ >= mostSemiJoins && owner === listed.alias;
    const repeats = multipliesRows && link.kind === 'many' && !negated;
    const multiplies = repeats && this.#repeated.has(owner);
    if (repeats) this.#repeated.add(owner);
    const subquery = tables.related(link, owner, conditions, { negated, isLookup, stopsEarly: purpose.stopsEarly });
    return isOneTooMany || multiplies ? unjoined(subquery) : subquery;
  }

  #custom(filter: Custom, negated: boolean): Sql {
    const { meta, alias, scope } = this.listed;
    const condition = this.tables.satisfies(filter.condition() as Condition, meta, alias, scope);
    return negated ? sql`(${condition}) is not true` : condition;
  }
}
