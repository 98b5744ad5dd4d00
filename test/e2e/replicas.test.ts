// Needs PostgreSQL's server programs. Replay is paused on the replica while the primary moves on, so each row that is
// read tells which of the two it came from.
import { setTimeout } from 'node:timers/promises';
import { MikroORM } from '@mikro-orm/postgresql';
import test from 'ava';
import { BookQuery, entities, seed } from '../support/library.js';
import { Cluster } from './replicas/cluster.js';

const cluster = new Cluster();
let orm: MikroORM;

const onReplica = async (statement) => (await orm.em.getConnection('read').execute(statement))[0];

async function until(condition) {
  while (!(await onReplica(`select ${condition} as holds`)).holds) await setTimeout(20);
}

test.before(async () => {
  const clientUrl = await cluster.startPrimary();
  const replicaUrl = await cluster.startReplica(clientUrl);
  orm = await MikroORM.init({ entities, clientUrl, replicas: [{ clientUrl: replicaUrl }] });
  await orm.schema.create();
  await seed(orm.em.fork());
  await replayed();

  await onReplica('select pg_wal_replay_pause()');
  await until(`pg_get_wal_replay_pause_state() = 'paused'`);
  await orm.em.execute(`
    insert into book (id, tenant, genre, year) values (7, 1, 'crime', 2003);
    update author set name = upper(name);
    update tag set name = upper(name);
    update review set stars = 4`);
});

test.after.always(async () => {
  await orm?.close(true).catch(() => {});
  await cluster.stop();
});

async function replayed() {
  const [{ lsn }] = await orm.em.execute('select pg_current_wal_lsn() as lsn');
  await until(`pg_last_wal_replay_lsn() >= '${lsn}'`);
}

const Books = BookQuery.define((query) => query.facetBy('genre'));
const Joined = Books.define((query) => query.query(({ scope }) => scope.leftJoin('b.tags', 't')));

/** Something of each kind of statement. */
async function readAll(em) {
  const ask = (params = {}) => new Books({ perPage: 3, include: 'author,tags,reviews', ...params }, { em });
  const related = ([book]) => [book.author.name, [...book.tags][0].name, [...book.reviews][0].stars];
  const page = await ask().page();
  const first = await ask().cursorPage({ plain: true });
  const streamed = await Array.fromAsync(ask().stream({ batchSize: 2 }));
  return {
    total: page.total,
    joinedTotal: (await new Joined('perPage=1', { em }).page()).total,
    lastPage: (await ask({ page: 2 }).page()).items.length,
    afterCursor: (await ask({ after: first.nextCursor }).cursorPage()).items.length,
    crime: (await ask().facets()).genre[0].count,
    streamed: streamed.length,
    included: [page.items, first.items, streamed].map(related),
  };
}

const readings = (added, related) => ({
  total: 5 + added,
  joinedTotal: 5 + added,
  lastPage: 2 + added,
  afterCursor: 2 + added,
  crime: 3 + added,
  streamed: 5 + added,
  included: [related, related, related],
});
const OLD = readings(0, ['ann', 'new', 5]);
const NEW = readings(1, ['ANN', 'NEW', 4]);

test.serial('pages, totals, cursors, facets, includes and streams are read from the replica', async (t) => {
  t.deepEqual(await onReplica('select pg_is_in_recovery() as standby'), { standby: true });
  t.deepEqual(await readAll(orm.em.fork()), OLD);
});

test.serial('inside a transaction they are read from the primary', async (t) => {
  t.deepEqual(await orm.em.fork().transactional(readAll), NEW);
  t.deepEqual(await orm.em.transactional(() => readAll(orm.em)), NEW);
});

test.serial('so they are without preferReadReplicas', async (t) => {
  orm.config.set('preferReadReplicas', false);
  t.teardown(() => orm.config.set('preferReadReplicas', true));
  t.deepEqual(await readAll(orm.em.fork()), NEW);
});

test.serial('a cursor from the replica works on the primary', async (t) => {
  const { nextCursor: after } = await new Books('sort=year&perPage=4', { em: orm.em.fork() }).cursorPage();
  const { items } = await orm.em.fork().transactional((em) => new Books({ sort: 'year', after }, { em }).cursorPage());
  t.like(items, [{ id: 4 }, { id: 7 }]);
});

test.serial('once the replica has caught up, it gives the new rows', async (t) => {
  await onReplica('select pg_wal_replay_resume()');
  await replayed();
  t.deepEqual(await readAll(orm.em.fork()), NEW);
});
