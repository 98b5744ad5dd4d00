import { DeclarationError } from './errors.js';

/** Throws a `DeclarationError`. `problem` continues a sentence that starts with the step: "would drop a join". */
export type Refuse = (problem: string) => never;

/** All that the core knows about a kind of scope that steps may only narrow, such as a query builder. */
export interface ScopeKind<Scope = unknown, Seal = unknown> {
  recognises(value: unknown): value is Scope;
  /**
   * Returns a scope that the resolution may change. `isHeld` says that the resolution owns `scope`, so no copy is
   * needed.
   */
  copy(scope: Scope, isHeld: boolean, refuse: Refuse): Scope;
  /**
   * Ends a step. Adds the `condition` that the step returned, and restores each restriction of the `earlier` seal.
   * Returns the new seal: a record of everything that restricts the scope now.
   */
  seal(scope: Scope, condition: unknown, earlier: Seal | undefined, refuse: Refuse): Seal;
  /** The seal after a step that is known to have added conditions and nothing else. */
  narrowed(scope: Scope, earlier: Seal): Seal;
  /** The same scope without any rows. */
  empty(scope: Scope): Scope;
  /** The limit and the offset of the scope, as a value that `===` can compare. Undefined if the scope has neither. */
  limitOf(scope: Scope): unknown;
  /** The SQL of the scope, for `explain()`. */
  describe(scope: Scope): string;
  /** The receiver of `mapTo(…, { on: 'repository' })`. */
  repositoryOf(scope: Scope): unknown;
}

/** The kind of scope that a class fences. */
export const SCOPE_KIND = (kinds: readonly ScopeKind[]): ScopeKind | undefined => kinds.at(-1);

/** What a built-in step returns to put off its work on the scope. If nothing reads the scope, the work is never done. */
export class Deferred<Scope = never> {
  constructor(
    /** Changes the scope. The first step gets no scope, and returns a new one. */
    readonly write: (scope: Scope) => unknown,
    /** Whether `write` adds only conditions or a limit, which the fence need not check. */
    readonly onlyNarrows = false,
  ) {}
}

/**
 * The scope of a resolution. Steps can only narrow a scope of the fenced kind. Any other value is passed along as it
 * is.
 */
export class NarrowingScope {
  /** The scope without the deferred work. `undefined` until a step has given a scope, or has read `value`. */
  made: unknown;
  #seal: unknown;
  readonly #deferred: { work: Deferred; owner: string; step: string }[] = [];
  #limitFound: unknown;

  constructor(private readonly kind: ScopeKind | undefined) {}

  get value(): unknown {
    this.#catchUp();
    return this.made;
  }

  get exists(): boolean {
    return this.made !== undefined || this.#deferred.length > 0;
  }

  /** Comes before the application's code, which may have kept the scope from an earlier step. */
  expose(): void {
    if (this.made !== undefined) this.#catchUp();
    this.#limitFound = this.#limit;
  }

  /** Takes what a step returned, or `undefined` if it returned nothing. */
  advance(returned: unknown, owner: string, step: string): void {
    const isDeferred = returned instanceof Deferred;
    const next = isDeferred ? undefined : (returned ?? undefined);
    if (next !== undefined) this.#catchUp();
    if (next !== undefined || this.made !== undefined) this.#take(next, owner, step);
    if (isDeferred) this.#deferred.push({ work: returned, owner, step });
  }

  #catchUp(): void {
    for (let next = this.#deferred.shift(); next; next = this.#deferred.shift()) {
      const { work, owner, step } = next;
      const returned = work.write(this.made as never);
      if (work.onlyNarrows && this.#seal) this.#seal = this.kind?.narrowed(this.made, this.#seal);
      else this.#take(returned, owner, step);
      this.#limitFound = this.#limit;
    }
  }

  #take(returned: unknown, owner: string, step: string): void {
    const { kind, made } = this;
    const next = returned ?? made;
    const isScope = kind?.recognises(next);
    if (!kind || (!isScope && !this.#seal)) {
      this.made = next;
      return;
    }
    const refuse: Refuse = (problem) => {
      throw new DeclarationError(owner, `${step} ${problem}`);
    };
    const scope = kind.copy(isScope ? next : made, !isScope || next === made, refuse);
    this.#seal = kind.seal(scope, isScope ? undefined : next, this.#seal, refuse);
    this.made = scope;
  }

  /** The scope without any rows, or `undefined` for a kind of scope that the core cannot empty. */
  emptied(): unknown {
    const { kind, value } = this;
    if (kind?.recognises(value)) return kind.empty(value);
    if (Array.isArray(value)) return [];
    if (typeof value === 'string') return '';
    if (value instanceof Set) return new Set();
    return value instanceof Map ? new Map() : undefined;
  }

  /** Whether the last step has changed the limit or the offset that the step found. */
  get hasNewLimit(): boolean {
    return this.#limit !== this.#limitFound;
  }

  get #limit(): unknown {
    return this.#seal ? this.kind?.limitOf(this.made) : undefined;
  }

  describe(): string | undefined {
    return this.kind?.recognises(this.value) ? this.kind.describe(this.value) : undefined;
  }
}
