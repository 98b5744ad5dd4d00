// The built-in steps that come before and after the blocks: they start the scope, restrict it, and finish it.
import { Utils } from '@mikro-orm/sql';
import type { Builder } from '../builder/orm-internals.js';
import type { Query } from '../builder/query.js';
import { isBuilder } from '../builder/recognition.js';
import { DeclarationError } from '../core/errors.js';
import { Deferred, type NarrowingScope } from '../core/scope.js';
import type { Participant } from './participant.js';
import { refuseUndeclaredPager } from './request/paging/own-pager.js';
import { needsBuilder, newBuilder } from './scope/builders.js';
import { type Narrowing, restrictPlan } from './sql/plan.js';

export const narrowed = (participant: Participant, narrowing: Narrowing) =>
  new Deferred((scope: Builder) => participant.writer.narrow(scope, narrowing), true);

export function newScope({ catalog, em }: Participant): unknown {
  const make = () => newBuilder(em, catalog.meta);
  return needsBuilder(catalog, em) ? make() : new Deferred(make);
}

/** Runs before the class's own base scopes, so that the rules apply to their joins. */
export function startFromGiven(participant: Participant): unknown {
  const given = participant.scope.made;
  if (given === undefined) return new Deferred((scope: Builder) => participant.writer.watchJoins(scope), true);
  if (Utils.isCollection<object>(given)) return participant.writer.scopeOf(given);
  return isBuilder(given) ? participant.writer.watchJoins(given) : undefined;
}

/** Limits the list to the rows that this caller may see. */
export function restrict(participant: Participant): Deferred<Builder> | undefined {
  const { plan, scope, isHost } = participant;
  checkScope(scope, participant);
  if (scope.made) participant.writer.watchJoins(scope.made as Builder);
  const visible = isHost && restrictPlan(plan, participant.listed);
  return visible ? narrowed(participant, visible) : undefined;
}

/** A query that is composed into a plain `Query` finishes its SQL here, because such a host may not run `close`. */
export function afterBlocks(participant: Participant): void {
  const { scope, request, isOutermost, isHost } = participant;
  checkScope(scope, participant);
  if (!isOutermost && isHost) participant.writer.finish(scope.value as Builder, request.order !== undefined);
}

/** Runs after the last callback, even if the resolution has halted. `scope` is that of the outermost query. */
export function close(query: Query<Builder>, scope: NarrowingScope, participant: Participant): void {
  const { request, action, isOutermost } = participant;
  if (!isOutermost) {
    if (participant.hasRules && participant.isHost) restrictHost(scope, participant);
    return;
  }
  if (action && !scope.made) return;
  checkScope(scope, participant);
  if (request.window && scope.made) {
    // The stage for paging has checked the steps before it. A callback may have set the limit since.
    const limit = participant.writer.limitOfBlocks(scope.made as Builder) ?? {};
    refuseUndeclaredPager(participant.paramUses, limit, request.window.page, participant.offering);
  }
  // A composed query may have sorted the builder, while the sort of its host is still deferred.
  const sort = participant.writer.changedSort(
    (action && !participant.writer.hasSorted ? scope.made : scope.value) as Builder,
  );
  if (sort) query.meta.sort = sort;
  if (!action) participant.writer.finish(scope.value as Builder, request.order !== undefined);
}

/** A plain host may have halted before the turn of a composed query, whose tenant and rules must hold all the same. */
function restrictHost(scope: NarrowingScope, participant: Participant): void {
  checkScope(scope, participant);
  const { writer } = participant;
  writer.restrict(writer.watchJoins(scope.value as Builder));
}

function checkScope({ made }: NarrowingScope, { catalog: { meta }, offering }: Participant): void {
  if (made === undefined || (isBuilder(made) && made.mainAlias.meta.root === meta.root)) return;
  const remedy = 'correct the scope or entity()';
  throw new DeclarationError(offering.owner, `its scope must be a QueryBuilder of ${meta.className}; ${remedy}`);
}
