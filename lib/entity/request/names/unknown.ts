import type { ParamIssue } from '../../../core/errors.js';
import type { ComputeContext } from '../../../core/params/criteria.js';
import { excerpt } from '../../../core/params/refusal.js';
import { advice } from '../../../core/suggestions.js';
import type { Offering } from '../../declarations/offering.js';
import { policyOnUnknown } from '../protocol.js';

/**
 * Refuses an unknown name, unless a block or a composed query reads its param. A default for the param normally shows
 * that a block reads it. That is not assumed with `isOwn`, which means that this class's filters, sorts or includes
 * read the param.
 */
export function refuseUnknownName(offering: Offering, context: ComputeContext, problem: ParamIssue, isOwn: boolean) {
  if (policyOnUnknown(offering, context.sources.sent) === 'none') return;
  context.refuseUnlessClaimed(problem, { despiteDefault: isOwn });
}

/** The text of an error, to follow the param's name: `has the unknown field 'nmae'; did you mean 'name'? Allowed: …`. */
export const unknownName = (what: string, name: string, allowed: readonly string[]): string =>
  `has the unknown ${what} '${excerpt(name)}'${advice(name, allowed)}`;
