// siftscope relies on members that MikroORM does not promise to keep. If a release renamed one of them, a query could
// lose a condition or its transaction without a sign. So the members are looked for once, before they are trusted.
import type { SqlEntityManager } from '@mikro-orm/sql';
import { bracketed } from './fence.js';
import { type Builder, opened, stateOf } from './orm-internals.js';

/** Every private, protected or internal member that siftscope uses, by owner. */
export const MEMBERS = {
  QueryBuilder: `state driver em platform metadata helper loggerContext getNativeQuery getConnection mapResults
    wrapPaginateSubQuery`,
  Helper: '_appendQueryCondition mapper',
  NativeQueryBuilder: 'compile',
  State: `cond having joins aliases aliasCounter subQueries mainAlias orderBy groupBy ctes populate finalized flags type
    fields distinctOn schema limit offset cache flushMode lockMode onConflict data unionQuery`,
  Alias: 'subQuery rawTableName',
  Join: 'alias ownerAlias type prop cond schema subquery table path',
  CommonTable: 'name query',
  Driver: 'createQueryBuilder mapResult joinedProps mergeJoinedResult',
  EntityManager: 'getContext loggerContext getEntityFactory prepareOptions applyFilters tryFlush tryCache storeCache',
  Cancelling: 'getAbortOptions',
  RowLevelSecurity: 'getTransactionSessionContext applySessionContext',
  Platform: 'getOrderByExpression',
  UnitOfWork: 'dispatchOnLoadEvent __helper __em __originalEntityData',
  WrappedEntity: '__meta __data __loadedProperties __serializationContext setSerializationContext',
  SerializationContext: 'root',
  Collection: 'hydrate property create addWithoutPropagation',
  QueryHelper: 'getActiveFilters mergePropertyFilters processObjectParams',
  Kysely: 'getExecutor',
};

/** For each owner, the objects that must have its members between them. `undefined` if the ORM lacks the feature. */
type Specimens = { [Owner in keyof typeof MEMBERS]?: () => object[] | undefined };
type Classes = Record<'Collection' | 'Kysely' | 'QueryHelper' | 'SerializationContext' | 'WrappedEntity', object>;

const TRUSTED = new WeakSet<object>();

/** Looks for two public methods that every version of MikroORM's builder has, and that other libraries lack. */
export function isBuilder(scope: unknown): scope is Builder {
  return typeof scope === 'object' && scope !== null && 'getFormattedQuery' in scope && 'getResultList' in scope;
}

/** Why a class of builder cannot be fenced, if it cannot. */
export function problemWithBuilder(builder: Builder): string | undefined {
  if (TRUSTED.has(builder.constructor)) return undefined;
  // A builder on a bare table name runs no code of the application's entities.
  const blank = (): Builder => opened(builder).driver.createQueryBuilder('probed');
  const full = () => {
    const probe = blank().select('*').distinctOn('a').withSchema('a').limit(2, 3).cache(1).setFlushMode();
    return probe.setLockMode(0).with('a', blank()).join(blank().toRaw(), 'joined').onConflict([]) as Builder;
  };
  return problemWith(builder.constructor, () => obeysItsState(() => withStandIn(blank())), {
    QueryBuilder: () => [builder],
    Helper: () => [opened(builder).helper],
    NativeQueryBuilder: () => [opened(blank()).getNativeQuery()],
    State: () => [full(), blank().update({}), blank().union(blank())].map((one) => stateOf(one as Builder)),
    Alias: () => [blank().mainAlias, blank().from(blank()).mainAlias],
    Join: () => [
      ...Object.values(stateOf(full()).joins),
      namedIn(opened(builder).helper, /\.(subquery|table|path)\b/g),
    ],
    CommonTable: () => [...stateOf(full()).ctes],
  });
}

