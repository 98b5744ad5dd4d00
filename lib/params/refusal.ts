import { InvalidParamsError, type IssueCode, type ParamIssue } from '../errors.js';

const LONGEST_QUOTE = 80;

/** Makes a client's text fit for a one-line message. */
export function excerpt(text: string): string {
  const short = text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text;
  return short.replace(/[\p{Cc}\p{Zl}\p{Zp}]/gu, '\uFFFD').toWellFormed();
}

/** `problem` continues a sentence that starts with the param's name: "must be a number". */
export function issue(param: string, code: IssueCode, problem: string): ParamIssue {
  return { param, code, message: `${excerpt(param)} ${problem}` };
}

export function refuse(param: string, code: IssueCode, problem: string): never {
  throw new InvalidParamsError([issue(param, code, problem)]);
}

/** Runs `read`. If that refuses its input, adds the problems to `issues`, so that all can be reported at once. */
export function collect<Value>(issues: ParamIssue[], read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InvalidParamsError)) throw error;
    issues.push(...error.issues);
    return undefined;
  }
}

export function refuseAll(issues: readonly ParamIssue[]): void {
  if (issues.length > 0) throw new InvalidParamsError(issues);
}

/** Runs an application's own cast, for which any error thrown means "not a valid value". */
export function attempt<Value>(param: string, cast: () => Value): Value {
  try {
    return cast();
  } catch (error) {
    if (error instanceof InvalidParamsError) throw error;
    return refuse(param, 'invalid', `is not valid: ${excerpt(error instanceof Error ? error.message : String(error))}`);
  }
}
