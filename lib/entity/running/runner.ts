import { type EntityMetadata, isRaw, type SqlEntityManager, type Transaction } from '@mikro-orm/sql';
import type { Compiled } from '../../builder/orm-internals.js';
import { type Line, managerSignalOf, mappedRows, throughCache } from '../../builder/orm-running.js';
import { mendPlaceholders } from '../../builder/placeholders.js';
import type { Dialect } from '../dialects/dialect.js';
import type { Sql } from '../expressions/fragment.js';
import { relatedTestsIn } from '../request/filters/conditions.js';
import type { RequestedFilters } from '../request/filters/reader.js';
import type { Statement } from '../sql/statements/select.js';
import type { Visibility } from '../visibility/visibility.js';
import { refuseBadLiteral, refuseEncoding, refuseUnorderedType } from './bad-literals.js';
import { Deadline } from './deadline.js';
import { afterSetting, atomically, send, sendCommand } from './port.js';
import { ServerLimit } from './server-limit.js';

export type Row = Record<string, unknown>;

interface Terms {
  readonly owner: string;
  readonly visibility: Visibility;
  readonly dialect: Dialect;
  readonly deadline: Deadline | undefined;
  readonly mayCache: boolean;
  readonly requested: RequestedFilters | undefined;
  /** Counts the work of a call that is traced. */
  readonly tally: { statements: number; rows: number } | undefined;
  /** Set in the transaction of a bulk action that has a time limit. */
  readonly serverLimit?: ServerLimit | undefined;
  /** The statement that takes the write lock for a bulk action, if the database has one lock for all rows. */
  readonly writeLock?: (() => Sql) | undefined;
}

/** From this many tests on related rows, the dialect's setting is worth the round trips of its transaction. */
const MANY_SUBQUERIES = 8;

/**
 * Checks the SQL too, since several tests may share one subquery, and the statement of an include has no filters. Only
 * the text has the subqueries of the application and the ORM, which cost the planner as much as ours.
 */
const hasManySubqueries = (sql: string, requested: RequestedFilters | undefined): boolean =>
  relatedTestsIn(requested?.filters ?? []) >= MANY_SUBQUERIES && sql.split('(select ').length > MANY_SUBQUERIES;

/**
 * The transactions that were committed while a call waited to begin. A call that starts during a flush finds the flush's
 * own transaction in the entity manager. Like `em.find`, the call goes on without that transaction, and so does a later
 * `totalCount()`.
 */
const OUTWAITED = new WeakSet<Transaction>();

/** Runs the statements of one call on one `Line`, under the call's time limit. */
export class Runner {
  #deadline: Deadline | undefined;
  /** The last statement, which may outlast a step that has been stopped. */
  #sent: Promise<unknown> | undefined;

  constructor(
    private line: Line,
    private readonly terms: Terms,
  ) {
    this.#deadline = terms.deadline;
  }

  /**
   * Runs `write` until all global filters are known. An asynchronous filter that is still pending is written as
   * `1 = 1`.
   */
  written<Result>(write: () => Result): Result | Promise<Result> {
    const { visibility } = this.terms;
    const result = write();
    if (!visibility.isWaiting) return result;
    return this.waitFor(async () => visibility.filters?.settled()).then(() => this.written(write));
  }

  get isInTransaction(): boolean {
    return this.line.transaction !== undefined;
  }

  /** Runs a step that is no statement, such as a flush, under the time limit. */
  waitFor<Result>(step: () => Promise<Result>): Promise<Result> {
    const wait = () => this.#deadline?.within(step) ?? step();
    const { transaction } = this.line;
    if (!transaction) return wait();
    const wasOpen = !transaction.isCommitted;
    return wait().finally(() => {
      if (wasOpen && transaction.isCommitted) OUTWAITED.add(transaction);
      if (OUTWAITED.has(transaction)) this.line = { ...this.line, transaction: undefined };
    });
  }

  /**
   * Runs steps side by side. When one fails, the call stops the other's statement and waits for its end. Kysely hangs
   * if the caller closes the ORM while the pool is still opening a connection for that statement.
   */
  together<One, Other>(one: () => Promise<One>, other: () => Promise<Other>): Promise<[One, Other]> {
    this.#deadline ??= new Deadline(this.terms.owner);
    return Promise.all([one(), other()]).catch(async (error) => {
      await this.#deadline?.fail(error, managerSignalOf(this.line.em));
      throw error;
    });
  }

  /** A runner for the statements of a bulk action. None of them goes to a replica. */
  onPrimary(em: SqlEntityManager, changeOfNoRow: () => Sql): Runner {
    const writeLock = this.terms.dialect.hasOneWriter ? changeOfNoRow : undefined;
    const transaction = this.line.transaction ?? em.getTransactionContext();
    const line = { ...this.line, connection: this.line.em.getConnection('write'), transaction };
    return new Runner(line, { ...this.terms, writeLock });
  }

  /**
   * Whether a single statement can do without `atomically`: the call has no limit, no signal and no outer transaction.
   */
  get isStatementAtomic(): boolean {
    return !this.#deadline && !managerSignalOf(this.line.em) && !this.isInTransaction;
  }

