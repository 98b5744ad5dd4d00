import type { ParamIssue } from '../../core/errors.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import type { Offering } from '../declarations/offering.js';
import { policyOnUnknown } from './protocol.js';

/**
 * A name that this class does not know is an error, unless a block or a composed query reads its param. A default
 * shows that some block does, but not if the param `isOwn`: one that this class's filters, sorts or includes read.
 */
export function refuseUnknownName(offering: Offering, context: ComputeContext, problem: ParamIssue, isOwn: boolean) {
  if (policyOnUnknown(offering, context.sources.sent) === 'none') return;
  context.refuseUnlessClaimed(problem, { despiteDefault: isOwn });
}
