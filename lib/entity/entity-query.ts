import type { EntityName } from '@mikro-orm/sql';
import flatMap from 'lodash/flatMap.js';
import mapValues from 'lodash/mapValues.js';
import { type Builder, currentOf } from '../builder/orm-internals.js';
import type { Query } from '../builder/query.js';
import { LATE_MEMBERS } from '../core/declarations/attributes.js';
import { declarationsOf } from '../core/declarations/registry.js';
import type { QueryClass } from '../core/declarations/types.js';
import { DeclarationError, isRejection } from '../core/errors.js';
import type { ResolveArguments } from '../core/params/layers.js';
import {
  DESCRIBE_ITEMS,
  type ItemCall,
  type ItemDescription,
  PROTOCOL,
  type ProtocolName,
} from '../core/presentation.js';
import { COMPOSITION, PREPARED } from '../core/query.js';
import { advise } from './advice/advise.js';
import type { IndexAdvice } from './advice/indexes.js';
import { declareBuiltIns } from './built-ins.js';
import { Call } from './call.js';
import {
  type AnyOptions,
  type CallOptions,
  checkCall,
  type Item,
  type ItemOptions,
  type Method,
  type PageOf,
} from './call-options.js';
import { EntityDeclarable } from './declarations/declarable.js';
import { Offering } from './declarations/offering.js';
import { ENTITY } from './declarations/registries.js';
import { ENTITY_SETTINGS, type ParamKeys } from './declarations/settings.js';
import { checkManager, entityOfScope, findManager } from './manager.js';
import { type Composition, Participant } from './participant.js';
import { withKeys } from './request/operands.js';
import type { CursorPage } from './results/cursor-page.js';
import type { FacetValue } from './results/facets.js';
import { describeItems } from './results/item-schema.js';
import type { TotalOption } from './results/offset-page.js';
import type { Summary } from './results/summary.js';
import { Catalog } from './schema/catalog.js';
import { declaredEntity, entityNamedBy } from './schema/entities.js';
import { dialectOf } from './sql/dialects/index.js';

