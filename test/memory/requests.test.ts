// Nothing that outlives a request may lead to the request's entity manager, which holds every row that was read.
import { tracingChannel } from 'node:diagnostics_channel';
import { getEventListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { raw, sql } from '@mikro-orm/core';
import { logQueries, param } from 'siftscope';
import { respond, respondCsv } from 'siftscope/http';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { Company, Department, User, withStaff } from '../support/staff.js';

const test = withStaff();

setFlagsFromString('--expose-gc');
const gc = runInNewContext('gc');

/** Collects garbage until `isDone`. A weak map's entry or a finalizer may need several rounds. */
async function collectUntil(isDone) {
  for (let round = 0; round < 12 && !isDone(); round += 1) {
    // A `WeakRef` keeps its target until the turn in which it was read has ended.
    await setImmediate();
    gc();
    await setImmediate();
  }
}

/** Makes each call with an entity manager of its own, and gives the names of the calls whose manager stays alive. */
async function leaking(em, calls) {
  const managers = [];
  async function make(name, call) {
    const own = em.fork();
    managers.push([name, new WeakRef(own)]);
    await call(own);
  }
  for (const [name, call] of calls) await make(name, call);
  // An idle connection of a pool keeps the callbacks of its last statement.
  await Promise.all(Array.from({ length: 10 }, () => em.fork().execute('select 1')));
  const alive = () => managers.flatMap(([name, manager]) => (manager.deref() ? [name] : []));
  await collectUntil(() => alive().length === 0);
  return alive();
}

const Users = EntityQuery.define(User, (query) => {
  query.tenant('company', { shared: [Company] });
  query.filterBy('name', 'department.name');
  query.searchBy('q', ['name', 'department.name'], { weights: { name: 2 } });
  query.sortBy('name', 'department.name', 'company.name');
  query.sortBy(field.count('projectCount', 'projects'));
  query.sortBy(field.sql('nameLength', 'integer', (column) => sql`length(${column('name')})`));
  query.sortBy('text', ({ scope }) => `length(${scope.alias}.email)`);
  query.sortBy('fragment', ({ scope }) => raw(`length(${scope.alias}.email) + ?`, [1]));
  query.selectBy('name', 'department.name');
  query.includeBy('department', 'projects');
  query.facetBy('role');
  query.summarizeBy('salary');
  query.groupBy('role');
});

const SORTS = [
  '',
  'sort=-name',
  'sort=department.name',
  'sort=company.name',
  'sort=-projectCount,name',
  'sort=nameLength',
  'sort=text',
  'sort=fragment',
  'q=n',
];

const withBlock = (block) => Users.define((query) => query.query(block));

const CLASSES = {
  'no block': Users,
  'a block that joins a collection': withBlock(({ scope }) => scope.leftJoin('projects', 'p')),
  'a block with a subquery, an entity and a limit': withBlock(({ scope, em, company }) =>
    scope
      .where({ department: { $in: em.qb(Department).select('id').where({ company }) } })
      .andWhere({ [raw('1 + ?', [1])]: 2 })
      .limit(3),
  ),
  'a rule, and a callback that adds to the order': Users.define((query) => {
    query.restrict(Department, ({ company }) => ({ company }));
    query.after('run', ({ scope }) => scope.andOrderBy({ [raw('length(email)')]: 'asc' }));
  }),
};

const METHODS = {
  page: (ask) => ask('include=department,projects&department.name_ne=x').page(),
  'plain page': (ask) => ask().page({ plain: true }),
  'sparse page': (ask) => ask().page({ sparse: true }),
  cursorPage: async (ask) => ask(`perPage=1&after=${(await ask('perPage=1').cursorPage()).nextCursor}`).cursorPage(),
  connection: async (ask) => (await ask().connection({ last: 2 })).totalCount(),
  findOne: (ask) => ask().findOne(1),
  findOneOrFail: (ask) => ask().findOneOrFail(1),
  count: (ask) => ask().count(),
  exists: (ask) => ask().exists(),
  facets: (ask) => ask().facets(),
  summary: (ask) => ask().summary(),
  groups: (ask) => ask('group=role').groups(),
  stream: (ask) => Array.fromAsync(ask().stream({ batchSize: 3 })),
  updateAll: (ask) => ask().updateAll({ active: true }, { ids: [1] }),
  deleteAll: (ask) => ask().deleteAll({ ids: [99] }),
  resolvedScope: (ask) => ask().resolvedScope('paginated').getResultList(),
  explain: (ask) => String(ask().explain('paginated')),
  respond: (ask) => respond(ask(), '/users'),
  respondCsv: async (ask) => new Response((await respondCsv(ask())).body).text(),
};

/** The tenant is an entity of the request's manager, as it is in an application. */
const asking =
  (Class, em, params) =>
  (more = '') =>
    new Class(`${params}&${more}`, { em, company: em.getReference(Company, 1) });

test('the test sees an entity manager that is kept', async (t, em) => {
  const kept = [];
  const calls = { kept: (own) => kept.push(own), dropped: () => {} };
  t.deepEqual(await leaking(em, Object.entries(calls)), ['kept']);
  t.is(kept.length, 1);
});

for (const [title, Class] of Object.entries(CLASSES)) {
  test(`every method frees the entity manager, with every kind of sort and ${title}`, async (t, em) => {
    const calls = SORTS.flatMap((sort) =>
      Object.entries(METHODS).map(([name, call]) => [`${name} ${sort}`, (own) => call(asking(Class, own, sort))]),
    );
    t.deepEqual(await leaking(em, calls), []);
  });
}

test('a new class frees the entity manager of its first request, which fills the caches', async (t, em) => {
  const classes = [];
  const calls = Object.entries(METHODS).map(([name, call]) => {
    classes.push(Users.define((query) => query.sortBy(field.max('lastProject', 'projects.name'))));
    const Class = classes.at(-1);
    return [name, (own) => call(asking(Class, own, 'sort=lastProject&q=n'))];
  });
  t.deepEqual(await leaking(em, calls), []);
  t.is(classes.length, calls.length);
});

test('a call that fails frees the entity manager', async (t, em) => {
  const Failing = Users.define((query) => {
    query.queryBy(param.boolean('broken'), ({ scope }) => scope.where('no_such_column = 1'));
  });
  const calls = ['broken=1', 'page=0'].map((params) => [
    params,
    async (own) =>
      t.true(
        await asking(
          Failing,
          own,
          'q=n',
        )(params)
          .page()
          .then(() => false, Boolean),
      ),
  ]);
  t.deepEqual(await leaking(em, calls), []);
});

const LEFT = {
  'an unread stream': (query, signal) => void query.stream({ signal }),
  'a half-read stream': (query, signal) => query.stream({ signal, batchSize: 1 }).next(),
  'an unread export': (query, signal) => respondCsv(query, { signal }),
  'a half-read export': async (query, signal) => (await respondCsv(query, { signal })).body.getReader().read(),
  'a page': (query, signal) => query.page({ signal }),
};

test('a long-lived signal keeps nothing of a traced call that its reader has dropped', async (t, em) => {
  const { signal } = new AbortController();
  const lines = [];
  t.teardown(logQueries({ log: (line) => lines.push(line) }));
  const calls = Object.entries(LEFT).map(([name, call]) => [name, (own) => call(asking(Users, own, 'q=n')(), signal)]);
  t.deepEqual(await leaking(em, calls), []);

  await collectUntil(() => lines.length === calls.length);
  t.is(lines.length, calls.length);
  t.deepEqual(getEventListeners(signal, 'abort'), []);
});

test('a traced stream that its reader still has ends only when the signal aborts', async (t, em) => {
  const ended = [];
  const onEnd = ({ error }) => ended.push(error);
  const { asyncEnd } = tracingChannel('siftscope:call');
  asyncEnd.subscribe(onEnd);
  t.teardown(() => asyncEnd.unsubscribe(onEnd));
  const controller = new AbortController();
  const stream = asking(Users, em, '')().stream({ signal: controller.signal });
  await collectUntil(() => ended.length > 0);
  t.deepEqual(ended, []);

  const reason = new Error('gone');
  controller.abort(reason);
  t.deepEqual(ended, [reason]);
  await t.throwsAsync(stream.next(), { is: reason });
});
