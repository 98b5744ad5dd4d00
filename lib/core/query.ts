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
import { COMPOSED, type Erased } from './declarations/kinds.js';
import {
  FIRST_UNLOADED,
  firstUnloaded,
  type HasAttribute,
  LOADERS,
  type Loaded,
  NOTHING_LOADED,
  notLoaded,
  unloadedInPart,
} from './declarations/loaders.js';
import { declarationsOf, type Registry } from './declarations/registry.js';
import { SETTINGS } from './declarations/settings.js';
import type { ConstructorArguments, Given, GivenScope, Outcome, Verdict } from './declarations/types.js';
import { DeclarationError, isRejection, type Rejection, type Violation } from './errors.js';
import type { ParamDescription } from './params/criteria.js';
import { ParamLayers, type ResolveArguments } from './params/layers.js';
import { type ParamsInput, readParams } from './params/read.js';
import { refuseAll } from './params/refusal.js';
import { readTranslated, TRANSLATOR } from './params/translation.js';
import type { Params } from './params/values.js';
import { type CallEvent, type RunEvent, runChannel } from './resolution/events.js';
import type { MainNames } from './resolution/plan.js';
import { appliedParams, declaredParams, describeParams, type Explanation, explain } from './resolution/report.js';
import { Resolution } from './resolution/resolution.js';
import { paramUses } from './resolution/uses.js';

/** For an API response: `params` holds the declared params that were applied, and blocks may add more. */
export type Meta = { params: Record<string, unknown> } & Record<string, unknown>;

export interface Resolved<Fork> {
  fork: Fork;
  meta: Meta;
}

export type SafeResult<Scope> =
  | { ok: true; scope: Scope; meta: Meta; error?: undefined }
  | { ok: false; error: Rejection; scope?: undefined; meta?: undefined };

/** A registered symbol, so that a query can be composed into one from another copy of siftscope. */
const JOIN = Symbol.for('siftscope.join');
const LOAD_AS_PART = Symbol.for('siftscope.loadAsPart');

/** A symbol, since a member with a name would take that name from the attributes. */
export const ENGINE = Symbol('engine');

