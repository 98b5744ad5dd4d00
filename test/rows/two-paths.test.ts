// An entity that is listed and also related, and a relation that is mapped to its key.
import { defineEntity, p } from '@mikro-orm/core';
import { addToOpenApi, respond } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const id = () => p.integer().primary().autoincrement(false);
const Clerk = defineEntity({
  name: 'Clerk',
  properties: {
    id: id(),
    shop: p.integer(),
    boss: () => p.manyToOne(Clerk).nullable(),
    mentor: () => p.manyToOne(Clerk).nullable().mapToPk(),
    memos: () => p.oneToMany(Memo).mappedBy('clerk'),
  },
});
const Memo = defineEntity({
  name: 'Memo',
  properties: { id: id(), shop: p.integer(), stars: p.integer(), clerk: () => p.manyToOne(Clerk) },
});

const test = onEachDatabase([Clerk, Memo], async (em) => {
  await em.execute(
    'insert into clerk (id, shop, boss_id, mentor_id) values (9, 2, null, null), (1, 1, null, 9), (2, 1, 1, 1)',
  );
  await em.execute('insert into memo (id, shop, stars, clerk_id) values (1, 1, 1, 1), (2, 1, 2, 1), (3, 1, 3, 1)');
});

const clerks = (declare) =>
  EntityQuery.define(Clerk, (query) => {
    query.tenant('shop');
    declare?.(query);
  });

test('another path to a listed entity does not lift the where of its collection', async (t, em) => {
  for (const [where, expected] of [
    [undefined, [2, 3]],
    [{ stars: { $lt: 3 } }, [2]],
  ]) {
    const Clerks = clerks((query) => {
      query.includeBy('memos', { where: { stars: { $gt: 1 } } });
      query.includeBy('boss.memos', where ? { where } : {});
    });
    for (const include of ['memos,boss.memos', 'boss.memos,memos']) {
      const { items } = await new Clerks({ include }, { em: em.fork(), shop: 1 }).page();
      t.deepEqual(items[0].memos.getIdentifiers(), expected, include);
    }
  }
});

test('select gives a mapToPk relation as its key, and selectBy as a row', async (t, em) => {
  const query = new (clerks((query) => query.selectBy('mentor')))('', { em, shop: 1 });
  t.deepEqual((await query.page({ select: ['mentor', 'boss.mentor'] })).items, [
    { id: 1, mentor: null, boss: null },
    { id: 2, mentor: 1, boss: { id: 1, mentor: null } },
  ]);
  t.deepEqual((await query.findOne(2, { select: ['mentor', 'mentor.shop'] })).mentor, { id: 1, shop: 1 });
  t.deepEqual(await query.findOne(2, { sparse: true }), { id: 2, mentor: { id: 1 } });
});

test.on((driver) => driver === 'sqlite')('OpenAPI and JSON:API follow a selected mapToPk relation', async (t, em) => {
  const [attributes, select] = [{ em, shop: 1 }, ['mentor']];
  const document = { openapi: '3.1.0' };
  addToOpenApi(document, '/clerks', clerks(), { attributes, select });
  t.regex(JSON.stringify(document), /"mentor":\{"type":\["integer","null"\]\}/);

  const Clerks = clerks((query) => query.configure({ protocol: 'json-api' }));
  const { body } = await respond(new Clerks('', attributes), '/clerks/2', { id: 2, select });
  t.deepEqual(body.data.relationships, { mentor: { data: { type: 'clerks', id: '1' } } });
});
