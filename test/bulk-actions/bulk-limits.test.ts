// A bulk action beside another writer. test/e2e/pooler.test.ts has the cases behind PgBouncer.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { defineEntity, p, raw } from '@mikro-orm/core';
import test from 'ava';
import { EntityQuery, QueryTimeoutError, UnexpectedCountError } from 'siftscope/mikro-orm';
import { drivers, openDatabase, openSqlite } from '../support/databases.js';
import { column } from '../support/tickets.js';

const id = () => p.integer().primary().autoincrement(false);
const Guest = defineEntity({ name: 'Guest', properties: { id: id(), kind: p.string() } });
// The cascade makes `deleteAll` read the keys first, and the reference makes `updateAll` check a new parent first.
const Reply = defineEntity({
  name: 'Reply',
  properties: { id: id(), parent: () => p.manyToOne(Reply).nullable().deleteRule('cascade') },
});
const entities = [Guest, Reply];
const Guests = EntityQuery.define(Guest, (query) => query.filterBy('kind'));
const Replies = EntityQuery.define(Reply, (query) => query.filterBy('id'));
const within = (timeout, Class = Guests) => Class.define((query) => query.configure({ timeout }));
const kinds = (em) => column(em, 'select kind from guest order by id');

async function opened(t, driver, options = {}) {
  const { orm, drop } = await openDatabase(driver, entities, options);
  await orm.em.execute("insert into guest (id, kind) values (1, 'new'), (2, 'new')");
  await orm.em.execute('insert into reply (id) values (1), (2), (3)');
  t.teardown(drop);
  return orm;
}

const SETTINGS = {
  postgresql: { read: 'show statement_timeout', set: (ms) => `set statement_timeout = ${ms}` },
  mariadb: { read: 'select @@max_statement_time', set: (ms) => `set max_statement_time = ${ms / 1000}` },
  mysql: {
    read: 'select @@max_execution_time, @@innodb_lock_wait_timeout, @@lock_wait_timeout',
    set: (ms) => `set max_execution_time = ${ms}, innodb_lock_wait_timeout = ${Math.ceil(ms / 1000)}`,
  },
};

/** Makes every cancel on the ORM's only connection fail, as it does when the server has no connection to spare. */
const withoutCancel = (orm) =>
  orm.em
    .getConnection()
    .getClient()
    .getExecutor()
    .provideConnection(async (session) => {
      session.cancelQuery = () => Promise.reject(new Error('too many connections'));
    });

/** Runs `work` while another connection has locked all rows. Gives its error, or a text if `work` waits for the lock. */
async function besideLocks(orm, work) {
  const other = await orm.constructor.init({ entities, clientUrl: orm.config.get('clientUrl'), contextName: 'other' });
  const writer = other.em.fork();
  await writer.begin();
  await writer.execute("update guest set kind = 'locked'");
  await writer.execute('update reply set parent_id = id');
  const done = work().catch((error) => error);
  const outcome = await Promise.race([done, setTimeout(20_000, 'still waiting', { ref: false })]);
  await writer.rollback();
  await done;
  await other.close(true);
  return outcome;
}

