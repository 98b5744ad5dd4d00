import {
  type EntityMetadata,
  type EntityProperty,
  type FilterDef,
  type FilterOptions,
  QueryHelper,
  type SqlEntityManager,
} from '@mikro-orm/sql';
import { hasNoNames, isEmpty } from '../../builder/fence.js';
import { type Condition, globalFiltersOf, withFindDefaults } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import { remembered } from '../../core/memo.js';
import { isPlainObject } from '../../core/params/values.js';
import { isThenable } from '../../core/promises.js';

/** What a method's statements do to the rows. */
export type Action = 'read' | 'update' | 'delete';

interface ActiveFilter {
  /** `undefined` until the promise of an asynchronous filter has resolved. */
  condition: Condition | undefined;
  /** Whether a row that refers to a hidden row is hidden too, even if the reference is optional. */
  readonly strict: boolean;
  readonly hasArguments: boolean;
}

const NONE: readonly ActiveFilter[] = [];

const needsArguments = ({ cond, args }: FilterDef): boolean =>
  typeof cond === 'function' && cond.length > 0 && args !== false;

/** MikroORM's global filters, evaluated for one request. The ORM's own code for this is asynchronous. */
export class GlobalFilters {
  readonly #sources: object[];
  readonly #known = new Map<EntityMetadata | EntityProperty, ActiveFilter[]>();
  #changing: ActiveFilter[] | undefined;
  #waiting: Promise<unknown>[] = [];
  #schema: string | undefined;

  constructor(
    private readonly em: SqlEntityManager,
    root: EntityMetadata,
    readonly options: FilterOptions,
    private readonly owner: string,
    /** Undefined if the caller takes the scope and runs it. Nothing then awaits `settled()` before the SQL runs. */
    private readonly action: Action | undefined,
  ) {
    this.#sources = globalFiltersOf(em, root, QueryHelper);
  }

  get isWaiting(): boolean {
    return this.#waiting.length > 0;
  }

  /** A filter may depend on the schema, so all filters are evaluated again when the scope's schema changes. */
  useSchema(schema: string | undefined): void {
    if (schema === this.#schema) return;
    this.#known.clear();
    this.#changing = undefined;
    this.#schema = schema;
  }

  /** The active filters of an entity. The `relation` that leads to the entity may turn some on or off. */
  on(meta: EntityMetadata, relation?: EntityProperty): readonly ActiveFilter[] {
    if (hasNoNames(meta.filters) && this.#sources.every(hasNoNames)) return NONE;
    return remembered(this.#known, relation?.filters === undefined ? meta : relation, () =>
      this.#evaluate(meta, QueryHelper.mergePropertyFilters(relation?.filters, this.options), 'read'),
    );
  }

  /** The filters of the listed entity for an update or a delete. A changed row must meet these and those from `on`. */
  onChanged(meta: EntityMetadata): readonly ActiveFilter[] {
    this.#changing ??= this.#evaluate(meta, this.options, this.action ?? 'read');
    return this.#changing;
  }

  async settled(): Promise<void> {
    const waiting = this.#waiting;
    await Promise.all(waiting);
    // A concurrent statement may have added more promises meanwhile.
    this.#waiting = this.#waiting.filter((answer) => !waiting.includes(answer));
  }

  #evaluate(meta: EntityMetadata, given: FilterOptions | undefined, action: Action): ActiveFilter[] {
    const options = given ?? {};
    const filters = new Map<string, FilterDef>();
    for (const source of [...this.#sources, meta.filters]) {
      for (const filter of QueryHelper.getActiveFilters(meta, options, source as Record<string, FilterDef>)) {
        if (!filters.has(filter.name)) filters.set(filter.name, filter);
      }
    }
    return [...filters.values()]
      .map((filter) => this.#activate(filter, this.#conditionOf(filter, meta, options, action)))
      .filter(({ condition }) => !condition || !isEmpty(condition));
  }

  #conditionOf(filter: FilterDef, meta: EntityMetadata, options: FilterOptions, action: Action): unknown {
    const { name, cond } = filter;
    if (typeof cond !== 'function') return cond;
    const given = isPlainObject(options) && (options as Record<string, unknown>)[name];
    const args = isPlainObject(given) ? given : this.em.getFilterParams(name);
    if (!args && needsArguments(filter)) {
      throw new DeclarationError(this.owner, `the global filter '${name}' has no arguments; call em.setFilterParams`);
    }
    const findOptions = withFindDefaults(this.em, { filters: options, schema: this.#schema });
    return cond(args, action, this.em, findOptions, meta.className);
  }

  #activate(definition: FilterDef, condition: unknown): ActiveFilter {
    const { name, strict = false } = definition;
    const filter: ActiveFilter = { condition: undefined, strict, hasArguments: needsArguments(definition) };
    if (!isThenable(condition)) return { ...filter, condition: (condition ?? {}) as Condition };

    const answer = Promise.resolve(condition).then((settled) => {
      filter.condition = (settled ?? {}) as Condition;
    });
    // If the request is refused, nothing awaits this promise, and its rejection would be unhandled.
    answer.catch(() => {});
    if (!this.action) {
      const remedy = 'use page(), cursorPage(), facets() or stream(), or make its condition synchronous';
      throw new DeclarationError(this.owner, `the global filter '${name}' is asynchronous; ${remedy}`);
    }
    this.#waiting = [...this.#waiting, answer];
    return filter;
  }
}
