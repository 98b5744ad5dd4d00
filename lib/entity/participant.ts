import type { FilterOptions, SqlEntityManager } from '@mikro-orm/sql';
import isEqual from 'lodash/isEqual.js';
import type { Builder } from '../builder/orm-internals.js';
import { DeclarationError } from '../core/errors.js';
import { flatMap } from '../core/flat-map.js';
import { isPlainObject } from '../core/params/values.js';
import type { ParamUses } from '../core/resolution/uses.js';
import type { NarrowingScope } from '../core/scope.js';
import type { CompiledClass } from './compiled-class.js';
import type { Offering } from './declarations/offering.js';
import type { Catalog } from './model/catalog.js';
import type { FilterReading } from './request/ledger.js';
import { ownPager } from './request/paging/own-pager.js';
import type { ListRequest } from './request/request.js';
import { listedBy } from './scope/builders.js';
import { ScopeWriter } from './scope/scope-writer.js';
import type { Listed } from './sql/listed.js';
import type { ListPlan } from './sql/plan.js';
import { Source } from './sql/source.js';
import { type Action, GlobalFilters } from './visibility/global-filters.js';
import { Rules } from './visibility/rules.js';
import { Visibility } from './visibility/visibility.js';

/** The queries that are resolved together. */
export interface Composition {
  readonly participants: readonly Participant[];
  /** Whether one of the queries is an `EntityQuery` of another copy of siftscope. */
  readonly hasStranger: boolean;
}

interface Place {
  /** The outermost query, if that is another `EntityQuery`. */
  readonly host: Participant | undefined;
  readonly isOutermost: boolean;
  readonly action: Action | undefined;
  readonly scope: NarrowingScope;
  composition(): Composition;
  paramUses(): ParamUses;
}

/** An `EntityQuery` in one resolution, alone or composed with others. It carries values from one stage to the next. */
export class Participant {
  readonly #request: { -readonly [Part in keyof ListRequest]: ListRequest[Part] } = {};
  /** The participant whose statement gets this query's SQL. A query composed into a plain `Query` is its own host. */
  readonly host: Participant;
  readonly isOutermost: boolean;
  /** Set if a method runs the scope. Only a method can wait for asynchronous global filters. */
  readonly action: Action | undefined;
  /** The params that the filters of all composed queries have read. */
  readonly readings: FilterReading[];
  readonly paramUses: () => ParamUses;
  readonly composition: () => Composition;
  readonly catalog: Catalog;
  readonly scope: NarrowingScope;
  #plan: ListPlan | undefined;
  #writer: ScopeWriter | undefined;

  constructor(
    readonly offering: Offering,
    private readonly compiled: CompiledClass,
    readonly em: SqlEntityManager,
    { host, isOutermost, action, scope, composition, paramUses }: Place,
  ) {
    this.host = host ?? this;
    this.isOutermost = isOutermost;
    this.action = action;
    this.scope = scope;
    this.readings = host?.readings ?? [];
    this.paramUses = paramUses;
    this.composition = composition;
    this.catalog = compiled.catalog;
  }

  /** Complete only after the params have been cast. */
  get request(): ListRequest {
    return this.#request;
  }

  keep<Part extends keyof ListRequest>(part: Part, value: ListRequest[Part]): void {
    this.#request[part] = value;
  }

  get isHost(): boolean {
    return this.host === this;
  }

  get hasRules(): boolean {
    return this.compiled.tenancy !== undefined;
  }

  /** Made after the guards, when every composed query is known. The composed queries fill the plan of their host. */
  get plan(): ListPlan {
    if (this.#plan) return this.#plan;
    const plan = this.isHost ? this.#newPlan() : this.host.plan;
    // If the setting `globalFilters` has read `scope`, the replay has made the plan meanwhile.
    this.#plan ??= plan;
    return this.#plan;
  }

  /** Needed only once there is a builder. */
  get writer(): ScopeWriter {
    const { plan } = this;
    this.#writer ??= this.isHost ? new ScopeWriter(plan, () => this.#hasOwnPager()) : this.host.writer;
    return this.#writer;
  }

  /** The listed table: that of the builder, if there is one so far. */
  get listed(): Listed {
    const { made } = this.scope;
    const { meta, alias } = this.catalog;
    return made ? listedBy(made as Builder) : { meta, alias, schema: undefined, scope: undefined };
  }

  /** The resolved list, from which statements are written. `needsOrder` is false for a count. */
  source(needsOrder: boolean): Source {
    const { plan, listed } = this;
    const isOrdered = this.request.order !== undefined;
    const { scope } = listed;
    if (scope && !this.writer.hasOnlyConditions(scope))
      return this.writer.source(this.scope.value as Builder, isOrdered);
    const conditions = scope ? this.writer.conditionsOf(scope) : plan.narrowings;
    return Source.ofPlan(plan, listed, conditions, isOrdered && needsOrder);
  }

  #newPlan(): ListPlan {
    const { em, catalog, offering, action } = this;
    const composition = this.composition();
    const options = this.#globalFilterOptions();
    for (const part of this.isOutermost ? composition.participants : []) {
      if (part !== this) part.#checkGlobalFilters(options, offering.owner);
    }
    const filters = new GlobalFilters(em, catalog.meta, options, offering.owner, action);
    const visibility = new Visibility(filters, this.#rulesOf(composition), em.config.get('filtersOnRelations'));
    const composed = composition.participants;
    return { em, catalog, composed, visibility, narrowings: [], ordering: undefined, restricted: undefined };
  }

  /** A bulk action is refused, because its caller may mean either the page or all pages. */
  #hasOwnPager(): boolean {
    const pager = ownPager(this.paramUses(), this.offering);
    if (!pager || !this.action || this.action === 'read') return pager !== undefined;
    const remedy = `declare the block in the sifter 'paginated', and leave that flag out`;
    throw new DeclarationError(pager.owner, `the block '${pager.name}' would page a bulk action; ${remedy}`);
  }

  #rulesOf({ participants, hasStranger }: Composition): Rules | undefined {
    const parties = flatMap(participants, ({ offering: { query, owner }, compiled: { tenancy } }) =>
      tenancy ? { query, owner, tenancy } : [],
    );
    if (parties.length === 0) return undefined;
    if (hasStranger) {
      const problem = 'its tenant and rules would not hold in a query from another copy of siftscope; install one copy';
      throw new DeclarationError(this.offering.owner, problem);
    }
    const rules = new Rules(parties, this.catalog.database.platform);
    for (const { compiled } of participants) for (const meta of compiled.reached) rules.checkReach(meta);
    return rules;
  }

  #globalFilterOptions(): FilterOptions {
    const { settings, query } = this.offering;
    const { globalFilters } = settings;
    return typeof globalFilters === 'function' ? Reflect.apply(globalFilters, undefined, [query]) : globalFilters;
  }

  /**
   * One statement has one set of global filters. So this refuses a composed query whose settings differ from its
   * host's.
   */
  #checkGlobalFilters(applied: FilterOptions, host: string): void {
    const own = this.#globalFilterOptions();
    const isKept = isPlainObject(own)
      ? Object.entries(own).every(([name, option]) => isEqual(option, Reflect.get(Object(applied), name)))
      : isEqual(own, applied);
    if (isKept) return;
    const remedy = `configure the same globalFilters on ${host}`;
    throw new DeclarationError(this.offering.owner, `its globalFilters would not hold when it is composed; ${remedy}`);
  }
}
