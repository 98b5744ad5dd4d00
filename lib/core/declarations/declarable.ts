import { DeclarationError, type Violation } from '../errors.js';
import { isPlainObject } from '../params/values.js';
import { withoutPromise } from '../promises.js';
import { checkOptions, toBlock, toCallback, toIndex, toViolation } from './arguments.js';
import {
  type AttributeStore,
  BASE_SCOPES,
  BLOCKS,
  COMPOSED,
  CONTEXTS,
  DEFAULTS,
  GUARDS,
  HOOKS,
  type Hook,
  SIFTERS,
} from './kinds.js';
import { addLoader } from './loaders.js';
import { toQueryByArguments } from './mapping.js';
import { declarationsOf, type Registry } from './registry.js';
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
type Sifter<Class, Values extends unknown[]> = (sift: Class, ...values: Values) => void;
/** A callback on `'block'` also learns which block. */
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
  // The compiler words its error after the last overload, and the one above would take this block for the options.
  static queryBy<Class extends QueryClass, const Key extends Criterion>(
    this: Class,
    criterion: Key,
    block: BlockOf<Class, ValuesOf<[Key]>>,
  ): void;
  static queryBy(...args: unknown[]): void {
    const declarations = declarationsOf(this);
    declarations.add(BLOCKS, toBlock(declarations.owner, 'queryBy', args));
  }

  /** A block without criteria. */
  static query<Class extends QueryClass>(this: Class, block: BlockOf<Class>, options?: BlockOptions<Class, []>): void {
    redeclare(this, 'queryBy', options ? [block, options] : [block]);
  }

  /**
   * Declarations that hold only when the criteria are met.
   *
   * ```ts
   * this.siftBy('paginated', (sift) => sift.query(({ scope }) => scope.limit(25)));
   * ```
   */
  static siftBy<Class extends QueryClass, const Keys extends Criteria>(
    this: Class,
    ...args: [...criteria: Keys, sifter: Sifter<Class, ValuesOf<Keys>>]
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
    const declarations = declarationsOf(this);
    declarations.add(SIFTERS, toBlock(declarations.owner, 'siftBy', args));
  }

  /** Another name for `siftBy`. */
  static sifter = function (this: object, ...args: unknown[]) {
    redeclare(this, 'siftBy', args);
  } as typeof Declarable.siftBy;

  /** Where the scope starts. In a subclass or a sifter it refines `scope`, the result so far. */
  static baseScope<Class extends QueryClass>(this: Class, block: BlockOf<Class>): void {
    const declarations = declarationsOf(this);
    const { owner } = declarations;
    declarations.add(BASE_SCOPES, { owner, run: toCallback(owner, 'baseScope', block) });
  }

  /** Values for params that are not given. A boolean or a number also sets the type of its param. */
  static defaults<Class extends QueryClass>(
    this: Class,
    values: Record<string, unknown> | ((query: Sifted<Class>) => Record<string, unknown>),
  ): void {
    const declarations = declarationsOf(this);
    const { owner } = declarations;
    const run = isPlainObject(values) ? { ...values } : toCallback(owner, 'defaults, if not given an object,', values);
    withoutPromise(run, owner, 'a value in defaults', Infinity);
    declarations.add(DEFAULTS, { owner, run });
  }

  /** A condition that must hold before any scope is built, or `GuardViolationError` is thrown. */
  static guard<Class extends QueryClass>(
    this: Class,
    condition: (query: Sifted<Class>) => Verdict,
    violation?: string | Violation,
  ): void {
    const declarations = declarationsOf(this);
    const { owner } = declarations;
    declarations.add(GUARDS, {
      owner,
      run: toCallback(owner, 'guard', condition),
      violation: toViolation(owner, violation),
    });
  }

  /** A block that calls a method: `mapTo('padStart', { from: param.integer('width') })`. */
  static mapTo<Class extends QueryClass>(this: Class, method: string, options?: MapOptions<Class>): void {
    redeclare(this, 'queryBy', toQueryByArguments(declarationsOf(this), method, options));
  }

  /** Adds filter objects, mixins and other query classes, in the order listed. */
  static use<Class extends QueryClass>(this: Class, ...modules: Module<Class>[]): void {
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

  /** A callback before the whole `'run'` of blocks, or before each `'block'`. It may return a scope, as a block does. */
  static before<Class extends QueryClass, Target extends keyof typeof HOOKS>(
    this: Class,
    target: Target,
    callback: BlockOf<Class, About<Target>>,
    options?: Ordered,
  ): void {
    addHook(this, 'before', target, callback, options);
  }

  /** Like `before`; `next()` runs what the callback wraps and returns the scope after it. */
  static around<Class extends QueryClass, Target extends keyof typeof HOOKS>(
    this: Class,
    target: Target,
    callback: BlockOf<Class, [next: () => ScopeOf<Class>, ...About<Target>]>,
    options?: Ordered,
  ): void {
    addHook(this, 'around', target, callback, options);
  }

  /** Like `before`. It runs after a halt too. */
  static after<Class extends QueryClass, Target extends keyof typeof HOOKS>(
    this: Class,
    target: Target,
    callback: BlockOf<Class, About<Target>>,
    options?: Ordered,
  ): void {
    addHook(this, 'after', target, callback, options);
  }

  /** Takes attributes from an `AsyncLocalStorage`, at the moment a query is constructed. Given attributes win. */
  static context<Class extends QueryClass>(
    this: Class,
    storage: AttributeStore<Partial<InstanceType<Class>['attrs']>>,
  ): void {
    const declarations = declarationsOf(this);
    if (typeof storage?.getStore !== 'function') {
      throw new DeclarationError(declarations.owner, 'context needs an AsyncLocalStorage');
    }
    declarations.add(CONTEXTS, storage);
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
  static loadAttribute<Class extends QueryClass, Name extends keyof InstanceType<Class>['attrs'] & string>(
    this: Class,
    name: Name,
    loader: (
      query: Sifted<Class>,
    ) => InstanceType<Class>['attrs'][Name] | PromiseLike<InstanceType<Class>['attrs'][Name]>,
  ): void {
    addLoader(this, name, loader);
  }

  static configure<Class extends QueryClass>(this: Class, settings: Settings<ScopeOf<Class>, Sifted<Class>>): void {
    const declarations = declarationsOf(this);
    declarations.add(SETTINGS, checkSettings(declarations.owner, settings));
  }

  /** Adds an entry to a registry of your own, which is inherited and works in sifters. See `registered`. */
  static register<Entry>(registry: Registry<Entry, unknown>, entry: Entry): void {
    declarationsOf(this).add(registry, entry);
  }

  /** A subclass without a `class` statement. */
  static define<Class extends QueryClass>(this: Class, declare: (query: Class) => void): Class {
    const subclass = (() => class extends (this as QueryClass<object>) {})() as unknown as Class;
    declareWith(subclass, 'define', declare);
    return subclass;
  }
}

/** What a callback declares after an `await` would be missing from the first requests. */
function declareWith(target: object, method: string, declare: unknown, receiver?: unknown): void {
  const { owner } = declarationsOf(target);
  withoutPromise(toCallback(owner, method, declare).call(receiver, target), owner, `the function given to ${method}`);
}

/** Declares through the class's own method, which a base class may have overridden. */
function redeclare(target: object, method: 'queryBy' | 'siftBy', args: unknown[]): void {
  Reflect.apply(Reflect.get(target, method), target, args);
}

function addHook(target: object, moment: Hook['moment'], on: keyof typeof HOOKS, callback: unknown, options?: Ordered) {
  const declarations = declarationsOf(target);
  const { owner } = declarations;
  if (!Object.hasOwn(HOOKS, on)) throw new DeclarationError(owner, `${moment} takes 'run' or 'block', then a function`);
  const index = toIndex(owner, checkOptions(owner, moment, options, ['index']).index);
  declarations.add(HOOKS[on], { owner, moment, index, run: toCallback(owner, moment, callback) });
}
