import { type Collection, type EntityMetadata, helper, type SqlEntityManager } from '@mikro-orm/sql';
import takeWhile from 'lodash/takeWhile.js';
import { asCondition, handedOver, narrow } from '../../builder/fence.js';
import { type Builder, type Condition, stateOf } from '../../builder/orm-internals.js';
import type { Filter } from '../request/conditions.js';
import type { Sort } from '../request/order.js';
import type { Catalog } from '../schema/catalog.js';
import { allOf, anyOf, type Sql } from '../schema/fragment.js';
import { limitTo } from './builders.js';
import { isInCollection } from './collection-scope.js';
import { askedOnce, FOR_A_PAGE, writeFilters } from './filters.js';
import { idOfSort, type Key, keysFor } from './keys.js';
import { completeOrder, orderBy, orderOf, refreshOrder } from './order.js';
import { referencesVisible } from './references.js';
import { type Bound, type GroupWriter, Source } from './source.js';
import { Tables } from './tables.js';
import type { Visibility } from './visibility.js';

/**
 * Adds the built-in restrictions, filters, order and paging to the scope of one resolution. It remembers which parts it
 * has added, so that each statement can write those parts in the form that suits the statement.
 */
export class ScopeWriter {
  readonly #writers = new Map<Condition, GroupWriter>();
  readonly #filters: Filter[] = [];
  /** The scope's schema when the scope was last seen. A later block may still change the schema. */
  #schema: string | undefined;
  #isRestricted = false;
  /** Set if `restrict` has found nothing to add. A global filter may still have a condition for another schema. */
  #unrestricted: { readonly schema: string | undefined; readonly catalog: Catalog } | undefined;
  #sorted: { readonly sorts: readonly Sort[]; readonly keys: readonly Key[] } | undefined;
  /** The limit that paging has set, and the limit that the scope had before. */
  #paged: { readonly set: Bound | undefined; readonly found: Bound | undefined } | undefined;

  constructor(
    private readonly em: SqlEntityManager,
    private readonly catalog: Catalog,
    readonly visibility: Visibility,
    /** Whether a block of the class has paged the scope. Asked only if a block has set a limit. */
    private readonly hasOwnPager: () => boolean,
  ) {}

  /** Applies the tenant and the rules to every join of a builder, whoever has made the join. */
  readonly ruleJoins = (builder: Builder): void => this.#tablesFor(stateOf(builder).schema).ruleJoins(builder);

  /** A scope for the items of a collection. */
  scopeOf(collection: Collection<object>): Builder {
    const target = collection.property.targetMeta as EntityMetadata;
    const scope = handedOver(this.em.createQueryBuilder(target.class));
    if (target.schema === '*') scope.withSchema(helper(collection.owner).__schema);
    this.#add(scope, (tables) => isInCollection(collection, scope.alias, tables));
    return scope;
  }

