// One call of a method such as `page()`, from top to bottom:
//
//   params ─read→ request ─stages→ plan ─write→ statements ─run→ rows ─shape→ result
import { AsyncLocalStorage } from 'node:async_hooks';
import mapValues from 'lodash/mapValues.js';
import type { Builder } from '../builder/orm-internals.js';
import { flushFor, lineOfBuilder, lineOfManager } from '../builder/orm-running.js';
import { checkOptions, is, type OptionTable, refusing } from '../core/declarations/options.js';
import { declarationsOf, ownerOf } from '../core/declarations/registry.js';
import { DeclarationError } from '../core/errors.js';
import type { ResolveArguments } from '../core/params/layers.js';
import { type AnyQuery, engine, type Meta } from '../core/query.js';
import type { CallEvent } from '../core/resolution/events.js';
import type { ParamKeys } from '../protocols/protocol.js';
import type { CallOptions } from './call-options.js';
import { ENTITY_SETTINGS } from './declarations/settings.js';
import type { Participant } from './participant.js';
import { withKeys } from './request/filters/operands.js';
import { Deadline } from './running/deadline.js';
import { Runner } from './running/runner.js';
import type { Source } from './sql/source.js';
import { type Trace, traced } from './trace.js';
import type { Action } from './visibility/global-filters.js';

/** A method of `EntityQuery` that runs statements. The folder `methods` has the implementations. */
export interface Method<Options extends CallOptions, Result> {
  readonly name: string;
  /** The options that the method takes beside `keys`, `overrides` and `signal`. */
  readonly options?: OptionTable;
  /** What the statements do to the rows; `'read'` by default. Global filters get this action as an argument. */
  readonly action?: Action;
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

/** What a call is made of. */
interface Invocation<Options extends CallOptions, Result> {
  readonly query: AnyQuery;
  readonly method: Method<Options, Result>;
  readonly options: Options | undefined;
  resolve(
    action: Action,
    args: ResolveArguments,
    event: CallEvent | undefined,
  ): { participant: Participant; meta: Meta };
}

/** Every asynchronous method starts here, so a mistake in the call rejects the promise and does not throw. */
export function callMethod<Options extends CallOptions, Result>(
  invocation: Invocation<Options, Result>,
): Promise<Awaited<Result>> {
  const { query, method, options } = invocation;
  return traced(query, method.name, async (trace): Promise<Awaited<Result>> => {
    // 1. The options are checked.
    checkCall(invocation);
    if (engine.isLoaded(query)) return await resolveAndRun(invocation, trace);
    // 2. The loaders of `loadAttribute` run, under the time limit.
    const deadline = new Deadline(ownerOf(query.constructor), settingsOf(query).timeout, options?.signal);
    await deadline.within(() => engine.load(query));
    return await resolveAndRun(invocation, trace, deadline);
  });
}

/** A stream is resolved at the call, so that bad params throw before a response has begun, unless loaders must run. */
export function callStream<Options extends CallOptions, Item>(
  invocation: Invocation<Options, AsyncGenerator<Item, void, undefined>>,
): AsyncGenerator<Item, void, undefined> {
  const { query, method } = invocation;
  if (engine.isLoaded(query)) {
    return traced(query, method.name, (trace) => {
      checkCall(invocation);
      return resolveAndRun(invocation, trace);
    });
  }
  checkCall(invocation);
  // The first row may be asked for outside the request context that the loaders and the resolution need.
  const inContext = AsyncLocalStorage.snapshot();
  return (async function* () {
    yield* await inContext(() => callMethod(invocation));
  })();
}

function resolveAndRun<Options extends CallOptions, Result>(
  { query, method, options = {} as Options, resolve }: Invocation<Options, Result>,
  trace: Trace | undefined,
  deadline?: Deadline,
): Result {
  const key = method.key?.(options);
  const keys = [...(options.keys ?? []), ...(key ? [key] : [])];
  const added = method.overrides?.(options, settingsOf(query).keys);
  const overrides = added ? { ...added, ...options.overrides } : options.overrides;
  // 3. The resolution runs on a fork of the query: defaults, sifters, casts, guards, base scopes and blocks. During the
  // casts, the stages of `built-ins.ts` read the params into `participant.request`. In their turn among the blocks, the
  // stages fill `participant.plan`. A builder is made only if the application's code reads `scope`.
  const { participant, meta } = resolve(method.action ?? 'read', overrides ? [...keys, overrides] : keys, trace?.event);
  trace?.nameFilters(participant.composition().participants, meta);
  // 4. The method opens the call (5 to 7). It then writes statements from the source, has the runner send them, and
  // shapes their rows into its result.
  return method.run(new Call(participant, options, meta, trace, deadline));
}

/** One call of a method, after the resolution and before the first statement. */
export class Call<Options extends CallOptions = CallOptions> {
  readonly deadline: Deadline | undefined;

