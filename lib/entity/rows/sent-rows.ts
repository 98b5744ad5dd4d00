import { Utils } from '@mikro-orm/sql';
import { relatedTo } from './entities.js';
import type { IncludeTree } from './include-tree.js';
import { type RowBudget, refuseRepeats } from './related-reader.js';

/** Entities, or embeddables, with the number of times that each is written out at one path. */
type Repeats = ReadonlyMap<object, number>;

/** Limits the rows in a response. A related row is loaded once, but is written out for every row that refers to it. */
export function checkRepeats(entities: readonly object[], tree: IncludeTree, budget: RowBudget): void {
  if (sentRows(new Map(entities.map((entity) => [entity, 1])), tree, false) > budget.rows) refuseRepeats(budget);
}

/** Counts the rows of the client's includes, and the rows of the eager relations that those bring along. */
function sentRows(owners: Repeats, tree: IncludeTree, isUnderClients: boolean): number {
  let sent = 0;
  for (const [name, { children, isClients }] of tree) {
    const isCounted = isUnderClients || isClients;
    if (!isCounted && children.size === 0) continue;
    const related = new Map<object, number>();
    for (const [owner, times] of owners) {
      for (const item of relatedTo(owner, name)) {
        related.set(item, (related.get(item) ?? 0) + times);
        if (isCounted && Utils.isEntity(item)) sent += times;
      }
    }
    sent += sentRows(related, children, isCounted);
  }
  return sent;
}
