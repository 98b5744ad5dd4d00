import type { EntityMetadata, FilterOptions, SqlEntityManager } from '@mikro-orm/sql';
import isEqual from 'lodash/isEqual.js';
import { currentOf } from '../builder/orm-internals.js';
import type { Erased } from '../core/declarations/kinds.js';
import { declarationsOf, type Viewer } from '../core/declarations/registry.js';
import { DeclarationError, type ParamIssue } from '../core/errors.js';
import type { ComputeContext } from '../core/params/criteria.js';
import { isPlainObject } from '../core/params/values.js';
import { isTrue } from '../core/resolution/calls.js';
import { ENTITY, FACETS, FILTERS, INCLUDES, type Offers, SORTS, spelledWith } from './declarations/registries.js';
import { ENTITY_SETTINGS } from './declarations/settings.js';
import type { Offer } from './declarations/types.js';
import type { RequestedOrder } from './request/order.js';
import type { CursorWindow, Window } from './request/window.js';
import { Catalog } from './schema/catalog.js';
import { declaredEntity, entityNamedBy } from './schema/entities.js';
import { OPERATORS } from './schema/operators.js';
import { dialectOf } from './sql/dialects/index.js';
import { Drafts } from './sql/drafts.js';
import { GlobalFilters } from './sql/global-filters.js';
import { Tables } from './sql/tables.js';

/** What writes the SQL of a resolution. A composed query uses that of its host. */
interface Writers {
  readonly host: Listing;
  readonly tables: Tables;
  readonly drafts: Drafts;
}

/** Under this key, in the `meta` that a query shares with those composed into it. */
const WRITERS = Symbol('writers');

/** One resolution of an `EntityQuery`, as its built-in blocks see it: the entity, and what this caller may ask for. */
export class Listing {
  readonly owner: string;
  readonly em: SqlEntityManager;
  readonly catalog: Catalog;
  readonly settings: ReturnType<typeof ENTITY_SETTINGS>;
  readonly writers: Writers;
  /** What the request asks of the methods that run the scope. */
  readonly requested: { order?: RequestedOrder; window?: Window; cursorWindow?: CursorWindow; includes?: string[] } =
    {};

  /** `mayWait`: whether the caller can wait for asynchronous global filters. */
  constructor(
    readonly query: Erased,
    readonly declared: Viewer,
    { em, given, mayWait }: { em: SqlEntityManager | undefined; given: EntityMetadata | undefined; mayWait: boolean },
  ) {
    const { owner } = declarationsOf(query.constructor);
    if (typeof em?.createQueryBuilder !== 'function') {
      throw new DeclarationError(owner, 'it needs the entity manager of an SQL driver; pass { em } to the constructor');
    }
    const platform = em.getPlatform();
    const dialect = dialectOf(platform);
    if (!dialect) throw new DeclarationError(owner, 'its database is not supported; use SQLite, PostgreSQL or MariaDB');

    const storage = em.getMetadata();
    const entity = declared(ENTITY);
    const shared: Writers | undefined = query.meta[WRITERS];
    const meta = entity
      ? declaredEntity(entity, storage, owner)
      : (given ?? shared?.host.catalog.meta ?? entityNamedBy(query.constructor, storage, owner));
    this.owner = owner;
    this.em = currentOf(em);
    this.catalog = Catalog.of(meta, storage, { platform, dialect });
    this.settings = declared(ENTITY_SETTINGS);
    this.writers = shared ?? this.#newWriters(mayWait);
    if (shared) this.#checkGlobalFilters();
    this.#checkDeclarations();
  }

  /** For the outermost query. Where that is a plain `Query`, each one composed into it finishes its own SQL. */
  becomeHost(): void {
    if (!this.query.meta[WRITERS]) Object.defineProperty(this.query.meta, WRITERS, { value: this.writers });
  }

  /** The declaration that `name` means, if this caller may use it. The server's defaults and overrides may use any. */
  find<Entry extends Offer>(offers: Offers<Entry>, name: string, isServer = false): Entry | undefined {
    const offer = offers.get(name, this.settings.separator);
    return offer && (isServer || this.allows(offer)) ? offer : undefined;
  }

  offered<Entry extends Offer>(offers: Offers<Entry>): Entry[] {
    return offers.all.filter((offer) => this.allows(offer));
  }

  nameOf(offer: Offer): string {
    return spelledWith(this.settings.separator, offer);
  }

  allows({ if: condition, name, owner }: Offer): boolean {
    if (condition === undefined) return true;
    const what = `the condition of '${name}'`;
    if (typeof condition === 'function') return isTrue(condition(this.query), owner, what);
    if (!(condition in this.query)) throw new DeclarationError(owner, `${what} names '${condition}'; add that method`);
    const member = this.query[condition];
    return isTrue(typeof member === 'function' ? member.call(this.query) : member, owner, what);
  }

  /**
   * A name that this class does not know is an error, unless a block or a composed query reads its param. A default
   * shows that some block does, but not if the param `isOwn`: one that this class's filters, sorts or includes read.
   */
  unknown(context: ComputeContext, problem: ParamIssue, isOwn: boolean): void {
    if (this.settings.refuseUnknown !== 'none') context.refuseUnlessClaimed(problem, { despiteDefault: isOwn });
  }

  #globalFilterOptions(): FilterOptions {
    const { globalFilters } = this.settings;
    return typeof globalFilters === 'function' ? globalFilters(this.query) : globalFilters;
  }

  /** One statement has one set of global filters, and a composed query's must not be dropped unnoticed. */
  #checkGlobalFilters(): void {
    const { host, tables } = this.writers;
    const [own, applied] = [this.#globalFilterOptions(), tables.filters.options];
    const isKept = isPlainObject(own)
      ? Object.entries(own).every(([name, option]) => isEqual(option, Reflect.get(Object(applied), name)))
      : isEqual(own, applied);
    if (isKept) return;
    const remedy = `configure the same globalFilters on ${host.owner}`;
    throw new DeclarationError(this.owner, `its globalFilters would not hold when it is composed; ${remedy}`);
  }

  #newWriters(mayWait: boolean): Writers {
    const filters = new GlobalFilters(this.em, this.catalog.meta, this.#globalFilterOptions(), this.owner, mayWait);
    const tables = new Tables(this.em, this.catalog.database, filters);
    return { host: this, tables, drafts: new Drafts(() => filters.isWaiting) };
  }

  #checkDeclarations(): void {
    const { catalog, declared } = this;
    catalog.check(declared(FILTERS), (offer) => catalog.checkFilter(offer, declared(OPERATORS)));
    catalog.check(declared(SORTS), (offer) => catalog.checkSort(offer));
    catalog.check(declared(INCLUDES), (offer) => catalog.checkInclude(offer));
    catalog.check(declared(FACETS), (offer) => catalog.checkFacet(offer));
  }
}
