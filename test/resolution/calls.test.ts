// The channel `siftscope:call`, and what `logQueries` makes of it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { tracingChannel } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { logQueries, param } from 'siftscope';
import { respond, respondCsv } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { entities, Post, seed } from '../fields/support/blog.js';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);
const channel = tracingChannel('siftscope:call');

class Posts extends EntityQuery {
  static {
    this.entity(Post);
    this.filterBy('id', 'title');
    this.searchBy('q', ['title']);
    this.queryBy(param.integer('from'), (_, from) => ({ id: { $gte: from } }));
    this.sortBy('id');
    this.selectBy('title');
    this.includeBy('topics');
    this.facetBy('writer');
    this.summarizeBy('id');
  }
}

class SlowPosts extends Posts {
  static {
    this.loadAttribute('allowance', () => sleep(40, 1));
  }
}

/** Each call's message as it was at `asyncEnd`, with the names of its events in `phases`. */
function record(t) {
  const [calls, phases] = [[], new Map()];
  const note = (name) => (event) => {
    phases.set(event, [...(phases.get(event) ?? []), name]);
    if (name === 'asyncEnd') calls.push({ ...event, phases: phases.get(event).join(' ') });
  };
  const handlers = Object.fromEntries(
    ['start', 'end', 'error', 'asyncStart', 'asyncEnd'].map((name) => [name, note(name)]),
  );
  channel.subscribe(handlers);
  t.teardown(() => channel.unsubscribe(handlers));
  return calls;
}

const SUCCEEDED = 'start end asyncStart asyncEnd';
const FAILED = 'start end error asyncStart asyncEnd';

test('each method is one call, with the statements that the ORM has sent', async (t, em) => {
  const calls = record(t);
  const methods = {
    page: (query) => query.page({ include: ['topics'] }),
    cursorPage: (query) => query.cursorPage(),
    findOne: (query) => query.findOne(1),
    findOneOrFail: (query) => query.findOneOrFail(1),
    count: (query) => query.count(),
    exists: (query) => query.exists(),
    facets: (query) => query.facets(),
    summary: (query) => query.summary(),
    stream: (query) => Array.fromAsync(query.stream({ batchSize: 2 })),
    respondCsv: async (query) => new Response((await respondCsv(query)).body).text(),
  };
  for (const Class of [Posts, SlowPosts]) {
    for (const [method, call] of Object.entries(methods)) {
      const { length } = await statementsOf(em, () => call(new Class('id_lt=6&perPage=2', { em })));
      t.is(calls.length, 1, method);
      const [{ duration, rows, ...event }] = calls.splice(0);
      t.deepEqual(event, { query: Class.name, method, filters: ['id'], statements: length, phases: SUCCEEDED });
      t.true(rows > 0 && duration > (Class === SlowPosts ? 30 : 0), method);
    }
  }
});

test('a call counts the rows of its statements, and names its filters without their values', async (t, em) => {
  const calls = record(t);
  await Promise.all([
    respond(new Posts('filter[or][0][title_cont]=SECRET&q=SECRET&from=4321&id=&sort=id&token=SECRET', { em }), '/'),
    Array.fromAsync(new Posts('', { em }).stream({ batchSize: 5 })),
  ]);
  const callOf = (name) => calls.find(({ method }) => method === name);
  t.deepEqual(callOf('page').filters.toSorted(), ['from', 'q', 'title']);
  t.like(callOf('stream'), { filters: [], statements: 3, rows: 12 });
  t.notRegex(inspect(calls, { depth: null }), /SECRET|4321/);
});

test("a connection's total is a call of its own", async (t, em) => {
  const calls = record(t);
  const { totalCount } = await new Posts('id_lt=4', { em }).connection({ first: 1 });
  t.deepEqual([await totalCount(), await totalCount()], [3, 3]);
  const alike = { query: 'Posts', filters: ['id'], statements: 1, phases: SUCCEEDED };
  t.like(calls, [
    { method: 'connection', ...alike },
    { method: 'totalCount', ...alike },
  ]);
  t.is(calls.length, 2);
});

test('a bulk action counts the rows that it changes', async (t, em) => {
  const calls = record(t);
  await em.begin();
  t.teardown(() => em.rollback());
  await new Posts('id_lt=4', { em }).updateAll({ title: 'Changed' });
  t.like(calls, [{ method: 'updateAll', filters: ['id'], phases: SUCCEEDED }]);
  t.true(calls[0].rows >= 3);
});

