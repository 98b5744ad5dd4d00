import type { EntityName } from '@mikro-orm/sql';
import { type Builder, entityManagerOf, flushFor } from '../builder/orm-internals.js';
import { Query } from '../builder/query.js';
import { isBuilder } from '../builder/recognition.js';
import { checkOptions } from '../core/declarations/arguments.js';
import type { Erased } from '../core/declarations/kinds.js';
import { declarationsOf } from '../core/declarations/registry.js';
import type { QueryClass } from '../core/declarations/types.js';
import { DeclarationError } from '../core/errors.js';
import { declareBuiltIns } from './built-ins.js';
import { EntityDeclarable } from './declarations/declarable.js';
import { FACETS } from './declarations/registries.js';
import { ENTITY_SETTINGS, type ParamKeys } from './declarations/settings.js';
import { Listing } from './listing.js';
import { type CursorPage, cursorPage } from './results/cursor-page.js';
import { countFacet, type FacetValue } from './results/facets.js';
import { offsetPage, type Page } from './results/offset-page.js';
import type { Plain } from './results/plain.js';
import { streamOf } from './results/stream.js';

export interface CallOptions {
  /** As the keys and the overrides of `resolvedScope`. */
  keys?: readonly string[];
  overrides?: object;
}

interface ItemOptions<IsPlain extends boolean> extends CallOptions {
  /** Plain objects in place of entities. */
  plain?: IsPlain;
}

type Item<Entity, IsPlain extends boolean> = IsPlain extends true ? Plain<Entity> : Entity;

const BATCH_SIZE = 2000;

/**
 * A query whose filters, search, sorts and pages are declared, and cast by the metadata of a MikroORM entity.
 *
 * ```ts
 * const { items, total } = await new TrackQuery('name_cont=love&sort=-album.title&page=2', { em }).page();
 * ```
 */
export class EntityQuery<
  Entity extends object = object,
  Attributes extends object = Record<never, never>,
  Context extends object = Record<never, never>,
> extends EntityDeclarable<Entity, Attributes, Context> {
  /** Only a fork has one. */
  #listing: Listing | undefined;
  #mayWait = false;

  static {
    declareBuiltIns(this, (query: EntityQuery) => query.#ownListing());
  }

  /** A subclass without a `class` statement, for an entity or like this class. */
  static override define<Class extends QueryClass>(this: Class, declare: (query: Class) => void): Class;
  static override define<Entity extends object>(
    entity: EntityName<Entity>,
    declare?: (query: typeof EntityQuery<Entity>) => void,
  ): typeof EntityQuery<Entity>;
  static override define(first: Erased, declare?: (query: Erased) => void): Erased {
    const isEntity = declare !== undefined || typeof first !== 'function' || /^class\b/.test(String(first));
    return Query.define.call(this as Erased, (query: Erased) => {
      if (isEntity) query.entity(first);
      (isEntity ? declare : first)?.(query);
    });
  }

  /** The names of the params for filters, sorts and pages, as configured. */
  get paramKeys(): ParamKeys {
    return this.registered(ENTITY_SETTINGS).keys;
  }

  /** One page by number, with the total. `paginate: false` puts all rows on it. */
  async page<const IsPlain extends boolean = false>(
    options?: ItemOptions<IsPlain> & { paginate?: boolean },
  ): Promise<Page<Item<Entity, IsPlain>>> {
    const key = options?.paginate === false ? undefined : 'paginated';
    const { scope, listing, loading, meta } = await ready(
      this.#resolveFor('page', key, options, ['plain', 'paginate']),
    );

    const window = (key && listing.requested.window) || { page: 1, perPage: undefined, offset: 0 };
    return { ...((await offsetPage(scope, listing, window, loading)) as Erased), meta };
  }

  /** The page `after` or `before` a cursor, or the first. It seeks, and counts nothing. */
  async cursorPage<const IsPlain extends boolean = false>(
    options?: ItemOptions<IsPlain>,
  ): Promise<CursorPage<Item<Entity, IsPlain>>> {
    const resolved = this.#resolveFor('cursorPage', 'cursorPaginated', options, ['plain']);
    const { scope, listing, loading, meta } = await ready(resolved);
    const window = listing.requested.cursorWindow ?? { perPage: undefined };
    return { ...((await cursorPage(scope, listing, window, loading)) as Erased), meta };
  }

  /** For each field of `facetBy`, how many rows have each value, under all filters but its own. */
  async facets(options?: CallOptions): Promise<Record<string, FacetValue[]>> {
    const { scope, listing } = await ready(this.#resolveFor('facets', undefined, options, []));
    const facets: Record<string, FacetValue[]> = {};
    for (const offer of listing.offered(listing.declared(FACETS))) {
      facets[listing.nameOf(offer)] = await countFacet(offer, scope, listing);
    }
    return facets;
  }

  /**
   * All rows in order, fetched in batches. The entities are not in the caller's identity map. Bad params throw here,
   * before a response has begun, and not at the first row.
   */
  stream<const IsPlain extends boolean = false>(
    options?: ItemOptions<IsPlain> & { batchSize?: number },
  ): AsyncGenerator<Item<Entity, IsPlain>, void, undefined> {
    const resolved = this.#resolveFor('stream', undefined, options, ['plain', 'batchSize']);
    const size = options?.batchSize ?? BATCH_SIZE;
    if (!Number.isSafeInteger(size) || size < 1) {
      throw new DeclarationError(resolved.listing.owner, 'batchSize must be a whole number of at least 1');
    }
    return streamOf(() => ready(resolved), size) as Erased;
  }

  [Symbol.asyncIterator](): AsyncGenerator<Entity, void, undefined> {
    return this.stream();
  }

  #resolveFor(method: string, key: string | undefined, options: ItemOptions<boolean> = {}, allowed: string[]) {
    const { owner } = declarationsOf(this.constructor);
    checkOptions(owner, method, options, ['keys', 'overrides', ...allowed]);
    const { keys = [], overrides, plain = false } = options;
    if (!Array.isArray(keys))
      throw new DeclarationError(owner, `${method} takes its keys as a list: { keys: ['archived'] }`);
    const call = [...keys, ...(key ? [key] : []), ...(overrides ? [overrides] : [])];
    const { fork, meta } = this.resolve(call as string[], (started) => {
      started.#mayWait = true;
    });
    const listing = fork.#ownListing();
    const loading = { includes: listing.requested.includes ?? [], plain };
    return { scope: fork.scope as Builder, listing, meta, loading };
  }

  #ownListing(): Listing {
    if (this.#listing) return this.#listing;
    const given: Builder | undefined = isBuilder(this.givenScope) ? this.givenScope : undefined;
    const em = (this.attrs as Erased).em ?? (given && entityManagerOf(given));
    const source = { em, given: given?.mainAlias.meta, mayWait: this.#mayWait };
    this.#listing = new Listing(this, (registry) => this.registered(registry), source);
    return this.#listing;
  }
}

/** Waits for what a synchronous resolution cannot: asynchronous global filters, and the flush that `em.find` does. */
async function ready<Resolved extends { scope: Builder; listing: Listing }>(resolved: Resolved): Promise<Resolved> {
  const { tables, drafts } = resolved.listing.writers;
  if (tables.filters.isWaiting) {
    await tables.filters.settled();
    drafts.rewrite();
  }
  await flushFor(resolved.scope);
  return resolved;
}
