import mapValues from 'lodash/mapValues.js';
import type { TimeSettings } from '../dialects/dialect.js';

type Values = Record<string, number>;

/**
 * In milliseconds. With a shorter limit, the server might stop the very statement that lifts the limit. A limit that is
 * off by less is not worth a round trip to correct.
 */
const SLACK = 100;

/**
 * Has the server enforce a time limit in a transaction. A cancel needs a spare connection, and does not pass through
 * PgBouncer. A read can end without its statement, but a bulk action has to wait for its statement in order to roll back.
 */
export class ServerLimit {
  #original: Values | undefined;
  #milliseconds = Infinity;

  constructor(
    private readonly settings: TimeSettings,
    private readonly send: (command: string) => Promise<object[]>,
    /** Whether the transaction goes on after the call. */
    private readonly isNested: boolean,
  ) {}

  /** Limits the next statement. A stricter limit that the connection already has stays in force. */
  async set(milliseconds: number): Promise<void> {
    if (this.#milliseconds - milliseconds < SLACK) return;
    this.#milliseconds = milliseconds;
    this.#original ??= await this.#read();
    const wanted = this.settings.valuesFor(Math.max(Math.ceil(milliseconds), SLACK));
    // A setting of 0 means no limit.
    await this.#assign(mapValues(this.#original, (value, name) => Math.min(wanted[name] as number, value || Infinity)));
  }

  /** Runs `work`, which calls `set`, and leaves the settings as they were. */
  async around<Result>(work: () => Promise<Result>): Promise<Result> {
    const { endWithTransaction } = this.settings;
    const result = await work().catch(async (error) => {
      if (!endWithTransaction) await this.#assign(this.#original).catch(() => {});
      throw error;
    });
    if (!endWithTransaction || this.isNested) await this.#assign(this.#original);
    return result;
  }

  async #read(): Promise<Values> {
    const rows = await this.send(this.settings.current);
    return mapValues(Object.fromEntries(rows.map(Object.values)), Number);
  }

  /** `local` means the transaction on PostgreSQL, and the session on MariaDB and MySQL. */
  async #assign(values: Values = {}): Promise<void> {
    const assignments = Object.entries(values).map(([name, value]) => `local ${name} = ${value}`);
    if (assignments.length > 0) await this.send(`set ${assignments.join(', ')}`);
  }
}