test('a call that fails ends once, with its error', async (t, em) => {
  const calls = record(t);
  const Hurried = SlowPosts.define((query) => query.configure({ timeout: 5 }));
  const Broken = Posts.define((query) => query.query(({ scope }) => scope.andWhere('nothing = 1')));
  for (const call of [
    () => new Posts('id=x', { em }).page(),
    () => new SlowPosts('id=x', { em }).stream().next(),
    () => new Posts('', { em }).findOneOrFail(99),
    () => new Hurried('', { em }).count(),
    () => new Broken('', { em }).page(),
    () => new Broken('', { em }).stream().next(),
    () => new Posts('', { em }).stream({ signal: AbortSignal.abort(new Error('gone')) }).next(),
  ]) {
    const error = await t.throwsAsync(call);
    t.deepEqual(
      calls.splice(0).map((event) => [event.error === error, event.phases]),
      [[true, FAILED]],
    );
  }
});

test('a call that throws at once publishes its error before its end, as Node does', (t, em) => {
  const calls = record(t);
  const error = t.throws(() => new Posts('id=x', { em }).stream());
  t.like(calls, [{ error, phases: 'start error end asyncStart asyncEnd' }]);
});

test('a stream that is closed before its first row ends its call', async (t, em) => {
  const calls = record(t);
  const error = new Error('gone');
  await new Posts('', { em }).stream().return();
  await t.throwsAsync(new Posts('', { em }).stream().throw(error), { is: error });
  t.like(calls, [
    { statements: 0, phases: SUCCEEDED },
    { statements: 0, error, phases: FAILED },
  ]);
});

test('a stream whose signal has aborted already ends its call without being read', async (t, em) => {
  const calls = record(t);
  const error = new Error('gone');
  await new Posts('', { em }).stream({ signal: AbortSignal.abort(error) });
  t.like(calls, [{ statements: 0, error, phases: FAILED }]);
});

test('a stream ends when its reader leaves it, and an export when its client does', async (t, em) => {
  const calls = record(t);
  for await (const _ of new Posts('', { em }).stream({ batchSize: 5 })) {
    t.is(calls.length, 0);
    break;
  }
  await (await respondCsv(new Posts('', { em }))).body.cancel();
  t.like(calls, [
    { method: 'stream', rows: 5, phases: SUCCEEDED },
    { method: 'respondCsv', phases: FAILED },
  ]);
});

test('a store that is bound to the channel reaches the statements', async (t, em) => {
  const [store, logger, seen] = [new AsyncLocalStorage(), em.config.getLogger(), []];
  channel.start.bindStore(store, ({ method }) => method);
  logger.logQuery = () => seen.push(store.getStore());
  t.teardown(() => channel.start.unbindStore(store) && delete logger.logQuery);
  await new Posts('', { em }).count();
  await Array.fromAsync(new Posts('', { em }).stream());
  t.deepEqual(seen, ['count', 'stream']);
});

test('the log has one line for a call, with its whole time', async (t, em) => {
  const lines = [];
  t.teardown(logQueries({ log: (line) => lines.push(line), redact: ['title'] }));
  class Hurried extends SlowPosts {
    static {
      this.configure({ timeout: 5 });
    }
  }
  await new SlowPosts('id_lt=4&title_not_eq=SECRET', { em }).cursorPage();
  await t.throwsAsync(new Hurried('id=1', { em }).page());
  await t.throwsAsync(new Posts('id=x', { em }).count());
  new Posts('id=1', { em }).resolvedScope();

  t.true(Number(/\((.*) ms\)/.exec(lines[0])[1]) > 30);
  t.deepEqual(
    lines.map((line) => line.replace(/\d+\.\d\d ms/, 'time')),
    [
      "SlowPosts (time) { id_lt: '4', title_not_eq: '[redacted]', cursorPaginated: true } cursorPage: 1 statement, 3 rows",
      'Hurried (time) {} page: 0 statements, 0 rows failed: QueryTimeoutError',
      "Posts (time) { id: 'x' } count: 0 statements, 0 rows failed: InvalidParamsError [ 'id' ]",
      "Posts (time) { id: '1' }",
    ],
  );
});
