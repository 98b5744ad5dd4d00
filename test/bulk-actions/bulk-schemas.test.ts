// Bulk actions on schemas and set-ups that need more than one plain statement.
import { defineEntity, p, ref } from '@mikro-orm/core';
import ava from 'ava';
import range from 'lodash/range.js';
import { DeclarationError, GuardViolationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase, openDatabase } from '../support/databases.js';
import { column, undone } from '../support/tickets.js';

const id = () => p.integer().primary().autoincrement(false);
const Org = defineEntity({ name: 'Org', properties: { id: id() } });
const Board = defineEntity({
  name: 'Board',
  properties: { org: () => p.manyToOne(Org).primary(), no: id(), isPrivate: p.boolean() },
});
/** Its reference to a board shares the tenant's column. */
const Card = defineEntity({
  name: 'Card',
  properties: {
    org: () => p.manyToOne(Org).primary(),
    no: id(),
    board: () => p.manyToOne(Board).joinColumns('org_id', 'board_no'),
  },
});
const Entry = defineEntity({
  name: 'Entry',
  properties: {
    id: p.bigint().primary().autoincrement(false),
    at: p.datetime().length(3).primary(),
    rank: p.integer(),
  },
});
const Lane = defineEntity({ name: 'Lane', properties: { id: id(), org: () => p.manyToOne(Org) } });
/** A plain property holds the foreign key, and the relation only reads it. */
const Task = defineEntity({
  name: 'Task',
  properties: {
    id: id(),
    org: () => p.manyToOne(Org),
    laneId: p.integer().nullable(),
    lane: () => p.manyToOne(Lane).nullable().persist(false),
  },
});
const Editor = defineEntity({ name: 'Editor', properties: { id: id(), email: p.string().unique() } });
const Memo = defineEntity({
  name: 'Memo',
  properties: {
    id: id(),
    text: p.string().ref(),
    size: p.double().nullable(),
    editor: () => p.manyToOne(Editor).targetKey('email').nullable(),
  },
});
const BIG = 2n ** 60n;

const test = onEachDatabase([Org, Board, Card, Entry, Lane, Task, Editor, Memo], async (em) => {
  await em.insert(Editor, { id: 1, email: 'kim@example.com' });
  await em.execute("insert into memo (id, text) values (1, 'old')");
  await em.insertMany(Org, [{ id: 1 }, { id: 2 }]);
  const boards = [
    [1, 1, false],
    [1, 2, false],
    [1, 3, true],
    [2, 1, false],
    [2, 4, false],
  ];
  await em.insertMany(
    Board,
    boards.map(([org, no, isPrivate]) => ({ org, no, isPrivate })),
  );
  await em.execute('insert into card (org_id, no, board_no) values (1, 1, 1), (2, 1, 1)');
  await em.insertMany(
    Entry,
    range(1200).map((at) => ({ id: BIG + BigInt(at), at: new Date(1e12 + at), rank: at })),
  );
});

test("a reference that shares the tenant's column points only at a visible row", (t, em) =>
  undone(em, async (inner) => {
    const Cards = EntityQuery.define(Card, (query) => {
      query.tenant('org');
      query.restrict(Board, () => ({ isPrivate: false }));
    });
    const update = (values) => new Cards('', { em: inner, org: 1 }).updateAll(values, { expect: 1 });
    for (const values of [{ board: [1, 3] }, { board: [1, 9] }, { board: [2, 4] }, { org: 2 }])
      await t.throwsAsync(update(values), { instanceOf: GuardViolationError });
    await t.throwsAsync(update({ no: 5 }), { instanceOf: DeclarationError });
    t.is(await update({ board: [1, 2] }), 1);
    t.deepEqual(await column(inner, 'select board_no from card order by org_id'), [2, 1]);
  }));

test('a foreign key that is a plain property points only at a visible row', (t, em) =>
  undone(em, async (inner) => {
    for (const org of [1, 2]) await inner.insert(Lane, { id: org, org });
    await inner.insert(Task, { id: 1, org: 1 });
    const Tasks = EntityQuery.define(Task, (query) => query.tenant('org'));
    const update = (laneId) => new Tasks('', { em: inner, org: 1 }).updateAll({ laneId }, { ids: [1] });
    for (const laneId of [2, 9]) await t.throwsAsync(update(laneId), { instanceOf: GuardViolationError });
    t.deepEqual([await update(null), await update(1), await column(inner, 'select lane_id from task')], [1, 1, [1]]);
  }));

test('a wrapped value and an entity are stored as a flush stores them, and other objects are refused', (t, em) =>
  undone(em, async (inner) => {
    const update = (values) => new (EntityQuery.define(Memo))('', { em: inner }).updateAll(values, { ids: [1] });
    const posing = new (class {
      toString = () => 'id';
    })();
    for (const values of [{ text: posing }, { text: new URL('https://example.com') }, { size: Infinity }])
      await t.throwsAsync(update(values), { instanceOf: DeclarationError, message: /cannot write the value/ });
    t.is(await update({ text: ref('new'), editor: await inner.findOneOrFail(Editor, 1) }), 1);
    t.deepEqual(await inner.execute('select text, editor_id from memo'), [
      { text: 'new', editor_id: 'kim@example.com' },
    ]);
  }));

test('rows that are changed by their keys are all changed, or none', (t, em) =>
  undone(em, async (inner) => {
    const Entries = EntityQuery.define(Entry, (query) => {
      query.restrict(Entry, () => ({ rank: { $lt: 1190 } }));
      query.filterBy('rank');
    });
    const update = (rank) => new Entries('rank_gt=9', { em: inner }).updateAll({ rank });
    const lowered = async () => (await column(inner, 'select id from entry where entry.rank = 0')).length;
    await t.throwsAsync(update(5000), { instanceOf: GuardViolationError });
    t.deepEqual([await lowered(), await update(0), await lowered()], [1, 1180, 1181]);
  }));

// The replica has no tables, so any statement that reached it would fail.
ava('a bulk action and its checks go to the primary, and past the result cache', async (t) => {
  const Pin = defineEntity({ name: 'Pin', properties: { id: id(), org: () => p.manyToOne(Org) } });
  const options = { replicas: [{ dbName: ':memory:' }], resultCache: { global: 60_000 } };
  const { orm, drop } = await openDatabase('sqlite', [Org, Pin], options);
  t.teardown(drop);
  const em = orm.em.fork();
  await em.insert(Org, { id: 1 });
  await em.insert(Pin, { id: 1, org: 1 });
  const ask = () => new (EntityQuery.define(Pin))('', { em, scope: em.createQueryBuilder(Pin, 'p', 'read') });
  await t.throwsAsync(ask().count(), { message: /no such table/ });

  await t.throwsAsync(ask().updateAll({ org: 2 }, { ids: [1] }), { instanceOf: GuardViolationError });
  await em.insert(Org, { id: 2 });
  t.is(await ask().updateAll({ org: 2 }, { expect: 1 }), 1);
  t.deepEqual([await ask().deleteAll({ ids: [1] }), await ask().deleteAll({ ids: [1] })], [1, 0]);
});