for (const driver of drivers.filter((name) => name in SETTINGS)) {
  const { read, set } = SETTINGS[driver];
  const ONE_CONNECTION = { pool: { min: 1, max: 1 } };

  test.serial(`the server ends a bulk action at its time limit, and keeps no setting (${driver})`, async (t) => {
    const orm = await opened(t, driver, ONE_CONNECTION);
    await withoutCancel(orm);
    await orm.em.execute(set(90_000));
    const before = await orm.em.execute(read);
    const actions = [
      (em) => new (within(200))('kind=new', { em }).updateAll({ kind: 'late' }),
      (em) => new (within(200, Replies))('id=1', { em }).deleteAll(),
    ];
    const check = async (em) => {
      for (const action of actions) {
        t.true((await besideLocks(orm, () => action(em))) instanceof QueryTimeoutError);
        t.deepEqual(await em.execute(read), before);
      }
      const patient = new (within(60_000))('kind=new', { em });
      await t.throwsAsync(patient.deleteAll({ expect: 1 }), { instanceOf: UnexpectedCountError });
      t.deepEqual(await em.execute(read), before);
      t.is(await patient.updateAll({ kind: 'new' }), 2);
      t.deepEqual(await em.execute(read), before);
    };
    await check(orm.em.fork());
    await orm.em.fork().transactional(async (em) => {
      await em.execute("insert into guest (id, kind) values (3, 'kept')");
      await t.throwsAsync(new (within(60_000))('kind=kept', { em }).deleteAll({ expect: 2 }));
    });
    await orm.em.fork().transactional(check);
    t.deepEqual(await orm.em.execute(read), before);
    t.deepEqual(await kinds(orm.em), ['new', 'new', 'kept']);
    t.deepEqual(await column(orm.em, 'select id from reply order by id'), [1, 2, 3]);
  });

  test.serial(`a stricter limit of the connection stays in force (${driver})`, async (t) => {
    const orm = await opened(t, driver, ONE_CONNECTION);
    await orm.em.execute(set(300));
    const error = await besideLocks(orm, () => new (within(60_000))('kind=new', { em: orm.em.fork() }).deleteAll());
    t.regex(error.message, /statement timeout|max_statement_time|Lock wait timeout/);
    t.deepEqual(await kinds(orm.em), ['new', 'new']);
  });
}

/** SQLite blocks the thread while it waits, so the other writer is a process of its own. */
async function lockForAMoment(file) {
  const source = `
    const database = new (require('node:sqlite').DatabaseSync)(process.argv[1], { timeout: 5000 });
    database.exec("begin; update guest set kind = kind || '+'");
    console.log('locked');
    setTimeout(() => database.exec('commit'), 300);`;
  const writer = spawn(process.execPath, ['--eval', source, file]);
  const ended = once(writer, 'exit');
  await once(writer.stdout, 'data');
  return { ended };
}

for (const journal of ['delete', 'wal']) {
  test.serial(`on SQLite, a bulk action that reads first waits for another writer (journal: ${journal})`, async (t) => {
    const folder = mkdtempSync(join(tmpdir(), 'siftscope-writer-'));
    t.teardown(() => rmSync(folder, { recursive: true }));
    const dbName = join(folder, 'test.db');
    const orm = await opened(t, 'sqlite', { dbName });
    await orm.em.execute(`pragma journal_mode = ${journal}`);
    for (const action of [
      () => new Replies('id=3', { em: orm.em.fork() }).deleteAll(),
      () => orm.em.fork().transactional((em) => new Replies('id=2', { em }).updateAll({ parent: 1 })),
      () => orm.em.fork().transactional((em) => new Replies('id=2', { em }).deleteAll()),
    ]) {
      const { ended } = await lockForAMoment(dbName);
      t.is(await action().finally(() => ended), 1);
    }
    t.deepEqual(await column(orm.em, 'select id from reply'), [1]);
    t.deepEqual(await kinds(orm.em), ['new+++', 'new+++']);
  });
}

const sqliteDriver = process.env.SQLITE_DRIVER ?? 'node:sqlite';

test.serial(`on ${sqliteDriver}, the word "returning" does not hide the number of changed rows`, async (t) => {
  const orm = await openSqlite(sqliteDriver, { entities });
  t.teardown(() => orm.close(true));
  await orm.em.execute("insert into guest (id, kind) values (1, 'new'), (2, 'new'), (3, 'old')");
  const ask = (kind) => new Guests({ kind }, { em: orm.em.fork() });

  t.is(await ask('new').updateAll({ kind: 'a Returning guest' }), 2);
  t.is(await ask('none').updateAll({ kind: 'returning' }), 0);
  t.deepEqual(
    await Promise.all(
      ['a Returning guest', 'old'].map((kind) => ask(kind).updateAll({ kind: raw("kind || ' returning'") })),
    ),
    [2, 1],
  );
  await t.throwsAsync(ask('old returning').deleteAll({ expect: 0 }), { instanceOf: UnexpectedCountError });
  t.is((await kinds(orm.em)).length, 3);
  t.is(await ask('old returning').deleteAll({ expect: 1 }), 1);
  t.is(await ask('a Returning guest returning').deleteAll(), 2);
});
