import type { EntityMetadata } from '@mikro-orm/sql';
import type { Builder, Condition } from '../../builder/orm-internals.js';
import { flatMap } from '../../core/flat-map.js';
import type { Sql } from '../expressions/fragment.js';
import type { Catalog } from '../model/catalog.js';
import type { LinkedRelation } from '../model/paths.js';
import type { Filter } from '../request/filters/conditions.js';
import { FOR_A_PAGE, type Purpose } from './filters.js';
import { type Key, keysFor, SortJoins } from './keys.js';
import { type Listed, ONE_TABLE, type Traits } from './listed.js';
import { tiebreakersAfter } from './order.js';
import { type ListPlan, type Narrowing, tablesFor, writeNarrowing } from './plan.js';
import type { Tables } from './tables.js';

/** A condition that the application has added to the builder. */
export interface GivenCondition {
  readonly given: Condition;
  compiled(): Sql;
}

/** The `limit` and `offset` that a block has set. The list is only those rows. */
export interface Bound {
  readonly limit: number | undefined;
  readonly offset: number;
}

/** Which rows of a scope to fetch. */
export interface Slice {
  readonly purpose: Purpose;
  readonly where?: Sql | undefined;
  readonly having?: Sql | undefined;
  /** Replaces the scope's order. */
  readonly order?: readonly Key[] | undefined;
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
  /** Whether a subquery of primary keys may skip a large offset. Only for a slice without `where` and `order`. */
  readonly maySkipByKey?: boolean;
  /** Extra columns to select. */
  readonly also?: readonly Sql[] | undefined;
}

interface Parts {
  readonly listed: Listed;
  readonly traits: Traits;
  readonly conditions: readonly (Narrowing | GivenCondition)[];
  /** The whole order. */
  readonly order: readonly Key[];
  /** The joins that `order` needs, unless a builder has them. */
  readonly sortJoins: readonly Sql[];
  readonly bound: Bound | undefined;
}

interface Written {
  readonly conditions: readonly (Sql | GivenCondition)[];
  readonly hasChoiceOfShape: boolean;
}

/** A resolved list. Each statement takes the application's conditions as they are, and writes the plan's for itself. */
export class Source implements Listed {
  readonly meta: EntityMetadata;
  readonly alias: string;
  readonly schema: string | undefined;
  readonly scope: Builder | undefined;
  readonly traits: Traits;
  readonly order: readonly Key[];
  readonly sortJoins: readonly Sql[];
  readonly bound: Bound | undefined;
  readonly #forAPage: Written;

  /** The source of a list that is only its plan, and `conditions` that include the plan's own. */
  static ofPlan(plan: ListPlan, listed: Listed, conditions: Parts['conditions'], isOrdered: boolean): Source {
    const parts = { listed, traits: ONE_TABLE, conditions, order: [], sortJoins: [], bound: undefined };
    if (!isOrdered) return new Source(plan, parts);
    const tables = tablesFor(plan, listed.schema);
    const joins = new SortJoins(tables);
    const keys = plan.ordering ? keysFor(plan.ordering, listed.alias, tables, joins) : [];
    const order = [...keys, ...tiebreakersAfter(keys, listed, [], plan.catalog, tables)];
    return new Source(plan, { ...parts, order, sortJoins: joins.written });
  }

  constructor(
    private readonly plan: ListPlan,
    private readonly parts: Parts,
  ) {
    ({ meta: this.meta, alias: this.alias, schema: this.schema, scope: this.scope } = parts.listed);
    ({ traits: this.traits, order: this.order, sortJoins: this.sortJoins, bound: this.bound } = parts);
    this.#forAPage = this.#write(FOR_A_PAGE);
  }

  get catalog(): Catalog {
    return this.plan.catalog;
  }

  /** The links of an entity that the class or any composed class has declared. */
  linksOf(meta: EntityMetadata): LinkedRelation[] {
    return [
      ...new Set([this.plan, ...this.plan.composed].flatMap(({ catalog }) => [...catalog.linksOf(meta).values()])),
    ];
  }

  /** The client's filters. */
  get filters(): readonly Filter[] {
    return flatMap(this.plan.narrowings, (narrowing) => ('filters' in narrowing ? narrowing.filters : []));
  }

  /** Whether a count needs another form of subquery than a page does. */
  get hasChoiceOfShape(): boolean {
    return this.#forAPage.hasChoiceOfShape;
  }

  readonly newTables = (): Tables => tablesFor(this.plan, this.schema);

  /** This source without the limit that a block has set. */
  unbounded(): Source {
    return new Source(this.plan, { ...this.parts, bound: undefined });
  }

  /** All that a row must meet, as text. */
  conditions(purpose: Purpose): Sql[] {
    const conditions: Sql[] = [];
    for (const one of this.conditionsAsGiven(purpose)) {
      const condition = 'given' in one ? one.compiled() : one;
      if (condition.sql) conditions.push(condition);
    }
    return conditions;
  }

  conditionsAsGiven(purpose: Purpose): Written['conditions'] {
    const isAsForAPage = !purpose.omits && (purpose.stopsEarly || !this.hasChoiceOfShape);
    return (isAsForAPage ? this.#forAPage : this.#write(purpose)).conditions;
  }

  #write(purpose: Purpose): Written {
    const tables = this.newTables();
    const conditions: (Sql | GivenCondition)[] = [];
    for (const one of this.parts.conditions) {
      const condition = 'given' in one ? one : writeNarrowing(one, this.plan, this, tables, purpose);
      if (condition) conditions.push(condition);
    }
    return { conditions, hasChoiceOfShape: tables.hasChoiceOfShape };
  }
}
