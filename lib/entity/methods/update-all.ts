import type { EntityData, RawQueryFragment } from '@mikro-orm/sql';
import chunk from 'lodash/chunk.js';
import type { Method } from '../call.js';
import type { Runner } from '../results/runner.js';
import { assignmentsOf, setClause } from '../sql/assignments.js';
import { KEYS_AT_ONCE, lockedRows, updateOf } from '../sql/change.js';
import { BULK_OPTIONS, type BulkOptions, openBulk, tablesOf } from './bulk.js';
import { lockedKeys } from './bulk-locks.js';
import { UpdateGuard } from './update-guard.js';

/** The values that `updateAll` takes: a value, a reference or raw SQL for each property that is no collection. */
export type NewValues<Entity> = {
  [Name in keyof Entity & keyof EntityData<Entity> as NonNullable<Entity[Name]> extends { getItems(): unknown }
    ? never
    : Name]?: Exclude<EntityData<Entity>[Name], NullUnlessIn<Entity[Name]>> | RawQueryFragment | undefined;
};

/** The ORM's own type takes `null` for every property. */
type NullUnlessIn<Value> = null extends Value ? never : undefined extends Value ? never : null;

export const updateAll = (values: unknown): Method<BulkOptions, Promise<number>> => ({
  name: 'updateAll',
  options: BULK_OPTIONS,
  action: 'update',
  async run(call) {
    const { catalog, em, offering } = call.participant;
    const { meta } = catalog;
    const assignments = assignmentsOf(values, meta, em, offering.owner);
    const bulk = await openBulk(call, 'updateAll');
    const { source, rows, change } = bulk;
    const guard = new UpdateGuard(assignments, bulk, offering.owner);
    await guard.checkValues();

    const updates = tablesOf(meta).flatMap((table) => {
      const set = setClause(assignments, table, source.alias, source.newTables());
      return set ? [{ table, set }] : [];
    });
    const { mayHideRows } = guard;
    const [first] = updates;
    if (first && !meta.tptParent && !bulk.needsKeys && !mayHideRows) {
      return change((runner) => runner.change(updateOf(rows, first.set, source)), true);
    }

    // After the first statement the conditions may no longer match the rows, so the primary keys are read first.
    const byKeys = async (runner: Runner) => {
      const locked = await lockedKeys(rows, tablesOf(meta), source, runner);
      const batches = chunk(locked, KEYS_AT_ONCE);
      for (const { table, set } of updates) {
        for (const some of batches) await runner.change(updateOf(lockedRows(some, table, source), set, source));
      }
      for (const some of mayHideRows ? batches : [])
        await guard.checkStillVisible(lockedRows(some, meta, source), runner);
      return locked.length;
    };
    return change(byKeys, false);
  },
});
