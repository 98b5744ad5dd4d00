// A row that must refer to a hidden row is left out of its own list. No other way to that row may find it.
import { defineEntity, p } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';

const entity = (name, properties) =>
  defineEntity({ name, properties: { id: p.integer().primary(), firm: p.integer(), ...properties } });

const Project = entity('Project', { isArchived: p.boolean() });
const Task = entity('Task', {
  name: p.string(),
  hours: p.integer(),
  project: () => p.manyToOne(Project),
  owner: () => p.manyToOne(Person).nullable(),
});
const Person = entity('Person', {
  tasks: () => p.oneToMany(Task).mappedBy('owner'),
  watched: () => p.manyToMany(Task),
  current: () => p.manyToOne(Task).nullable(),
  replies: () => p.oneToMany(Reply).mappedBy('author'),
  duties: () => p.manyToMany(Task).pivotEntity(() => Duty),
});
const Duty = defineEntity({
  name: 'Duty',
  properties: {
    person: () => p.manyToOne(Person).primary(),
    task: () => p.manyToOne(Task).primary(),
    payer: () => p.manyToOne(Project),
  },
});
const Note = entity('Note', { task: () => p.manyToOne(Task), replies: () => p.oneToMany(Reply).mappedBy('note') });
const Reply = entity('Reply', {
  text: p.string(),
  note: () => p.manyToOne(Note),
  author: () => p.manyToOne(Person),
  first: () => p.manyToOne(Reply),
});

// Every person and task is of firm 1. Person n has task n, which is in project n. Only project 1 is visible.
const test = onEachDatabase([Project, Task, Person, Duty, Note, Reply], async (em) => {
  await em.insertMany(Project, [
    { id: 1, firm: 1, isArchived: false },
    { id: 2, firm: 1, isArchived: true },
    { id: 3, firm: 2, isArchived: false },
  ]);
  for (const id of [1, 2, 3]) {
    await em.insert(Task, { id, firm: 1, name: `task${id}`, hours: id, project: id });
    await em.insert(Person, { id, firm: 1, current: id, watched: [id] });
    await em.nativeUpdate(Task, id, { owner: id });
    await em.insert(Duty, { person: id, task: 1, payer: id });
  }
  for (const id of [1, 2]) {
    await em.insert(Note, { id, firm: 1, task: id });
    await em.insert(Reply, { id, firm: 1, text: `reply${id}`, note: id, author: id, first: id });
  }
});

const Base = EntityQuery.define((query) => {
  query.tenant('firm');
  query.restrict(Project, () => ({ isArchived: false }));
});
const RELATIONS = ['tasks', 'watched', 'current', 'duties'];

function peopleBy(relation, em) {
  const People = Base.define((query) => {
    const name = `${relation}.name`;
    query.entity(Person);
    query.filterBy(relation, name);
    query.searchBy('q', [name]);
    query.facetBy(name);
    query.includeBy(relation);
    query.filterBy(param.boolean('custom'), () => ({ [relation]: { hours: { $gt: 0 } } }));
    query.queryBy('joined', ({ scope }) => scope.join(relation, 'joined'));
    if (relation === 'current') return void [query.sortBy(name), query.selectBy(name)];
    const figures = [field.count('count', relation), field.max('most', `${relation}.hours`)];
    query.filterBy(...figures);
    query.selectBy(...figures);
  });
  return (params = '') => new People(params, { em, firm: 1 });
}
const listed = async (query) => idsOf((await query.page()).items);

test('no filter, search, join or facet finds a row that its own list hides', async (t, em) => {
  t.deepEqual(await listed(new (Base.define((query) => query.entity(Task)))('', { em, firm: 1 })), [1]);
  for (const relation of RELATIONS) {
    const people = peopleBy(relation, em);
    for (const params of [`${relation}.name_start=task`, `${relation}=1,2,3`, 'q=task', 'custom=1', 'joined=1']) {
      t.deepEqual(await listed(people(params)), [1], `${relation}: ${params}`);
    }
    t.deepEqual(await listed(people(`${relation}_present=false`)), [2, 3], relation);
    const values = (await people().facets())[`${relation}.name`].filter(({ value }) => value !== null);
    t.deepEqual(values, [{ value: 'task1', count: 1 }], relation);
  }
});

test('no aggregate counts such a row, and no include loads it', async (t, em) => {
  for (const relation of ['tasks', 'watched', 'duties']) {
    const people = peopleBy(relation, em);
    const nothing = { count: 0, most: null };
    t.deepEqual(
      (await people().page({ sparse: true })).items,
      [
        { id: 1, count: 1, most: 1 },
        { id: 2, ...nothing },
        { id: 3, ...nothing },
      ],
      relation,
    );
    t.deepEqual(await listed(people('most_gteq=1')), [1], relation);
    const { items } = await people(`include=${relation}`).page({ plain: true });
    t.deepEqual(
      items.map((person) => idsOf(person[relation])),
      [[1], [], []],
      relation,
    );
  }
});

test('a sort and a sparse row take such a row for absent', async (t, em) => {
  const { items } = await peopleBy('current', em)('sort=-current.name').page({ sparse: true });
  t.deepEqual(items, [
    { id: 1, current: { id: 1, name: 'task1' } },
    { id: 3, current: null },
    { id: 2, current: null },
  ]);
});

test('a rule hides rows at the end of any chain of required references', async (t, em) => {
  const visible = await em.find(Reply, { note: { task: { project: { isArchived: false } } } });
  t.deepEqual(idsOf(visible), [1]);
  const ask = (entity, declare, params = '') =>
    new (Base.define((query) => void [query.entity(entity), declare?.(query)]))(params, { em, firm: 1 });
  const replies = ask(Reply);
  t.deepEqual(await listed(replies), [1]);
  t.deepEqual(idsOf(await ask(Note).resolvedScope().getResultList()), [1]);
  t.is(await replies.findOne(2), null);
  t.is(await replies.updateAll({ text: 'changed' }, { ids: [2] }), 0);
  t.is(await replies.deleteAll({ ids: [2] }), 0);
  await t.throwsAsync(replies.updateAll({ note: 2 }, { ids: [1] }), { name: 'GuardViolationError' });

  t.deepEqual(await listed(ask(Person, (query) => query.filterBy('replies.text'), 'replies.text_start=reply')), [1]);
  const counted = await ask(Person, (query) => query.selectBy(field.count('count', 'replies'))).page({ sparse: true });
  const loaded = await ask(Person).page({ plain: true, include: ['replies'] });
  t.deepEqual(
    [counted.items.map(({ count }) => count), loaded.items.map(({ replies }) => idsOf(replies))],
    [
      [1, 0, 0],
      [[1], [], []],
    ],
  );
});
