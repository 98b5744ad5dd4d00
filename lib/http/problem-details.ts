import { STATUS_CODES } from 'node:http';
import { GuardViolationError, InvalidParamsError, type ParamIssue, UnexpectedCountError } from '../core/errors.js';
import type { ProblemDetails } from '../protocols/response.js';

const LONGEST_TEXT = 1000;
const MOST_CHARACTERS = 8000;

/**
 * What a client may be told about any error. Only bad params, a guard's own message and the numbers of a
 * refused bulk action are passed on.
 *
 * ```ts
 * problemDetails(error);
 * // { type: 'about:blank', title: 'Bad Request', status: 400, detail: 'page must be at least 1', issues: […] }
 * ```
 */
export function problemDetails(error: unknown): ProblemDetails {
  if (error instanceof InvalidParamsError) return { ...problemOf(400), ...boundedIssues(error.issues) };
  if (error instanceof UnexpectedCountError) {
    const detail = `the number of matching rows is ${error.actual} and not ${error.expected}, so nothing has changed`;
    return { ...problemOf(error.status), detail };
  }
  if (!(error instanceof GuardViolationError)) return problemOf(statusOf(error));
  return { ...problemOf(error.status), ...(error.reason && { detail: error.reason }) };
}

/**
 * Limits the issues. Each may list every allowed value, so together they can be hundreds of times the request's size.
 */
function boundedIssues(all: readonly ParamIssue[]): Pick<ProblemDetails, 'detail' | 'issues'> {
  const issues: ParamIssue[] = [];
  let characters = 0;
  for (const { param, code, message } of all) {
    const issue = { param: shortened(param), code, message: shortened(message) };
    characters += issue.param.length + issue.message.length;
    if (characters > MOST_CHARACTERS) break;
    issues.push(issue);
  }
  const rest = all.length > issues.length ? [`and ${all.length - issues.length} more`] : [];
  return { detail: [...issues.map(({ message }) => message), ...rest].join('; '), issues };
}

const shortened = (text: string): string =>
  text.length > LONGEST_TEXT ? `${text.slice(0, LONGEST_TEXT).toWellFormed()}…` : text;

const problemOf = (status: number): ProblemDetails => ({
  type: 'about:blank',
  title: STATUS_CODES[status] as string,
  status,
});

/** A framework's 401 or 404 may come through the same handler, and must not turn into a 500. */
function statusOf(error: unknown): number {
  const { status, statusCode } = Object(error);
  return [status, statusCode].find((code) => typeof code === 'number' && code >= 400 && code in STATUS_CODES) ?? 500;
}
