// After waiting for another writer's lock, a statement tests the row again, but not what its subqueries have read. So
// where the conditions have a subquery, one statement waits for the locks, and a later statement tests and changes.
import type { EntityMetadata } from '@mikro-orm/sql';
import { type Sql, sql } from '../expressions/fragment.js';
import type { Row, Runner } from '../running/runner.js';
import type { Source } from '../sql/source.js';
import { fromWhere, lockedRows, lockKeys, type Rows } from '../sql/statements/change.js';
import { relatedRows } from '../sql/statements/foreign-keys.js';
import { lockOnly } from '../sql/statements/locks.js';

/** The first step of an action whose conditions have a subquery. */
export async function waitForWriters(rows: Rows, source: Source, runner: Runner, isDelete: boolean): Promise<void> {
  const { locks, forUpdate } = source.catalog.database.dialect;
  if (!locks) return;
  const listed = fromWhere(rows, source, source.newTables());
  await lock(rows.table, listed, isDelete ? forUpdate : locks.forNewValues, source, runner);
  await failIfOutdated(() => relatedRows(rows.table, listed, source), source, runner);
}

/** A transaction that keeps its snapshot cannot see that a row has changed since, but a lock on that row fails. */
export async function failIfOutdated(
  read: () => readonly { table: EntityMetadata; from: Sql }[],
  source: Source,
  runner: Runner,
): Promise<void> {
  const { locks } = source.catalog.database.dialect;
  if (!locks?.snapshots || !(await holds(locks.snapshots.isKept, runner))) return;
  for (const { table, from } of read()) await lock(table, from, locks.forShare, source, runner);
}

async function lock(table: EntityMetadata, from: Sql, clause: string, source: Source, runner: Runner): Promise<void> {
  const tables = source.newTables();
  const { snapshots } = tables.dialect.locks ?? {};
  const name = tables
    .qualified(table, table === source.catalog.meta)
    .reverse()
    .join('.');
  if (snapshots && !(await holds(snapshots.mayLock(tables.database.platform.quoteIdentifier(name)), runner))) return;
  await runner.run(() => lockOnly(from, clause, tables));
}

const holds = async (test: Sql, runner: Runner) => (await runner.run(() => sql`select 1 where ${test}`)).length > 0;

/** Gives the primary keys of the rows, which are then locked in each of `tables`. */
export async function lockedKeys(
  rows: Rows,
  tables: readonly EntityMetadata[],
  source: Source,
  runner: Runner,
): Promise<Row[]> {
  const select = (some: Rows) => runner.run(() => lockKeys(some, source));
  const locked = await select(rows);
  const others = tables.filter((table) => table !== rows.table);
  if (others.length === 0 || !source.catalog.database.dialect.locks?.snapshots) return locked;

  // With a table per type, another writer may be changing a row in any one of its tables.
  for (const table of others) for (const some of lockedRows(locked, table, source)) await select(some);
  const stillListed = new Set((await select(rows)).map((key) => JSON.stringify(key)));
  return locked.filter((key) => stillListed.has(JSON.stringify(key)));
}
