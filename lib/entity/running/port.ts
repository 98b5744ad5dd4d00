// The only code that sends statements. Each function takes a `Line`, which names the transaction that it is to use.
import type { LoggingOptions, Transaction } from '@mikro-orm/sql';
import type { Compiled } from '../../builder/orm-internals.js';
import { applySession, type Line, managerSignalOf, sessionOf } from '../../builder/orm-running.js';
import { inSavepoint, inShortTransaction, stoppable } from './connection.js';

/**
 * Sends a select (`'all'`) or a change (`'run'`). The server cancels the statement when `stopped` rejects. The caller
 * must make `stopped` reject on the signal of the entity manager too, because that signal is then not passed on.
 */
export function send<Result>(
  { em, connection, transaction, log }: Line,
  { sql, params }: Compiled,
  method: 'all' | 'run',
  stopped?: Promise<never>,
): Promise<Result> {
  // MikroORM 7.2.16 sends a text without params as it is, although its builders write a `?` in a value as `\?`.
  const text = params.length > 0 ? sql : em.getPlatform().formatQuery(sql, []);
  const execute = (inside: Transaction | undefined) => {
    const executor = stopped && {
      executeQuery: (query: never, abort?: { signal?: AbortSignal }) =>
        stoppable(connection.getClient(), inside, stopped).executeQuery(
          query,
          abort?.signal === managerSignalOf(em) ? undefined : abort,
        ),
    };
    return connection.execute(text, params, method, executor ?? inside, log) as Promise<Result>;
  };
  // The settings for row-level security last for one transaction, so a single statement gets a transaction too.
  const sessionContext = transaction ? undefined : sessionOf(em);
  const options = { sessionContext, loggerContext: log };
  return sessionContext ? connection.transactional(execute, options as object) : execute(transaction);
}

/** Sends SQL as it is. No signal stops it, so that it can clean up after an abort. */
export const sendCommand = ({ connection, transaction, log }: Line, command: string): Promise<object[]> =>
  connection.execute(command, [], 'all', transaction, withoutSignal(log));

/** Sends the SQL `setting`, then calls `run`. Both use the line's transaction, or else a short new transaction. */
export function afterSetting<Result>(
  line: Line,
  setting: string,
  run: (line: Line) => Promise<Result>,
): Promise<Result> {
  const inside = async (held: Line) => {
    await sendCommand(held, setting);
    return run(held);
  };
  return line.transaction ? inside(line) : atomically(line, inside);
}

/** Gives `work` a line whose statements take effect only if `work` succeeds. */
export function atomically<Result>(line: Line, work: (line: Line) => Promise<Result>): Promise<Result> {
  const { connection } = line;
  const log = withoutSignal(line.log);
  if (line.transaction) return inSavepoint(connection, log, line.transaction, () => work(line));
  return inShortTransaction(connection, log, async (transaction) => {
    const held = { ...line, transaction };
    await applySession(held, log);
    return work(held);
  });
}

const withoutSignal = ({ signal: _, ...log }: Line['log']): LoggingOptions => log;
