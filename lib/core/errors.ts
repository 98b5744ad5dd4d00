import type { Inlined } from './inlined.js';

export type IssueCode = 'invalid' | 'ambiguous' | 'out_of_range' | 'required' | 'unknown' | 'limit';

/** One problem with one param. `message` is a sentence that names the param and is safe to show to a client. */
export interface ParamIssue {
  readonly param: string;
  readonly code: IssueCode;
  readonly message: string;
}

/**
 * Makes `instanceof` work for errors that another copy of siftscope throws. A shared base class may bring such a copy.
 */
export function brand(errorClass: abstract new (...args: never) => Error, name: string): void {
  const mark = Symbol.for(`siftscope.${name}`);
  Object.defineProperties(errorClass.prototype, {
    name: { value: name, writable: true, configurable: true },
    [mark]: { value: true },
  });
  Object.defineProperty(errorClass, Symbol.hasInstance, {
    value(this: unknown, value: unknown) {
      return this === errorClass ? mark in Object(value) : Function.prototype[Symbol.hasInstance].call(this, value);
    },
  });
}

/**
 * The params are invalid input, a 400. The error lists every problem, and is thrown before any SQL runs.
 *
 * ```ts
 * if (error instanceof InvalidParamsError) error.issues;
 * // [{ param: 'minAge', code: 'invalid', message: 'minAge must be a whole number' }]
 * ```
 */
export class InvalidParamsError extends Error {
  static {
    brand(this, 'InvalidParamsError');
  }

  constructor(readonly issues: readonly ParamIssue[]) {
    super(issues.map((issue) => issue.message).join('; '));
  }
}

export interface Violation {
  message?: string;
  /** 403 unless the guard is really about bad input. */
  status?: 400 | 403;
}

/**
 * A guard failed, so the whole request is refused.
 *
 * ```ts
 * if (error instanceof GuardViolationError) response.status(error.status).send(error.reason);
 * ```
 */
export class GuardViolationError extends Error {
  static {
    brand(this, 'GuardViolationError');
  }

  readonly status: 400 | 403;
  /** The message that the guard gave. If the guard gave none, `message` names the class and is for developers only. */
  readonly reason: string | undefined;

  constructor(guard: string, { message, status = 403 }: Violation = {}) {
    super(message ?? `${guard} does not hold`);
    this.status = status;
    this.reason = message;
  }
}

/** A bulk action found another number of rows than `expect`, and has changed none. */
export class UnexpectedCountError extends Error {
  static {
    brand(this, 'UnexpectedCountError');
  }

  readonly status = 409;

  constructor(
    owner: string,
    readonly expected: number,
    readonly actual: number,
  ) {
    super(`${owner}: the action would change ${actual} rows and not the expected ${expected}, so it has changed none`);
  }
}

/** A query has neither a base scope nor a given scope. */
export class UndefinedScopeError extends Error {
  static {
    brand(this, 'UndefinedScopeError');
  }

  constructor(owner: string) {
    super(`${owner} has no scope: declare baseScope(), or pass { scope } to the constructor`);
  }
}

/** A mistake in a query class rather than in a request. The message names the class and the remedy. */
export class DeclarationError extends Error {
  static {
    brand(this, 'DeclarationError');
  }

  constructor(owner: string, problem: string, options?: ErrorOptions) {
    super(`${owner}: ${problem}`, options);
  }
}

/** An error for which the request is at fault, and not the code. */
export type Rejection = Inlined<InvalidParamsError | GuardViolationError>;

export function isRejection(error: unknown): error is Rejection {
  return error instanceof InvalidParamsError || error instanceof GuardViolationError;
}
