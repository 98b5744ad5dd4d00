// Finds out, through MikroORM's private members, how an entity manager or a builder would send a statement.
import type {
  AbstractSqlConnection,
  EntityMetadata,
  LoggingOptions,
  SqlEntityManager,
  Transaction,
} from '@mikro-orm/sql';
import cloneDeep from 'lodash/cloneDeep.js';
import {
  type Builder,
  type BuilderState,
  currentOf,
  entityManagerOf,
  opened,
  plainClone,
  stateOf,
} from './orm-internals.js';

/** The way of a list's statements to the database. */
export interface Line {
  readonly em: SqlEntityManager;
  /** The primary database, or a replica. */
  readonly connection: AbstractSqlConnection;
  readonly transaction: Transaction | undefined;
  /** The logger's context. The ORM passes its options for a signal in the same object. */
  readonly log: LoggingOptions & { signal?: AbortSignal };
  /** The builder's setting for the result cache. `undefined` leaves the choice to the ORM's configuration. */
  readonly cache: BuilderState['cache'];
}

export function lineOfManager(em: SqlEntityManager): Line {
  const transaction = em.getTransactionContext();
  const connection = em.getConnection(transaction || !em.config.get('preferReadReplicas') ? 'write' : 'read');
  const log = { id: em.id, ...opened(em).loggerContext, ...opened(em).getAbortOptions?.() };
  return { em, connection, transaction, log, cache: undefined };
}

/** A builder keeps its signal in a `#private` field. So a blank clone is run, on a connection that only takes notes. */
export async function lineOfBuilder(builder: Builder): Promise<Line> {
  const blank = plainClone(builder, true);
  Object.assign(stateOf(blank), { unionQuery: { sql: '', params: [] }, cache: false });
  const notes = {
    transactional: (work: () => unknown) => work(),
    execute: (_sql: string, _params: unknown, _method: string, transaction: unknown, log: unknown) => ({
      transaction,
      log,
    }),
  };
  opened(blank).getConnection = () => notes;
  const { transaction, log } = await blank.execute<Line>('all', false);
  const connection = Object.getPrototypeOf(blank).getConnection.call(blank);
  return { em: entityManagerOf(builder), connection, transaction, log, cache: stateOf(builder).cache };
}

/** The settings for row-level security that each transaction needs. MikroORM 7.0 has none. */
export const sessionOf = (em: SqlEntityManager): object | undefined =>
  'getSessionContext' in em ? opened(em).getTransactionSessionContext() : undefined;

/** Gives a transaction that the ORM has not begun the settings for row-level security. */
export async function applySession({ em, connection, transaction }: Line, log: LoggingOptions): Promise<void> {
  const session = sessionOf(em);
  if (session) await opened(connection).applySessionContext(transaction, session, log);
}

/** The signal of `em.fork({ signal })`. */
export const managerSignalOf = (em: SqlEntityManager): AbortSignal | undefined =>
  opened(currentOf(em)).getAbortOptions?.()?.signal;

/** Flushes as `em.find` does. `builder` may have a flush mode of its own. */
export const flushFor = (em: SqlEntityManager, meta: EntityMetadata, builder: Builder | undefined): Promise<void> =>
  opened(em).tryFlush(meta.class, { flushMode: builder && opened(stateOf(builder)).flushMode });

/** The rows from the ORM's result cache, or else from `read`. Row-level security is a part of the cache's key. */
export async function throughCache<Rows>(
  em: SqlEntityManager,
  given: NonNullable<Line['cache']>,
  key: readonly unknown[],
  read: () => Promise<Rows>,
): Promise<Rows> {
  // A fixed cache key would give every statement, page and tenant the rows of the first statement.
  const setting = Array.isArray(given) ? given[1] : given;
  const session = (em as { getSessionContext?(): unknown }).getSessionContext?.();
  const entry = await opened(em).tryCache(undefined, setting, ['siftscope', ...key, session]);
  // Each caller gets its own copy, because readers add related rows to a row, and a hook may change JSON in place.
  if (entry?.data !== undefined) return cloneDeep(entry.data);
  const rows = await read();
  await opened(em).storeCache(setting, entry, cloneDeep(rows));
  return rows;
}

/** The rows of a builder's statement by property, with the columns of each joined relation nested under its name. */
export function mappedRows<Row extends object>(builder: Builder, rows: readonly Row[]): Row[] {
  const driver = opened(entityManagerOf(builder).getDriver());
  const {
    mainAlias: { meta },
    populate,
  } = stateOf(builder);
  const seen = {};
  const mapped = rows.map((row) => driver.mapResult(row, meta, populate, builder, seen));
  const joined = driver.joinedProps(meta, populate);
  return joined.length > 0 ? driver.mergeJoinedResult(mapped, meta, joined) : mapped;
}
