import { DeclarationError, InvalidParamsError, type IssueCode, isRejection, type ParamIssue } from '../errors.js';
import { holdsPromise } from '../promises.js';

const LONGEST_QUOTE = 80;
const LONGEST_REASON = 300;

/** Makes a client's text fit for a one-line message. */
export function excerpt(text: string, length = LONGEST_QUOTE): string {
  const short = text.length > length ? `${text.slice(0, length)}…` : text;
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
    for (const problem of error.issues) issues.push(problem);
    return undefined;
  }
}

export function refuseAll(issues: readonly ParamIssue[]): void {
  if (issues.length > 0) throw new InvalidParamsError(issues);
}

/** For what an application's cast or schema has to say, which may quote the whole value. */
export function notValid(param: string, reason: string): ParamIssue {
  return issue(param, 'invalid', `is not valid: ${excerpt(reason, LONGEST_REASON)}`);
}

/** Runs an application's own cast, for which any error thrown means "not a valid value". */
export function attempt<Value>(param: string, cast: () => Value): Value {
  let value: Value;
  try {
    value = cast();
  } catch (error) {
    if (isRejection(error) || error instanceof DeclarationError) throw error;
    throw new InvalidParamsError([notValid(param, error instanceof Error ? error.message : String(error))]);
  }
  if (!holdsPromise(value, 0)) return value;
  const problem =
    'its schema, cast or transform is asynchronous; check such things before resolving, or with loadAttribute';
  throw new DeclarationError(`param '${param}'`, problem);
}
