// What `updateAll` and `deleteAll` have in common.
import type { EntityMetadata } from '@mikro-orm/sql';
import { unchecked } from '../../core/declarations/options.js';
import { SETTINGS } from '../../core/declarations/settings.js';
import { UnexpectedCountError } from '../../core/errors.js';
import { toAtLeast } from '../../core/params/casts.js';
import { refuse } from '../../core/params/refusal.js';
import type { Params } from '../../core/params/values.js';
import type { Call, Opened } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { withinLimits } from '../request/client-options.js';
import { readKeys } from '../request/keys.js';
import { refuseLooseOverrides, refuseLooseParams } from '../request/strict.js';
import type { Runner } from '../running/runner.js';
import { changeOfNoRow, checkChangeable, listedRows, needsKeys, type Rows } from '../sql/statements/change.js';
import { hasSubquery } from '../sql/statements/locks.js';
import { waitForWriters } from './bulk-locks.js';

export interface BulkOptions extends CallOptions {
  /** Changes only the rows of the list that have one of these primary keys, in any form that `findOne` takes. */
  ids?: readonly unknown[] | undefined;
  /** Changes nothing unless exactly so many rows would change. */
  expect?: number | undefined;
}

export const BULK_OPTIONS = unchecked('ids', 'expect');

export interface Bulk extends Opened {
  /** The rows that are to change. */
  readonly rows: Rows;
  /** Whether the primary keys must be read first, because no single statement can change the rows. */
  readonly needsKeys: boolean;
  /** Runs `work`, which gives the number of rows that it has changed. If the call rejects, all of that is undone. */
  change(work: (runner: Runner) => Promise<number>, isOneStatement: boolean): Promise<number>;
}

export async function openBulk(call: Call<BulkOptions>, method: string): Promise<Bulk> {
  const { participant, options } = call;
  const { offering, catalog, readings, request, em } = participant;
  const { source, runner: reader } = await call.open();
  const ledger = { offering, readings, uses: participant.paramUses(), request };
  refuseLooseOverrides(ledger, source.filters, (options.overrides ?? {}) as Params, method);
  const expected =
    options.expect === undefined ? undefined : toAtLeast(withinLimits(options.expect, 'expect'), 'expect', 0);
  const given = idsIn(options);
  const ids = given && readKeys(given, catalog, offering.declared(SETTINGS).limits.list);
  refuseLooseParams(ledger, source.filters, ids !== undefined || expected !== undefined);

  checkChangeable(source, offering.owner, method);
  const runner = reader.onPrimary(em, () => changeOfNoRow(source, participant.action));
  const change: Bulk['change'] = (work, isOneStatement) => {
    const waits = source.catalog.database.dialect.locks !== undefined && hasSubquery(rows.where);
    if (isOneStatement && !waits && expected === undefined && runner.isStatementAtomic) return work(runner);
    // The change's own row count is checked, since another writer could come between a separate count and the change.
    return runner.atomically(async (inTransaction) => {
      if (waits) await waitForWriters(rows, source, inTransaction, participant.action === 'delete');
      const changed = await work(inTransaction);
      if (expected === undefined || changed === expected) return changed;
      throw new UnexpectedCountError(offering.owner, expected, changed);
    });
  };
  // Written before the transaction begins, since a global filter that is awaited may need a connection of its own.
  const rows = await runner.written(() => listedRows(source, ids));
  return { source, runner, change, rows, needsKeys: needsKeys(rows, source) };
}

/** The tables that store a row of the entity: its own table and, with a table per type, its superclasses' tables. */
export const tablesOf = (meta: EntityMetadata): EntityMetadata[] =>
  meta.tptParent ? [meta, ...tablesOf(meta.tptParent)] : [meta];

/** `ids` usually comes from a client, so a bad value is invalid input. */
function idsIn(options: BulkOptions): readonly unknown[] | undefined {
  const { ids, expect } = options;
  if (Array.isArray(ids)) return ids;
  // A form in which nothing is ticked sends no ids, and that must not mean every row.
  const isLeftOut = ids === undefined && (!('ids' in options) || expect !== undefined);
  return isLeftOut ? undefined : refuse('ids', ids === undefined ? 'required' : 'invalid', 'must be a list of keys');
}
