import { defineEntity, p } from '@mikro-orm/core';
import { respondCsv } from 'siftscope/http';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const sealed = (text) => Buffer.from(text).toString('hex');
const opened = (text) => text && Buffer.from(text, 'hex').toString();
const id = () => p.integer().primary().autoincrement(false);
const onLoad = (change) => ({ onLoad: [({ entity }) => void change(entity)] });

const Address = defineEntity({ name: 'Address', embeddable: true, properties: { street: p.string() } });
const Papers = defineEntity({
  name: 'Papers',
  embeddable: true,
  properties: { billTo: () => p.embedded(Address).object() },
});
const Plan = defineEntity({
  name: 'Plan',
  properties: { id: id(), showsPhone: p.boolean(), price: p.integer().default(9) },
});
const Client = defineEntity({
  name: 'Client',
  properties: {
    id: p.bigint('string').primary().autoincrement(false),
    name: p.string(),
    phone: p.string().nullable(),
    story: p.text().lazy(),
    home: () => p.embedded(Address),
    papers: () => p.embedded(Papers).object(),
    plan: () => p.manyToOne(Plan).eager(),
    calls: () => p.oneToMany(Call).mappedBy('client'),
  },
  hooks: onLoad((client) => {
    client.name = opened(client.name);
    client.home.street = opened(client.home.street);
    client.papers.billTo.street = opened(client.papers.billTo.street);
    if (client.story) client.story = opened(client.story);
    if (client.plan.showsPhone !== true) client.phone = null;
    if (client.plan.id === 2) client.plan.price = 0;
  }),
});
const Call = defineEntity({
  name: 'Call',
  properties: {
    id: id(),
    note: p.string(),
    isAnonymous: p.boolean(),
    place: () => p.embedded(Address).nullable(),
    client: () => p.manyToOne(Client).nullable(),
  },
  hooks: onLoad((call) => {
    call.note = opened(call.note);
    if (call.isAnonymous) call.client = null;
    call.place = call.isAnonymous ? null : (call.place ?? { street: 'unknown' });
  }),
});
const Bill = defineEntity({
  name: 'Bill',
  properties: { id: id(), client: () => p.manyToOne(Client).nullable(), stamps: p.json().nullable() },
});

const [ANN, BOB] = ['9007199254740993', '9007199254740995'];
const test = onEachDatabase([Address, Papers, Plan, Client, Call, Bill], async (em) => {
  await em.insertMany(Plan, [
    { id: 1, showsPhone: true },
    { id: 2, showsPhone: false },
  ]);
  const client = (id, name, plan) =>
    em.create(Client, {
      id,
      name: sealed(name),
      phone: '555',
      story: sealed('long'),
      home: { street: sealed('Elm') },
      papers: { billTo: { street: sealed('Oak') } },
      plan,
    });
  const [ann] = [client(ANN, 'ann', 1), client(BOB, 'bob', 2)];
  em.create(Call, { id: 1, note: sealed('hello'), isAnonymous: false, client: ann });
  em.create(Call, { id: 2, note: sealed('psst'), isAnonymous: true, place: { street: 'Ash' }, client: ann });
  em.create(Bill, { id: 1, client: ann });
  em.create(Bill, { id: 2, client: null, stamps: ['sent'] });
  await em.flush();
});

const ask = (Entity, em, ...paths) => new (EntityQuery.define(Entity, (query) => query.selectBy(...paths)))('', { em });
const sparse = async (...args) => (await ask(...args).cursorPage({ sparse: true })).items;

test('a listed row has what the hook leaves, with eager relations and lazy properties loaded', async (t, em) => {
  t.deepEqual(await sparse(Client, em, 'name', 'phone', 'story', 'home.street', field.count('callCount', 'calls')), [
    { id: ANN, name: 'ann', phone: '555', story: 'long', home: { street: 'Elm' }, callCount: 2 },
    { id: BOB, name: 'bob', phone: null, story: 'long', home: { street: 'Elm' }, callCount: 0 },
  ]);
  t.like(await sparse(Client, em, 'papers.billTo.street'), [{ papers: { billTo: { street: 'Oak' } } }]);
  t.like(await sparse(Client, em, 'plan.price'), [{ plan: { price: 9 } }, { plan: { price: 0 } }]);
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('so have related rows and the items of collections, in an export too', async (t, em) => {
  const paths = ['client.name', 'client.calls.note'];
  const calls = [
    { id: 1, note: 'hello' },
    { id: 2, note: 'psst' },
  ];
  t.deepEqual(await sparse(Bill, em, ...paths), [
    { id: 1, client: { id: ANN, name: 'ann', calls } },
    { id: 2, client: null },
  ]);
  const { body } = await respondCsv(ask(Bill, em, ...paths));
  t.regex(await new Response(body).text(), /\r\n1,ann,"hello, psst"\r\n2,,\r\n$/);
});

test('a relation that the hook empties is null, with all that lies beyond it', async (t, em) => {
  t.deepEqual(await sparse(Call, em, 'client.name'), [
    { id: 1, client: { id: ANN, name: 'ann' } },
    { id: 2, client: null },
  ]);
  const { body } = await respondCsv(ask(Call, em, 'client.name', 'client.calls.id'));
  t.regex(await new Response(body).text(), /\r\n1,ann,"1, 2"\r\n2,,\r\n$/);
});

test('an optional embeddable is there if the hook leaves one', async (t, em) => {
  t.deepEqual(await sparse(Call, em, 'place.street'), [
    { id: 1, place: { street: 'unknown' } },
    { id: 2, place: null },
  ]);
});

test('a plain row has the values of an included entity', async (t, em) => {
  const Bills = EntityQuery.define(Bill, () => {});
  t.like(await new Bills('', { em }).findOne(1, { plain: true, include: ['client'] }), { client: { name: 'ann' } });
});

test('what a hook does for one caller stays out of the result cache', async (t, em) => {
  t.teardown(() => em.config.getResultCacheAdapter().clear());
  const Bills = EntityQuery.define(Bill, (query) => query.baseScope(({ scope }) => scope.cache(60_000)));
  const clientFor = async (change) => {
    const own = em.fork({ freshEventManager: true });
    own.getEventManager().registerSubscriber({ onLoad: ({ entity }) => Object.assign(entity, change) });
    return (await new Bills('', { em: own }).findOne(1, { select: ['client.name'] })).client;
  };
  t.is(await clientFor({ client: null }), null);
  t.deepEqual(await clientFor({}), { id: ANN, name: 'ann' });
});

test('a hook that changes JSON in place does not change the result cache', async (t, em) => {
  t.teardown(() => em.config.getResultCacheAdapter().clear());
  const Bills = EntityQuery.define(Bill, (query) => query.baseScope(({ scope }) => scope.cache(60_000)));
  for (const _ of [1, 2]) {
    const own = em.fork({ freshEventManager: true });
    own.getEventManager().registerSubscriber({ onLoad: ({ entity }) => entity.stamps?.push('read') });
    t.deepEqual((await new Bills('', { em: own }).findOne(2)).stamps, ['sent', 'read']);
  }
});

test('a subscriber counts too, and an entity whose values are not asked for is not loaded', async (t, em) => {
  const own = em.fork({ freshEventManager: true });
  own.getEventManager().registerSubscriber({ onLoad: ({ entity }) => Object.assign(entity, { showsPhone: false }) });
  t.like(await sparse(Plan, own, 'showsPhone'), [{ showsPhone: false }]);
  t.is((await statementsOf(em, () => sparse(Bill, em, 'client'))).length, 1);
});
