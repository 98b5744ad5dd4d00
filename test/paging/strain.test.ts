// A call that fails or is stopped leaves no statement running, no connection taken and nothing on the console.
import { setTimeout as sleep } from 'node:timers/promises';
import { EntityManager, RequestContext, sql } from '@mikro-orm/core';
import { InvalidParamsError } from 'siftscope';
import { QueryTimeoutError } from 'siftscope/mikro-orm';
import { entities, Post, queryOf, seed } from '../fields/support/blog.js';
import { isMysqlFamily, onEachDatabase, openDatabase } from '../support/databases.js';
import { isFirstMinor } from '../support/orm-version.js';
import { statementsOf } from '../support/statements.js';

const POOL_SIZE = 4;
const rewrites = new Map();
const onQuery = (text) =>
  rewrites.get(text.startsWith('select count(') ? 'count' : /limit/.test(text) && 'rows') ?? text;
const test = onEachDatabase(entities, seed, { pool: { min: 0, max: POOL_SIZE }, onQuery });

const Posts = queryOf(Post, (query) => {
  query.filterBy('topics.name');
  query.includeBy('topics');
});
const postsWith = (settings) => Posts.define((query) => query.configure(settings));
const napOn = (driver) => `select ${driver === 'postgresql' ? 'pg_sleep' : 'sleep'}(60)`;
const whereStoppable = test.on((driver) => driver !== 'sqlite' && !isFirstMinor);
const onPostgresql = test.on((driver) => driver === 'postgresql');
const withSessionContext = test.on(
  (driver) => driver === 'postgresql' && 'setSessionContext' in EntityManager.prototype,
);
/** So many subqueries that PostgreSQL's statements get a transaction of their own. */
const LONG_SEARCH = { filter: { and: Array.from({ length: 8 }, (_, id) => ({ 'topics.name_in': ['t1', `x${id}`] })) } };

/** Sends other SQL in place of the statement for the `rows` or the `count`. */
function rewrite(t, statements) {
  for (const [kind, text] of Object.entries(statements)) rewrites.set(kind, text);
  t.teardown(() => rewrites.clear());
}

/** Waits until so many statements sleep in this file's own database, and gives their sessions. */
async function untilNapping(t, em, driver, count) {
  const napping = isMysqlFamily(driver)
    ? "select id from information_schema.processlist where db = database() and state = 'User sleep'"
    : "select pid as id from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";
  for (let tries = 0; tries < 200 && (await em.execute(napping)).length !== count; tries += 1) await sleep(25);
  const sessions = await em.execute(napping);
  t.is(sessions.length, count);
  return sessions.map(({ id }) => id);
}

const endSession = (em, driver, id) =>
  em.execute(isMysqlFamily(driver) ? `kill ${id}` : `select pg_terminate_backend(${id})`);

whereStoppable('the pool recovers when the server ends the connections of a long search', async (t, em, driver) => {
  const total = await new Posts(LONG_SEARCH, { em }).count();
  rewrite(t, { count: napOn(driver) });
  for (let round = 0; round <= POOL_SIZE; round += 1) {
    const failure = t.throwsAsync(new Posts(LONG_SEARCH, { em }).count(), { message: /terminat|lost|killed/i });
    for (const id of await untilNapping(t, em, driver, 1)) await endSession(em, driver, id);
    await failure;
  }
  rewrites.clear();
  t.is(await new Posts(LONG_SEARCH, { em }).count(), total);
});

whereStoppable('a count is stopped when the rows or their includes fail', async (t, em, driver) => {
  rewrite(t, { count: napOn(driver) });
  const query = new (postsWith({ maxIncluded: 1 }))('include=topics', { em });
  await t.throwsAsync(query.page(), { instanceOf: InvalidParamsError });
  await untilNapping(t, em, driver, 0);
  rewrite(t, { rows: 'select * from nowhere' });
  await t.throwsAsync(query.page(), { message: /nowhere/ });
  await untilNapping(t, em, driver, 0);
});

whereStoppable('the rows are stopped when the count fails', async (t, em, driver) => {
  rewrite(t, { rows: napOn(driver), count: 'select * from nowhere' });
  await t.throwsAsync(new Posts('', { em }).page(), { message: /nowhere/ });
  await untilNapping(t, em, driver, 0);
});