  /** Limits the scope to the rows that this caller may see. */
  restrict(scope: Builder, catalog: Catalog): void {
    if (this.#isRestricted) return;
    this.#isRestricted = true;
    this.#addRestrictions(scope, catalog);
  }

  #addRestrictions(scope: Builder, catalog: Catalog): void {
    const { alias } = scope;
    const conditions = (tables: Tables) => [
      ...tables.meets(this.visibility.ofListed(catalog.meta), catalog.meta, alias),
      ...referencesVisible(catalog, alias, tables),
    ];
    this.#noteSchema(scope);
    const first = {
      schema: this.#schema,
      conditions: conditions(this.#tablesFor(this.#schema)),
      isWhole: !this.visibility.isWaiting,
    };
    // Adding no condition leaves a later block free to select from something else.
    this.#unrestricted = first.conditions.length === 0 ? { schema: first.schema, catalog } : undefined;
    if (this.#unrestricted) return;
    this.#add(scope, (tables) =>
      allOf(first.isWhole && first.schema === tables.schema ? first.conditions : conditions(tables)),
    );
  }

  filter(scope: Builder, requested: readonly Filter[]): void {
    const filters = askedOnce(requested);
    this.#filters.push(...filters);
    this.#add(scope, (tables, purpose) => writeFilters(filters, scope, tables, purpose));
  }

  /** `query` and `catalog` belong to the class that declares the sorts, which may be a composed query. */
  sort(scope: Builder, sorts: readonly Sort[], query: object, catalog: Catalog): void {
    const tables = this.#tablesFor(stateOf(scope).schema);
    const keys = keysFor(sorts, query, scope, catalog, tables);
    // Rows that are equally relevant keep the order that the scope has.
    const kept = sorts.every(({ relevance }) => relevance) ? stateOf(scope).orderBy : [];
    orderBy(scope, keys, tables.dialect);
    stateOf(scope).orderBy.push(...kept);
    this.#sorted = { sorts, keys };
  }

  /** A limit that a block has set stays: as the page if the block is a pager, and otherwise as a bound on the list. */
  page(scope: Builder, perPage: number | undefined, offset: number): void {
    if (this.isPagedByClass(scope)) return;
    const found = this.#boundOf(scope);
    const left = found?.limit === undefined ? undefined : Math.max(0, found.limit - offset);
    limitTo(scope, left === undefined ? perPage : Math.min(left, perPage ?? left), offset + (found?.offset ?? 0));
    this.#paged = { set: limitOf(scope), found };
  }

  isPagedByClass(scope: Builder): boolean {
    return this.#limitOfBlocks(scope) !== undefined && this.hasOwnPager();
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
      const name = sort?.name ?? (column && !this.catalog.meta.properties[id]?.hidden ? id : undefined);
      return name && (descending ? `-${name}` : name);
    });
    return takeWhile(names, Boolean) as string[];
  }

  /** Completes the builder, for an application that runs the builder itself. */
  finish(scope: Builder, isOrdered: boolean): void {
    const tables = this.#settle(scope);
    if (isOrdered) completeOrder(scope, this.catalog, tables);
    tables.filterJoins(scope);
    // Reading `$and` writes the SQL now, with the current global filters. A mistake in a filter is then thrown here.
    for (const group of this.#writers.keys()) void group.$and;
  }

  /** The `Source` from which methods such as `page()` write their statements. */
  source(scope: Builder, catalog: Catalog, isOrdered: boolean): Source {
    const tables = this.#settle(scope);
    const order = isOrdered ? completeOrder(scope, catalog, tables) : orderOf(scope, tables);
    const bound = this.#boundOf(scope);
    const newTables = () => this.#tablesFor(tables.schema);
    return new Source(scope, catalog, order, bound, this.#filters, this.#writers, newTables);
  }

  #boundOf(scope: Builder): Bound | undefined {
    return this.isPagedByClass(scope) ? undefined : this.#limitOfBlocks(scope);
  }

  #limitOfBlocks(scope: Builder): Bound | undefined {
    const [now, paged] = [limitOf(scope), this.#paged];
    const isAsPaged = paged && now?.limit === paged.set?.limit && now?.offset === paged.set?.offset;
    return isAsPaged ? paged.found : now;
  }

  #settle(scope: Builder): Tables {
    this.#noteSchema(scope);
    const earlier = this.#unrestricted;
    if (earlier && earlier.schema !== this.#schema) this.#addRestrictions(scope, earlier.catalog);
    const tables = this.#tablesFor(this.#schema);
    refreshOrder(scope, tables);
    return tables;
  }

  /**
   * Adds a group of conditions whose SQL is written only if the builder is compiled. A page, a count and a facet do not
   * need that SQL, since each calls `write` for its own purpose.
   */
  #add(scope: Builder, write: GroupWriter): void {
    this.#noteSchema(scope);
    let known: { schema: string | undefined; condition: Sql } | undefined;
    const written = (): Sql => {
      if (known && known.schema === this.#schema) return known.condition;
      const condition = write(this.#tablesFor(this.#schema), FOR_A_PAGE) ?? allOf([]);
      // A block may run the builder before an asynchronous global filter has resolved. It must not find hidden rows.
      if (this.visibility.isWaiting) return anyOf([]);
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
    this.#writers.set(group, write);
    narrow(scope, group);
  }

  #noteSchema(scope: Builder): void {
    this.#schema = stateOf(scope).schema;
    this.visibility.filters?.useSchema(this.#schema);
  }

  #tablesFor(schema: string | undefined): Tables {
    return new Tables(this.em, this.catalog.database, schema, this.visibility);
  }
}

function limitOf(scope: Builder): Bound | undefined {
  const { limit, offset } = stateOf(scope);
  return (limit ?? undefined) === undefined && !offset ? undefined : { limit: limit ?? undefined, offset: offset ?? 0 };
}
