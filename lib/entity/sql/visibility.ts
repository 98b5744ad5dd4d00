import type { EntityMetadata } from '@mikro-orm/sql';
import type { Link } from '../schema/paths.js';
import type { GlobalFilters } from './global-filters.js';
import type { Restriction, Rules } from './rules.js';

const NONE: readonly Restriction[] = [];

/** Which rows of each table one caller may see. Global filters, tenants and rules all meet here, and only here. */
export class Visibility {
  constructor(
    readonly filters: GlobalFilters | undefined,
    readonly rules: Rules | undefined,
    /** The ORM's `filtersOnRelations`, which has no say over rules. */
    private readonly filtersRelations: boolean,
  ) {}

  /** Whether an asynchronous global filter has yet to answer. What was written meanwhile must not be run. */
  get isWaiting(): boolean {
    return this.filters?.isWaiting ?? false;
  }

  /** The builder's own joins get their rules whenever it is compiled, and their global filters once. */
  get withoutRules(): Visibility {
    return new Visibility(this.filters, undefined, this.filtersRelations);
  }

  ofListed(meta: EntityMetadata): readonly Restriction[] {
    this.rules?.checkReach(meta);
    return both(this.filters?.on(meta), this.rules?.on(meta));
  }

  /** For a table that a statement reads. A pivot table only links the two sides, so it needs no tenant of its own. */
  ofRelated(link: Pick<Link, 'target' | 'relation'>): readonly Restriction[] {
    if (link.relation || !link.target.pivotTable) this.rules?.checkReach(link.target);
    return this.ofReferenced(link);
  }

  /** For a table that a listed row refers to, whether or not anything reaches it. */
  ofReferenced({ target, relation }: Pick<Link, 'target' | 'relation'>): readonly Restriction[] {
    return both(this.filtersRelations ? this.filters?.on(target, relation) : undefined, this.rules?.on(target));
  }

  /** The same for an include, to which the ORM applies global filters whatever `filtersOnRelations` says. */
  get forIncludes(): Visibility {
    return new Visibility(this.filters, this.rules, true);
  }
}

const both = (first = NONE, second = NONE): readonly Restriction[] =>
  first.length === 0 ? second : second.length === 0 ? first : [...first, ...second];
