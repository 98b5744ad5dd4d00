// Shared rows where they meet links, inheritance, selected collections and `by`.
import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError, GuardViolationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { undone } from '../support/tickets.js';

const id = () => p.integer().primary().autoincrement(false);
const Paper = defineEntity({
  name: 'Paper',
  inheritance: 'tpt',
  properties: { id: id(), shop: p.integer().nullable(), code: p.string() },
});
const Letter = defineEntity({ name: 'Letter', extends: Paper, properties: { text: p.string() } });
const Mailing = defineEntity({ name: 'Mailing', properties: { id: id(), shop: p.integer(), paperId: p.integer() } });
const Clause = defineEntity({ name: 'Clause', properties: { id: id(), paperId: p.integer() } });

const test = onEachDatabase([Paper, Letter, Mailing, Clause], async (em) => {
  for (const [at, shop] of [1, 2, null].entries()) em.create(Letter, { id: at + 1, shop, code: 'Bca'[at], text: '' });
  await em.flush();
  const mailings = [
    [1, 1],
    [1, 2],
    [1, 3],
    [2, 3],
  ];
  await em.insertMany(
    Mailing,
    mailings.map(([shop, paperId], at) => ({ id: at + 1, shop, paperId })),
  );
  await em.insertMany(
    Clause,
    [1, 2, 3].map((paperId) => ({ id: paperId, paperId })),
  );
});

function ask(em, entity, params = '', sharedWhenNull = [Paper]) {
  const Class = EntityQuery.define(entity, (query) => {
    query.tenant('shop', { sharedWhenNull, through: [[Clause, 'paper']] });
    for (const owner of [Mailing, Clause]) query.link(owner, 'paper', { entity: Paper, from: 'paperId' });
    query.link(Paper, 'mailings', { entity: Mailing, to: 'paperId', many: true });
    if (entity !== Mailing) return;
    query.filterBy('paper.code', { as: 'codes', split: true });
    query.sortBy('paper.code', { ignoreCase: true, nulls: 'lowest' });
  });
  return new Class(params, { em, shop: 1 });
}
const idsOf = async (query) => (await query.cursorPage()).items.map((item) => item.id);

test("a link leads to a shared row, and from it to no other tenant's row", async (t, em) => {
  t.deepEqual(await idsOf(ask(em, Mailing, 'codes=a,c')), [3]);
  t.deepEqual(await idsOf(ask(em, Mailing, 'sort=paper.code')), [2, 3, 1]);
  t.deepEqual(await idsOf(ask(em, Clause)), [1, 3]);
  const shared = await ask(em, Paper).findOne('a', { by: 'code', select: ['mailings.shop'] });
  t.deepEqual(shared, { id: 3, mailings: [{ id: 3, shop: 1 }] });
});

test('a subclass shares rows as its superclass does, and no bulk action changes or makes one', (t, outer) =>
  undone(outer, async (em) => {
    const ids = [1, 2, 3];
    t.is((await ask(em, Letter).findOne('a', { by: 'code' })).id, 3);
    t.is(await ask(em, Letter).findOne('c', { by: 'code' }), null);
    t.is(await ask(em, Letter).updateAll({ text: 'new' }, { ids }), 1);
    await t.throwsAsync(ask(em, Letter).updateAll({ shop: null }, { ids }), { instanceOf: GuardViolationError });
    await t.throwsAsync(ask(em, Clause).updateAll({ paperId: 3 }, { ids }), { instanceOf: GuardViolationError });
    t.deepEqual([await ask(em, Clause).deleteAll({ ids }), await ask(em, Letter).deleteAll({ ids })], [1, 1]);
    t.deepEqual([await em.count(Clause, { id: [2, 3] }), await em.count(Letter, { text: '' })], [2, 2]);
  }));

test.on((driver) => driver === 'sqlite')('a subclass cannot share a column of its superclass', async (t, em) => {
  const run = async () => ask(em, Letter, '', [Letter]).page();
  await t.throwsAsync(run, { instanceOf: DeclarationError, message: /list Paper in its place/ });
});
