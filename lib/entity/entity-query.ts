import type { EntityName } from '@mikro-orm/sql';
import { type Builder, currentOf } from '../builder/orm-internals.js';
import type { Query } from '../builder/query.js';
import { declareLateMethods, LATE_MEMBERS } from '../core/declarations/attributes.js';
import { declarationsOf } from '../core/declarations/registry.js';
import type { QueryClass } from '../core/declarations/types.js';
import { flatMap } from '../core/flat-map.js';
import type { Inlined } from '../core/inlined.js';
import type { ResolveArguments } from '../core/params/layers.js';
import { engine } from '../core/query.js';
import type { CallEvent } from '../core/resolution/events.js';
import type { Resolution } from '../core/resolution/resolution.js';
import { INTERNALS } from '../protocols/internals.js';
import type { ParamKeys } from '../protocols/protocol.js';
import type { Total as TotalOption } from '../protocols/response.js';
import { declareBuiltIns } from './built-ins.js';
import { callMethod, callStream, type Method } from './call.js';
import type { CallOptions, FindOptions, Item, ItemOptions, SelectOption } from './call-options.js';
import { compiledClass } from './compiled-class.js';
import { EntityDeclarable } from './declarations/declarable.js';
import { Offering } from './declarations/offering.js';
import { ENTITY } from './declarations/registries.js';
import { ENTITY_SETTINGS } from './declarations/settings.js';
import { EntityInternals } from './internals.js';
import { checkManager, entityOfScope, findManager } from './manager.js';
import type { BulkOptions } from './methods/bulk.js';
import { CONNECTION, type Connection, type ConnectionArguments } from './methods/connection.js';
import { COUNT, EXISTS } from './methods/count.js';
import { CURSOR_PAGE, type CursorPage } from './methods/cursor-page.js';
import { DELETE_ALL } from './methods/delete-all.js';
import { FACET_COUNTS, type FacetValue } from './methods/facets.js';
import { findOne, findOneOrFail } from './methods/find-one.js';
import { GROUPS, type Group } from './methods/groups.js';
import { PAGE, type PageOf } from './methods/page.js';
import { STREAM } from './methods/stream.js';
import { SUMMARY, type Summary } from './methods/summary.js';
import { type NewValues, updateAll } from './methods/update-all.js';
import { type Composition, Participant } from './participant.js';
import type { Action } from './visibility/global-filters.js';

/**
 * A class may have had a method with one of these names, and any signature, before `EntityQuery` did. The compiler
 * reads the type parameters of an overloaded method as `any` when it checks an override. So each such method has an
 * overload here that nobody can call, and its real signature accepts `Own` for its arguments and its result.
 * The real signature is an overload too, because a declaration file leaves out the implementation of an overloaded method.
 */
// biome-ignore lint/correctness/noUnusedVariables: a merged interface must repeat the type parameters
export interface EntityQuery<Entity, Attributes, Context> {
  connection<Own>(this: never, ...args: TooMany<Own>): Own;
  count<Own>(this: never, ...args: TooMany<Own>): Own;
  exists<Own>(this: never, ...args: TooMany<Own>): Own;
  findOne<Own>(this: never, ...args: TooMany<Own>): Own;
  findOneOrFail<Own>(this: never, ...args: TooMany<Own>): Own;
  updateAll<Own>(this: never, ...args: TooMany<Own>): Own;
  deleteAll<Own>(this: never, ...args: TooMany<Own>): Own;
  groups<Own>(this: never, ...args: TooMany<Own>): Own;
}

/** More arguments than any real call has. The compiler then explains a wrong call by the real signature alone. */
type TooMany<Own> = [Own, Own, Own, Own, ...Own[]];

/**
 * `typeof EntityQuery<Entity, Attributes>` under a name. A declaration file would spell that type out member by member,
 * and fail on the first type that no entry point exports.
 */
export interface EntityQueryClass<Entity extends object, Attributes extends object = Record<never, never>>
  extends Inlined<typeof EntityQuery<Entity, Attributes>> {}

type Or<Type, Own> = Type | NoInfer<Own>;

/**
 * A query whose filters, search, sorts and pages are declared. The metadata of a MikroORM entity casts its params.
 *
 * ```ts
 * const { items, total } = await new TrackQuery('name_cont=love&sort=-album.title&page=2', { em }).page();
 * ```
 */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only adds overloads to methods that exist
