import { QueryHelper } from '@mikro-orm/sql';
import { asCondition, cloneWithGroups, groupsOf, hasNoNames } from '../../builder/fence.js';
import { type Builder, type Condition, conditionOf, stateOf } from '../../builder/orm-internals.js';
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

export interface SourceParts {
  /** No statement changes it. */
  readonly scope: Builder;
  readonly catalog: Catalog;
  /** The scope's whole order. */
  readonly order: readonly Key[];
  readonly bound: Bound | undefined;
  /** The client's filters, which the built-in groups apply. */
  readonly filters: readonly Filter[];
  /** For each built-in group of the scope, the function that writes its SQL. */
  readonly writers: ReadonlyMap<Condition, GroupWriter>;
  newTables(): Tables;
}

interface Written {
  /** One for each group of the scope: our SQL, the application's own condition, or nothing. */
  readonly groups: readonly ({ own: Sql | undefined } | { given: Condition })[];
  readonly hasChoiceOfShape: boolean;
}

/** A resolved scope, from which each statement takes the application's groups and writes the built-in ones anew. */
export class Source {
  readonly scope: Builder;
  readonly catalog: Catalog;
  readonly order: readonly Key[];
  readonly bound: Bound | undefined;
  readonly filters: readonly Filter[];
  readonly newTables: () => Tables;
  /** Which statements are written as text, which saves cloning and compiling the builder. The others use the builder. */
  readonly isText: { readonly unordered: boolean; readonly inOwnOrder: boolean; readonly inOtherOrder: boolean };
  readonly #writers: SourceParts['writers'];
  readonly #forAPage: Written;
  readonly #compiled = new Map<Condition, Sql>();

  constructor(parts: SourceParts) {
    this.scope = parts.scope;
    this.catalog = parts.catalog;
    this.order = parts.order;
    this.bound = parts.bound;
    this.filters = parts.filters;
    this.newTables = parts.newTables;
    const unordered = isOneTable(parts.scope);
    // The only joins that such a scope has are those of its order.
    const inOtherOrder = unordered && hasNoNames(stateOf(parts.scope).joins);
    this.isText = { unordered, inOtherOrder, inOwnOrder: inOtherOrder && hasOnlyOurTerms(parts.scope) };
    this.#writers = parts.writers;
    this.#forAPage = this.#write(FOR_A_PAGE);
  }

  /** Whether a count wants other subqueries than a page. */
  get hasChoiceOfShape(): boolean {
    return this.#forAPage.hasChoiceOfShape;
  }

  /** This source without the limit that a block has set. */
  unbounded(): Source {
    const { scope, catalog, order, filters, newTables } = this;
    return new Source({ scope, catalog, order, filters, newTables, writers: this.#writers, bound: undefined });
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

  /** A builder of its own for one statement. */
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
      const write = this.#writers.get(group);
      return write ? { own: write(tables, purpose) } : { given: group };
    });
    return { groups, hasChoiceOfShape: tables.hasChoiceOfShape };
  }

  #compile(group: Condition): Sql {
    if (!this.#compiled.has(group)) {
      const { sql, params } = conditionOf(this.scope, QueryHelper, group);
      this.#compiled.set(group, verbatim(sql, params));
    }
    return this.#compiled.get(group) as Sql;
  }
}
