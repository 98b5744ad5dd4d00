import { isRejection } from '../core/errors.js';
import type { Inlined } from '../core/inlined.js';
import type { Protocol } from '../protocols/protocol.js';
import type { ProblemDetails, Written } from '../protocols/response.js';
import { NATIVE } from './native.js';
import { problemDetails } from './problem-details.js';

export type FailureStatus = Inlined<400 | 403 | 503>;

/** The response for bad params, a guard violation or a time limit. Any other error is thrown again. */
export function replyToFailure(error: unknown, protocol: Protocol | undefined): Written & { status: FailureStatus } {
  if (!isRejection(error) && Object(error).name !== 'QueryTimeoutError') throw error;
  return replyWith<FailureStatus>(problemDetails(error), protocol);
}

/** The response is the same whether the row is hidden or missing. */
export const replyToMissingRow = (protocol: Protocol | undefined) =>
  replyWith<404>(problemDetails({ status: 404 }), protocol);

function replyWith<Status>(problem: ProblemDetails, protocol: Protocol | undefined): Written & { status: Status } {
  return { status: problem.status as Status, ...(protocol?.problem?.(problem) ?? NATIVE.problem(problem)) };
}
