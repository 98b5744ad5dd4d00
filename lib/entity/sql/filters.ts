import { isRaw } from '@mikro-orm/sql';
import { isEmpty } from '../../builder/fence.js';
import type { Builder, Condition } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/params/values.js';
import { settled } from '../../core/resolution/calls.js';
import { type Custom, type Filter, type Group, grouped, type Test } from '../request/conditions.js';
import { allOf, anyOf, listOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import type { Link } from '../schema/paths.js';
import type { Purpose } from './drafts.js';
import type { Tables } from './tables.js';

/** Returns what writes the filters as one condition, for each purpose anew. Custom filters are asked only once. */
export function filterWriter(filters: readonly Filter[], scope: Builder, tables: Tables): (purpose: Purpose) => Sql {
  const asked = filters.flatMap(withConditions);
  return (purpose) => {
    const kept = asked.filter(({ about }) => about === undefined || about !== purpose.without);
    const writer = new FilterWriter(scope, tables, purpose);
    const conditions = writer.members(
      kept.filter((filter) => !writer.handsOver(filter, kept)),
      'all',
      scope.alias,
      false,
    );
    return conditions.length > 0 ? listOf(conditions, ' and ') : allOf([]);
  };
}

function withConditions(filter: Filter): Filter[] {
  if ('members' in filter) {
    return grouped(filter.needs, filter.members.flatMap(withConditions), filter.negated).map((group) => ({
      ...group,
      about: filter.about,
    }));
  }
  if ('path' in filter) return [filter];
  const condition = settled(filter.condition(), filter.owner, `the filter '${filter.name}'`);
  if (condition === undefined || condition === null || (isPlainObject(condition) && isEmpty(condition))) return [];
  if (isPlainObject(condition) || isRaw(condition)) return [{ ...filter, condition: () => condition }];
  const remedy = 'to change the builder, use queryBy';
  throw new DeclarationError(filter.owner, `the filter '${filter.name}' must return a condition or nothing; ${remedy}`);
}

/**
 * Negation moves inwards until it meets a test, where it becomes `is not true` or `not exists`. So a NULL, which makes
 * a test neither true nor false, always lands on the negative side.
 */
class FilterWriter {
  #semiJoins = 0;

  constructor(
    private readonly scope: Builder,
    private readonly tables: Tables,
    private readonly purpose: Purpose,
  ) {}

  /** Offers the purpose a filter such as `tags.name=sea`, whose keys an index has in order. Tells if it was taken. */
  handsOver(filter: Filter, all: readonly Filter[]): boolean {
    if (!this.purpose.takeOut || !('path' in filter)) return false;
    const [link, onward, ...links] = filter.path.links;
    if (link?.kind !== 'many' || onward?.kind !== 'reference') return false;
    if (!this.#namesOneRow({ ...filter, path: { ...filter.path, links } })) return false;
    // Tests that share a relation must hold for the same related row.
    if (all.some((other) => other !== filter && 'path' in other && other.path.links[0] === link)) return false;

    const inner = { ...filter, path: { ...filter.path, links: [onward] }, negated: false };
    const keys = sql`select distinct ${this.tables.keysWhere(link, (alias) => this.members([inner], 'all', alias, false))}`;
    return this.purpose.takeOut({ link, keys, negated: filter.negated, isOnlyFilter: all.length === 1 });
  }

  /** One condition a member, except that positive tests on the same relation share one subquery. */
  members(filters: readonly Filter[], needs: Group['needs'], alias: string, negate: boolean): Sql[] {
    const conditions: Sql[] = [];
    const related = new Map<Link, Test[]>();
    for (const filter of filters) {
      const negated = filter.negated !== negate;
      if ('members' in filter) {
        const members = this.members(filter.members, filter.needs, alias, negated);
        conditions.push((filter.needs === 'all') !== negated ? allOf(members) : anyOf(members));
      } else if ('path' in filter) {
        const path = this.tables.shortened(filter.path);
        const [link, ...links] = path.links;
        const inner = { ...filter, path: { ...path, links }, negated: false };
        if (!link) conditions.push(this.#test(inner, alias, negated));
        else if (filter.negated) conditions.push(this.#related(link, [inner], needs, alias, negated));
        else related.set(link, [...(related.get(link) ?? []), inner]);
      } else conditions.push(this.#custom(filter, negated));
    }
    for (const [link, tests] of related) conditions.push(this.#related(link, tests, needs, alias, negate));
    return conditions;
  }

  #test({ path, holds, isPresence }: Test, alias: string, negated: boolean): Sql {
    const column = this.tables.column(path.column, alias);
    if (negated && isPresence) return sql`${column} is null`;
    const condition = holds(column, this.tables.database.dialect);
    return negated ? sql`(${condition}) is not true` : condition;
  }

  #related(link: Link, tests: readonly Test[], needs: Group['needs'], owner: string, negated: boolean): Sql {
    const conditions = (alias: string) => {
      const members = this.members(tests, needs, alias, false);
      return needs === 'all' ? members : [anyOf(members)];
    };
    const isLookup = (needs === 'all' || tests.length === 1) && tests.some((test) => this.#namesOneRow(test));
    const { tables, purpose, scope } = this;
    const isOneTooMany =
      !negated && this.#semiJoins++ >= tables.database.dialect.mostSemiJoins && owner === scope.alias;
    const subquery = tables.related(link, owner, conditions, { negated, isLookup, stopsEarly: purpose.stopsEarly });
    // A planner leaves a subquery alone if it is part of a larger expression.
    return isOneTooMany ? sql`(${subquery}) is true` : subquery;
  }

  #namesOneRow({ holds, path: { links, column } }: Test): boolean {
    const { meta, prop, name } = column;
    // A foreign key borrows the property that it refers to, but not that property's uniqueness.
    const isUnique = prop.unique && meta.properties[prop.name] === prop && prop.fieldNames[0] === name;
    return (
      links.length === 0 && Boolean(isUnique) && holds(verbatim('x'), this.tables.database.dialect).sql === 'x = ?'
    );
  }

  #custom(filter: Custom, negated: boolean): Sql {
    const { scope } = this;
    const condition = this.tables.holds([filter.condition() as Condition], scope.mainAlias.meta, scope.alias, scope);
    return negated ? sql`(${condition}) is not true` : condition;
  }
}
