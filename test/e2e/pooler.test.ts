// Needs PgBouncer and PostgreSQL's server programs. A cancel does not pass through PgBouncer.
import { setTimeout } from 'node:timers/promises';
import { defineEntity, MikroORM, p } from '@mikro-orm/postgresql';
import test from 'ava';
import { EntityQuery, QueryTimeoutError } from 'siftscope/mikro-orm';
import { Cluster } from './replicas/cluster.js';

const Guest = defineEntity({ name: 'Guest', properties: { id: p.integer().primary(), kind: p.string() } });
const entities = [Guest];
const Guests = EntityQuery.define(Guest, (query) => {
  query.filterBy('kind');
  query.configure({ timeout: 500 });
});

const cluster = new Cluster();
let direct: MikroORM;
let poolerUrl: string;

test.before(async () => {
  const clientUrl = await cluster.startPrimary();
  poolerUrl = await cluster.startPooler(clientUrl);
  direct = await MikroORM.init({ entities, clientUrl });
  await direct.schema.create();
  await direct.em.execute("insert into guest (kind) values ('new'), ('new')");
});

test.after.always(async () => {
  await direct?.close(true);
  await cluster.stop();
});

async function pooled(t, database) {
  const orm = await MikroORM.init({ entities, clientUrl: `${poolerUrl}/${database}` });
  t.teardown(() => orm.close(true));
  await orm.em.execute('select 1');
  return orm.em.fork();
}

/** Runs `call` while the table is locked. Gives its error, and the number of statements that then wait for the lock. */
async function besideLock(call) {
  const other = direct.em.fork();
  await other.begin();
  await other.execute('lock table guest');
  const done = call().catch((error) => error);
  const error = await Promise.race([done, setTimeout(20_000, 'still waiting', { ref: false })]);
  const waiting = await other.execute('select pid from pg_locks where not granted');
  await other.rollback();
  await done;
  return { error, waiting: waiting.length };
}

for (const [database, pool] of Object.entries({ postgres: 'spare connections', tight: 'one connection' })) {
  test.serial(`a bulk action and its statement end at the time limit, behind a pooler with ${pool}`, async (t) => {
    const em = await pooled(t, database);
    const ask = () => new Guests('kind=new', { em });
    for (const action of [() => ask().updateAll({ kind: 'late' }), () => ask().deleteAll()]) {
      const { error, waiting } = await besideLock(action);
      t.true(error instanceof QueryTimeoutError);
      t.is(waiting, 0);
    }
    t.deepEqual(await em.execute('select kind from guest'), [{ kind: 'new' }, { kind: 'new' }]);
    t.is(await ask().updateAll({ kind: 'new' }), 2);
    t.deepEqual(await em.execute('show statement_timeout'), [{ statement_timeout: '0' }]);
  });

  test.serial(`a read ends at the time limit, but its statement runs on, behind a pooler with ${pool}`, async (t) => {
    const em = await pooled(t, database);
    const { error, waiting } = await besideLock(() => new Guests('', { em }).count());
    t.true(error instanceof QueryTimeoutError);
    t.is(waiting, 1);
    t.is(await new Guests('', { em }).count(), 2);
  });
}