onPostgresql('a failed page waits for no connection any more, so the ORM can be closed at once', async (t, em) => {
  const { MikroORM } = await import('@mikro-orm/postgresql');
  const orm = await MikroORM.init({ clientUrl: em.config.get('clientUrl'), entities, onQuery });
  // The count gets this connection and fails, while the pool still opens a second connection for the rows.
  await orm.em.execute('select 1');
  rewrite(t, { count: 'select * from nowhere' });
  await t.throwsAsync(new Posts('', { em: orm.em.fork() }).page(), { message: /nowhere/ });
  t.is(await Promise.race([orm.close(true), sleep(20_000, 'it hangs', { ref: false })]), undefined);
});

whereStoppable('stopped statements print nothing, and give their connections back', async (t, em, driver) => {
  const [printed, { error }] = [[], console];
  console.error = (line) => printed.push(line);
  t.teardown(() => Object.assign(console, { error }));
  rewrite(t, { count: napOn(driver) });
  const Limited = postsWith({ timeout: 200 });
  // More calls than connections, so that some are stopped while they wait for one.
  const calls = Array.from({ length: POOL_SIZE * 2 }, (_, at) =>
    new Limited(at % 2 ? LONG_SEARCH : '', { em }).count(),
  );
  await Promise.all(calls.map((call) => t.throwsAsync(call, { instanceOf: QueryTimeoutError })));
  await untilNapping(t, em, driver, 0);
  rewrites.clear();
  t.is(await new Posts('', { em }).count(), 12);
  t.deepEqual(printed, []);
});

whereStoppable("the manager's own signal stops a page on the server", async (t, em, driver) => {
  rewrite(t, { rows: napOn(driver), count: napOn(driver) });
  const [controller, reason] = [new AbortController(), new Error('the client has gone')];
  const failure = t.throwsAsync(new Posts('', { em: em.fork({ signal: controller.signal }) }).page(), { is: reason });
  await untilNapping(t, em, driver, 2);
  controller.abort(reason);
  await failure;
  await untilNapping(t, em, driver, 0);
});

onPostgresql('a long search leaves no setting and no transaction behind when it fails', async (t, em) => {
  const Failing = Posts.define((query) => query.query(() => sql`1 / (select count(*) - 12 from post) = 1`));
  const statements = await statementsOf(em, () =>
    t.throwsAsync(new Failing(LONG_SEARCH, { em }).count(), { message: /division by zero/ }),
  );
  t.deepEqual(statements.toSpliced(2, 1), ['begin', 'set local jit = off', 'rollback']);
});

withSessionContext('a long search keeps the session context of row-level security', async (t, em) => {
  const total = await new Posts(LONG_SEARCH, { em }).count();
  const Guarded = Posts.define((query) => query.query(() => sql`current_setting('app.tenant') = '7'`));
  em.setSessionContext({ variables: { 'app.tenant': 7 } });
  t.true(total > 0);
  t.is((await new Guarded(LONG_SEARCH, { em }).page()).total, total);
  t.is((await new Guarded('', { em }).page()).total, 12);
});

withSessionContext("a late totalCount keeps its request's session context on a connection", async (t, _, driver) => {
  const { orm, drop } = await openDatabase(driver, entities, { sessionContext: 'connection' });
  t.teardown(drop);
  await seed(orm.em.fork(), driver);
  const Guarded = Posts.define((query) => query.query(() => sql`current_setting('app.tenant', true) = '7'`));
  const { totalCount } = await RequestContext.create(orm.em, () => {
    orm.em.setSessionContext({ variables: { 'app.tenant': 7 } });
    return new Guarded('', { em: orm.em }).connection();
  });
  t.is(await totalCount(), await orm.em.fork().count(Post));
});

test('the time limit covers the flush before a call', async (t, em) => {
  const post = await em.findOneOrFail(Post, 1);
  const flushing = Promise.withResolvers();
  const stalled = em.fork({ freshEventManager: true });
  stalled.getEventManager().registerSubscriber({ beforeFlush: () => flushing.promise });
  stalled.persist(Object.assign(await stalled.findOneOrFail(Post, 1), { title: post.title }));
  await t.throwsAsync(new (postsWith({ timeout: 50 }))('', { em: stalled }).page(), { instanceOf: QueryTimeoutError });
  flushing.resolve();
});

test('a stream gives no row after its abort, and lets timers run', async (t, em) => {
  const controller = new AbortController();
  const rows = new Posts('', { em }).stream({ signal: controller.signal });
  await rows.next();
  controller.abort();
  await t.throwsAsync(rows.next(), { name: 'AbortError', any: true });

  let hasFired = false;
  const seen = [];
  for await (const _ of new Posts('', { em }).stream({ batchSize: 6 })) {
    if (seen.push(hasFired) === 1) setImmediate(() => (hasFired = true));
  }
  t.deepEqual([seen[0], seen.at(-1)], [false, true]);
});