  constructor(
    readonly participant: Participant,
    readonly options: Options,
    private readonly resolved: Meta,
    readonly trace: Trace | undefined,
    /** The deadline under which the call has waited for its loaders. That time counts against the limit. */
    running?: Deadline,
    /** Taken at the call, as by a builder. A stream stays out of a transaction that begins before its first row. */
    private readonly line = participant.scope.made ? undefined : lineOfManager(participant.em),
  ) {
    const { owner, settings } = participant.offering;
    const { signal } = options;
    const deadline = settings.timeout || signal ? new Deadline(owner, settings.timeout, signal) : undefined;
    // A sifter may have changed the class's time limit. The new limit then starts now.
    this.deadline = deadline && running && running.timeout === settings.timeout ? running : deadline;
  }

  /** The `meta` of the result. An entity among the params is shown by its primary key. */
  get meta(): Meta {
    return { ...this.resolved, params: mapValues(this.resolved.params, withKeys) };
  }

  /** A later call for the same list, with a time limit and a trace of its own. */
  again(trace: Trace | undefined): Call<Options> {
    return new Call(this.participant, this.options, this.resolved, trace, undefined, this.line);
  }

  /** Does what the resolution cannot, as the resolution is synchronous. A count needs no order. */
  async open({ mayCache = this.participant.action === 'read', needsOrder = true } = {}): Promise<Opened> {
    const { participant, deadline } = this;
    const { plan, catalog, request, offering } = participant;
    const { meta, scope } = participant.listed;
    // 5. The connection and the transaction are those of the builder, if there is one, or else of the entity manager.
    const line = this.line ?? (await lineOfBuilder(scope as Builder));
    const runner = new Runner(line, {
      owner: offering.owner,
      visibility: plan.visibility,
      dialect: catalog.database.dialect,
      deadline,
      mayCache,
      requested: request.filters,
      tally: this.trace?.event,
    });
    // 6. The plan becomes the source of statements, once all asynchronous global filters have answered.
    const source = await runner.written(() => participant.source(needsOrder));
    // 7. Pending changes are flushed, as by `em.find`.
    await runner.waitFor(() => flushFor(line.em, meta, scope));
    return { source, runner };
  }
}

const settingsOf = (query: AnyQuery) => declarationsOf(query.constructor).view(ENTITY_SETTINGS);

const KEYS = refusing(Array.isArray, (_, method) => `${method} takes its keys as a list: { keys: ['archived'] }`);
const SIGNAL = refusing((signal) => is.function(Object(signal).throwIfAborted), 'signal must be an AbortSignal');

function checkCall<Options extends CallOptions>({ query, method, options }: Invocation<Options, unknown>): void {
  if (options === undefined) return;
  const owner = ownerOf(query.constructor);
  const table = { keys: KEYS, overrides: {}, ...method.options, signal: SIGNAL };
  const { sparse, include } = checkOptions(owner, method.name, options, table);
  if (sparse && Object(include).length > 0) {
    throw new DeclarationError(owner, 'a sparse row holds only the fields of selectBy; drop include or sparse');
  }
}
