/** A call took longer than its class's `timeout`. Its statements have been stopped, where the database can do that. */
export class QueryTimeoutError extends Error {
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

  constructor(
    private readonly owner: string,
    readonly timeout: number | undefined,
    private readonly signal: AbortSignal | undefined,
  ) {
    this.restart();
  }

  /** A stream has the whole limit for each batch, as the time between them is its reader's. */
  restart(): void {
    this.#end = performance.now() + (this.timeout ?? Infinity);
  }

  /** Runs a step that is told when to stop. If it cannot, the caller at least does not wait for it. */
  async within<Result>(step: (stop: AbortSignal) => Promise<Result>): Promise<Result> {
    const { owner, timeout, signal } = this;
    const timedOut = () => new QueryTimeoutError(owner, timeout as number);
    const left = this.#end - performance.now();
    // SQLite blocks the thread, so no timer has fired during the statement before this one.
    signal?.throwIfAborted();
    if (left <= 0) throw timedOut();

    const controller = new AbortController();
    let stop = (_reason: unknown) => {};
    const stopped = new Promise<never>((_, reject) => {
      stop = (reason) => {
        reject(reason);
        controller.abort(reason);
      };
    });
    const onAbort = () => stop(signal?.reason);
    const timer = timeout === undefined ? undefined : setTimeout(() => stop(timedOut()), left);
    signal?.addEventListener('abort', onAbort);
    try {
      return await Promise.race([stopped, step(controller.signal)]);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', onAbort);
    }
  }
}
