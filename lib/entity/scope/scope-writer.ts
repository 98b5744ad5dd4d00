import { type Collection, type EntityMetadata, helper, QueryFlag, QueryHelper } from '@mikro-orm/sql';
import takeWhile from 'lodash/takeWhile.js';
import { asCondition, beforeCompiling, type CompileHook, groupsOf, hasNoNames, narrow } from '../../builder/fence.js';
import { type Builder, type Condition, conditionOf, stateOf } from '../../builder/orm-internals.js';
import { allOf, anyOf, type Sql, verbatim } from '../expressions/fragment.js';
import type { Sort } from '../request/order.js';
import { FOR_A_PAGE } from '../sql/filters.js';
import { idOfSort, type Key, keysFor, type Ordering } from '../sql/keys.js';
import type { Traits } from '../sql/listed.js';
import { type ListPlan, type Narrowing, restrictPlan, tablesFor, writeNarrowing } from '../sql/plan.js';
import { type Bound, type GivenCondition, Source } from '../sql/source.js';
import type { Tables } from '../sql/tables.js';
import { isFlat, isGrouped, isOneTable, limitOf, limitTo, listedBy, newBuilder, repeatsRows } from './builders.js';
import { completeOrder, hasOnlyOurTerms, joinerOf, orderBy, orderOf, refreshOrder } from './order.js';

/** Replays a plan into a builder that the application's code has asked for, and reads that builder back. */
export class ScopeWriter {
  /** The narrowing of the plan that each built-in group of the builder stands for. */
  readonly #narrowings = new Map<Condition, Narrowing>();
  /** The scope's schema when the scope was last seen. A later block may still change the schema. */
  #schema: string | undefined;
  #sorted: { readonly sorts: readonly Sort[]; readonly keys: readonly Key[] } | undefined;
  /** The limit that paging has set, and the limit that the scope had before. */
  #paged: { readonly set: Bound | undefined; readonly found: Bound | undefined } | undefined;

  constructor(
    private readonly plan: ListPlan,
    /** Whether a block of the class has paged the scope. Asked only if a block has set a limit. */
    private readonly hasOwnPager: () => boolean,
  ) {}

  readonly #guardJoins: CompileHook = (builder, isLate) =>
    this.#tablesFor(stateOf(builder).schema).guardJoins(builder, isLate);

