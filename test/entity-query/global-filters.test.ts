import { setImmediate as nextTurn } from 'node:timers/promises';
import { defineEntity, p, sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { client } from './support/requests.js';

const fenced = (name, properties) =>
  defineEntity({
    name,
    properties: {
      id: p.integer().primary(),
      name: p.string(),
      tenant: p.integer(),
      deleted: p.boolean(),
      ...properties,
    },
    filters: {
      alive: { cond: { deleted: false }, default: true },
      tenant: { cond: ({ tenant }) => ({ tenant }), default: true },
    },
  });

const Board = fenced('Board', {});
const Person = fenced('Person', {});
const Label = fenced('Label', {});
const Note = fenced('Note', { task: () => p.manyToOne(Task) });
const Task = fenced('Task', {
  board: () => p.manyToOne(Board),
  owner: () => p.manyToOne(Person).nullable(),
  author: () => p.manyToOne(Person).nullable().filters({ alive: false }),
  labels: () => p.manyToMany(Label),
  notes: () => p.oneToMany(Note).mappedBy('task'),
  urgentNotes: () => p.oneToMany(Note).mappedBy('task').where({ name: 'urgent' }),
});

const row = (id, name, rest = {}) => ({ id, name, tenant: 1, deleted: false, ...rest });
/** In each related table row 1 is visible, row 2 is deleted and row 3 is another tenant's. */
const related = (rest = (_id) => ({})) => [
  row(1, 'seen', rest(1)),
  row(2, 'a secret', { deleted: true, ...rest(2) }),
  row(3, 'top secret', { tenant: 2, ...rest(3) }),
];

const onDatabases = onEachDatabase([Board, Person, Label, Note, Task], async (em) => {
  for (const entity of [Board, Person, Label]) await em.insertMany(entity, related());
  const task = (id, rest) => row(id, `task ${id}`, { board: 1, owner: null, author: null, labels: [], ...rest });
  await em.insertMany(Task, [
    ...[1, 2, 3].map((id) => task(id, { owner: id, author: id, labels: [id] })),
    task(4),
    task(5, { deleted: true }),
    task(6, { tenant: 2 }),
    task(7, { board: 2 }),
  ]);
  await em.insertMany(Note, [...related((task) => ({ task })), row(4, 'urgent', { task: 1 })]);
});
const test = (title, implementation) =>
  onDatabases(title, (t, em) => {
    em.setFilterParams('tenant', { tenant: 1 });
    return implementation(t, em);
  });

const Tasks = EntityQuery.define(Task, (query) => {
  query.filterBy('id', 'owner', 'owner.name', 'author.name', 'labels', 'labels.name', 'notes.name', 'urgentNotes.name');
  query.filterBy(param.string('ownedBy'), (_, name) => ({ owner: { name } }));
  query.filterBy(param.string('labelled'), (_, name) => ({ labels: { name } }));
  query.filterBy(param.string('noted'), (_, name) => ({ notes: { $some: { name } } }));
  query.queryBy('joined', ({ scope }, name) => scope.join('owner', 'o').where({ 'o.name': name }));
  query.searchBy('q', ['owner.name', 'labels.name', 'notes.name']);
  query.sortBy('owner', 'owner.name', 'board.name');
});

async function assertLikeFind(t, em, filters = undefined) {
  const expected = idsOf(await em.fork().find(Task, {}, { filters, orderBy: { id: 'asc' } }));
  const Configured = Tasks.define((query) => filters === undefined || query.configure({ globalFilters: filters }));
  const page = (params) => new Configured(params, { em }).page();
  t.deepEqual([idsOf((await page('')).items), (await page('page=9')).total], [expected, expected.length]);
  return expected;
}

test('a deleted row, one of another tenant, and one that needs such a row are not listed or counted', async (t, em) => {
  t.deepEqual(await assertLikeFind(t, em), [1, 2, 3, 4]);
  await client(t, Tasks, { em }).finds({
    'id=5,6,7': [],
    'filter[not][id]=1': [2, 3, 4],
    'sort=board.name': [1, 2, 3, 4],
  });
});

test('no filter detects such a row through a relation', (t, em) =>
  client(t, Tasks, { em }).finds({
    'owner.name_cont=se': [1],
    'owner=1,2,3': [1],
    'owner_present=false': [2, 3, 4],
    'owner_not_eq=2': [1, 2, 3, 4],
    'labels=1,2,3': [1],
    'labels.name_not_cont=secret': [1, 2, 3, 4],
    'labels_present=false': [2, 3, 4],
    'notes.name_cont=se': [1],
    'q=secret': [],
    'ownedBy=seen&labelled=seen&joined=seen': [1],
    'ownedBy=a+secret': [],
    'labelled=top+secret': [],
    'joined=a+secret': [],
  }));

test('nor does a sort', (t, em) =>
  client(t, Tasks, { em }).finds({
    'sort=owner.name': [1, 2, 3, 4],
    'sort=-owner.name': [1, 4, 3, 2],
    'sort=-owner': [1, 4, 3, 2],
  }));

test("a relation's own filters and condition hold", (t, em) =>
  client(t, Tasks, { em }).finds({
    'author.name_cont=secret': [2],
    'urgentNotes.name=urgent': [1],
    'urgentNotes.name=seen': [],
  }));

test('filters are turned off and given arguments as in em.find', async (t, em) => {
  t.deepEqual(await assertLikeFind(t, em, { alive: false }), [1, 2, 3, 4, 5, 7]);
  t.deepEqual(await assertLikeFind(t, em, false), [1, 2, 3, 4, 5, 6, 7]);
  t.deepEqual(await assertLikeFind(t, em, { tenant: { tenant: [1, 2] } }), [1, 2, 3, 4, 6]);

  const PerCaller = Tasks.define((query) => query.configure({ globalFilters: ({ isAdmin }) => ({ alive: !isAdmin }) }));
  await client(t, PerCaller, { em, isAdmin: true }).finds({ 'q=secret': [2] });
  await client(t, PerCaller, { em, isAdmin: false }).finds({ 'q=secret': [] });
});

test('those added to the entity manager hold, also with an OR or a relation', async (t, em) => {
  em.addFilter({ name: 'some', entity: Task, cond: { $or: [{ id: 4 }, { id: 5 }, { notes: { id: [1, 4] } }] } });
  t.deepEqual(await assertLikeFind(t, em), [1, 4]);
});

test('a strict one hides the rows that refer to what it hides', async (t, em) => {
  em.addFilter({ name: 'strict', entity: Person, cond: { id: { $ne: 1 } }, strict: true });
  t.deepEqual(await assertLikeFind(t, em, { alive: false, tenant: false }), [2, 3, 4, 5, 6, 7]);
});

test('an asynchronous one holds in page(), and a synchronous call says that it cannot wait', async (t, em) => {
  const later = (condition) => () => nextTurn(condition);
  em.addFilter({ name: 'notFour', entity: Task, cond: later({ id: { $ne: 4 } }) });
  em.addFilter({ name: 'nobody', entity: [Person, Label], cond: later({ id: 0 }) });
  t.deepEqual(await assertLikeFind(t, em), [1, 2, 3]);

  const found = async (params) => idsOf((await new Tasks(params, { em }).page()).items);
  t.deepEqual(await found('sort=-owner.name&labels_present=0'), [3, 2, 1]);
  for (const params of ['owner=1', 'labels.name=seen', 'ownedBy=seen', 'labelled=seen', 'joined=seen']) {
    t.deepEqual(await found(params), [], params);
  }
  t.throws(() => new Tasks('', { em }).resolvedScope(), {
    name: 'DeclarationError',
    message: /the global filter 'notFour' is asynchronous; use page\(\)/,
  });
});

test('one that fails, or lacks its arguments, is never dropped', async (t, em) => {
  const broken = em.fork();
  broken.addFilter({ name: 'broken', entity: Label, cond: () => Promise.reject(new Error('no session')) });
  await t.throwsAsync(new Tasks('labels=1', { em: broken }).page(), { message: 'no session' });

  em.addFilter({ name: 'needy', entity: Task, cond: ({ id }) => ({ id }) });
  await t.throwsAsync(new Tasks('', { em }).page(), { message: /the global filter 'needy' has no arguments/ });
});

test('a subquery of the ORM in a custom filter sees what it does in em.find', async (t, em) => {
  const expected = idsOf(await em.fork().find(Task, { notes: { $some: { name: 'a secret' } } }));
  await client(t, Tasks, { em }).finds({ 'noted=a+secret': expected });
});

test('a subquery of the ORM in a block sees what it does in em.find, also under an asynchronous filter', async (t, em) => {
  em.addFilter({ name: 'calm', entity: Note, args: false, cond: () => nextTurn({ name: { $ne: 'urgent' } }) });
  const tasksWhere = (where) => new (Tasks.define((query) => query.query(() => where)))('', { em });
  for (const name of ['seen', 'urgent', 'a secret', 'top secret']) {
    for (const where of [
      { notes: { $some: { name } } },
      { notes: { $none: { name } } },
      { labels: { $some: { name } } },
    ]) {
      const expected = idsOf(await em.fork().find(Task, where, { orderBy: { id: 'asc' } }));
      const query = tasksWhere(where);
      t.deepEqual([idsOf((await query.page()).items), await query.count()], [expected, expected.length], name);
      t.is(await query.updateAll({ tenant: 1 }, { ids: [1, 2, 3, 4] }), expected.length, name);
    }
  }
  const where = { labels: { $some: { name: 'top secret' } } };
  t.deepEqual(idsOf(await tasksWhere(where).resolvedScope().getResultList()), idsOf(await em.fork().find(Task, where)));
});

test('a value with a question mark stays whole in a statement that has no other values', async (t, em) => {
  const Marked = EntityQuery.define(Board, (query) => {
    query.configure({ globalFilters: false });
    query.baseScope(() => em.qb(Board).where(sql`length(${'a?'}) = 2`));
  });
  t.is(await new Marked('', { em }).count(), 3);
});

test("a relation's own filter options hold in a join that a block makes", async (t, em) => {
  for (const name of ['a secret', 'top secret']) {
    const Authored = Tasks.define((query) => query.query(() => ({ author: { name } })));
    t.deepEqual(
      idsOf((await new Authored('', { em }).page()).items),
      idsOf(await em.fork().find(Task, { author: { name } })),
    );
  }
});
