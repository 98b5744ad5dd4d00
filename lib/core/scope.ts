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

/**
 * The scope of a resolution. Steps can only narrow a scope of the fenced kind. Any other value is passed along as it
 * is.
 */
export class NarrowingScope {
  value: unknown;
  #seal: unknown;

  constructor(private readonly kind: ScopeKind | undefined) {}

  /** Takes what a step returned, or `undefined` if it returned nothing. */
  advance(returned: unknown, owner: string, step: string, onlyNarrows = false): void {
    const { kind, value } = this;
    const next = returned ?? value;
    if (onlyNarrows && next === value && this.#seal) {
      this.#seal = kind?.narrowed(value, this.#seal);
      return;
    }
    const isScope = kind?.recognises(next);
    if (!kind || (!isScope && !this.#seal)) {
      this.value = next;
      return;
    }
    const refuse: Refuse = (problem) => {
      throw new DeclarationError(owner, `${step} ${problem}`);
    };
    const scope = kind.copy(isScope ? next : value, !isScope || next === value, refuse);
    this.#seal = kind.seal(scope, isScope ? undefined : next, this.#seal, refuse);
    this.value = scope;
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

  get limit(): unknown {
    return this.#seal ? this.kind?.limitOf(this.value) : undefined;
  }

  describe(): string | undefined {
    return this.kind?.recognises(this.value) ? this.kind.describe(this.value) : undefined;
  }
}
