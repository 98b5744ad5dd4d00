import {
  type AttributeValues,
  awaitedAlready,
  copyFields,
  declareLateMethods,
  expose,
  IS_RESOLVING,
  withContext,
} from './declarations/attributes.js';
import { type ConstructorAttributes, construct, RECEIPT } from './declarations/constructors.js';
import { Declarable } from './declarations/declarable.js';
import type { Erased } from './declarations/kinds.js';
import { FIRST_UNLOADED, firstUnloaded, type HasAttribute, type Loaded } from './declarations/loaders.js';
import { declarationsOf, ownerOf, type Registry } from './declarations/registry.js';
import { SETTINGS } from './declarations/settings.js';
import type { ConstructorArguments, Given, GivenScope, Or, Outcome, Verdict } from './declarations/types.js';
import { DeclarationError, isRejection, type Rejection, type Violation } from './errors.js';
import type { Inlined } from './inlined.js';
import { Loading, NOTHING_LOADED } from './loading.js';
import type { ParamDescription } from './params/criteria.js';
import { ParamLayers, type ResolveArguments } from './params/layers.js';
import { type ParamsInput, readParams } from './params/read.js';
import { refuseAll } from './params/refusal.js';
import { readTranslated, TRANSLATOR } from './params/translation.js';
import type { Params } from './params/values.js';
import { type CallEvent, runChannel } from './resolution/events.js';
import type { SentByMainName } from './resolution/plan.js';
import { appliedParams, describeParams, type Explanation, explain } from './resolution/report.js';
import { Resolution } from './resolution/resolution.js';
import { traceRun } from './resolution/trace-run.js';
import { type ParamUses, paramUses } from './resolution/uses.js';

/** For an API response. `params` has the declared params that were applied, and blocks may add more members. */
export type Meta = Inlined<{ params: Record<string, unknown> } & Record<string, unknown>>;

export type SafeResult<Scope> =
  | { ok: true; scope: Scope; meta: Meta; error?: undefined }
  | { ok: false; error: Rejection; scope?: undefined; meta?: undefined };

type Resolved<Fork> = { fork: Fork; meta: Meta };
type SetUp<Fork> = (fork: Fork) => void;

/** Registered symbols, so that a host can compose a query from another copy of siftscope. */
const JOIN = Symbol.for('siftscope.join');
const LOAD_AS_PART = Symbol.for('siftscope.loadAsPart');

export type AnyQuery = Query<Erased, Erased, Erased>;

/** What `EntityQuery` needs of a query's private members. As methods, these would take names away from attributes. */
export let engine: {
  isLoaded(query: AnyQuery): boolean;
  load(query: AnyQuery): Promise<void>;
  /** A fork on which the sifters of this call have run, and nothing else. */
  prepared<Fork extends AnyQuery>(query: Fork, call: ResolveArguments): Fork;
  /** `undefined` for an instance that is no fork. */
  resolutionOf(query: AnyQuery): Resolution | undefined;
  /** The forks that take part in this resolution so far: the outermost host, then the composed queries. */
  composition(fork: AnyQuery): object[];
  paramUses(fork: AnyQuery): ParamUses;
};

/**
 * A subclass may have had a method called `loaded`, of any signature, before `Query` did. The compiler reads the type
 * parameters of an overloaded method as `any` when it checks an override. So `loaded` has an overload that nobody can call.
 * The real signature is an overload too, because a declaration file leaves out the implementation of an overloaded method.
 */
// biome-ignore lint/correctness/noUnusedVariables: a merged interface must repeat the type parameters
export interface Query<Scope, Attributes, Context> {
  loaded<Own>(this: never, ...args: Own[]): Own;
}

