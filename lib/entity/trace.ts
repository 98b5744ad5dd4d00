import { ownerOf } from '../core/declarations/registry.js';
import type { Meta } from '../core/query.js';
import { type CallEvent, callChannel } from '../core/resolution/events.js';
import type { Participant } from './participant.js';

/** Runs `work` as a call of its own. Without a subscriber, `work` gets no trace and nothing else happens. */
export function traced<Result>(query: object, method: string, work: (trace?: Trace) => Result): Result {
  if (!callChannel.hasSubscribers) return work();
  const trace = new Trace(ownerOf(query.constructor), method);
  return trace.run(() => work(trace));
}

/** Ends the call of a stream that its reader has dropped, so that a long-lived signal does not gather listeners. */
const DROPPED = new FinalizationRegistry<() => void>((finish) => finish());

/**
 * Publishes one call on the channel `siftscope:call`. Node's `tracePromise` would not do: a stream ends after its method
 * has returned, and the message must not carry the result, which has rows and the values of filters.
 */
export class Trace {
  readonly event: CallEvent;
  readonly #started = performance.now();
  #isStream = false;

  constructor(query: string, method: string) {
    this.event = { query, method, filters: [], statements: 0, rows: 0 };
  }

  run<Result>(work: () => Result): Result {
    return callChannel.start.runStores(this.event, () => {
      let result: Result;
      try {
        result = work();
      } catch (error) {
        // Node publishes `error` before `end` too. A subscriber may close its span at `end` if it has seen an error.
        this.#finish({ error }, () => callChannel.end.publish(this.event));
        throw error;
      }
      callChannel.end.publish(this.event);
      return result instanceof Promise ? (this.#settled(result) as Result) : result;
    });
  }

  /** Takes the names from the declarations, because a client can put any text into the name of a param. */
  nameFilters(participants: readonly Participant[], meta: Meta): void {
    const offers = participants.flatMap(({ request }) => request.filters?.offers ?? []);
    this.event.filters = [...new Set([...offers.map(({ name }) => name), ...Object.keys(meta.params)])];
  }

  /** The call lasts until the reader has come to the end of `stream`, has left it, or has aborted `signal`. */
  follow<Item>(stream: AsyncGenerator<Item, void, undefined>, signal: AbortSignal | undefined): typeof stream {
    this.#isStream = true;
    const finish = this.#finishOnAbort(signal);
    const followed = (async function* () {
      try {
        yield undefined as never;
        yield* stream;
      } catch (error) {
        finish({ error });
        throw error;
      } finally {
        finish();
      }
    })();
    // A generator that is closed before it has started skips its `finally`. So it is run up to the `yield` in `try`.
    void followed.next();
    if (signal) DROPPED.register(followed, finish, finish);
    return followed;
  }

  /** Apart from `follow`, because closures share their variables: the signal's listener would keep the stream alive. */
  #finishOnAbort(signal: AbortSignal | undefined) {
    const finish = (failure?: { error: unknown }) => {
      signal?.removeEventListener('abort', onAbort);
      DROPPED.unregister(finish);
      this.#finish(failure);
    };
    const onAbort = () => finish({ error: signal?.reason });
    signal?.addEventListener('abort', onAbort);
    // A signal that has aborted already fires no event. The microtask lets `end` be published first.
    if (signal?.aborted) queueMicrotask(onAbort);
    return finish;
  }

  async #settled(result: Promise<unknown>): Promise<unknown> {
    try {
      return await result;
    } catch (error) {
      this.#finish({ error });
      throw error;
    } finally {
      if (!this.#isStream) this.#finish();
    }
  }

  #finish(failure?: { error: unknown }, afterError?: () => void): void {
    const { event } = this;
    if (event.duration !== undefined) return;
    Object.assign(event, failure, { duration: performance.now() - this.#started });
    if (failure) callChannel.error.publish(event);
    afterError?.();
    callChannel.asyncStart.publish(event);
    callChannel.asyncEnd.publish(event);
  }
}
