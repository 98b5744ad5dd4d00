import { flushFor, lineOfBuilder, lineOfManager } from '../builder/orm-running.js';
import type { Meta } from '../core/query.js';
import type { ParamKeys } from '../protocols/protocol.js';
import type { CallOptions } from './call-options.js';
import type { Participant } from './participant.js';
import { Deadline } from './results/deadline.js';
import { Runner } from './results/runner.js';
import type { Action } from './sql/global-filters.js';
import type { Source } from './sql/source.js';
import type { Trace } from './trace.js';

/** A method of `EntityQuery` that runs statements. The folder `methods` has the implementations. */
export interface Method<Options extends CallOptions, Result> {
  readonly name: string;
  /** The options that the method takes beside `keys`, `overrides` and `signal`. */
  readonly options?: readonly string[];
  /** What the statements do to the rows; `'read'` by default. Global filters get this action as an argument. */
  readonly action?: Action;
  /** Says what is wrong with the options, if anything is. */
  problemWith?(options: Options): string | undefined;
  /** A flag that the method adds to the call's flags, such as `'paginated'`. */
  key?(options: Options): string | undefined;
  /** Overrides that the method adds. The call's own overrides win over them. */
  overrides?(options: Options, keys: ParamKeys): object;
  run(call: Call<Options>): Result;
}

export interface Opened {
  readonly source: Source;
  readonly runner: Runner;
}

/** One call of a method, after the resolution and before the first statement. */
export class Call<Options extends CallOptions = CallOptions> {
  readonly deadline: Deadline | undefined;

  constructor(
    readonly participant: Participant,
    readonly options: Options,
    readonly meta: Meta,
    readonly trace: Trace | undefined,
    /** The deadline under which the call has waited for its loaders. That time counts against the limit. */
    running?: Deadline,
  ) {
    const { owner, settings } = participant.offering;
    const { signal } = options;
    const deadline = settings.timeout || signal ? new Deadline(owner, settings.timeout, signal) : undefined;
    // A sifter may have changed the class's time limit. The new limit then starts now.
    this.deadline = deadline && running && running.timeout === settings.timeout ? running : deadline;
  }

  /**
   * Waits for asynchronous global filters, and flushes as `em.find` does. The resolution cannot, as it is synchronous.
   */
  async open({ mayCache = this.participant.action === 'read', needsOrder = true } = {}): Promise<Opened> {
    const { participant, deadline } = this;
    const { plan, catalog, request, offering } = participant;
    const { meta, scope } = participant.listed;
    const line = scope ? await lineOfBuilder(scope) : lineOfManager(participant.em);
    const runner = new Runner(line, {
      owner: offering.owner,
      visibility: plan.visibility,
      dialect: catalog.database.dialect,
      deadline,
      mayCache,
      requested: request.filters,
      tally: this.trace?.event,
    });
    const source = await runner.written(() => participant.source(needsOrder));
    await runner.waitFor(() => flushFor(line.em, meta, scope));
    return { source, runner };
  }
}