/** The engine. It fences no scope until a subclass registers a `ScopeKind`, as the exported `Query` does. */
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
  #loaded = NOTHING_LOADED;
  /** The run of the loaders, which calls share while it lasts. On the copy that a loader gets, that loader's name. */
  #loading: Promise<void> | string | undefined;

  static {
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

  constructor(...args: ConstructorArguments<ParamsInput, Attributes, Given<Scope, Attributes, Context>>);
  constructor(params?: ParamsInput, given?: object) {
    super();
    const {
      scope,
      [RECEIPT]: acknowledge,
      ...attributes
    } = (awaitedAlready(new.target, given) ?? {}) as ConstructorAttributes;
    acknowledge?.(params, given);
    this.#input = params;
    this.#givenScope = scope;
    this.#attrs = expose(this, {}, withContext(new.target, attributes));
  }

  /** A query without params. */
  static build<Rest extends unknown[], Instance extends { attrs: object }>(
    this: new (
      params: ParamsInput,
      ...rest: Rest
    ) => Instance,
    ...attributes: Rest
  ): Instance & Instance['attrs'] {
    return new this({}, ...attributes);
  }

  get attrs(): Readonly<Attributes & Context> {
    return this.#attrs as Attributes & Context;
  }

  /** The params in effect: with the class's defaults, and inside a resolution with the sifters' and the call's too. */
  get params(): Readonly<Record<string, Erased>> {
    if (this.#resolution) return this.#resolution.plan.params;
    const { plan } = this.#start([]).#current('params');
    plan.addDefaults();
    refuseAll(plan.issues);
    return plan.layers.effective;
  }

  /** The scope so far. There is none before the base scope: not in guards, nor outside a resolution. */
  get scope(): Scope {
    return this.#resolution?.scope.value as Scope;
  }

  /** What blocks put here ends up in the `meta` of the result. */
  get meta(): Record<string, Erased> {
    return this.#current('meta').meta;
  }

  // The next three are getters so that a block can destructure them.

  /** Throws `GuardViolationError` unless the condition holds. */
  get guard(): (condition: Verdict | (() => Verdict), violation?: string | Violation) => void {
    return (condition, violation) => this.#current('guard').guard(condition, violation);
  }

  /** Makes `scope` the result, and skips the later blocks. */
  get halt(): (scope?: Outcome<Scope>) => Scope {
    return (scope) => this.#current('halt').halt(scope) as Scope;
  }

  /** Halts with an empty result. */
  get none(): () => Scope {
    return () => this.#current('none').none() as Scope;
  }

  /**
   * Awaits the attributes of `loadAttribute`, and gives this query. Only its synchronous methods need that done first.
   *
   * ```ts
   * (await new TicketQuery(params, { user }).loaded()).resolvedScope('paginated');
   * ```
   */
  async loaded(): Promise<this> {
    await this.#loadOnce();
    return this;
  }

  /**
   * Applies the blocks that fit the params. Each key is set to `true`; overrides beat everything.
   *
   * ```ts
   * new UserQuery('name=ann', { em, company }).resolvedScope('paginated', { onlyActive: false });
   * // select … from user where (company_id = 1) and (name = 'ann') limit 25
   * ```
   */
  resolvedScope(...call: ResolveArguments): Scope {
    return this.#resolve(call).scope;
  }

  /** Like `resolvedScope`, with bad params and guard violations as data. */
  safeResolve(...call: ResolveArguments): SafeResult<Scope> {
    try {
      const { fork, meta } = this.resolve(call);
      return { ok: true, scope: fork.scope, meta };
    } catch (error) {
      if (isRejection(error)) return { ok: false, error };
      throw error;
    }
  }

  /** Resolves, and tells where each param came from and why each sifter and block did or did not run. */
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

  /** The params that this call would take from this caller. It runs sifters, but no guard and no block. */
  describe(...call: ResolveArguments): ParamDescription[] {
    return describeParams(this.#prepared(call).#current('describe'));
  }

  /** What `EntityQuery` needs of the engine beside the members that every subclass may use. */
  protected get [ENGINE]() {
    return {
      isLoaded: () => this.#firstUnloaded() === undefined,
      load: () => this.#loadOnce(),
      prepared: (call: ResolveArguments): this => this.#prepared(call),
      composition: () => this.#composition(),
      paramUses: () => paramUses(this.#current('resolve')),
    };
  }

  /** A fork on which the sifters of this call have run, and nothing else. */
  #prepared(call: ResolveArguments): this {
    this.#checkLoaded();
    const fork = this.#start(call);
    fork.#current('describe').prepare();
    return fork;
  }

  /** Runs the loaders that are still to run. */
  async #loadOnce(): Promise<void> {
    if (this.#firstUnloaded() === undefined) return;
    if (typeof this.#loading === 'string') {
      throw new DeclarationError(this.#name, `the loader of '${this.#loading}' runs its own query; use another class`);
    }
    // A loader that has failed runs again at the next call.
    this.#loading ??= this.#load().finally(() => {
      this.#loading = undefined;
    });
    return this.#loading;
  }

  /** The same query, starting from `scope` in place of the classes' base scopes. */
  withScope(scope: GivenScope<Scope>): this {
    const copy = this.#copy();
    copy.#givenScope = scope;
    return copy;
  }

  /** What the classes, and in a resolution the fitting sifters, have added to a registry with `register`. */
  protected registered<Entry, View>(registry: Registry<Entry, View>): View {
    return (this.#resolution?.plan.declarations ?? declarationsOf(this.constructor)).view(registry);
  }

  /** The scope that was given to the constructor or to `withScope`. */
  protected get givenScope(): Scope | undefined {
    return (this.#givenScope ?? undefined) as Scope | undefined;
  }

  /** The forks that take part in this resolution so far: the outermost query, then those composed into it. */
  #composition(): object[] {
    let outermost = this.#current('the composition');
    while (outermost.host) outermost = outermost.host;
    // A host from an older copy of siftscope does not tell its parts.
    return outermost.withParts?.().map(({ query }) => query) ?? [outermost.query];
  }

  /** For methods that run the scope. `setUp` gets the fork before anything runs on it. */
  protected resolve(call: ResolveArguments, setUp?: (fork: this) => void, traced?: CallEvent): Resolved<this> {
    const fork = this.#resolve(call, setUp, traced);
    const resolution = fork.#current('resolve');
    return { fork, meta: { params: appliedParams(resolution), ...resolution.meta } };
  }

  /** A new instance like this one, for a resolution to run on. Override it if your constructor takes other arguments. */
  protected fork(): this {
    return this.#construct<this>(this.constructor, 'override fork() to return a new instance');
  }

  #resolve(call: ResolveArguments, setUp?: (fork: this) => void, traced?: CallEvent): this {
    this.#checkLoaded();
    let fork!: this;
    const run = (mainNames?: MainNames): unknown => {
      fork = this.#start(call);
      setUp?.(fork);
      return fork.#current('resolve').run(this.#givenScope, mainNames ? { mainNames } : { startOver: run });
    };
    if (runChannel.hasSubscribers) {
      const keys = [...call].filter((key) => typeof key === 'string');
      const event: RunEvent = {
        query: this.#name,
        keys,
        params: {},
        declaredParams: {},
        source: this,
        ...(traced && { call: traced }),
      };
      runChannel.traceSync(() => {
        try {
          return run();
        } finally {
          const resolution = fork ? fork.#resolution : undefined;
          if (resolution) {
            event.params = Object.freeze({ ...fork.params });
            event.declaredParams = declaredParams(resolution);
          }
        }
      }, event);
    } else run();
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
    if (copy === this) throw new DeclarationError(this.#name, 'fork() must return a new instance');
    copyFields(this, copy, this.#attrs);
    copy.#attrs = expose(copy, copy.#attrs, this.#attrs);
    copy.#loaded = this.#loaded;
    copy.#input = this.#input;
    copy.#givenScope = this.#givenScope;
    copy.#givenParams = this.#givenParams;
    return copy;
  }

  #construct<Instance = Query>(queryClass: object, remedy: string): Instance {
    return construct<Instance>(queryClass, this.#input, { ...this.#attrs, scope: this.#givenScope }, remedy);
  }

  async #load(): Promise<void> {
    const declarations = declarationsOf(this.constructor);
    for (const { name, run } of declarations.view(LOADERS)) {
      if (this.#has(name)) continue;
      const copy = this.#copy();
      copy.#loading = name;
      const value = await run(copy);
      this.#adopt({ ...this.#loaded, values: { ...this.#loaded.values, [name]: value } });
    }
    // Each composed query keeps its values to itself, since two of them may use one name for different things.
    for (const partClass of declarations.view(COMPOSED)) {
      const { values, parts } = this.#loaded;
      if (parts.has(partClass) || unloadedInPart(partClass, this.#has) === undefined) continue;
      const loaded = await this.#newPart(partClass)[LOAD_AS_PART](values);
      this.#loaded = { values, parts: new Map(parts).set(partClass, loaded) };
    }
  }

  protected async [LOAD_AS_PART](values: AttributeValues): Promise<Loaded> {
    this.#adopt({ ...NOTHING_LOADED, values });
    await this.#loadOnce();
    return this.#loaded;
  }

  #adopt(loaded: Loaded): void {
    this.#loaded = loaded;
    this.#attrs = expose(this, this.#attrs, { ...this.#attrs, ...loaded.values });
  }

  /** A loader may return `undefined`, but `undefined` given to the constructor does not skip the loader. */
  readonly #has = (name: string): boolean =>
    this.#attrs[name] !== undefined || Object.hasOwn(this.#loaded.values, name);

  #firstUnloaded(): string | undefined {
    return firstUnloaded(this.constructor, this.#has, [], this.#loaded.parts);
  }

  #checkLoaded(remedy?: string): void {
    const name = this.#firstUnloaded();
    if (name !== undefined) throw notLoaded(this, name, remedy);
  }

  #newPart(queryClass: object): Query {
    return this.#construct(queryClass, 'give it the usual one to compose it');
  }

  readonly #compose = (queryClass: object, host: Resolution): Resolution => {
    const { values, parts } = this.#loaded;
    return this.#newPart(queryClass)[JOIN](host, parts.get(queryClass) ?? { ...NOTHING_LOADED, values });
  };

  protected [JOIN](host: Resolution, loaded = NOTHING_LOADED): Resolution {
    this.#adopt(loaded);
    this.#checkLoaded(`loaded() cannot see into a sifter, so use this class outside one, or load it on ${host.name}`);
    const { given, call } = host.plan.layers;
    this.#resolution = new Resolution(this, new ParamLayers(given, call), this.#compose, host);
    return this.#resolution;
  }

  get #name(): string {
    return declarationsOf(this.constructor).owner;
  }

  #current(member: string): Resolution {
    if (this.#resolution) return this.#resolution;
    throw new DeclarationError(this.#name, `${member} exists only during a resolution; use it inside a block`);
  }
}
