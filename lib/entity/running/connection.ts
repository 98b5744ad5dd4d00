// How one statement uses its connection of the pool. MikroORM sends its statements through Kysely.
import type { AbstractSqlConnection, LoggingOptions, Transaction } from '@mikro-orm/sql';

type Client = ReturnType<AbstractSqlConnection['getClient']>;

/** The parts of Kysely that cancel a statement. The types of the Kysely in MikroORM 7.0 lack some of them. */
interface Executor {
  provideConnection(use: (session: Session) => Promise<unknown>, options?: unknown): Promise<unknown>;
  withConnectionProvider(provider: Pick<Executor, 'provideConnection'>): Executor;
  executeQuery(query: never, options?: unknown): Promise<unknown>;
}

interface Session {
  collectSessionInfo?(): Promise<void>;
  cancelQuery?(fromPool: Executor['provideConnection']): Promise<void>;
}

/**
 * Runs `work` in a transaction of its own. The ORM's `transactional` does not return a connection to the pool if the
 * server has ended that connection, so a few such failures would leave every later call waiting.
 */
export function inShortTransaction<Result>(
  connection: AbstractSqlConnection,
  log: LoggingOptions | undefined,
  work: (transaction: Transaction) => Promise<Result>,
): Promise<Result> {
  const inside = async (reserved: Client) => {
    const send = (sql: string) => connection.execute(sql, [], 'run', reserved, log);
    await send('begin');
    try {
      const result = await work(reserved);
      await send('commit');
      return result;
    } catch (error) {
      // A rollback fails only on a dead connection, and the first error tells why the connection died.
      await send('rollback').catch(() => {});
      throw error;
    }
  };
  return connection.ensureConnection().then(() => connection.getClient().connection().execute(inside));
}

/** For each transaction, the work that was queued last. */
const LATEST = new WeakMap<Transaction, Promise<unknown>>();

/**
 * Runs `work` in a running transaction. If `work` fails, only its own changes are undone. Calls take turns, because a
 * rollback to a savepoint would also undo what another call has done since.
 */
export function inSavepoint<Result>(
  connection: AbstractSqlConnection,
  log: LoggingOptions | undefined,
  transaction: Transaction,
  work: () => Promise<Result>,
): Promise<Result> {
  const send = (verb: string) => connection.execute(`${verb} siftscope`, [], 'run', transaction, log);
  const inside = async () => {
    await send('savepoint');
    const result = await work().catch(async (error) => {
      // After a deadlock, MySQL has rolled back the whole transaction and its savepoints.
      await send('rollback to savepoint')
        .then(() => send('release savepoint'))
        .catch(() => {});
      throw error;
    });
    await send('release savepoint');
    return result;
  };
  const done = (LATEST.get(transaction) ?? Promise.resolve()).then(inside, inside);
  LATEST.set(transaction, done);
  return done;
}

/** Behind a full pooler, a cancel waits for the very connection that the transaction holds, and so never arrives. */
function briefly(cancelling: Promise<void>): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, 1000);
    void cancelling.then(resolve).then(() => clearTimeout(timer));
  });
}

/**
 * An executor whose statement the server cancels when `stopped` rejects. Kysely can cancel on a signal by itself, but
 * then prints the error of the cancelled statement to the console. The Kysely of MikroORM 7.0 has no `cancelQuery`.
 */
export function stoppable(client: Client, transaction: Client | undefined, stopped: Promise<never>): Executor {
  const executorOf = (owner: Client) => owner.getExecutor() as object as Executor;
  const executor = executorOf(transaction ?? client);
  const fromPool: Executor['provideConnection'] = (use) => executorOf(client).provideConnection(use);
  let isStopped = false;
  let cancel = () => {};
  stopped.catch(() => {
    isStopped = true;
    cancel();
  });

  return executor.withConnectionProvider({
    provideConnection: (use, options) =>
      executor.provideConnection(async (session) => {
        await session.collectSessionInfo?.();
        if (isStopped) return stopped;
        let cancelling: Promise<void> | undefined;
        cancel = () => {
          cancelling = session.cancelQuery?.(fromPool).catch(() => {});
        };
        try {
          const result = await use(session);
          // MySQL may answer a cancelled statement with wrong rows, which must not reach the result cache.
          return isStopped ? stopped : result;
        } finally {
          cancel = () => {};
          // Keep the connection until the cancel has arrived, or the cancel could hit the connection's next statement.
          if (cancelling) await (transaction ? briefly(cancelling) : cancelling);
        }
      }, options),
  });
}