  /**
   * Runs `work` in a transaction. If the promise rejects, even for the time limit or a signal, the work has been
   * undone.
   */
  async atomically<Result>(work: (runner: Runner) => Promise<Result>): Promise<Result> {
    const deadline = this.#deadline ?? new Deadline(this.terms.owner);
    const signal = managerSignalOf(this.line.em);
    let begin = () => {};
    const begun = new Promise<void>((resolve) => {
      begin = resolve;
    });
    const done = atomically(this.line, async (line) => {
      begin();
      const settings = deadline.timeout ? this.terms.dialect.timeSettings : undefined;
      const serverLimit =
        settings && new ServerLimit(settings, (command) => sendCommand(line, command), this.isInTransaction);
      const runner = new Runner(line, { ...this.terms, deadline, serverLimit });
      // A statement that is still running must not reach the database after the rollback.
      const run = () => work(runner).finally(() => runner.#sent?.catch(() => {}));
      const result = await (serverLimit?.around(run) ?? run());
      // This is the last moment at which the call can fail. A commit that has been sent cannot be taken back.
      return deadline.within(async () => result, signal);
    });
    // The caller's next statements in its own transaction must not come before the rollback to the savepoint.
    if (this.isInTransaction) return done;
    done.catch(() => {});
    // The wait for a connection counts against the limit. If it is too long, the first statement of `work` fails.
    await deadline
      .within(() => Promise.race([begun, done]), signal)
      .catch((error) => {
        void deadline.fail(error);
        throw error;
      });
    return done;
  }

  /** Runs an update or a delete, and gives the number of its rows. */
  async change(statement: Sql): Promise<number> {
    const textOf = ({ sql, params }: Compiled) => this.line.em.getPlatform().formatQuery(sql, params);
    const counted = this.terms.dialect.counted?.(statement, textOf(this.#compiled(statement)));
    const { affectedRows } = await this.#send<{ affectedRows: number }>(this.#compiled(counted ?? statement), 'run');
    if (this.terms.tally) this.terms.tally.rows += affectedRows;
    return affectedRows;
  }

  /**
   * Runs a select. The rows have column names or, if `entity` is given, property names. Custom types are not converted
   * yet. `write` is a function so that the statement can be written again once its global filters are known.
   */
  async run(write: () => Statement, entity?: EntityMetadata): Promise<Row[]> {
    // A builder asks the global filters of its subqueries only as it is compiled.
    const { statement, compiled } = await this.written(() => {
      const statement = write();
      return { statement, compiled: this.#compiled(statement) };
    });
    const { writeLock } = this.terms;
    // Once a transaction has read, SQLite fails at another writer's lock and does not wait.
    if (writeLock && !this.#sent && this.isInTransaction) await this.#send(this.#compiled(writeLock()), 'run');
    const found = await this.#send<Row[]>(compiled, 'all');
    const driver = this.line.em.getDriver();
    const mapped = (meta: EntityMetadata) =>
      isRaw(statement) ? found.map((row) => driver.mapResult(row, meta) as Row) : mappedRows(statement, found);
    const rows = entity ? mapped(entity) : found;
    if (this.terms.tally) this.terms.tally.rows += rows.length;
    return rows;
  }

  #compiled(statement: Statement): Compiled {
    return isRaw(statement) ? mendPlaceholders(statement, this.line.em.getPlatform()) : statement.toQuery();
  }

  #send<Result>(compiled: Compiled, method: 'all' | 'run'): Promise<Result> {
    const { line } = this;
    const { dialect, mayCache, requested, tally, serverLimit, deadline } = this.terms;
    const { sql, params } = compiled;
    const setting = dialect.forManySubqueries;
    const needsSetting = setting && hasManySubqueries(sql, requested);
    const cache = mayCache && (line.cache ?? line.em.config.get('resultCache').global);

    const execute = (stopped?: Promise<never>): Promise<Result> => {
      if (tally) tally.statements += 1;
      // SQLite's driver cannot be interrupted.
      const sendOn = (held: Line) => send<Result>(held, compiled, method, dialect.hasPool ? stopped : undefined);
      const read = () => (needsSetting ? afterSetting(line, setting, sendOn) : sendOn(line));
      const start = () => (cache ? throughCache(line.em, cache, [sql, params], read) : read());
      const sent = serverLimit && deadline ? serverLimit.set(deadline.timeLeft).then(start) : start();
      this.#sent = sent;
      return sent.catch((error) => {
        if (error?.name === 'AbortError' || error?.name === 'TimeoutError') throw error;
        // The server's error for the limit may arrive before our own timer has fired.
        if (serverLimit) deadline?.throwIfLate();
        refuseEncoding(error, sql, this.terms.owner, dialect);
        refuseBadLiteral(error, requested?.applied, dialect);
        refuseUnorderedType(error, this.terms.owner, dialect);
        throw line.em.getDriver().convertException(error);
      });
    };
    return this.#deadline?.within(execute, managerSignalOf(this.line.em)) ?? execute();
  }
}
