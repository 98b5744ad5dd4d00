import { DeclarationError, type Violation } from '../errors.js';
import { isPlainObject } from '../params/values.js';
import { withoutPromise } from '../promises.js';
import { checkOnlyDeclares, toBlock, toCallback, toIndex, toViolation } from './arguments.js';
import {
  type AttributeStore,
  BASE_SCOPES,
  BLOCKS,
  COMPOSED,
  CONTEXTS,
  DEFAULTS,
  type Declared,
  GUARDS,
  HOOKS,
  type Hook,
  SIFTERS,
} from './kinds.js';
import { addLoader } from './loaders.js';
import { toQueryByArguments } from './mapping.js';
import { checkOptions, unchecked } from './options.js';
import { declarationsOf, ownerOf, type Registry } from './registry.js';
import { checkSettings, SETTINGS, type Settings } from './settings.js';
import type {
  BlockInfo,
  BlockOf,
  BlockOptions,
  Criterion,
  MapOptions,
  Module,
  OrBlank,
  Ordered,
  QueryClass,
  ScopeOf,
  Sifted,
  SifterOptions,
  ValuesOf,
  Verdict,
} from './types.js';

type Criteria = readonly Criterion[];
type SomeCriteria = readonly [Criterion, ...Criteria];
type Sifter<Class, Values extends unknown[]> = (sift: Class, ...values: Values) => void;
type AttributesOf<Class extends QueryClass> = InstanceType<Class>['attrs'];
/** A callback on `'block'` gets one more argument, which names the block. */
type About<Target> = Target extends 'block' ? [block: BlockInfo] : [];

