// Reads and compiles a builder through MikroORM's private members. `recognition.ts` lists every such member.
// The `orm-*` modules import only types from the ORM, so that `siftscope` loads without the ORM. The `orm-facts` tests pin
// the behaviour that these modules rely on.
import type {
  AbstractSqlPlatform,
  EntityMetadata,
  EntityProperty,
  MetadataStorage,
  QueryBuilder,
  SqlEntityManager,
} from '@mikro-orm/sql';

// biome-ignore lint/suspicious/noExplicitAny: the engine serves builders of every entity, alias and selection
export type Builder = QueryBuilder<any, any, any, any, any, any, any>;
export type Condition = Record<string | symbol, unknown>;
export type Clause = 'cond' | 'having';

export interface Join {
  readonly alias: string;
  readonly ownerAlias: string;
  readonly type: string;
  readonly prop: EntityProperty;
  readonly path?: string;
  readonly subquery?: string;
  cond: Condition;
}

export interface Compiled {
  sql: string;
  params: readonly unknown[];
}

/** The parts of a builder's state that siftscope reads or writes. */
export interface BuilderState extends Record<Clause, Condition> {
  joins: Record<string, Join>;
  orderBy: Condition[];
  limit: number | undefined;
  offset: number | undefined;
  schema?: string | undefined;
  unionQuery?: Compiled;
  /** Whether results are cached, or for how many milliseconds, or a cache key and the milliseconds. */
  cache?: boolean | number | [string, number] | undefined;
  aliasCounter: number;
  readonly aliases: Record<string, { meta?: EntityMetadata }>;
  readonly type?: string;
  readonly lockMode?: number | undefined;
  /** What `with()` adds. Clones share its `query`. */
  readonly ctes: readonly { name: string; query: unknown }[];
  readonly subQueries: Readonly<Record<string, string>>;
  fields?: readonly unknown[];
  readonly flags: ReadonlySet<string>;
  readonly groupBy: readonly unknown[];
  readonly distinctOn?: readonly unknown[];
  readonly populate: readonly unknown[];
  readonly finalized: boolean;
  readonly mainAlias: { aliasName: string; meta: EntityMetadata; subQuery?: unknown; rawTableName?: string };
}

// biome-ignore lint/suspicious/noExplicitAny: the ORM's declarations hide these members
export const opened = (object: object): any => object;

/** Goes by public members, as the ORM's own mark differs between versions. A client's JSON cannot have a symbol. */
export function isRawFragment(value: unknown): value is Compiled {
  return typeof value === 'object' && value !== null && Symbol.toPrimitive in value && 'sql' in value;
}

/** The symbol that represents a raw fragment in a condition or an order. */
export const rawKey = (fragment: Compiled): symbol => opened(fragment)[Symbol.toPrimitive]('string');

export const stateOf = (builder: Builder): BuilderState => opened(builder).state;
export const entityManagerOf = (builder: Builder): SqlEntityManager => opened(builder).em;
export const platformOf = (builder: Builder): AbstractSqlPlatform => opened(builder).platform;

/** The method as the ORM defines it, even if the fence has replaced the method on this builder. */
export function ormMethod(builder: Builder, name: 'where' | 'having' | 'clone' | 'getNativeQuery' | 'toRaw') {
  return Object.getPrototypeOf(builder)[name] as (this: Builder, ...args: unknown[]) => unknown;
}

/** The ORM's own `clone()`, plus the logger context, which `clone()` forgets. */
export function plainClone(builder: Builder, ...args: unknown[]): Builder {
  const clone = ormMethod(builder, 'clone').apply(builder, args) as Builder;
  opened(clone).loggerContext = opened(builder).loggerContext;
  return clone;
}

