import { brand } from '../../core/errors.js';
/** A call took longer than its class's `timeout`. Its statements have been stopped, where the database can do that. */
export class QueryTimeoutError extends Error {
  static {
    brand(this, 'QueryTimeoutError');
  }

  override readonly name = 'QueryTimeoutError';
  readonly status = 503;

  constructor(
    owner: string,
    /** The limit, in milliseconds. */
    readonly timeout: number,
  ) {
    super(`${owner}: the query took longer than its time limit of ${timeout} ms`);
  }
}

/** The time limit and the abort signal of one call. */
export class Deadline {
  #end = 0;
  /** Each step that is running, by the function that stops it. */
  readonly #running = new Map<(reason: unknown) => void, Promise<unknown>>();
  #failure: { reason: unknown } | undefined;

  constructor(
    private readonly owner: string,
    readonly timeout?: number,
    private readonly signal?: AbortSignal,
  ) {
    this.restart();
  }

  /** A stream has the whole limit for each batch, since the time between batches is spent by the stream's reader. */
  restart(): void {
    this.#end = performance.now() + (this.timeout ?? Infinity);
  }

  /** In milliseconds. `Infinity` if the call has no limit. */
  get timeLeft(): number {
    return this.#end - performance.now();
  }

  throwIfLate(): void {
    if (this.timeLeft <= 0) throw this.#timedOut();
  }

  #timedOut(): QueryTimeoutError {
    return new QueryTimeoutError(this.owner, this.timeout as number);
  }

  /**
   * Stops the steps that are running, and refuses later steps, because the call has failed. Resolves when the stopped
   * steps have ended, or else at the time limit or a signal.
   */
  async fail(reason: unknown, otherSignal?: AbortSignal): Promise<void> {
    const running = new Map(this.#running);
    const ended = this.within(() => Promise.allSettled(running.values()), otherSignal);
    this.#failure ??= { reason };
    for (const stop of running.keys()) stop(reason);
    await ended.catch(() => {});
  }

  /** Runs a step until the time limit or a signal stops it. The step gets a promise that rejects at that moment. */
  async within<Result>(step: (stopped: Promise<never>) => Promise<Result>, otherSignal?: AbortSignal): Promise<Result> {
    const signals = [this.signal, otherSignal];
    if (this.#failure) throw this.#failure.reason;
    // SQLite blocks the thread, so no timer can have fired during the previous statement.
    for (const signal of signals) signal?.throwIfAborted();
    this.throwIfLate();

    let stop = (_reason: unknown) => {};
    const stopped = new Promise<never>((_, reject) => {
      stop = reject;
    });
    const onAbort = ({ target }: Event) => stop((target as AbortSignal).reason);
    const timer = this.timeout === undefined ? undefined : setTimeout(() => stop(this.#timedOut()), this.timeLeft);
    for (const signal of signals) signal?.addEventListener('abort', onAbort);
    try {
      const running = step(stopped);
      this.#running.set(stop, running);
      return await Promise.race([stopped, running]);
    } finally {
      clearTimeout(timer);
      for (const signal of signals) signal?.removeEventListener('abort', onAbort);
      this.#running.delete(stop);
    }
  }
}