/** The static half of `Query`: everything that a class, or a sifter, can declare. */
export abstract class Declarable {
  /**
   * A block that runs when all its criteria are met.
   *
   * ```ts
   * this.queryBy(param.integer('minAge'), ({ scope }, age) => scope.where({ age: { $gte: age } }));
   * // ?minAge=18  →  where (…earlier conditions…) and (age >= 18)
   * ```
   */
  static queryBy<Class extends QueryClass, const Keys extends SomeCriteria>(
    this: Class,
    ...args: [
      ...criteria: Keys,
      BlockOptions<Class, OrBlank<ValuesOf<Keys>>> & { allowBlank: true },
      BlockOf<Class, OrBlank<ValuesOf<Keys>>>,
    ]
  ): void;
  static queryBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, block: BlockOf<Class, ValuesOf<Keys>>]
  ): void;
  static queryBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, block: BlockOf<Class, ValuesOf<Keys>>, BlockOptions<Class, ValuesOf<Keys>, false>]
  ): void;
  static queryBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, BlockOf<Class, OrBlank<ValuesOf<Keys>>>, BlockOptions<Class, OrBlank<ValuesOf<Keys>>>]
  ): void;
  static queryBy<Class extends QueryClass, const Keys extends SomeCriteria>(
    this: Class,
    ...args: [...criteria: Keys, BlockOptions<Class, ValuesOf<Keys>, false>, block: BlockOf<Class, ValuesOf<Keys>>]
  ): void;
  // The compiler words its error after the last overload. An overload above would mistake this block for the options.
  static queryBy<Class extends QueryClass, const Key extends Criterion>(
    this: Class,
    criterion: Key,
    block: BlockOf<Class, ValuesOf<[Key]>>,
  ): void;
  static queryBy(...args: unknown[]): void {
    declarationsOf(this).add(BLOCKS, toBlock(ownerOf(this), 'queryBy', args));
  }

  /**
   * A block without criteria, which runs in every resolution.
   *
   * ```ts
   * this.query(({ scope }) => scope.where({ deletedAt: null }));
   * ```
   */
  static query<Class extends QueryClass>(this: Class, options: BlockOptions<Class, []>, block: BlockOf<Class>): void;
  static query<Class extends QueryClass>(this: Class, block: BlockOf<Class>, options?: BlockOptions<Class, []>): void;
  static query(first: unknown, second?: unknown): void {
    const [block, options] = typeof second === 'function' ? [second, first] : [first, second];
    redeclare(this, 'queryBy', options ? [block, options] : [block]);
  }

  /**
   * A sifter: a function that adds declarations to one resolution, when all its criteria are met. Declare on the
   * sifter's first argument, not on `this`.
   *
   * ```ts
   * this.siftBy('paginated', (sift) => sift.query(({ scope }) => scope.limit(25)));
   * ```
   */
  static siftBy<Class extends QueryClass, const Keys extends SomeCriteria>(
    this: Class,
    ...args: [
      ...criteria: Keys,
      SifterOptions<Class, OrBlank<ValuesOf<Keys>>> & { allowBlank: true },
      Sifter<Class, OrBlank<ValuesOf<Keys>>>,
    ]
  ): void;
  static siftBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, sifter: Sifter<Class, ValuesOf<Keys>>]
  ): void;
  static siftBy<Class extends QueryClass, const Keys extends SomeCriteria>(
    this: Class,
    ...args: [...criteria: Keys, SifterOptions<Class, ValuesOf<Keys>, false>, sifter: Sifter<Class, ValuesOf<Keys>>]
  ): void;
  static siftBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, sifter: Sifter<Class, ValuesOf<Keys>>, SifterOptions<Class, ValuesOf<Keys>, false>]
  ): void;
  static siftBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, Sifter<Class, OrBlank<ValuesOf<Keys>>>, SifterOptions<Class, OrBlank<ValuesOf<Keys>>>]
  ): void;
  static siftBy(...args: unknown[]): void {
    declarationsOf(this).add(SIFTERS, toBlock(ownerOf(this), 'siftBy', args));
  }

  /** Another name for `siftBy`: `this.sifter('paginated', (sift) => sift.defaults({ page: 1 }))`. */
  static sifter = function (this: object, ...args: unknown[]) {
    redeclare(this, 'siftBy', args);
  } as typeof Declarable.siftBy;

  /**
   * Where the scope starts. In a subclass or a sifter, the function gets the scope so far and refines it.
   *
   * ```ts
   * this.baseScope(({ em }) => em.createQueryBuilder(User));
   * ```
   */
  static baseScope<Class extends QueryClass>(this: Class, block: BlockOf<Class>): void {
    declarationsOf(this).add(BASE_SCOPES, toStep(this, 'baseScope', block));
  }

  /**
   * Values for params that the client does not send. A boolean or a number also sets the type of its param.
   *
   * ```ts
   * this.defaults({ onlyActive: true }); // ?onlyActive=0 gives false
   * this.defaults(({ user }) => ({ team: user.teamId }));
   * ```
   */
  static defaults<Class extends QueryClass>(
    this: Class,
    values: Record<string, unknown> | ((query: Sifted<Class>) => Record<string, unknown>),
  ): void {
    const owner = ownerOf(this);
    const run = isPlainObject(values) ? { ...values } : toCallback(owner, 'defaults, if not given an object,', values);
    withoutPromise(run, owner, 'a value in defaults', Infinity);
    declarationsOf(this).add(DEFAULTS, { owner, run });
  }

  /**
   * A condition on the caller, checked before any scope is built. If the guard fails, the call throws
   * `GuardViolationError`.
   *
   * ```ts
   * this.guard(({ user }) => user.isAdmin, 'Only admins may list invoices');
   * ```
   */
  static guard<Class extends QueryClass>(
    this: Class,
    condition: (query: Sifted<Class>) => Verdict,
    violation?: string | Violation,
  ): void {
    const guard = toStep(this, 'guard', condition);
    declarationsOf(this).add(GUARDS, { ...guard, violation: toViolation(guard.owner, violation) });
  }

  /**
   * A block that calls a method of the scope, of the query or of the repository.
   *
   * ```ts
   * this.mapTo('limit', { from: param.integer('top') }); // ?top=5 calls scope.limit(5)
   * ```
   */
  static mapTo<Class extends QueryClass>(this: Class, method: string, options?: MapOptions<Class>): void {
    redeclare(this, 'queryBy', toQueryByArguments(declarationsOf(this), method, options));
  }

  /**
   * Adds filter objects, mixins and other query classes, in the order listed.
   *
   * ```ts
   * this.use(ActiveUsersQuery, (query) => query.defaults({ role: 'member' }));
   * ```
   */
  static use<Class extends QueryClass>(this: Class, ...modules: Module<NoInfer<Class>>[]): void {
    const declarations = declarationsOf(this);
    const { owner } = declarations;
    for (const module of modules) {
      const { declare, prototype, name } = Object(module);
      if (typeof declare === 'function') declareWith(this, 'use', declare, module);
      else if (typeof prototype?.resolvedScope === 'function') {
        const block = toBlock(owner, 'queryBy', [() => {}, { name: name || 'composed query' }]);
        declarations.add(BLOCKS, { ...block, composes: module });
        declarations.add(COMPOSED, module);
      } else if (typeof module === 'function' && !prototype?.declare) declareWith(this, 'use', module);
      else throw new DeclarationError(owner, 'use takes an object with a declare method, a function or a query class');
    }
  }

  /**
   * A callback before the whole `'run'` of blocks, or before each `'block'`. The callback may return a scope, as a
   * block does.
   *
   * ```ts
   * this.before('block', (_query, block) => console.debug(block.name));
   * ```
   */
  static before<Class extends QueryClass, Target extends keyof typeof HOOKS>(
    this: Class,
    target: Target,
    callback: BlockOf<Class, About<Target>>,
    options?: Ordered,
  ): void {
    addHook(this, 'before', target, callback, options);
  }

  /**
   * A callback that wraps the whole `'run'` of blocks, or each `'block'`. `next()` runs the wrapped blocks and returns
   * the scope.
   *
   * ```ts
   * this.around('run', (_query, next) => next().limit(100));
   * ```
   */
  static around<Class extends QueryClass, Target extends keyof typeof HOOKS>(
    this: Class,
    target: Target,
    callback: BlockOf<Class, [next: () => ScopeOf<Class>, ...About<Target>]>,
    options?: Ordered,
  ): void {
    addHook(this, 'around', target, callback, options);
  }

  /**
   * A callback after the whole `'run'` of blocks, or after each `'block'`. The callback also runs after a halt.
   *
   * ```ts
   * this.after('run', ({ scope }) => scope.limit(100));
   * ```
   */
  static after<Class extends QueryClass, Target extends keyof typeof HOOKS>(
    this: Class,
    target: Target,
    callback: BlockOf<Class, About<Target>>,
    options?: Ordered,
  ): void {
    addHook(this, 'after', target, callback, options);
  }

  /**
   * Takes attributes from an `AsyncLocalStorage`, at the moment a query is constructed. Attributes that are given to
   * the constructor win. Type the stored attributes under `Context`.
   *
   * ```ts
   * this.context(requestStorage);
   * requestStorage.run({ user }, () => new UserQuery(params).resolvedScope());
   * ```
   */
  static context<Class extends QueryClass>(this: Class, storage: AttributeStore<Partial<AttributesOf<Class>>>): void {
    if (typeof storage?.getStore !== 'function') {
      throw new DeclarationError(ownerOf(this), 'context needs an AsyncLocalStorage');
    }
    declarationsOf(this).add(CONTEXTS, storage);
  }

  /**
   * An attribute that is awaited, once for an instance and before its resolution. A loader sees the attributes of the
   * loaders before it, and is skipped if the constructor is given a value. Type the attribute under `Context`.
   *
   * ```ts
   * this.loadAttribute('projectIds', ({ user }) => permissions.projectsOf(user));
   * this.query(({ projectIds }) => ({ project: projectIds }));
   * ```
   */
  static loadAttribute<Class extends QueryClass, Name extends keyof AttributesOf<Class> & string>(
    this: Class,
    name: Name,
    loader: (query: Sifted<Class>) => AttributesOf<Class>[Name] | PromiseLike<AttributesOf<Class>[Name]>,
  ): void {
    addLoader(this, name, loader);
  }

  /**
   * Changes settings, for this class and its subclasses.
   *
   * ```ts
   * this.configure({ timeZone: 'Europe/Oslo', limits: { list: 100 } });
   * ```
   */
  static configure<Class extends QueryClass>(this: Class, settings: Settings<ScopeOf<Class>, Sifted<Class>>): void {
    declarationsOf(this).add(SETTINGS, checkSettings(ownerOf(this), settings));
  }

  /**
   * Adds an entry to a registry of your own. Subclasses inherit the entries, and sifters may add more.
   *
   * ```ts
   * const TAGS = (tags: readonly string[]) => new Set(tags);
   * this.register(TAGS, 'audited'); // an instance reads the set with this.registered(TAGS)
   * ```
   */
  static register<Entry>(registry: Registry<Entry, unknown>, entry: Entry): void {
    declarationsOf(this).add(registry, entry);
  }

  /**
   * Makes a subclass without a `class` statement.
   *
   * ```ts
   * const AdminQuery = UserQuery.define((query) => query.defaults({ role: 'admin' }));
   * ```
   */
  static define<Class extends QueryClass>(this: Class, declare: (query: Class) => void): Class {
    const subclass = (() => class extends (this as QueryClass<object>) {})() as unknown as Class;
    declareWith(subclass, 'define', declare);
    return subclass;
  }
}

function toStep(target: object, method: string, callback: unknown): Declared {
  const owner = ownerOf(target);
  return { owner, run: toCallback(owner, method, callback) };
}

/** Refuses an asynchronous `declare`. What it declared after an `await` would be missing from the first requests. */
function declareWith(target: object, method: string, declare: unknown, receiver?: unknown): void {
  const owner = ownerOf(target);
  const returned = toCallback(owner, method, declare).call(receiver, target);
  checkOnlyDeclares(returned, owner, `the function given to ${method}`);
}

/** Declares through the class's own method, which a base class may have overridden. */
function redeclare(target: object, method: 'queryBy' | 'siftBy', args: unknown[]): void {
  Reflect.apply(Reflect.get(target, method), target, args);
}

function addHook(target: object, moment: Hook['moment'], on: keyof typeof HOOKS, callback: unknown, options?: Ordered) {
  const owner = ownerOf(target);
  if (!Object.hasOwn(HOOKS, on)) throw new DeclarationError(owner, `${moment} takes 'run' or 'block', then a function`);
  const index = toIndex(owner, checkOptions(owner, moment, options, unchecked('index')).index);
  declarationsOf(target).add(HOOKS[on], { owner, moment, index, run: toCallback(owner, moment, callback) });
}
