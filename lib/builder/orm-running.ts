// Chooses the connection and the transaction that a builder runs on, through MikroORM's private members.
import type { SqlEntityManager } from '@mikro-orm/sql';
import { inSavepoint, inShortTransaction, stoppable } from './connection.js';
import {
  type Builder,
  currentOf,
  entityManagerOf,
  opened,
  plainClone,
  type Statement,
  stateOf,
} from './orm-internals.js';

/** A builder that runs `statement` with the transaction or replica, the log and the result cache of `builder`. */
export function runnerOf(builder: Builder, statement: Statement): Builder {
  const runner = plainClone(builder, true);
  stateOf(runner).unionQuery = statement;
  stateOf(runner).cache = stateOf(builder).cache;
  return runner;
}

/** Makes `other` run in the transaction of `builder`, or on the same kind of connection. */
export function onConnectionOf(builder: Builder, other: Builder): Builder {
  const { context, connectionType } = opened(builder);
  return Object.assign(other, { context, connectionType });
}

/** Sends SQL as it is, in the builder's transaction. No signal stops it, so that it can clean up after an abort. */
export function sendCommand(builder: Builder, command: string): Promise<object[]> {
  const { context, loggerContext } = opened(builder);
  return opened(builder).getConnection().execute(command, [], 'all', context, loggerContext);
}

/** Sends the SQL `setting`, then calls `run`. Both use the builder's transaction, or else a short new transaction. */
export function afterSetting<Result>(builder: Builder, setting: string, run: () => Promise<Result>): Promise<Result> {
  const { context } = opened(builder);
  const inside = async (transaction: unknown) => {
    opened(builder).context = transaction;
    await sendCommand(builder, setting);
    return run();
  };
  return context ? inside(context) : inNewTransaction(builder, inside);
}

/** A builder that runs statements on the primary database, in the transaction of `builder` or else of `em`, if any. */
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

/** The signal of `em.fork({ signal })`. */
export const managerSignalOf = (builder: Builder): AbortSignal | undefined =>
  opened(currentOf(entityManagerOf(builder))).getAbortOptions?.()?.signal;

/**
 * Has the server cancel the builder's statement when `stopped` rejects. The caller must make `stopped` reject on the
 * signal of the entity manager too, because that signal is no longer passed on.
 */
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
