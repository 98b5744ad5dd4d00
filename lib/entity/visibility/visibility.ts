import type { EntityMetadata } from '@mikro-orm/sql';
import type { Link } from '../model/paths.js';
import type { GlobalFilters } from './global-filters.js';
import type { Restriction, Rules } from './rules.js';

const NONE: readonly Restriction[] = [];

/**
 * Which rows of each table one caller may see. This is the only place that combines global filters, tenants and rules.
 */
export class Visibility {
  constructor(
    readonly filters: GlobalFilters | undefined,
    readonly rules: Rules | undefined,
    /** The ORM's `filtersOnRelations` setting. It does not affect tenants and rules. */
    private readonly filtersRelations: boolean,
  ) {}

  /** Whether an asynchronous global filter has not resolved yet. SQL that was written meanwhile must not be run. */
  get isWaiting(): boolean {
    return this.filters?.isWaiting ?? false;
  }

  /** A builder's joins get the global filters once, and the rules at each compilation. So each part is needed alone. */
  get withoutRules(): Visibility {
    return new Visibility(this.filters, undefined, this.filtersRelations);
  }

  get withoutFilters(): Visibility {
    return new Visibility(undefined, this.rules, false);
  }

  ofListed(meta: EntityMetadata): readonly Restriction[] {
    this.rules?.checkReach(meta);
    return both(this.filters?.on(meta), this.rules?.on(meta));
  }

  /** What a listed row must also meet, for a bulk action to change it. */
  ofChanged(meta: EntityMetadata): readonly Restriction[] {
    return both(this.filters?.onChanged(meta), this.withoutShared(meta));
  }

  /** Each tenant that shares rows of the entity, as a restriction that those rows fail. */
  withoutShared(meta: EntityMetadata): readonly Restriction[] {
    return (this.rules?.on(meta) ?? NONE).flatMap(({ tenant, of }) =>
      tenant?.route.isSharedWhenNull
        ? { of, tenant: { ...tenant, route: { ...tenant.route, isSharedWhenNull: false } } }
        : [],
    );
  }

  /** For a table that a statement reads. A pivot table only links the two sides, so it needs no tenant of its own. */
  ofRelated(link: Pick<Link, 'target' | 'relation'>): readonly Restriction[] {
    if (link.relation || !link.target.pivotTable) this.rules?.checkReach(link.target);
    return this.ofReferenced(link);
  }

  /** For a table that a row refers to. Unlike `ofRelated`, this does not require that a tenant covers the table. */
  ofReferenced({ target, relation }: Pick<Link, 'target' | 'relation'>): readonly Restriction[] {
    return both(this.filtersRelations ? this.filters?.on(target, relation) : undefined, this.rules?.on(target));
  }

  /** The visibility for includes. The ORM applies global filters to them, whatever `filtersOnRelations` says. */
  get forIncludes(): Visibility {
    return new Visibility(this.filters, this.rules, true);
  }
}

const both = (first = NONE, second = NONE): readonly Restriction[] =>
  first.length === 0 ? second : second.length === 0 ? first : [...first, ...second];