export class EntityQuery<
  Entity extends object = object,
  Attributes extends object = Record<never, never>,
  Context extends object = Record<never, never>,
> extends EntityDeclarable<Entity, Attributes, Context> {
  /** Set only on the copy that a resolution runs on. */
  #participant: Participant | undefined;
  #manager: unknown;
  #action: Action | undefined;

  static {
    declareBuiltIns(this as object as typeof Query<Builder>, (query) => (query as EntityQuery).#ownParticipant());
    for (const name of ['em', 'summary']) this.register(LATE_MEMBERS, name);
    declareLateMethods(this, ['count', 'exists', 'findOne', 'findOneOrFail', 'updateAll', 'deleteAll']);
    declareLateMethods(this, ['groups', 'connection']);
    // Blocks can read `em`, however the manager was found. The type has no such member, so that a subclass may declare it.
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

  /**
   * Makes a subclass of this class without a `class` statement.
   *
   * ```ts
   * const SortedTracks = TrackQuery.define((query) => query.sortBy('name'));
   * ```
   */
  static override define<Class extends QueryClass>(this: Class, declare: (query: Class) => void): Class;
  /**
   * Makes a subclass for an entity, without a `class` statement.
   *
   * ```ts
   * const TrackQuery = EntityQuery.define(Track, (query) => query.filterBy('name'));
   * ```
   */
  static override define<Entity extends object>(
    entity: EntityName<Entity>,
    declare?: (query: EntityQueryClass<Entity>) => void,
  ): EntityQueryClass<Entity>;
  static override define(first: unknown, declare?: unknown): unknown {
    const isEntity = declare !== undefined || typeof first !== 'function' || /^class\b/.test(String(first));
    return super.define((query) => {
      if (isEntity) query.entity(first as EntityName<object>);
      // Returned, so that a promise from an asynchronous callback is noticed.
      return ((isEntity ? declare : first) as ((subclass: unknown) => unknown) | undefined)?.(query);
    });
  }

  /**
   * The names of the control params, as the class has configured them.
   *
   * ```ts
   * query.paramKeys.perPage; // 'perPage'
   * ```
   */
  get paramKeys(): ParamKeys {
    return this.registered(ENTITY_SETTINGS).keys;
  }

  /**
   * One page by its number, with the total. `paginate: false` puts all rows on one page.
   *
   * ```ts
   * await query.page({ include: ['album'], total: { upTo: 1000 } });
   * // select … limit 21;  select count(*) from (select 1 … limit 1001);  select … from album where id in (…)
   * ```
   */
  page<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    const Total extends TotalOption | undefined = undefined,
    const Fields extends SelectOption = undefined,
  >(
    options?: ItemOptions<Entity, IsPlain, Hint, IsSparse, Fields> & { paginate?: boolean; total?: Total },
  ): Promise<PageOf<Item<Entity, IsPlain, Hint, IsSparse, Fields>, Total>> {
    return this.#run(PAGE, options) as never;
  }

  /**
   * The page for the param `after` or `before`, or the first page. It skips no rows by offset, and counts nothing.
   *
   * ```ts
   * const { items, nextCursor } = await new TrackQuery({ sort: 'name' }, { em }).cursorPage();
   * const second = await new TrackQuery({ sort: 'name', after: nextCursor }, { em }).cursorPage();
   * ```
   */
  cursorPage<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    const Fields extends SelectOption = undefined,
  >(
    options?: ItemOptions<Entity, IsPlain, Hint, IsSparse, Fields>,
  ): Promise<CursorPage<Item<Entity, IsPlain, Hint, IsSparse, Fields>>> {
    return this.#run(CURSOR_PAGE, options) as never;
  }

  /**
   * A page in the form of the GraphQL Cursor Connections specification. Rows are counted only if `totalCount` is called.
   *
   * ```ts
   * await query.connection({ first: 20, after, include: ['album'] });
   * // { edges: [{ node, cursor }, …], pageInfo: { hasNextPage, hasPreviousPage, startCursor, endCursor }, totalCount }
   * ```
   */
  connection<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    Own extends never = never,
    const Fields extends SelectOption = undefined,
  >(
    ...args: Or<[options?: ItemOptions<Entity, IsPlain, Hint, IsSparse, Fields> & ConnectionArguments], Own>
  ): Or<Promise<Connection<Item<Entity, IsPlain, Hint, IsSparse, Fields>>>, Own>;
  connection(options?: object): Promise<unknown> {
    return this.#run(CONNECTION, options);
  }

  /**
   * The list's row with this primary key, on any page, or `null`. The primary key may be text from a URL. A composite
   * primary key is a tuple, an object, or its parts joined by commas. A value that cannot be a primary key gives `null`.
   *
   * ```ts
   * await query.findOne('7', { include: ['album'] });
   * // select … from track where company_id = 1 and id = 7;  select … from album where id in (…)
   * await query.findOne('blue-train', { by: 'slug' });
   * ```
   */
  findOne<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    Own extends never = never,
    const Fields extends SelectOption = undefined,
  >(
    ...args: Or<
      [id: unknown, options?: ItemOptions<Entity, IsPlain, Hint, IsSparse, Fields> & FindOptions<Entity>],
      Own
    >
  ): Or<Promise<Item<Entity, IsPlain, Hint, IsSparse, Fields> | null>, Own>;
  findOne(id: unknown, options?: object): Promise<unknown> {
    return this.#run(findOne(id), options);
  }

  /**
   * Like `findOne`, but rejects with `RowNotFoundError`, whose status is 404, if the list has no such row.
   *
   * ```ts
   * const track = await query.findOneOrFail('7');
   * ```
   */
  findOneOrFail<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    Own extends never = never,
    const Fields extends SelectOption = undefined,
  >(
    ...args: Or<
      [id: unknown, options?: ItemOptions<Entity, IsPlain, Hint, IsSparse, Fields> & FindOptions<Entity>],
      Own
    >
  ): Or<Promise<Item<Entity, IsPlain, Hint, IsSparse, Fields>>, Own>;
  findOneOrFail(id: unknown, options?: object): Promise<unknown> {
    return this.#run(findOneOrFail(id), options);
  }

  /**
   * The number of rows on all pages.
   *
   * ```ts
   * await new TrackQuery('name_cont=love', { em }).count(); // 114
   * ```
   */
  count<Own extends never = never>(...args: Or<[options?: CallOptions], Own>): Or<Promise<number>, Own>;
  count(options?: object): Promise<unknown> {
    return this.#run(COUNT, options);
  }

  /**
   * Whether the list has any row. The database stops at the first row that it finds.
   *
   * ```ts
   * await new TrackQuery('name_cont=love', { em }).exists(); // true
   * ```
   */
  exists<Own extends never = never>(...args: Or<[options?: CallOptions], Own>): Or<Promise<boolean>, Own>;
  exists(options?: object): Promise<unknown> {
    return this.#run(EXISTS, options);
  }

  /**
   * Sets these values in the rows that `count()` counts, and returns their number. Either all rows change, or none.
   * A param that a list would ignore is invalid input. So is a blank or missing filter, unless `ids` or `expect` is given.
   *
   * ```ts
   * await query.updateAll({ status: 'closed' }, { expect: 81 });
   * // begin;  update ticket set status = 'closed' where company_id = 1 and status = 'open';  commit
   * ```
   */
  updateAll<Own extends never = never>(
    ...args: Or<[values: NewValues<Entity>, options?: BulkOptions], Own>
  ): Or<Promise<number>, Own>;
  updateAll(values: object, options?: object): Promise<unknown> {
    return this.#run(updateAll(values), options);
  }

  /**
   * Deletes the rows that `count()` counts, and returns their number. The params are checked as for `updateAll`.
   *
   * ```ts
   * await query.deleteAll({ ids: [4, 7] });
   * // delete from ticket where company_id = 1 and id in (4, 7)
   * ```
   */
  deleteAll<Own extends never = never>(...args: Or<[options?: BulkOptions], Own>): Or<Promise<number>, Own>;
  deleteAll(options?: object): Promise<unknown> {
    return this.#run(DELETE_ALL, options);
  }

  /**
   * For each field of `facetBy`, how many rows have each value. A facet ignores the client's filter on its own field.
   * It runs one statement.
   *
   * ```ts
   * await query.facets();
   * // { status: [{ value: 'open', count: 81 }, { value: 'closed', count: 19 }] }
   * ```
   */
  facets(options?: CallOptions): Promise<Record<string, FacetValue[]>> {
    return this.#run(FACET_COUNTS, options);
  }

  /**
   * For each field of `summarizeBy`, its `min`, `max`, `sum` and `avg` over all filtered rows. It runs one statement.
   *
   * ```ts
   * await query.summary();
   * // { quantity: { min: 1, max: 5, sum: 12, avg: 3 } }
   * ```
   */
  summary(options?: CallOptions): Promise<Record<string, Summary>> {
    return this.#run(SUMMARY, options);
  }

  /**
   * The filtered rows in the groups that the params ask for, each group with its count and summary.
   *
   * ```ts
   * await new InvoiceQuery('group=issuedAt:month&groupSort=-total.sum&groupLimit=3', { em }).groups();
   * // [{ group: { issuedAt: '2024-03' }, labels: {}, count: 7, summary: { total: { min, max, sum, avg } } }, …]
   * ```
   */
  groups<Own extends never = never>(...args: Or<[options?: CallOptions], Own>): Or<Promise<Group[]>, Own>;
  groups(options?: object): Promise<unknown> {
    return this.#run(GROUPS, options);
  }

  /**
   * All rows in order, fetched in batches. The entities are not in the caller's identity map. Bad params throw at the
   * call, before a response has begun. In a class with `loadAttribute` they throw at the first row, unless
   * `await query.loaded()` comes first.
   *
   * ```ts
   * for await (const track of query.stream({ batchSize: 500 })) console.log(track.name);
   * ```
   */
  stream<
    const IsPlain extends boolean = false,
    Hint extends string = never,
    const IsSparse extends boolean = false,
    const Fields extends SelectOption = undefined,
  >(
    options?: ItemOptions<Entity, IsPlain, Hint, IsSparse, Fields> & { batchSize?: number },
  ): AsyncGenerator<Item<Entity, IsPlain, Hint, IsSparse, Fields>, void, undefined> {
    return callStream(this.#invocation(STREAM, options)) as never;
  }

  /**
   * Iterates over `stream()`.
   *
   * ```ts
   * for await (const track of query) console.log(track.name);
   * ```
   */
  [Symbol.asyncIterator](): AsyncGenerator<Entity, void, undefined> {
    return this.stream();
  }

  protected get [INTERNALS](): EntityInternals {
    return new EntityInternals(this.registered(ENTITY_SETTINGS).protocol, {
      owner: declarationsOf(this.constructor).owner,
      load: () => (engine.isLoaded(this) ? undefined : engine.load(this)),
      prepare: (call) => engine.prepared(this, call).#ownParticipant(),
      resolve: (call) => this.#resolveFor('read', call),
      run: (method, options) => this.#run(method, options),
    });
  }

  #run<Options extends CallOptions, Result>(method: Method<Options, Result>, options?: Options) {
    return callMethod(this.#invocation(method, options));
  }

  #invocation<Options extends CallOptions, Result>(method: Method<Options, Result>, options: Options | undefined) {
    const resolve = (action: Action, call: ResolveArguments, event?: CallEvent) =>
      this.#resolveFor(action, call, event);
    return { query: this, method, options, resolve };
  }

  #resolveFor(action: Action, call: ResolveArguments, event?: CallEvent) {
    const setUp = (started: this) => {
      started.#action = action;
    };
    const { fork, meta } = this.resolve(call, setUp, event);
    return { participant: fork.#ownParticipant(), meta };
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
    const [outermost] = engine.composition(this);
    const host = outermost !== this && outermost && #participant in outermost ? outermost.#ownParticipant() : undefined;
    // A composed query writes into its host's statement, and so runs on its host's manager.
    if (host) this.#manager = host.em;
    const em = currentOf(checkManager(this.#ownManager(), owner));
    const {
      plan: { declarations: sifted },
      scope,
    } = engine.resolutionOf(this) as Resolution;
    const given = entityOfScope(this.givenScope) ?? host?.catalog.meta;
    const compiled = compiledClass({ queryClass: this.constructor, base: EntityQuery, sifted, given }, em);
    const place = {
      host,
      isOutermost: outermost === this,
      action: this.#action,
      scope,
      composition: () => this.#composition(),
      paramUses: () => engine.paramUses(this),
    };
    this.#participant = new Participant(offering, compiled, em, place);
    return this.#participant;
  }

  #composition(): Composition {
    const others = engine.composition(this);
    const forks = others.includes(this) ? others : [...others, this];
    return {
      participants: flatMap(forks, (fork) => (#participant in fork ? [fork.#ownParticipant()] : [])),
      hasStranger: forks.some((fork) => !(#participant in fork) && 'paramKeys' in fork),
    };
  }
}