  /** Applies the tenant and the rules to every join of a builder, whoever makes the join. */
  watchJoins(scope: Builder): Builder {
    beforeCompiling(scope, this.#guardJoins);
    return scope;
  }

  /** A scope for the items of a collection. */
  scopeOf(collection: Collection<object>): Builder {
    const target = collection.property.targetMeta as EntityMetadata;
    const scope = this.watchJoins(newBuilder(this.plan.em, target));
    if (target.schema === '*') scope.withSchema(helper(collection.owner).getSchema());
    this.narrow(scope, { itemsOf: collection });
    return scope;
  }

  /**
   * Adds a group of conditions whose SQL is written only if the builder is compiled. A page, a count and a facet do not
   * need that SQL, since each writes the narrowing for its own purpose.
   */
  narrow(scope: Builder, narrowing: Narrowing): void {
    const { plan } = this;
    this.#noteSchema(scope);
    const listed = listedBy(scope);
    let known: { schema: string | undefined; condition: Sql } | undefined;
    const written = (): Sql => {
      if (known && known.schema === this.#schema) return known.condition;
      const condition = writeNarrowing(narrowing, plan, listed, this.#tablesFor(this.#schema), FOR_A_PAGE) ?? allOf([]);
      // A block may run the builder before an asynchronous global filter has resolved. It must not find hidden rows.
      if (plan.visibility.isWaiting) return anyOf([]);
      known = { schema: this.#schema, condition };
      return condition;
    };
    const group: Condition = {
      get $and() {
        return [asCondition(written())];
      },
      // Some versions of the ORM write a converted copy back.
      set $and(_copy) {},
    };
    this.#narrowings.set(group, narrowing);
    narrow(scope, group);
  }

  /** Adds the tenant, the rules and the global filters, unless the plan has them already for the scope's schema. */
  restrict(scope: Builder): void {
    this.#noteSchema(scope);
    const visible = restrictPlan(this.plan, listedBy(scope));
    if (visible) this.narrow(scope, visible);
  }

  sort(scope: Builder, ordering: Ordering): void {
    const { sorts } = ordering;
    const tables = this.#tablesFor(stateOf(scope).schema);
    const keys = keysFor(ordering, scope.alias, tables, joinerOf(scope));
    // Rows that are equally relevant keep the order that the scope has.
    const kept = sorts.every(({ relevance }) => relevance) ? stateOf(scope).orderBy : [];
    orderBy(scope, keys, tables.dialect);
    stateOf(scope).orderBy.push(...kept);
    this.#sorted = { sorts, keys };
  }

  get hasSorted(): boolean {
    return this.#sorted !== undefined;
  }

  /** A limit that a block has set stays: as the page if the block is a pager, and otherwise as a bound on the list. */
  page(scope: Builder, perPage: number | undefined, offset: number): void {
    if (this.#isPagedByClass(scope)) return;
    const found = this.#boundOf(scope);
    const left = found?.limit === undefined ? undefined : Math.max(0, found.limit - offset);
    limitTo(scope, left === undefined ? perPage : Math.min(left, perPage ?? left), offset + (found?.offset ?? 0));
    this.#paged = { set: limitOf(scope), found };
  }

  /** The limit and the offset that a block of the class has set as its pager. */
  pageOfClass(scope: Builder): Bound | undefined {
    return this.#isPagedByClass(scope) ? limitOf(scope) : undefined;
  }

  #isPagedByClass(scope: Builder): boolean {
    return this.limitOfBlocks(scope) !== undefined && this.hasOwnPager();
  }

  /** The actual order, if a later step has changed the requested order. Stops at the first term with no public name. */
  changedSort(scope: Builder): string[] | undefined {
    if (!this.#sorted) return undefined;
    const { sorts, keys } = this.#sorted;
    const order = orderOf(scope, this.#tablesFor(stateOf(scope).schema));
    const isSame = (key: Key, at: number) => key.id === keys[at]?.id && key.descending === keys[at].descending;
    if (order.length === keys.length && order.every(isSame)) return undefined;

    const names = order.map(({ id, descending, column }) => {
      const sort = sorts.find((one) => idOfSort(one) === id);
      if (sort?.isHidden) return undefined;
      const name = sort?.name ?? (column && !this.plan.catalog.meta.properties[id]?.hidden ? id : undefined);
      return name && (descending ? `-${name}` : name);
    });
    return takeWhile(names, Boolean) as string[];
  }

  /** Completes the builder, for an application that runs the builder itself. */
  finish(scope: Builder, isOrdered: boolean): void {
    const tables = this.#settle(scope);
    if (isOrdered) completeOrder(scope, this.plan.catalog, tables);
    tables.filterJoins(scope);
    // Reading `$and` writes the SQL now, with the current global filters. A mistake in a filter is then thrown here.
    for (const group of this.#narrowings.keys()) void group.$and;
  }

  /** Whether the application has added nothing but conditions. The rest of the plan then needs no replay. */
  hasOnlyConditions(scope: Builder): boolean {
    const { joins, orderBy: terms } = stateOf(scope);
    return !this.#sorted && terms.length === 0 && hasNoNames(joins) && !limitOf(scope) && isOneTable(scope);
  }

  /** The builder's conditions, and then the narrowings of the plan that have not been replayed. */
  conditionsOf(scope: Builder): (Narrowing | GivenCondition)[] {
    this.restrict(scope);
    const replayed = [...this.#narrowings.values()];
    return [
      ...groupsOf(scope).map((group) => this.#narrowings.get(group) ?? givenCondition(group, scope, this.plan)),
      ...this.plan.narrowings.filter((narrowing) => !replayed.includes(narrowing)),
    ];
  }

  /** Reads a builder into which the whole plan has been replayed. */
  source(scope: Builder, isOrdered: boolean): Source {
    const tables = this.#settle(scope);
    const order = isOrdered ? completeOrder(scope, this.plan.catalog, tables) : orderOf(scope, tables);
    const [listed, traits, conditions] = [listedBy(scope), traitsOf(scope), this.conditionsOf(scope)];
    return new Source(this.plan, { listed, traits, conditions, order, sortJoins: [], bound: this.#boundOf(scope) });
  }

  #boundOf(scope: Builder): Bound | undefined {
    return this.#isPagedByClass(scope) ? undefined : this.limitOfBlocks(scope);
  }

  /** The limit and the offset that the application has set, before or after built-in paging. */
  limitOfBlocks(scope: Builder): Bound | undefined {
    const [now, paged] = [limitOf(scope), this.#paged];
    if (!paged || now?.offset !== paged.set?.offset) return now;
    // A later `limit(n)` leaves the page's offset in the builder. That offset is no part of the bound.
    return now?.limit === paged.set?.limit ? paged.found : { limit: now?.limit, offset: paged.found?.offset ?? 0 };
  }

  #settle(scope: Builder): Tables {
    this.restrict(scope);
    const tables = this.#tablesFor(this.#schema);
    refreshOrder(scope, tables);
    return tables;
  }

  #noteSchema(scope: Builder): void {
    this.#schema = stateOf(scope).schema;
    this.plan.visibility.filters?.useSchema(this.#schema);
  }

  #tablesFor(schema: string | undefined): Tables {
    return tablesFor(this.plan, schema);
  }
}

/** The condition is compiled once for all statements. */
function givenCondition(given: Condition, scope: Builder, { visibility }: ListPlan): GivenCondition {
  let known: Sql | undefined;
  const compile = () => {
    const { sql, params } = conditionOf(scope, QueryHelper, given);
    const condition = verbatim(sql, params);
    // A subquery in the condition may have met a global filter that is still pending.
    if (!visibility.isWaiting) known = condition;
    return condition;
  };
  return { given, compiled: () => known ?? compile() };
}

function traitsOf(scope: Builder): Traits {
  const { joins, groupBy, distinctOn, fields = ['*'], populate, mainAlias, unionQuery } = stateOf(scope);
  const unordered = isOneTable(scope);
  // The only joins that such a scope has are those of its order.
  const inOtherOrder = unordered && hasNoNames(joins);
  return {
    isText: { unordered, inOtherOrder, inOwnOrder: inOtherOrder && hasOnlyOurTerms(scope) },
    isFlat: isFlat(scope),
    repeatsRows: repeatsRows(scope),
    isGrouped: isGrouped(scope),
    isDistinct: scope.hasFlag(QueryFlag.DISTINCT),
    hasDistinctOn: Boolean(distinctOn),
    isOwnTable: !mainAlias.subQuery && !mainAlias.rawTableName && !unionQuery,
    groupBy,
    selection: fields,
    populate,
    joins: Object.values(joins),
  };
}
