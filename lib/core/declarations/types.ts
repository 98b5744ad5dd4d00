import type { Param } from '../params/criteria.js';
import type { Erased } from './kinds.js';

type Scalar = string | number | bigint | boolean | null;

/** `Param` without its symbol. To the compiler, that symbol is a different symbol in each copy of siftscope. */
interface AnyParam<Value = unknown> extends Pick<Param, 'key' | 'fits'> {
  cast(raw: never, name: never, context: never): Value;
}

export type Criterion = string | AnyParam | { readonly [key: string]: Scalar };

type IsUnion<One, All = One> = One extends unknown ? ([All] extends [One] ? false : true) : never;

type ValuesOfOne<One> =
  One extends AnyParam<infer Value>
    ? [Value]
    : One extends string
      ? [Erased]
      : true extends IsUnion<keyof One>
        ? Erased[]
        : [One[keyof One]];

/** The values that a block gets for its criteria. */
export type ValuesOf<Criteria extends readonly unknown[]> = Criteria extends readonly [infer First, ...infer Rest]
  ? [...ValuesOfOne<First>, ...ValuesOf<Rest>]
  : Criteria extends readonly []
    ? []
    : Erased[];

export type OrBlank<Values> = Values extends [infer First, ...infer Rest]
  ? [First | undefined, ...OrBlank<Rest>]
  : Values extends []
    ? []
    : Erased[];

/** A query class, or the first argument of a sifter. */
export type QueryClass<Instance = { readonly attrs: object; readonly scope: unknown }> = abstract new (
  ...args: Erased
) => Instance;

/** The query as a block sees it: with its attributes as properties. */
export type Sifted<Class extends QueryClass> = InstanceType<Class> & InstanceType<Class>['attrs'];

export type ScopeOf<Class extends QueryClass> = InstanceType<Class>['scope'];

/** Joining or selecting changes the type of a builder, so any builder of the same entity counts as the scope. */
type SameScope<Scope> = Scope extends { mainAlias: unknown } ? Pick<Scope, 'mainAlias'> : Scope;

/** What a query can start from. A query for an entity also takes a collection of that entity. */
export type GivenScope<Scope> =
  | SameScope<Scope>
  | (Scope extends { mainAlias: unknown; getSingleResult(): Promise<infer Entity> }
      ? { readonly owner: object; getItems(): NonNullable<Entity>[] }
      : never);

type ConditionOf<Scope> = Scope extends {
  mainAlias: unknown;
  andWhere(condition: infer Condition): unknown;
  andWhere(sql: never, params?: never): unknown;
}
  ? (Condition & { mainAlias?: never }) | { sql: string; params: unknown[] }
  : never;

/** What a block may return: the next scope, a condition for a builder, or nothing. */
export type Outcome<Scope> = SameScope<Scope> | ConditionOf<Scope> | undefined | null | void;

type Literals = '' | 0 | NonNullable<unknown> | null | undefined | Literals[] | { [property: string]: Literals };

/**
 * A function that may return a condition. While the compiler still infers the class, it would widen the `'draft'` of
 * `{ status: 'draft' }` to `string`, which no enum accepts. The second member prevents that, and no function matches it.
 */
export type KeepingLiterals<Args extends unknown[], Result> =
  ((...args: Args) => Result) | { (...args: Args): { [property: string]: Literals }; readonly impossible: never };

export type BlockOf<Class extends QueryClass, Values extends unknown[] = []> = KeepingLiterals<
  [query: Sifted<Class>, ...values: Values],
  Outcome<ScopeOf<Class>>
>;

/** Anything but a promise, which would always count as true. */
export type Verdict = Scalar | undefined | (object & { then?: never });

export type ConditionFor<Class extends QueryClass, Values extends unknown[] = []> =
  ((query: Sifted<Class>, ...values: Values) => Verdict) | (keyof InstanceType<Class> & string);

export interface Ordered {
  /** Lower runs earlier; 0 by default. */
  index?: number | 'first' | 'last';
}

interface Conditional<Class extends QueryClass, Values extends unknown[]> {
  /** The name of the block or sifter in `explain()` and in events. */
  name?: string;
  if?: ConditionFor<Class, Values>;
  unless?: ConditionFor<Class, Values>;
}

export interface BlockOptions<Class extends QueryClass, Values extends unknown[], Blank = boolean>
  extends Conditional<Class, Values>,
    Ordered {
  /** Runs the block even if its params are blank. */
  allowBlank?: Blank;
}

export interface SifterOptions<Class extends QueryClass, Values extends unknown[], Blank = boolean>
  extends Conditional<Class, Values> {
  allowBlank?: Blank;
  /** Only a flag, an override or a default can meet the sifter's criteria. The client's params cannot. */
  internal?: boolean;
}

export interface MapOptions<Class extends QueryClass> extends BlockOptions<Class, Erased[]> {
  /** The criteria. By default, the param that is named like the method. */
  from?: Criterion | readonly Criterion[];
  /**
   * The object that has the method; the scope by default. A repository's method gets the scope as its first argument.
   */
  on?: 'scope' | 'query' | 'repository';
  /** Calls the method without values, when the param is true. */
  switch?: boolean;
}

/** Which block a callback or an event is about. */
export interface BlockInfo {
  readonly name: string;
  readonly owner: string;
}

/** What `use` takes: a filter object, a mixin function or another query class. */
export type Module<Class extends QueryClass> =
  { declare(query: Class): void } | PlainMixin<Class> | Needing<InstanceType<Class>> | QueryClass;

/**
 * The compiler compares properties before calls. For a `Mixin`, the first property words the error, and the second spares
 * a comparison of two query classes, which takes seconds.
 */
interface PlainMixin<Class extends QueryClass> {
  readonly '~needs'?: (query: InstanceType<Class>) => void;
  readonly '~isGeneral'?: never;
  (query: Class): void;
}

/** A mixin that fits each class whose instances are `Instance`. The compiler matches no value that lacks the member. */
export interface Needing<Instance> {
  /** For the compiler only. */
  readonly '~needs'?: (query: Instance) => void;
  readonly '~isGeneral'?: true;
}

/** Just `Type` for a caller. When the compiler checks an override, `Own` is `any`, and so the override may have any type. */
export type Or<Type, Own> = Type | NoInfer<Own>;

/** The second argument of the constructor. What a request context supplies may be left out. */
export type Given<Scope, Attributes, Context> = Attributes & Partial<Context> & { scope?: GivenScope<Scope> };

export type ConstructorArguments<Input, Attributes, All> =
  Record<never, never> extends Attributes ? [params?: Input, attributes?: All] : [params: Input, attributes: All];
