import { groupsOf } from '../../builder/fence.js';
import type { Builder } from '../../builder/orm-internals.js';
import type { Participant } from '../participant.js';
import { tablesFor } from '../sql/plan.js';
import { adviceFor, type IndexAdvice } from './indexes.js';
import { Needs } from './needs.js';
import { pinnedBy } from './pinned-columns.js';

/** `scope` is the scope of a request without params. It is `undefined` if the class refuses such a request. */
export function advise(participant: Participant, scope: Builder | undefined): Promise<IndexAdvice[]> {
  const { offering, catalog, plan, request, listed } = participant;
  const { visibility } = plan;
  const tables = tablesFor(plan, listed.schema);
  const ofScope = scope ? groupsOf(scope).map((condition) => ({ condition })) : [];
  const pinned = pinnedBy([...visibility.ofListed(catalog.meta), ...ofScope], catalog.meta, scope?.alias);
  return adviceFor(new Needs(offering, catalog, tables, pinned, request.order?.sorts ?? []).all, tables);
}
