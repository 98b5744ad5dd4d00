import { DeclarationError, InvalidParamsError, type IssueCode, isRejection, type ParamIssue } from '../errors.js';
import { holdsPromise } from '../promises.js';

const LONGEST_QUOTE = 80;
const LONGEST_REASON = 300;

/** Shortens a client's text and replaces its control characters, so that a one-line message can quote the text. */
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

/**
 * Runs `read`. If `read` refuses its input, the problems go to `issues`, so that all problems can be reported at once.
 */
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

/**
 * An issue with the message of an application's cast or schema. The message may quote the whole value, so it is cut.
 */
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
