import { isRejection } from '../core/errors.js';
import type { Protocol } from '../protocols/protocol.js';
import type { Written } from '../protocols/response.js';
import { NATIVE } from './native.js';
import { problemDetails } from './problem-details.js';

export type FailureStatus = 400 | 403 | 503;

/** The response for bad params, a guard violation or a time limit. Any other error is thrown again. */
export function replyToFailure(error: unknown, protocol: Protocol | undefined): Written & { status: FailureStatus } {
  if (!isRejection(error) && Object(error).name !== 'QueryTimeoutError') throw error;
  const problem = problemDetails(error);
  return { status: problem.status as FailureStatus, ...(protocol?.problem?.(problem) ?? NATIVE.problem(problem)) };
}
