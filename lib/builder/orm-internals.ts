// The one module that touches MikroORM's internal, protected and private members. It imports types only, so that
// `siftscope` loads without the ORM. The orm-facts tests, of the core and of EntityQuery, pin the behaviour that is relied on here.
import type {
  AbstractSqlPlatform,
  EntityMetadata,
  EntityProperty,
  MetadataStorage,
  QueryBuilder,
  SqlEntityManager,
} from '@mikro-orm/sql';
import { inSavepoint, inShortTransaction, stoppable } from './connection.js';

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

export interface Statement {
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
  unionQuery?: Statement;
  /** Whether results are cached; for how many milliseconds; or that, after a key. */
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
const opened = (object: object): any => object;

export function isRawFragment(value: unknown): value is Statement {
  return typeof value === 'object' && value !== null && '__mikroOrmRawFragment' in value;
}

/** The key under which a raw fragment stands in a condition or an order. */
export const rawKey = (fragment: Statement): symbol => opened(fragment)[Symbol.toPrimitive]('string');

export const stateOf = (builder: Builder): BuilderState => opened(builder).state;
export const entityManagerOf = (builder: Builder): SqlEntityManager => opened(builder).em;
export const platformOf = (builder: Builder): AbstractSqlPlatform => opened(builder).platform;

/** The method as the ORM defines it, whatever the instance has in its place. */
export function ormMethod(builder: Builder, name: 'where' | 'having' | 'clone' | 'getNativeQuery') {
  return Object.getPrototypeOf(builder)[name] as (this: Builder, ...args: unknown[]) => unknown;
}

/** `clone()`, which by itself forgets the logger context. */
export function plainClone(builder: Builder, ...args: unknown[]): Builder {
  const clone = ormMethod(builder, 'clone').apply(builder, args) as Builder;
  opened(clone).loggerContext = opened(builder).loggerContext;
  return clone;
}

/** A stand-in for `getNativeQuery`, through which every way of compiling or running a builder passes. */
export function compilingWith(
  before: (builder: Builder) => void,
  mend: (statement: Statement, builder: Builder) => Statement,
) {
  return {
    getNativeQuery(this: Builder, ...args: unknown[]) {
      before(this);
      const native = opened(ormMethod(this, 'getNativeQuery').apply(this, args) as object);
      const builder = this;
      // Not an arrow function: cloning a builder that selects from this one copies `native`, and this with it.
      native.compile = function () {
        return mend(Object.getPrototypeOf(this).compile.call(this), builder);
      };
      return native;
    },
  };
}

/**
 * A stand-in for the method that pages rows which a join repeats. MariaDB's own compares the keys in JSON, where it
 * takes integers beyond 2^53 for equal. The one that it overrides works there too.
 */
export function wrapPaginateSubQuery(this: Builder, meta: EntityMetadata): void {
  let base = Object.getPrototypeOf(this);
  while ('wrapPaginateSubQuery' in Object.getPrototypeOf(base)) base = Object.getPrototypeOf(base);
  base.wrapPaginateSubQuery.call(this, meta);
}

/** The SQL of a condition that is part of a builder's. `helpers` is the ORM's `QueryHelper`, which the core cannot import. */
export function conditionOf(builder: Builder, helpers: object, condition = stateOf(builder).cond): Statement {
  return opened(builder).helper._appendQueryCondition('SELECT', opened(helpers).processObjectParams(condition));
}

/** What the ORM writes for `alias.property`: a column's name, or a fragment for a formula or a path into JSON. */
export function expressionOf(builder: Builder, key: string, schema?: string): string | Statement {
  return opened(builder).helper.mapper(key, 'SELECT', undefined, null, schema);
}

/** The rows of a table that belong to one class of a single-table hierarchy. */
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
 * The filters of the configuration and those added to `em`. The ORM keeps the latter private, and shows them only to
 * `QueryHelper.getActiveFilters`, in the synchronous start of an asynchronous method.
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

/** A builder that runs any SQL as `builder` would run its own: in its transaction or on a replica, and with its log. */
export function runnerOf(builder: Builder, statement: Statement): Builder {
  const runner = plainClone(builder, true);
  stateOf(runner).unionQuery = statement;
  stateOf(runner).cache = stateOf(builder).cache;
  return runner;
}

/** Has another builder run in the transaction of `builder`, or on its kind of connection. */
export function onConnectionOf(builder: Builder, other: Builder): Builder {
  const { context, connectionType } = opened(builder);
  return Object.assign(other, { context, connectionType });
}

/** Calls `run` after `setting`, in the builder's transaction or else in a short one, as the ORM does for row-level security. */
export function afterSetting<Result>(builder: Builder, setting: string, run: () => Promise<Result>): Promise<Result> {
  const { context, loggerContext } = opened(builder);
  const connection = opened(builder).getConnection();
  const inside = async (transaction: unknown) => {
    await connection.execute(setting, [], 'run', transaction, loggerContext);
    opened(builder).context = transaction;
    return run();
  };
  return context ? inside(context) : inNewTransaction(builder, inside);
}

/** A builder that runs statements on the primary: in the transaction of `builder`, or else in that of `em` if it has one. */
export function onPrimary(builder: Builder, em: SqlEntityManager): Builder {
  const context = opened(builder).context ?? em.getTransactionContext();
  return Object.assign(plainClone(builder, true), { context, connectionType: 'write' });
}

export const isInTransaction = (builder: Builder): boolean => opened(builder).context !== undefined;

/** Gives `work` a builder whose statements take effect only if `work` succeeds. */
export function atomically<Result>(builder: Builder, work: (builder: Builder) => Promise<Result>): Promise<Result> {
  const { context, loggerContext } = opened(builder);
  const inside = (transaction: unknown) => work(Object.assign(plainClone(builder, true), { context: transaction }));
  return context
    ? inSavepoint(opened(builder).getConnection(), loggerContext, context, inside)
    : inNewTransaction(builder, inside);
}

/** The transaction gets the entity manager's settings for row-level security. */
function inNewTransaction<Result>(builder: Builder, work: (transaction: unknown) => Promise<Result>): Promise<Result> {
  const { loggerContext } = opened(builder);
  const connection = opened(builder).getConnection();
  return inShortTransaction(connection, loggerContext, async (transaction) => {
    const session = opened(entityManagerOf(builder)).getTransactionSessionContext?.();
    if (session) await connection.applySessionContext(transaction, session, loggerContext);
    return work(transaction);
  });
}

/** The values of an update by column, after the entity's custom types. */
export const columnsToUpdate = (em: SqlEntityManager, meta: EntityMetadata, values: object): object =>
  opened(em.createQueryBuilder(meta.class).update(values)).state.data;

/** The signal of `em.fork({ signal })`. */
export const managerSignalOf = (builder: Builder): AbortSignal | undefined =>
  opened(currentOf(entityManagerOf(builder))).getAbortOptions?.()?.signal;

/** Has the server cancel the builder's statement when `stopped` rejects. The manager's signal must be among its causes. */
export function stopOn(builder: Builder, stopped: Promise<never>): void {
  const connection = opened(builder).getConnection();
  const covered = managerSignalOf(builder);
  opened(builder).getConnection = () => ({
    transactional: connection.transactional.bind(connection),
    execute: (sql: string, params: unknown, method: string, transaction: never, log: unknown) => {
      const executeQuery = (query: never, abort?: { signal?: AbortSignal }) =>
        stoppable(connection.getClient(), transaction, stopped).executeQuery(
          query,
          abort?.signal === covered ? undefined : abort,
        );
      return connection.execute(sql, params, method, { executeQuery }, log);
    },
  });
}

/** Makes an entity of each mapped row in `em`, as `em.find` does. `announceLoaded` has yet to fire their `onLoad`. */
export function entityMaker(meta: EntityMetadata, em: SqlEntityManager, schema = em.schema): (row: object) => object {
  const factory = opened(em).getEntityFactory();
  const options = { merge: true, convertCustomTypes: true, schema };
  return (row) => factory.create(meta.class, row, options);
}

/** The same for the rows of a builder that selects joined relations too. */
export function joinedEntityMaker(builder: Builder, em: SqlEntityManager): (row: object) => object {
  const mapping = Object.assign(opened(builder), { em });
  return (row) => mapping.mapResults([row])[0];
}

export const announceLoaded = (em: SqlEntityManager): Promise<void> => opened(em.getUnitOfWork()).dispatchOnLoadEvent();

/** Makes `items` all that a collection holds, with nothing to flush. */
export function fillCollection(collection: object, items: readonly object[], isPartial: boolean): void {
  opened(collection).hydrate(items, true, isPartial);
}

/** Gives an entity a new collection that is not loaded. `type` is the ORM's `Collection`, which the core cannot import. */
export const newCollection = (owner: object, name: string, type: object): object =>
  opened(type).create(owner, name, undefined, false);

/** Has an entity write out the relations that the ORM's populate `hints` name when it is serialised. */
export const markPopulated = (entity: object, hints: readonly object[]): void =>
  opened(entity).__helper.setSerializationContext({ populate: hints });

/** Sets a to-one property as if the entity had been loaded with that value, so that a flush writes nothing. */
export function setAsLoaded(entity: object, name: string, value: object | null | undefined): void {
  const wrapped = opened(entity).__helper;
  // Past the setter, which would change the other side of the relation too.
  if (wrapped && Object.hasOwn(wrapped.__data, name)) wrapped.__data[name] = value;
  else opened(entity)[name] = value;
  if (!value && wrapped?.__originalEntityData?.[name] !== undefined) wrapped.__originalEntityData[name] = null;
  wrapped?.__loadedProperties.add(name);
}

/** The options of `em.find` with the entity manager's defaults, such as its schema. MikroORM 7.0 adds them in place. */
export const withFindDefaults = <Options extends object>(em: SqlEntityManager, options: Options): Options =>
  opened(em).prepareOptions(options) ?? options;

export const flushFor = (builder: Builder): Promise<void> =>
  opened(entityManagerOf(builder)).tryFlush(builder.mainAlias.entityName, {
    flushMode: opened(stateOf(builder)).flushMode,
  });

/** The entity manager of the current request or transaction, if `em` is the global one. */
export const currentOf = (em: SqlEntityManager): SqlEntityManager => opened(em).getContext(false);
