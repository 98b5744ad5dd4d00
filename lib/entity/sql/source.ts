import { QueryHelper } from '@mikro-orm/sql';
import { asCondition, cloneWithGroups, groupsOf, hasNoNames } from '../../builder/fence.js';
import { type Builder, type Condition, conditionOf, stateOf } from '../../builder/orm-internals.js';
import { remembered } from '../../core/memo.js';
import type { Filter } from '../request/conditions.js';
import type { Catalog } from '../schema/catalog.js';
import { type Sql, verbatim } from '../schema/fragment.js';
import { isOneTable } from './builders.js';
import { FOR_A_PAGE, type Purpose } from './filters.js';
import type { Key } from './keys.js';
import { hasOnlyOurTerms } from './order.js';
import type { Tables } from './tables.js';

/** Writes one of the built-in groups of conditions. It gives `undefined` if this statement needs no such group. */
export type GroupWriter = (tables: Tables, purpose: Purpose) => Sql | undefined;

/** The `limit` and `offset` that a block has set. The list is only those rows. */
export interface Bound {
  readonly limit: number | undefined;
  readonly offset: number;
}

interface Written {
  /**
   * An entry for each group of the scope. `own` is the SQL of a built-in group, and `given` an application's condition.
   */
  readonly groups: readonly ({ own: Sql | undefined } | { given: Condition })[];
  readonly hasChoiceOfShape: boolean;
}

/**
 * A resolved scope. Each statement takes the application's conditions as they are, and writes the built-in groups
 * again.
 */
export class Source {
  /** Which statements are written as text. Text is quicker than cloning and compiling the builder. */
  readonly isText: { readonly unordered: boolean; readonly inOwnOrder: boolean; readonly inOtherOrder: boolean };
  readonly #forAPage: Written;
  readonly #compiled = new Map<Condition, Sql>();

  constructor(
    /** No statement changes this builder. */
    readonly scope: Builder,
    readonly catalog: Catalog,
    /** The scope's whole order. */
    readonly order: readonly Key[],
    readonly bound: Bound | undefined,
    /** The client's filters, which the built-in groups apply. */
    readonly filters: readonly Filter[],
    /** For each built-in group of the scope, the function that writes its SQL. */
    private readonly writers: ReadonlyMap<Condition, GroupWriter>,
    readonly newTables: () => Tables,
  ) {
    const unordered = isOneTable(scope);
    // The only joins that such a scope has are those of its order.
    const inOtherOrder = unordered && hasNoNames(stateOf(scope).joins);
    this.isText = { unordered, inOtherOrder, inOwnOrder: inOtherOrder && hasOnlyOurTerms(scope) };
    this.#forAPage = this.#write(FOR_A_PAGE);
  }

  /** Whether a count needs another form of subquery than a page does. */
  get hasChoiceOfShape(): boolean {
    return this.#forAPage.hasChoiceOfShape;
  }

  /** This source without the limit that a block has set. */
  unbounded(): Source {
    return new Source(this.scope, this.catalog, this.order, undefined, this.filters, this.writers, this.newTables);
  }

  /** All that a row must meet, as text. The application's groups are compiled once for all statements. */
  conditions(purpose: Purpose): Sql[] {
    const conditions: Sql[] = [];
    for (const group of this.#written(purpose).groups) {
      const condition = 'own' in group ? group.own : this.#compile(group.given);
      if (condition?.sql) conditions.push(condition);
    }
    return conditions;
  }

  /** A new builder for one statement. */
  builder(purpose: Purpose): Builder {
    const groups = this.#written(purpose).groups.flatMap((group) =>
      'given' in group ? [group.given] : group.own ? [asCondition(group.own)] : [],
    );
    const builder = cloneWithGroups(this.scope, groups);
    this.newTables().filterJoins(builder);
    return builder;
  }

  #written(purpose: Purpose): Written {
    const isAsForAPage = !purpose.omits && (purpose.stopsEarly || !this.hasChoiceOfShape);
    return isAsForAPage ? this.#forAPage : this.#write(purpose);
  }

  #write(purpose: Purpose): Written {
    const tables = this.newTables();
    const groups = groupsOf(this.scope).map((group) => {
      const write = this.writers.get(group);
      return write ? { own: write(tables, purpose) } : { given: group };
    });
    return { groups, hasChoiceOfShape: tables.hasChoiceOfShape };
  }

  #compile(group: Condition): Sql {
    return remembered(this.#compiled, group, () => {
      const { sql, params } = conditionOf(this.scope, QueryHelper, group);
      return verbatim(sql, params);
    });
  }
}
