import type { EntityData, RawQueryFragment } from '@mikro-orm/sql';
import type { Method } from '../call.js';
import { assignmentsOf, setClause } from '../sql/statements/assignments.js';
import { lockedRows, updateOf } from '../sql/statements/change.js';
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
    return change(async (runner) => {
      const locked = await lockedKeys(rows, tablesOf(meta), source, runner);
      for (const { table, set } of updates) {
        for (const some of lockedRows(locked, table, source)) await runner.change(updateOf(some, set, source));
      }
      for (const some of mayHideRows ? lockedRows(locked, meta, source) : [])
        await guard.checkStillVisible(some, runner);
      return locked.length;
    }, false);
  },
});