/** The engine. It fences no scope until a subclass registers a `ScopeKind`, as the exported `Query` does. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only adds an overload to a method that exists
export class Query<
  Scope = unknown,
  Attributes extends object = Record<never, never>,
  Context extends object = Record<never, never>,
> extends Declarable {
  #input: ParamsInput;
  #attrs: AttributeValues = {};
  #givenScope: unknown;
  #givenParams: Params | undefined;
  /** Set only on the copy that a resolution runs on. The instance that the caller made has none. */
  #resolution: Resolution | undefined;
  readonly #loading = new Loading(this, (name) => this.#attrs[name] !== undefined);

  static {
    engine = {
      isLoaded: (query) => query.#loading.isDone,
      load: (query) => query.#load(),
      prepared: (query, call) => query.#prepared(call),
      resolutionOf: (query) => query.#resolution,
      composition: (fork) => fork.#composition(),
      paramUses: (fork) => paramUses(fork.#current('resolve'), fork.#input),
    };
    declareLateMethods(this, ['loaded']);
    Object.defineProperty(this, FIRST_UNLOADED, {
      value(this: object, has: HasAttribute, hosts: readonly object[]) {
        return firstUnloaded(this, has, hosts);
      },
    });
    Object.defineProperty(this.prototype, IS_RESOLVING, {
      get(this: Query) {
        return #resolution in this && this.#resolution !== undefined;
      },
    });
  }

  /**
   * Takes the client's params, which are untrusted, and the server's attributes, which are trusted.
   *
   * ```ts
   * new UserQuery(request.url, { em, user });
   * ```
   */
  constructor(...args: ConstructorArguments<ParamsInput, Attributes, Given<Scope, Attributes, Context>>);
  constructor(params?: ParamsInput, given?: object) {
    super();
    const received = (awaitedAlready(new.target, given) ?? {}) as ConstructorAttributes;
    const { scope, [RECEIPT]: acknowledge, ...attributes } = received;
    acknowledge?.(params, given);
    this.#input = params;
    this.#givenScope = scope;
    this.#attrs = expose(this, {}, withContext(new.target, attributes));
  }

  /**
   * A query without params.
   *
   * ```ts
   * UserQuery.build({ em, company }).resolvedScope();
   * ```
   */
  static build<Rest extends unknown[], Instance extends { attrs: object }>(
    this: new (
      params: ParamsInput,
      ...rest: Rest
    ) => Instance,
    ...attributes: Rest
  ): Instance & Instance['attrs'] {
    return new this({}, ...attributes);
  }

  /** The attributes as one object. Each is also a property of the query, so `query.attrs.user` is `query.user`. */
  get attrs(): Readonly<Attributes & Context> {
    return this.#attrs as Attributes & Context;
  }

  /**
   * The params in effect, with the defaults of the class. Inside a resolution they also have the sifters' defaults, the
   * flags and the overrides.
   *
   * ```ts
   * this.query(({ scope, params }) => (params.archived ? scope : scope.where({ archived: false })));
   * ```
   */
  get params(): Readonly<Record<string, Erased>> {
    if (this.#resolution) return this.#resolution.plan.params;
    const { plan } = this.#start([]).#current('params');
    plan.addDefaults();
    refuseAll(plan.issues);
    return plan.layers.effective;
  }

  /**
   * The scope so far. It is `undefined` before the base scope has run, and so in guards and outside a resolution.
   *
   * ```ts
   * this.query(({ scope }) => scope.orderBy({ name: 'asc' }));
   * ```
   */
  get scope(): Scope {
    return this.#resolution?.scope.value as Scope;
  }

  /**
   * What blocks put here ends up in the `meta` of the result.
   *
   * ```ts
   * this.query(({ meta }) => void (meta.currency = 'EUR'));
   * ```
   */
  get meta(): Record<string, Erased> {
    return this.#current('meta').meta;
  }

  // The next three are getters so that a block can destructure them.

  /**
   * Throws `GuardViolationError` unless the condition is true.
   *
   * ```ts
   * this.queryBy('salary', ({ guard, user }) => guard(user.isAdmin, 'Only admins may filter by salary'));
   * ```
   */
  get guard(): (condition: Verdict | (() => Verdict), violation?: string | Violation) => void {
    return (condition, violation) => this.#current('guard').steps.guard(condition, violation);
  }

  /**
   * Makes `scope` the result, and skips the later blocks.
   *
   * ```ts
   * this.queryBy(param.integer('id'), ({ scope, halt }, id) => halt(scope.where({ id })));
   * ```
   */
  get halt(): (scope?: Outcome<Scope>) => Scope {
    return (scope) => this.#current('halt').steps.halt(scope) as Scope;
  }

  /**
   * Halts with an empty result.
   *
   * ```ts
   * this.query(({ none }) => none(), { if: ({ user }) => user.isSuspended });
   * ```
   */
  get none(): () => Scope {
    return () => this.#current('none').steps.none() as Scope;
  }

  /**
   * Awaits the attributes of `loadAttribute`, and returns this query. Only the synchronous methods need this call
   * first.
   *
   * ```ts
   * (await new TicketQuery(params, { user }).loaded()).resolvedScope('paginated');
   * ```
   */
  loaded<Own extends never = never>(...args: Or<[], Own>): Or<Promise<this>, Own>;
  loaded(): Promise<this> {
    return this.#load().then(() => this);
  }

  /**
   * Runs the blocks whose criteria are met, and returns the scope. Each string argument is a flag: a param that is set
   * to `true`. A last object has overrides, which win over flags and over the client's params.
   *
   * ```ts
   * new UserQuery('name=ann', { em, company }).resolvedScope('paginated', { onlyActive: false });
   * // select … from user where (company_id = 1) and (name = 'ann') limit 25
   * ```
   */
  resolvedScope(...call: ResolveArguments): Scope {
    return this.#resolve(call).scope;
  }

  /**
   * Like `resolvedScope`, but invalid input and a failed guard are returned and not thrown.
   *
   * ```ts
   * const { ok, scope, error } = new UserQuery(params, { em }).safeResolve();
   * ```
   */
  safeResolve(...call: ResolveArguments): SafeResult<Scope> {
    try {
      const { fork, meta } = this.resolve(call);
      return { ok: true, scope: fork.scope, meta };
    } catch (error) {
      if (isRejection(error)) return { ok: false, error };
      throw error;
    }
  }

  /**
   * Resolves, and tells where each param came from and why each sifter and block did or did not run.
   *
   * ```ts
   * console.log(String(new UserQuery('name=ann', { em }).explain('paginated')));
   * ```
   */
  explain(...call: ResolveArguments): Explanation {
    let fork: this | undefined;
    let refusal: Explanation['error'];
    try {
      this.#resolve(call, (started) => (fork = started));
    } catch (error) {
      if (!isRejection(error)) throw error;
      refusal = error;
    }
    return explain((fork ?? this.#start(call, {})).#current('explain'), refusal);
  }

  /**
   * The params that this caller may send. Sifters run, but no guard and no block does.
   *
   * ```ts
   * UserQuery.build({ em }).describe(); // [{ name: 'minAge', schema: { type: 'integer' }, required: false }, …]
   * ```
   */
  describe(...call: ResolveArguments): ParamDescription[] {
    return describeParams(this.#prepared(call).#current('describe'));
  }

  #prepared(call: ResolveArguments): this {
    this.#loading.checkDone();
    const fork = this.#start(call);
    fork.#current('describe').prepare();
    return fork;
  }

  /**
   * A copy of the query that starts from `scope`, in place of the base scopes of its classes.
   *
   * ```ts
   * query.withScope(em.createQueryBuilder(User).where({ team })).resolvedScope();
   * ```
   */
  withScope(scope: GivenScope<Scope>): this {
    const copy = this.#copy();
    copy.#givenScope = scope;
    return copy;
  }

  /** The view of a registry: what the classes have added with `register`, and in a resolution the sifters too. */
  protected registered<Entry, View>(registry: Registry<Entry, View>): View {
    return (this.#resolution?.plan.declarations ?? declarationsOf(this.constructor)).view(registry);
  }

  /** The scope that was given to the constructor or to `withScope`. */
  protected get givenScope(): Scope | undefined {
    return (this.#givenScope ?? undefined) as Scope | undefined;
  }

  #composition(): object[] {
    let outermost = this.#current('the composition');
    while (outermost.host) outermost = outermost.host;
    // A host from an older copy of siftscope has no `withParts`.
    return outermost.withParts?.().map(({ query }) => query) ?? [outermost.query];
  }

  /** Resolves for a method that runs the scope. `setUp` gets the fork before anything runs on the fork. */
  protected resolve(call: ResolveArguments, setUp?: SetUp<this>, traced?: CallEvent): Resolved<this> {
    const fork = this.#resolve(call, setUp, traced);
    const resolution = fork.#current('resolve');
    return { fork, meta: { params: appliedParams(resolution), ...resolution.meta } };
  }

  /**
   * Makes the copy that a resolution runs on. Override this method if your constructor takes other arguments.
   *
   * ```ts
   * protected override fork() { return new ReportQuery(this.#year) as this; }
   * ```
   */
  protected fork(): this {
    return this.#construct<this>(this.constructor, 'override fork() to return a new instance');
  }

  #resolve(call: ResolveArguments, setUp?: SetUp<this>, traced?: CallEvent): this {
    this.#loading.checkDone();
    let fork!: this;
    const run = (mainNames?: SentByMainName): void => {
      fork = this.#start(call);
      setUp?.(fork);
      fork.#current('resolve').run(this.#givenScope, mainNames ? { mainNames } : { startOver: run });
    };
    if (!runChannel.hasSubscribers) run();
    else traceRun(this, call, traced, run, () => (fork ? fork.#resolution : undefined));
    return fork;
  }

  #start(call: ResolveArguments, given = this.#read()): this {
    const fork = this.#copy();
    fork.#resolution = new Resolution(fork, new ParamLayers(given, call), fork.#compose);
    return fork;
  }

  #read(): Params {
    if (this.#givenParams) return this.#givenParams;
    const declarations = declarationsOf(this.constructor);
    const settings = declarations.view(SETTINGS);
    const translator = declarations.view(TRANSLATOR)?.((registry) => declarations.view(registry), this.#input);
    this.#givenParams = translator
      ? readTranslated(this.#input, settings, translator)
      : readParams(this.#input, settings);
    return this.#givenParams;
  }

  #copy(): this {
    const copy = this.fork();
    if (copy === this) throw new DeclarationError(ownerOf(this.constructor), 'fork() must return a new instance');
    copyFields(this, copy, this.#attrs);
    copy.#attrs = expose(copy, copy.#attrs, this.#attrs);
    copy.#loading.loaded = this.#loading.loaded;
    copy.#input = this.#input;
    copy.#givenScope = this.#givenScope;
    copy.#givenParams = this.#givenParams;
    return copy;
  }

  #construct<Instance = Query>(queryClass: object, remedy: string): Instance {
    return construct<Instance>(queryClass, this.#input, { ...this.#attrs, scope: this.#givenScope }, remedy);
  }

  #load(): Promise<void> {
    return this.#loading.finish({
      copyFor: (attribute) => {
        const copy = this.#copy();
        copy.#loading.loaderOf = attribute;
        return copy;
      },
      adopt: (loaded) => this.#adopt(loaded),
      loadPart: (partClass, values) => this.#newPart(partClass)[LOAD_AS_PART](values),
    });
  }

  protected async [LOAD_AS_PART](values: AttributeValues): Promise<Loaded> {
    this.#adopt({ ...NOTHING_LOADED, values });
    await this.#load();
    return this.#loading.loaded;
  }

  #adopt(loaded: Loaded): void {
    this.#loading.loaded = loaded;
    this.#attrs = expose(this, this.#attrs, { ...this.#attrs, ...loaded.values });
  }

  #newPart(queryClass: object): Query {
    return this.#construct(queryClass, 'give it the usual one to compose it');
  }

  readonly #compose = (queryClass: object, host: Resolution): Resolution =>
    this.#newPart(queryClass)[JOIN](host, this.#loading.forPart(queryClass));

  protected [JOIN](host: Resolution, loaded = NOTHING_LOADED): Resolution {
    this.#adopt(loaded);
    const remedy = `loaded() cannot see into a sifter, so use this class outside one, or load it on ${host.name}`;
    this.#loading.checkDone(remedy);
    const { given, call } = host.plan.layers;
    this.#resolution = new Resolution(this, new ParamLayers(given, call), this.#compose, host);
    return this.#resolution;
  }

  #current(member: string): Resolution {
    if (this.#resolution) return this.#resolution;
    const problem = `${member} exists only during a resolution; use it inside a block`;
    throw new DeclarationError(ownerOf(this.constructor), problem);
  }
}
