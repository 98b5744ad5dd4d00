import { toViolation } from '../declarations/arguments.js';
import type { Declared, Hooks } from '../declarations/kinds.js';
import { SETTINGS } from '../declarations/settings.js';
import { DeclarationError, GuardViolationError, isRejection, type Rejection, type Violation } from '../errors.js';
import { settled } from '../promises.js';
import type { NarrowingScope } from '../scope.js';
import { callWithQuery, isTrue } from './calls.js';
import type { Plan } from './plan.js';

/** Runs the steps of one resolution on its scope, and keeps track of a halt or a rejection. */
export class Steps {
  /** The step that ended the run early. */
  haltedBy: string | undefined;
  /** Whether that step has called `none()`. */
  isEmptied = false;
  /** The first step that has read `params` and changed the limit or the offset. */
  limitedFromParams: { readonly owner: string; readonly step: string } | undefined;
  /** The first rejection. It is thrown again after each step, in case a callback has caught it. */
  #rejection: Rejection | undefined;
  /** The scope that was passed to `halt`, in case the block does not return that scope. */
  #finalScope: unknown;
  /** The base scope, block or callback that is running. */
  #step: string | undefined;

  constructor(
    private readonly query: object,
    private readonly name: string,
    private readonly plan: Plan,
    private readonly scope: NarrowingScope,
  ) {}

  guard(condition: unknown, violation?: string | Violation): void {
    const verdict = typeof condition === 'function' ? condition() : condition;
    if (isTrue(verdict, this.name, 'a guard')) return;
    const place = this.#step ?? 'a guard or condition';
    this.violate(`${this.name}: the guard in ${place}`, toViolation(this.name, violation));
  }

  halt(scope: unknown): unknown {
    this.#checkInStep('halt');
    this.haltedBy ??= this.#step;
    this.#finalScope = scope;
    return scope ?? this.scope.value;
  }

  none(): unknown {
    this.#checkInStep('none');
    const { empty } = this.plan.declarations.view(SETTINGS);
    const scope = settled(empty?.(this.scope.value), this.name, `the setting 'empty'`) ?? this.scope.emptied();
    if (scope === undefined)
      throw new DeclarationError(this.name, 'none() cannot empty this scope; use configure({ empty })');
    this.isEmptied = true;
    return this.halt(scope);
  }

  /** Runs `wrapped` inside its callbacks, each of which gets `about` after the query. */
  runInHooks({ before, around, after }: Hooks, about: readonly unknown[], wrapped: () => void): void {
    for (const hook of before) this.call(hook, 'a before callback', about);
    if (around.length > 0) this.#runAround(around, about, wrapped);
    else if (!this.haltedBy) wrapped();
    for (const hook of after) this.call(hook, 'an after callback', about);
  }

  #runAround([hook, ...inner]: Hooks['around'], about: readonly unknown[], wrapped: () => void): void {
    if (!hook) {
      if (!this.haltedBy) wrapped();
      return;
    }
    let isSpent = false;
    const next = () => {
      if (isSpent) throw new DeclarationError(hook.owner, 'call next() at most once, before the callback returns');
      isSpent = true;
      this.#advance(undefined, hook.owner, 'an around callback');
      this.#runAround(inner, about, wrapped);
      return this.scope.value;
    };
    this.call(hook, 'an around callback', [next, ...about]);
    isSpent = true;
  }

  call({ run, owner, isBuiltIn }: Declared, step: string, values: readonly unknown[]): void {
    if (!isBuiltIn) this.scope.expose();
    const { paramReads } = this.plan;
    const returned = this.during(step, () =>
      isBuiltIn ? run(this.query, ...values) : callWithQuery(run, this.query, values, owner, step),
    );
    this.#advance(settled(returned, owner, step), owner, step);
    if (!isBuiltIn && this.plan.paramReads > paramReads && this.scope.hasNewLimit) {
      this.limitedFromParams ??= { owner, step };
    }
    this.throwRejection();
  }

  /** Runs `work` as the current step, and remembers a rejection that it throws. */
  during<Result>(step: string | undefined, work: () => Result): Result {
    const outer = this.#step;
    this.#step = step;
    try {
      return work();
    } catch (error) {
      if (isRejection(error)) this.#rejection ??= error;
      throw error;
    } finally {
      this.#step = outer;
    }
  }

  #advance(returned: unknown, owner: string, step: string): void {
    this.scope.advance(this.#finalScope ?? returned, owner, step);
    this.#finalScope = undefined;
  }

  violate(guard: string, violation: Violation): never {
    this.#rejection = new GuardViolationError(guard, violation);
    throw this.#rejection;
  }

  throwRejection(): void {
    if (this.#rejection) throw this.#rejection;
  }

  /** Refuses a halt in a guard or a condition, where its scope would be lost or would replace the base scope. */
  #checkInStep(method: string): void {
    if (this.#step) return;
    throw new DeclarationError(this.name, `${method}() works in a block, a callback or a base scope; move it to one`);
  }
}
