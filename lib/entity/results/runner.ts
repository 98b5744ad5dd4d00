import { type EntityMetadata, isRaw } from '@mikro-orm/sql';
import {
  afterSetting,
  type Builder,
  entityManagerOf,
  onConnectionOf,
  runnerOf,
  stateOf,
  stopOn,
} from '../../builder/orm-internals.js';
import { mendPlaceholders } from '../../builder/placeholders.js';
import { relatedTestsIn } from '../request/conditions.js';
import type { RequestedFilters } from '../request/filters.js';
import type { Dialect } from '../schema/dialect.js';
import type { Statement } from '../sql/select.js';
import type { Source } from '../sql/source.js';
import type { Visibility } from '../sql/visibility.js';
import { refuseBadLiteral, refuseUnorderedType } from './bad-literals.js';
import type { Deadline } from './deadline.js';

export type Row = Record<string, unknown>;

interface Terms {
  readonly owner: string;
  readonly visibility: Visibility;
  readonly dialect: Dialect;
  readonly deadline: Deadline | undefined;
  readonly mayCache: boolean;
  readonly requested: RequestedFilters | undefined;
}

/** From so many tests on related rows, a setting is worth the round trips of its transaction. */
const MANY_SUBQUERIES = 8;

/** Tests may share their subqueries, and the statement of an include has none of them. */
const hasManySubqueries = (sql: string, requested: RequestedFilters | undefined): boolean =>
  relatedTestsIn(requested?.filters ?? []) >= MANY_SUBQUERIES && sql.split('(select ').length > MANY_SUBQUERIES;

/** Runs the statements of one call as the scope would run its own: in its transaction, on its connection, in its log. */
export class Runner {
  private constructor(
    private readonly scope: Builder,
    private readonly terms: Terms,
  ) {}

  static async open(scope: Builder, terms: Terms, write: () => Source) {
    const runner = new Runner(scope, terms);
    return { runner, source: await runner.#written(write) };
  }

  /** A global filter that has not answered yet is written as `1 = 1`. So `write` runs again after each wait. */
  async #written<Result>(write: () => Result): Promise<Result> {
    const { visibility } = this.terms;
    let result = write();
    while (visibility.isWaiting) {
      await this.waitFor(async () => visibility.filters?.settled());
      result = write();
    }
    return result;
  }

  /** Anything else that counts against the time limit. */
  waitFor<Result>(step: () => Promise<Result>): Promise<Result> {
    return this.terms.deadline?.within(step) ?? step();
  }

  /**
   * Gives the rows by column name or, given their entity, by property name. Custom types are not converted yet.
   * It takes the function that writes the statement, so that no statement is sent before its global filters are known.
   */
  async run(write: () => Statement, entity?: EntityMetadata): Promise<Row[]> {
    const statement = await this.#written(write);
    const { deadline, dialect, mayCache, requested } = this.terms;
    const isText = isRaw(statement);
    const builder = isText
      ? runnerOf(this.scope, mendPlaceholders(statement, this.scope))
      : onConnectionOf(this.scope, statement);
    const state = stateOf(builder);
    // A fixed key would give every statement, page and tenant the rows of the first.
    state.cache = mayCache && (Array.isArray(state.cache) ? state.cache[1] : state.cache);
    // Compiled apart, so that only the driver's errors are converted.
    const { sql } = builder.toQuery();
    const setting = dialect.forManySubqueries;
    const needsSetting = setting && hasManySubqueries(sql, requested);

    const driver = entityManagerOf(this.scope).getDriver();
    const execute = (stop?: AbortSignal): Promise<Row[]> => {
      // SQLite's driver cannot be interrupted.
      if (stop && dialect.hasPool) stopOn(builder, stop);
      const send = () => builder.execute<Row[]>('all', !isText && entity !== undefined);
      return (needsSetting ? afterSetting(builder, setting, send) : send()).catch((error) => {
        if (error?.name === 'AbortError' || error?.name === 'TimeoutError') throw error;
        refuseBadLiteral(error, requested?.applied, dialect);
        refuseUnorderedType(error, this.terms.owner, dialect);
        throw driver.convertException(error);
      });
    };
    const rows = await (deadline ? deadline.within(execute) : execute());
    return isText && entity ? rows.map((row) => driver.mapResult(row, entity) as Row) : rows;
  }
}
