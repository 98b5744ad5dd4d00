import { DeclarationError } from './errors.js';

/** Throws a `DeclarationError`. `problem` continues a sentence that starts with the step: "would drop a join". */
export type Refuse = (problem: string) => never;

/** All that the core knows about a kind of scope that steps may only narrow, such as a query builder. */
export interface ScopeKind<Scope = unknown, Seal = unknown> {
  recognises(value: unknown): value is Scope;
  /** A scope that the resolution may change. If it `isHeld` by the resolution already, that may be the same one. */
  copy(scope: Scope, isHeld: boolean, refuse: Refuse): Scope;
  /**
   * Ends a step: adds the `condition` that it returned, if any, and puts back what the `earlier` seal held. The new
   * seal holds all that restricts the scope now.
   */
  seal(scope: Scope, condition: unknown, earlier: Seal | undefined, refuse: Refuse): Seal;
  /** The seal after a step that is known to have added conditions and nothing else. */
  narrowed(scope: Scope, earlier: Seal): Seal;
  /** The same scope without any rows. */
  empty(scope: Scope): Scope;
  /** Its SQL, for `explain()`. */
  describe(scope: Scope): string;
  /** The receiver of `mapTo(…, { on: 'repository' })`. */
  repositoryOf(scope: Scope): unknown;
}

/** The kind of scope that a class fences. */
export const SCOPE_KIND = (kinds: readonly ScopeKind[]): ScopeKind | undefined => kinds.at(-1);

/** The scope of a resolution. If it is of the fenced kind, each step can only narrow it; any other is passed along. */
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

  /** The scope without any rows, or `undefined` if it is of a kind for which that is not known. */
  emptied(): unknown {
    const { kind, value } = this;
    if (kind?.recognises(value)) return kind.empty(value);
    if (Array.isArray(value)) return [];
    if (typeof value === 'string') return '';
    if (value instanceof Set) return new Set();
    return value instanceof Map ? new Map() : undefined;
  }

  describe(): string | undefined {
    return this.kind?.recognises(this.value) ? this.kind.describe(this.value) : undefined;
  }
}