/** Replaces `getNativeQuery`, which the ORM calls whenever it compiles or runs a builder. */
export function compilingWith(
  before: (builder: Builder) => void,
  mend: (statement: Compiled, platform: AbstractSqlPlatform) => Compiled,
) {
  return {
    getNativeQuery(this: Builder, ...args: unknown[]) {
      before(this);
      const native = opened(ormMethod(this, 'getNativeQuery').apply(this, args) as object);
      const platform = platformOf(this);
      // Not an arrow function: a clone of an outer builder copies `native`, and `this` must then be that copy.
      native.compile = function () {
        return mend(Object.getPrototypeOf(this).compile.call(this), platform);
      };
      return native;
    },
  };
}

/** A builder under an alias that may come from another builder, such as `e2`. It does not generate that alias again. */
export function builderAt(em: SqlEntityManager, meta: EntityMetadata, alias: string): Builder {
  const builder: Builder = em.createQueryBuilder(meta.class, alias);
  stateOf(builder).aliasCounter += Number(/\d*$/.exec(alias)?.[0]);
  return builder;
}

/** Lets the conditions of a subquery name the aliases of the `outer` builder. */
export function shareAliases(builder: Builder, outer: Builder): void {
  Object.assign(stateOf(builder).aliases, stateOf(outer).aliases);
  stateOf(builder).aliasCounter = stateOf(outer).aliasCounter;
}

/** The SQL of a condition that is part of a builder's. `helpers` is the ORM's `QueryHelper`, which the core cannot import. */
export function conditionOf(builder: Builder, helpers: object, condition = stateOf(builder).cond): Compiled {
  return opened(builder).helper._appendQueryCondition('SELECT', opened(helpers).processObjectParams(condition));
}

/** What the ORM writes for `alias.property`: a column's name, or a fragment for a formula or a path into JSON. */
export function expressionOf(builder: Builder, key: string, schema?: string): string | Compiled {
  return opened(builder).helper.mapper(key, 'SELECT', undefined, null, schema);
}

/** The condition that selects one class of a single-table hierarchy, with its subclasses. */
export function discriminatorOf(builder: Builder, meta: EntityMetadata): Condition {
  const storage: MetadataStorage = opened(builder).metadata;
  const descends = (other: EntityMetadata | undefined): boolean =>
    other?.class === meta.class || (other?.extends !== undefined && descends(storage.find(other.extends)));
  const values = Object.values(meta.root.discriminatorMap ?? {})
    .map((entity) => storage.get(entity))
    .flatMap((other) => (descends(other) ? (other.discriminatorValue ?? []) : []));
  return { [meta.root.discriminatorColumn as string]: values.length === 1 ? values[0] : { $in: values } };
}

/**
 * The global filters of the configuration, and those added to `em`. The ORM keeps the added filters private. It passes
 * them only to `QueryHelper.getActiveFilters`, before the first `await` of `applyFilters`.
 */
export function globalFiltersOf(em: SqlEntityManager, meta: EntityMetadata, helpers: object): object[] {
  const sources: object[] = [];
  const original = opened(helpers).getActiveFilters;
  opened(helpers).getActiveFilters = (_meta: unknown, _options: unknown, source: object) => {
    sources.push(source);
    return [];
  };
  try {
    void opened(em).applyFilters(meta.class, {}, {}, 'read');
  } finally {
    opened(helpers).getActiveFilters = original;
  }
  if (sources.length !== 3) throw new Error('siftscope cannot see global filters; install one copy of MikroORM 7');
  return sources.slice(0, 2);
}

/** The values of an update by column, after the entity's custom types. */
export const columnsToUpdate = (em: SqlEntityManager, meta: EntityMetadata, values: object): object =>
  opened(em.createQueryBuilder(meta.class).update(values)).state.data;

/** The options of `em.find` with the entity manager's defaults, such as its schema. MikroORM 7.0 adds them in place. */
export const withFindDefaults = <Options extends object>(em: SqlEntityManager, options: Options): Options =>
  opened(em).prepareOptions(options) ?? options;

/** The entity manager of the current request or transaction, if `em` is the global one. */
export const currentOf = (em: SqlEntityManager): SqlEntityManager => opened(em).getContext(false);