/** Why an EntityQuery cannot use an ORM, if it cannot. The core cannot import the ORM's `classes`. */
export function problemWithOrm(em: SqlEntityManager, classes: Classes): string | undefined {
  if (TRUSTED.has(em.config)) return undefined;
  const driver = em.getDriver();
  const builder = driver.createQueryBuilder?.('probed' as never) as Builder | undefined;
  const prototypeOf = (name: keyof Classes): object => opened(classes[name]).prototype;
  return (
    (builder && problemWithBuilder(builder)) ??
    problemWith(em.config, () => true, {
      Driver: () => [driver],
      EntityManager: () => [em],
      Cancelling: () => (builder && 'setAbortOptions' in builder ? [em] : undefined),
      RowLevelSecurity: () => ('getSessionContext' in em ? [em, driver.getConnection()] : undefined),
      Platform: () => [em.getPlatform()],
      UnitOfWork: () => [em.getUnitOfWork(false), namedIn(em.getUnitOfWork(false), /\.(__\w+)/g)],
      WrappedEntity: () => [new (opened(classes.WrappedEntity))({})],
      SerializationContext: () => [namedIn(prototypeOf('SerializationContext'), /Context\.(\w+)/g)],
      Collection: () => [prototypeOf('Collection'), classes.Collection],
      QueryHelper: () => [classes.QueryHelper],
      Kysely: () => [prototypeOf('Kysely')],
    })
  );
}

function problemWith(key: object, behaves: () => boolean, specimens: Specimens): string | undefined {
  const remedy = 'MikroORM 7 is needed, in a version that siftscope supports';
  try {
    for (const [owner, make] of Object.entries(specimens)) {
      const objects = make();
      const names = MEMBERS[owner as keyof Specimens].split(/\s+/);
      const missing = objects && names.find((name) => !objects.some((object) => name in object));
      if (missing) return `uses a MikroORM that lacks the private member '${missing}' (${owner}); ${remedy}`;
    }
    if (!behaves()) return `uses a MikroORM whose QueryBuilder does not obey its private 'state'; ${remedy}`;
  } catch (error) {
    return `uses a MikroORM whose private members have changed (${error}); ${remedy}`;
  }
  TRUSTED.add(key);
  return undefined;
}

/**
 * The members that the source of an object's classes names. The ORM sets these members only for a real entity, and making
 * one would run the application's hooks. Bytecode has no source, and passes.
 */
function namedIn(object: object, pattern: RegExp): object {
  let source = '';
  for (let at = object; Object.getPrototypeOf(at); at = Object.getPrototypeOf(at)) source += at.constructor;
  if (!source.includes('this.')) return new Proxy({}, { has: () => true });
  return Object.fromEntries([...source.matchAll(pattern)].map(([, name]) => [name, true]));
}

/** In MikroORM 7.2.16, a condition needs an entity. This lets a builder take its bare table for one. */
function withStandIn(builder: Builder): Builder {
  const storage = new (opened(builder).metadata.constructor)();
  opened(builder).metadata = Object.assign(storage, { find: () => builder.mainAlias.meta });
  return builder;
}

/**
 * Whether conditions enter through `where` and `having`, are kept in the state, and are compiled by `getNativeQuery`.
 * Each sealed group must get brackets of its own. `lineOfBuilder` needs a builder to run any SQL in `unionQuery`.
 */
function obeysItsState(blank: () => Builder): boolean {
  const [probe, union] = [blank(), blank()];
  const calls: string[] = [];
  for (const name of ['where', 'having', 'getNativeQuery'] as const) {
    const method = opened(probe)[name];
    opened(probe)[name] = (...args: unknown[]) => calls.push(name) && method.apply(probe, args);
  }
  probe.andWhere('2 = 2').orWhere('2 = 2').andHaving('2 = 2').orHaving('2 = 2');
  stateOf(union).unionQuery = { sql: 'select 1', params: [] };
  if (String(calls) !== 'where,where,having,having' || union.toQuery().sql !== 'select 1') return false;

  const { cond, having } = stateOf(blank().where('1 = 0').having('1 = 0'));
  Object.assign(stateOf(probe), { cond: { $and: bracketed(cond) }, having: { $and: bracketed(having) } });
  const statements = [probe.clone().getQuery(), probe.getQuery()];
  const obeys = (sql: string) => !sql.includes('2 = 2') && /where \(\(1 = 0\)\).* having \(\(1 = 0\)\)/s.test(sql);
  return calls.includes('getNativeQuery') && statements.every(obeys);
}
