// Totals that cost less, limits that a block sets, time limits and signals.
import { raw, sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { problemDetails } from 'siftscope/http';
import { QueryTimeoutError } from 'siftscope/mikro-orm';
import { entities, idsOf, Post, queryOf, seed } from '../fields/support/blog.js';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { isFirstMinor } from '../support/orm-version.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const Posts = queryOf(Post, (query) => {
  query.filterBy('id', 'topics.name');
  query.sortBy('id', 'title');
  query.facetBy('writer', 'price', 'topics.name');
  query.summarizeBy('id');
});
const SHAPES = [
  (scope) => scope,
  (scope) => scope.leftJoin('topics', 't'),
  (scope) => scope.leftJoin('remarks', 'r').groupBy('id'),
];
const shaped = (shape) => Posts.define((query) => query.query(({ scope }) => shape(scope)));
const brief = ({ items, total, pages, hasNext, isTotalExact }) => [idsOf(items), total, pages, hasNext, isTotalExact];

test('a total can be left out or bounded, and later pages still load', async (t, em) => {
  for (const shape of SHAPES) {
    const page = async (params, total) =>
      brief(await new (shaped(shape))(`perPage=4&${params}`, { em }).page({ total }));
    t.deepEqual(await page('', false), [[1, 2, 3, 4], null, null, true, false]);
    t.deepEqual(await page('page=3', false), [[9, 10, 11, 12], null, null, false, false]);
    t.deepEqual(await page('', { upTo: 5 }), [[1, 2, 3, 4], 5, 2, true, false]);
    t.deepEqual(await page('page=3', { upTo: 5 }), [[9, 10, 11, 12], 5, 2, false, false]);
    t.deepEqual(await page('', { upTo: 12 }), [[1, 2, 3, 4], 12, 3, true, true]);
    t.deepEqual(await page('id=99', { upTo: 5 }), [[], 0, 0, false, true]);
    t.deepEqual(await page('page=3', true), [[9, 10, 11, 12], 12, 3, false, true]);
  }
  t.is((await statementsOf(em, () => new Posts('perPage=4', { em }).page({ total: false }))).length, 1);
  t.deepEqual(Object.keys(await new Posts('', { em }).page()), ['items', 'total', 'page', 'perPage', 'pages', 'meta']);
});

test('all facets take one statement, each without its own filter', async (t, em) => {
  let facets = {};
  const statements = await statementsOf(em, async () => {
    facets = await new Posts('topics.name=t1', { em }).facets();
  });
  const bySql = async (text) =>
    (await em.execute(`${text} group by 1 order by 2 desc, 1`)).map(({ v, n }) => ({ value: v, count: Number(n) }));
  t.is(statements.length, 1);
  t.deepEqual(
    facets.writer,
    await bySql('select writer_id as v, count(*) as n from post join post_topics on post_id = id and topic_id = 1'),
  );
  t.deepEqual(
    facets['topics.name'],
    await bySql('select name as v, count(*) as n from post_topics join topic on topic_id = id'),
  );
});

test("a block's limit bounds the list in every method", async (t, em) => {
  for (const shape of SHAPES) {
    const Top = shaped((scope) => shape(scope).limit(5, 1));
    const ask = (more = '') => new Top(`sort=-id&perPage=3&${more}`, { em });
    t.deepEqual(brief(await ask('page=2').page({ total: true })), [[8, 7], 5, 2, false, true]);
    t.deepEqual(idsOf(await ask('page=2').resolvedScope('paginated').getResultList()), [8, 7]);
    t.deepEqual(await ask('page=3').resolvedScope('paginated').getResultList(), []);
    t.deepEqual(idsOf(await Array.fromAsync(ask().stream({ batchSize: 2 }))), [11, 10, 9, 8, 7]);
    t.like(await ask().summary(), { id: { min: 7, max: 11 } });
    t.is(
      (await ask().facets()).price.reduce((sum, { count }) => sum + count, 0),
      5,
    );
  }
});

test('meta.sort is true after a callback has changed the order', async (t, em) => {
  const sortAfter = async (change) =>
    (await new (Posts.define((query) => query.after('run', ({ scope }) => change(scope))))('sort=title', { em }).page())
      .meta.sort;
  t.deepEqual(await sortAfter((scope) => scope), ['title']);
  t.deepEqual(await sortAfter((scope) => scope.orderBy({ price: 'desc' })), ['-price']);
  t.deepEqual(await sortAfter((scope) => scope.andOrderBy({ price: 'desc' })), ['title', '-price']);
  t.deepEqual(await sortAfter((scope) => scope.orderBy({ [raw('length(title)')]: 'asc' })), []);
});

const NAPS = {
  postgresql: sql`(select pg_sleep(20)) is not null`,
  mariadb: sql`(select sleep(20)) = 0`,
  mysql: sql`(select sleep(20)) = 0`,
  // It cannot be interrupted, so this one ends by itself, well after the limit.
  sqlite: sql`(with recursive n(i) as (select 1 union all select i + 1 from n where i < 3000000) select count(*) from n) > 0`,
};
const slow = (driver, settings = {}) =>
  Posts.define((query) => {
    query.filterBy(param.boolean('slow'), () => NAPS[driver]);
    query.configure(settings);
  });

const NAPPERS = "from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'";

async function assertNothingRuns(t, em, driver) {
  if (driver === 'sqlite') return;
  if (isFirstMinor && driver === 'postgresql') await em.execute(`select pg_cancel_backend(pid) ${NAPPERS}`);
  const napping = isMysqlFamily(driver)
    ? "select 1 from information_schema.processlist where db = database() and state = 'User sleep'"
    : `select 1 ${NAPPERS}`;
  for (let tries = 0; tries < 100 && (await em.execute(napping)).length > 0; tries += 1) {
    await new Promise((done) => setTimeout(done, 50));
  }
  t.deepEqual(await em.execute(napping), []);
  t.is((await new Posts('', { em }).page()).total, 12);
}

test('a time limit stops every method with a 503, on the server too', async (t, em, driver) => {
  const query = new (slow(driver, { timeout: 50 }))('slow=1&perPage=1', { em });
  const oneStatement = [
    () => query.cursorPage(),
    () => query.facets(),
    () => query.summary(),
    () => query.stream().next(),
  ];
  for (const call of [
    () => query.page(),
    () => query.cursorPage({ include: ['topics'] }),
    ...(driver === 'sqlite' ? [] : oneStatement),
  ]) {
    const error = await t.throwsAsync(call, { instanceOf: QueryTimeoutError, message: /time limit of 50 ms/ });
    t.is(problemDetails(error).status, 503);
  }
  await assertNothingRuns(t, em, driver);
});

test('a signal stops a call with its own reason, before or during a statement', async (t, em, driver) => {
  const query = new (slow(driver))('slow=1', { em });
  const reason = new Error('the client has gone');
  const statements = await statementsOf(em, () =>
    t.throwsAsync(query.page({ signal: AbortSignal.abort(reason) }), { is: reason }),
  );
  t.deepEqual(statements, []);
  if (driver !== 'sqlite')
    await t.throwsAsync(query.page({ signal: AbortSignal.timeout(50) }), { name: 'TimeoutError', any: true });
  await assertNothingRuns(t, em, driver);
});