/** The method behind `adviseIndexes`. A registered symbol, so that it works on a class from another copy of siftscope. */
export const ADVISE: unique symbol = Symbol.for('siftscope.advise');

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
  #participant: Participant | undefined;
  #manager: unknown;
  #isRun = false;

  static {
    declareBuiltIns(this as object as typeof Query<Builder>, (query) => (query as EntityQuery).#ownParticipant());
    for (const name of ['em', 'summary']) this.register(LATE_MEMBERS, name);
    // Blocks have `em` wherever it came from. It is no member of the class's type, which may declare its own.
    Object.defineProperty(this.prototype, 'em', {
      configurable: true,
      get(this: EntityQuery) {
        return #manager in this ? this.#ownManager() : undefined;
      },
      set(value: unknown) {
        Object.defineProperty(this, 'em', { value, configurable: true, enumerable: true, writable: true });
      },
    });
  }

  /** A subclass without a `class` statement, for an entity or like this class. */
  static override define<Class extends QueryClass>(this: Class, declare: (query: Class) => void): Class;
  static override define<Entity extends object>(
    entity: EntityName<Entity>,
    declare?: (query: typeof EntityQuery<Entity>) => void,
  ): typeof EntityQuery<Entity>;
  static override define(first: unknown, declare?: unknown): unknown {
    const isEntity = declare !== undefined || typeof first !== 'function' || /^class\b/.test(String(first));
    return super.define((query) => {
      if (isEntity) query.entity(first as EntityName<object>);
      ((isEntity ? declare : first) as ((subclass: unknown) => void) | undefined)?.(query);
    });
  }

  /** The names of the params for filters, sorts and pages, as configured. */
  get paramKeys(): ParamKeys {
    return this.registered(ENTITY_SETTINGS).keys;
  }

  get [PROTOCOL](): ProtocolName | undefined {
    return this.registered(ENTITY_SETTINGS).protocol;
  }

  /**
   * One page by number, with the total. `paginate: false` puts all rows on it.
   *
   * ```ts
   * await query.page({ include: ['album'], total: { upTo: 1000 } });
   * // select … limit 21;  select count(*) from (select 1 … limit 1001);  select … from album where id in (…)
   * ```
   */
  async page<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    const Total extends TotalOption | undefined = undefined,
  >(
    options?: ItemOptions<Entity, IsPlain, Hint, IsSparse> & { paginate?: boolean; total?: Total },
  ): Promise<PageOf<Item<Entity, IsPlain, Hint, IsSparse>, Total>> {
    const { call, meta } = this.#resolveFor('page', options?.paginate === false ? undefined : 'paginated', options);
    return { ...(await call.page()), meta } as PageOf<Item<Entity, IsPlain, Hint, IsSparse>, Total>;
  }

  /** The page `after` or `before` a cursor, or the first. It seeks, and counts nothing. */
  async cursorPage<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
  >(
    options?: ItemOptions<Entity, IsPlain, Hint, IsSparse>,
  ): Promise<CursorPage<Item<Entity, IsPlain, Hint, IsSparse>>> {
    const { call, meta } = this.#resolveFor('cursorPage', 'cursorPaginated', options);
    return { ...(await call.cursorPage()), meta } as CursorPage<Item<Entity, IsPlain, Hint, IsSparse>>;
  }

  /** For each field of `facetBy`, how many rows have each value, under all filters but its own. One statement. */
  async facets(options?: CallOptions): Promise<Record<string, FacetValue[]>> {
    return this.#resolveFor('facets', undefined, options).call.facets();
  }

  /** For each field of `summarizeBy`, its `min`, `max`, `sum` and `avg` over all filtered rows. One statement. */
  async summary(options?: CallOptions): Promise<Record<string, Summary>> {
    return this.#resolveFor('summary', undefined, options).call.summary();
  }

  /**
   * All rows in order, fetched in batches. The entities are not in the caller's identity map. Bad params throw here,
   * before a response has begun, and not at the first row.
   */
  stream<const IsPlain extends boolean = false, Hint extends string = never, const IsSparse extends boolean = false>(
    options?: ItemOptions<Entity, IsPlain, Hint, IsSparse> & { batchSize?: number },
  ): AsyncGenerator<Item<Entity, IsPlain, Hint, IsSparse>, void, undefined> {
    const items = this.#resolveFor('stream', undefined, options).call.stream();
    return items as AsyncGenerator<Item<Entity, IsPlain, Hint, IsSparse>, void, undefined>;
  }

  [Symbol.asyncIterator](): AsyncGenerator<Entity, void, undefined> {
    return this.stream();
  }

  [DESCRIBE_ITEMS](call: ItemCall): ItemDescription {
    const { offering, catalog, em } = this[PREPARED]([...call.keys, call.overrides]).#ownParticipant();
    return describeItems(call, offering, catalog, em.config);
  }

  [ADVISE](keys: readonly string[], overrides: object): Promise<IndexAdvice[]> {
    const call: ResolveArguments = [...keys, overrides];
    try {
      const { fork } = this.resolve(call, (started) => {
        started.#isRun = true;
      });
      return advise(fork.#ownParticipant(), fork.scope as Builder);
    } catch (error) {
      if (!isRejection(error)) throw error;
      return advise(this[PREPARED](call).#ownParticipant(), undefined);
    }
  }

  #resolveFor(method: Method, key: string | undefined, options: AnyOptions = {}) {
    checkCall(declarationsOf(this.constructor).owner, method, options);
    const keys = [...(options.keys ?? []), ...(key ? [key] : [])];
    const call: ResolveArguments = options.overrides ? [...keys, options.overrides] : keys;
    const { fork, meta } = this.resolve(call, (started) => {
      started.#isRun = true;
    });
    const shown = { ...meta, params: mapValues(meta.params, withKeys) };
    return { call: new Call(fork.scope as Builder, fork.#ownParticipant(), options), meta: shown };
  }

  #ownManager(): unknown {
    const candidates = { attribute: Reflect.get(this.attrs, 'em'), givenScope: this.givenScope };
    this.#manager ??= findManager({
      ...candidates,
      setting: this.registered(ENTITY_SETTINGS).em,
      entity: this.registered(ENTITY),
    });
    return this.#manager;
  }

  #ownParticipant(): Participant {
    if (this.#participant) return this.#participant;
    const offering = new Offering(this, (registry) => this.registered(registry));
    const { owner } = offering;
    const [outermost] = this[COMPOSITION];
    const host = outermost !== this && outermost && #participant in outermost ? outermost.#ownParticipant() : undefined;
    // A composed query writes into its host's statement, and so runs on its host's manager.
    if (host) this.#manager = host.em;
    const em = currentOf(checkManager(this.#ownManager(), owner));
    const platform = em.getPlatform();
    const dialect = dialectOf(platform);
    if (!dialect)
      throw new DeclarationError(owner, 'its database is not supported; use SQLite, PostgreSQL, MySQL or MariaDB');

    const storage = em.getMetadata();
    const entity = offering.declared(ENTITY);
    const meta = entity
      ? declaredEntity(entity, storage, owner)
      : (entityOfScope(this.givenScope) ??
        host?.catalog.meta ??
        entityNamedBy(this.constructor, EntityQuery, storage, owner));
    const catalog = Catalog.of(meta, storage, { platform, dialect });
    const place = { host, isOutermost: outermost === this, isRun: this.#isRun, composition: () => this.#composition() };
    this.#participant = new Participant(offering, catalog, em, place);
    return this.#participant;
  }

  #composition(): Composition {
    const others = this[COMPOSITION];
    const forks = others.includes(this) ? others : [...others, this];
    return {
      participants: flatMap(forks, (fork) => (#participant in fork ? [fork.#ownParticipant()] : [])),
      hasStranger: forks.some((fork) => !(#participant in fork) && 'paramKeys' in fork),
    };
  }
}
