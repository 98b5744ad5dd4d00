// What only links have: declarations, values that name no row, keys other than the primary key, and no property.
import { defineEntity, IsolationLevel, p, raw } from '@mikro-orm/core';
import { DeclarationError, GuardViolationError } from 'siftscope';
import { respond } from 'siftscope/http';
import { adviseIndexes, EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase, openDatabase } from '../support/databases.js';

const id = () => p.integer().primary().autoincrement(false);
const optional = () => p.integer().nullable();
const Shop = defineEntity({ name: 'Shop', properties: { id: id(), name: p.string() } });
const Buyer = defineEntity({
  name: 'Buyer',
  properties: { id: id(), shopId: p.integer(), code: p.string(), name: p.string(), ref: p.uuid().nullable().unique() },
  uniques: [{ properties: ['shopId', 'code'] }],
});
const Sale = defineEntity({
  name: 'Sale',
  properties: {
    id: id(),
    shopId: p.integer(),
    buyerId: optional(),
    payerId: optional(),
    buyerCode: p.string().nullable(),
    total: p.integer(),
    twice: p.integer().formula('total * 2'),
  },
});
const Paper = defineEntity({
  name: 'Paper',
  inheritance: 'tpt',
  properties: { id: id(), saleId: optional(), buyerRef: p.uuid().nullable() },
});
const Receipt = defineEntity({ name: 'Receipt', extends: Paper, properties: { text: p.string() } });

const test = onEachDatabase([Shop, Buyer, Sale, Paper, Receipt], async (em) => {
  for (const rows of [
    "shop (id, name) values (1, 'north'), (2, 'south')",
    "buyer (id, shop_id, code, name) values (1, 1, 'a', 'Ada'), (2, 1, 'b', 'Bo'), (3, 2, 'a', 'Cy')",
    // No buyer has the id 9 or the code z.
    `sale (id, shop_id, buyer_id, payer_id, buyer_code, total)
      values (1, 1, 1, 2, 'a', 1), (2, 1, 2, 1, 'b', 2), (3, 1, 9, null, 'z', 4), (4, 1, 1, 1, 'a', 8), (5, 2, 3, 3, 'a', 16)`,
    'paper (id, sale_id) values (1, 1), (2, 2), (3, 4)',
    "receipt (id, text) values (1, 'paid'), (2, 'open')",
  ]) {
    await em.execute(`insert into ${rows}`);
  }
});

const BUYER = { entity: Buyer, from: 'buyerId' };
const sales = (declare) => EntityQuery.define(Sale, declare);
const withBuyer = (declare, options = BUYER) =>
  sales((query) => {
    query.link(Sale, 'buyer', options);
    query.filterBy('buyer', 'buyer.name');
    declare?.(query);
  });
const idsOf = async (Class, params, attributes) =>
  (await new Class(params, attributes).page()).items.map(({ id }) => id);

test('a value that names no row is an absent row', async (t, em) => {
  const Sales = withBuyer((query) => {
    query.selectBy('buyer');
    query.facetBy('buyer');
    query.sortBy('buyer');
  });
  t.deepEqual(await idsOf(Sales, 'buyer=9', { em }), []);
  t.deepEqual(await idsOf(Sales, 'buyer_present=false', { em }), [3]);
  t.deepEqual(await idsOf(Sales, 'sort=-buyer', { em }), [5, 2, 4, 1, 3]);
  t.deepEqual(await new Sales('', { em }).findOne(3, { sparse: true }), { id: 3, buyer: null });
  t.deepEqual(
    (await new Sales('', { em }).facets()).buyer.map(({ value }) => value),
    [1, 2, 3, null],
  );
});

test('classes have links of their own, which subclasses inherit and may replace', async (t, em) => {
  const ByBuyer = withBuyer();
  const ByPayer = withBuyer(undefined, { entity: Buyer, from: 'payerId' });
  const Replacing = ByBuyer.define((query) => query.link(Sale, 'buyer', { entity: Buyer, from: 'payerId' }));
  for (const [Class, ids] of [
    [ByBuyer, [2]],
    [ByPayer, [1]],
    [Replacing, [1]],
    [ByBuyer.define(() => {}), [2]],
  ]) {
    t.deepEqual(await idsOf(Class, 'buyer.name=Bo', { em }), ids);
  }
  const Unlinked = sales((query) => query.filterBy('buyer.name'));
  await t.throwsAsync(() => idsOf(Unlinked, '', { em }), { message: /names 'buyer', which Sale lacks/ });
  t.false('buyer' in em.getMetadata(Sale).properties);
});

test('a sifter and a composed class keep their links to themselves', async (t, em) => {
  const payer = (query) => query.link(Sale, 'buyer', { entity: Buyer, from: 'payerId' });
  const Sifted = withBuyer((query) => query.siftBy('byPayer', payer));
  t.deepEqual(await idsOf(Sifted, 'buyer.name=Bo&byPayer=1', { em }), [1]);
  t.deepEqual(await idsOf(Sifted, 'buyer.name=Bo', { em }), [2]);

  const Payers = sales((query) => {
    payer(query);
    query.filterBy('buyer.name', { as: 'payer' });
  });
  const Both = withBuyer((query) => query.use(Payers));
  t.deepEqual(await idsOf(Both, 'buyer.name=Ada&payer=Bo', { em }), [1]);
});

test('a link may match several columns', async (t, em) => {
  const Sales = withBuyer(undefined, { entity: Buyer, from: ['shopId', 'buyerCode'], to: ['shopId', 'code'] });
  t.deepEqual(await idsOf(Sales, 'buyer.name=Ada', { em }), [1, 4]);
  t.deepEqual(await idsOf(Sales, 'buyer=3', { em }), [5]);
});

test('an aggregate counts a row once, if several rows lead to it along a shared column', async (t, em) => {
  const Shops = EntityQuery.define(Shop, (query) => {
    query.link(Shop, 'sales', { entity: Sale, to: 'shopId', many: true });
    query.link(Sale, 'alike', { entity: Sale, from: 'buyerId', to: 'buyerId', many: true });
    query.selectBy(field.sum('total', 'sales.alike.total'), field.count('count', 'sales.alike'));
  });
  t.deepEqual(await new Shops('', { em }).findOne(1, { sparse: true }), { id: 1, total: 15, count: 4 });
});

test("a link's column may be in the table of a superclass, whose subclasses have its links", async (t, em) => {
  const Receipts = EntityQuery.define(Receipt, (query) => {
    query.link(Paper, 'sale', { entity: Sale, from: 'saleId' });
    query.filterBy('sale.total');
    query.sortBy('sale.total');
  });
  t.deepEqual(await idsOf(Receipts, 'sale.total=2', { em }), [2]);
  t.deepEqual(await idsOf(Receipts, 'sort=-sale.total', { em }), [2, 1]);
  const Sales = sales((query) => {
    query.link(Sale, 'receipts', { entity: Receipt, to: 'saleId', many: true });
    query.filterBy('receipts');
  });
  t.deepEqual(await idsOf(Sales, 'receipts_present=true', { em }), [1, 2]);
});

test("a link may be the tenant's property, and the tenant must cover what a link reaches", async (t, em) => {
  const Sales = sales((query) => {
    query.link(Sale, 'shop', { entity: Shop, from: 'shopId' });
    query.tenant('shop');
    query.filterBy('shop.name');
  });
  t.deepEqual(await idsOf(Sales, 'shop.name=south', { em, shop: 2 }), [5]);
  t.deepEqual(await idsOf(Sales, 'shop.name=north', { em, shop: 2 }), []);
  const Reaching = Sales.define((query) => {
    query.link(Sale, 'buyer', BUYER);
    query.sortBy('buyer.name');
  });
  await t.throwsAsync(() => idsOf(Reaching, '', { em, shop: 2 }), { message: /it reaches Buyer, which has no 'shop'/ });
});

test('updateAll points a link only at a row that the caller may see', async (t, em) => {
  const Linking = withBuyer((query) => {
    query.link(Sale, 'coded', { entity: Buyer, from: ['shopId', 'buyerCode'], to: ['shopId', 'code'] });
    query.tenant('shopId');
  });
  const Composing = sales((query) => query.use(Linking));
  await em.begin();
  t.teardown(() => em.rollback());
  const message = /(buyer|coded) must be a row that you may see/;
  for (const Class of [Linking, Composing]) {
    const update = (values) => new Class('', { em, shopId: 1 }).updateAll(values, { ids: [2] });
    for (const values of [{ buyerId: 3 }, { buyerId: 9 }, { buyerCode: 'z' }]) {
      await t.throwsAsync(() => update(values), { instanceOf: GuardViolationError, message });
    }
    await t.throwsAsync(() => update({ buyerId: raw('payer_id + 2') }), { message: /cannot check where 'buyer'/ });
    t.is(await update({ buyerId: null, buyerCode: null }), 1);
    t.is(await update({ buyerId: 1, buyerCode: 'a' }), 1);
  }
  t.deepEqual(await em.execute('select buyer_id from sale where id = 2'), [{ buyer_id: 1 }]);
});

test('updateAll points the items of a link only at a row that the caller may see', async (t, em) => {
  const Items = sales((query) => {
    query.link(Buyer, 'sales', { entity: Sale, to: 'buyerId', many: true });
    query.link(Buyer, 'coded', { entity: Sale, from: ['shopId', 'code'], to: ['shopId', 'buyerCode'], many: true });
    query.link(Buyer, 'paid', { entity: Sale, to: 'payerId', many: true });
    query.link(Sale, 'refunds', { entity: Sale, to: 'payerId', many: true });
    query.tenant('shopId');
  });
  await em.begin();
  t.teardown(() => em.rollback());
  const update = (values) => new Items('', { em, shopId: 1 }).updateAll(values, { ids: [2] });
  for (const values of [{ buyerId: 3 }, { buyerId: 9 }, { buyerCode: 'z' }, { payerId: 5 }]) {
    await t.throwsAsync(() => update(values), { instanceOf: GuardViolationError, message: /must name a row that you/ });
  }
  // No buyer has the id 4, but a sale has.
  t.is(await update({ buyerId: 1, buyerCode: 'a', payerId: 4 }), 1);
  t.is(await update({ buyerId: null }), 1);
});

test('updateAll does not change the column by which linked rows find their tenant', async (t, em) => {
  const Buyers = EntityQuery.define(Buyer, (query) => {
    query.link(Paper, 'buyer', { entity: Buyer, from: 'buyerRef', to: 'ref' });
    query.tenant('shopId', { through: [[Paper, 'buyer']] });
  });
  const ref = '00000000-0000-4000-8000-000000000001';
  await t.throwsAsync(() => new Buyers('', { em, shopId: 1 }).updateAll({ ref }, { ids: [1] }), {
    instanceOf: DeclarationError,
    message: /cannot change \(ref\), by which (Paper|Receipt) finds its tenant/,
  });
});

test('the advised indexes are those of the columns that a link matches', async (t, em) => {
  const Buyers = EntityQuery.define(Buyer, (query) => {
    query.link(Buyer, 'sales', { entity: Sale, to: 'payerId', many: true });
    query.selectBy(field.count('saleCount', 'sales'));
  });
  const adviceFor = async (Class) =>
    (await adviseIndexes(Class, { attributes: { em } })).map(({ sql }) => sql.replace(/["`]/g, '').split(' on ')[1]);
  t.deepEqual(await adviceFor(Buyers), ['sale (payer_id)']);
  t.deepEqual((await adviceFor(withBuyer())).sort(), ['buyer (name)', 'sale (buyer_id)']);
});

const onOne = test.on((driver) => driver === 'sqlite');

onOne('JSON:API shows a link as a relationship', async (t, em) => {
  const Sales = withBuyer((query) => {
    query.configure({ protocol: 'json-api' });
    query.selectBy('total', 'buyer.name');
  });
  const url = '/sales?filter[buyer.name]=Bo&fields[sales]=buyer&fields[buyers]=name';
  const { body } = await respond(new Sales(url.split('?')[1], { em }), url);
  t.deepEqual(body.data[0].relationships.buyer.data, { type: 'buyers', id: '2' });
  t.like(body.included, [{ type: 'buyers', id: '2', attributes: { name: 'Bo' } }]);
});

onOne('an override that names a link without a filter is an error', async (t, em) => {
  const Sales = sales((query) => query.link(Sale, 'payer', { entity: Buyer, from: 'payerId' }));
  const page = () => new Sales('', { em }).page({ overrides: { 'payer.name': 'Bo' } });
  await t.throwsAsync(page, { instanceOf: DeclarationError, message: /declare a filter for it/ });
});

const linking = (name, options) => (query) => query.link(Sale, name, options);
const MISTAKES = [
  [(query) => query.link(undefined, 'a', BUYER), /the entity of a link is undefined; check for a cycle/],
  [(query) => query.link('Sail', 'a', BUYER), /it links 'Sail', which is no entity of this ORM; pass the class/],
  [linking('a.b', BUYER), /a name without a dot/],
  [linking('a', { from: 'buyerId' }), /leads to undefined; give it an 'entity'/],
  [linking('a', { entity: class Other {}, from: 'buyerId' }), /unknown to this ORM; add it/],
  [linking('a', { entity: Buyer }), /names no column; give 'from'/],
  [linking('a', { ...BUYER, form: 'x' }), /link has no option 'form'/],
  [linking('a', { entity: Buyer, from: [] }), /'from' must be the name of a property/],
  [linking('a', { entity: Buyer, from: 'buyerID' }), /names 'buyerID', which Sale lacks.*buyerId/],
  [linking('a', { entity: Buyer, from: 'twice' }), /'twice', which is no column of Sale; name a stored property/],
  [linking('total', BUYER), /is named like a property; rename the link/],
  [linking('a', { entity: Buyer, from: 'buyerCode' }), /cannot compare buyer_code .* with id .*; give both columns/],
  [linking('a', { entity: Buyer, from: 'buyerCode', to: 'code' }), /declare \(code\) unique, or add many: true/],
  [linking('a', { entity: Buyer, from: ['shopId', 'buyerId'] }), /list as many properties/],
  [(query) => query.includeBy('buyer'), /names the link 'buyer'.*; offer its fields with selectBy/],
  [(query) => query.filterBy('byuer.name'), /names 'byuer', which Sale lacks.*'buyer'/],
  [(query) => query.sortBy(field.sql('buyer', 'integer', () => raw('1'))), /is named like a link; rename the field/],
];

onOne('a mistake in a link names the remedy', async (t, em) => {
  for (const [declare, message] of MISTAKES) {
    await t.throwsAsync(async () => idsOf(withBuyer(declare), '', { em }), { instanceOf: DeclarationError, message });
  }
  const including = () => new (withBuyer())('', { em }).page({ include: ['buyer'] });
  await t.throwsAsync(including, { instanceOf: DeclarationError, message: /names the link 'buyer'/ });
});

test.on((driver) => driver === 'postgresql')('text cannot be linked to a native uuid', async (t, em) => {
  const Sales = sales(linking('a', { entity: Buyer, from: 'buyerCode', to: 'ref' }));
  await t.throwsAsync(() => idsOf(Sales, '', { em }), { instanceOf: DeclarationError, message: /cannot compare/ });
});

const COLLATIONS = {
  sqlite: ['nocase', 'binary'],
  postgresql: ['"C"', '"POSIX"'],
  mariadb: ['utf8mb4_general_ci', 'utf8mb4_unicode_ci'],
  mysql: ['utf8mb4_general_ci', 'utf8mb4_unicode_ci'],
};

test('text is linked to an enum, but not to text in another collation', async (t, _, driver) => {
  const [one, other] = COLLATIONS[driver].map((name) => p.string().columnType(`varchar(9) collate ${name}`));
  const State = defineEntity({
    name: 'State',
    properties: { id: id(), code: p.string().unique(), label: one.unique() },
  });
  const Job = defineEntity({ name: 'Job', properties: { id: id(), code: p.enum(['open', 'done']), label: other } });
  const { orm, drop } = await openDatabase(driver, [State, Job]);
  t.teardown(drop);
  await orm.em.execute(`insert into state (id, code, label) values (1, 'done', 'Done')`);
  await orm.em.execute(`insert into job (id, code, label) values (1, 'open', 'Open'), (2, 'done', 'DONE')`);
  const linkedBy = (name) => {
    const Jobs = EntityQuery.define(Job, (query) => {
      query.link(Job, 'state', { entity: State, from: name, to: name });
      query.filterBy('state');
    });
    return idsOf(Jobs, 'state=1', { em: orm.em.fork() });
  };
  t.deepEqual(await linkedBy('code'), [2]);
  await t.throwsAsync(() => linkedBy('label'), { instanceOf: DeclarationError, message: /the same collation/ });
});

test.on((driver) => driver !== 'sqlite')(
  'a bulk action does not trust a linked row that has changed since its transaction began',
  async (t, em, driver) => {
    const Sales = withBuyer((query) => {
      query.link(Sale, 'papers', { entity: Paper, to: 'saleId', many: true });
      query.filterBy('papers');
    });
    for (const [params, write, undo] of [
      ['buyer.name=Bo', "update buyer set name = 'Di' where id = 2", "update buyer set name = 'Bo' where id = 2"],
      ['papers=2', 'update paper set sale_id = null where id = 2', 'update paper set sale_id = 2 where id = 2'],
    ]) {
      const race = async (inner) => {
        t.is(await new Sales(params, { em: inner }).count(), 1);
        await em.execute(write);
        return new Sales(params, { em: inner }).updateAll({ total: 2 });
      };
      const isolationLevel = IsolationLevel.REPEATABLE_READ;
      const outcome = await em
        .fork()
        .transactional(race, { isolationLevel })
        .catch(({ code }) => code);
      await em.execute(undo);
      // PostgreSQL cannot leave the snapshot, and must fail to serialise.
      t.is(outcome, driver === 'postgresql' ? '40001' : 0, params);
    }
  },
);

test('a sparse row has the items that a count counts, if the collation ignores case', async (t, _, driver) => {
  const type =
    { sqlite: 'text collate nocase', postgresql: 'citext' }[driver] ?? 'varchar(20) collate utf8mb4_general_ci';
  const properties = () => ({ id: id(), email: p.string().columnType(type) });
  const [Person, Letter] = ['Person', 'Letter'].map((name) => defineEntity({ name, properties: properties() }));
  const { orm, drop } = await openDatabase(
    driver,
    [Person, Letter],
    {},
    driver === 'postgresql' ? ['create extension citext'] : [],
  );
  t.teardown(drop);
  await orm.em.execute("insert into person (id, email) values (1, 'ann@a'), (2, 'ANN@a'), (3, 'bo@a')");
  await orm.em.execute("insert into letter (id, email) values (1, 'Ann@a'), (2, 'ann@a'), (3, 'ANN@A')");
  const People = EntityQuery.define(Person, (query) => {
    query.link(Person, 'letters', { entity: Letter, from: 'email', to: 'email', many: true });
    query.selectBy('letters', { limit: 2, orderBy: '-id' });
    query.selectBy(field.count('count', 'letters'));
  });
  const ofAnn = { letters: [{ id: 3 }, { id: 2 }], count: 3 };
  t.deepEqual((await new People('', { em: orm.em.fork() }).page({ sparse: true })).items, [
    { id: 1, ...ofAnn },
    { id: 2, ...ofAnn },
    { id: 3, letters: [], count: 0 },
  ]);
});

test('a collection through a link takes an order through a link, and a condition', async (t, em) => {
  const Shops = EntityQuery.define(Shop, (query) => {
    query.link(Shop, 'sales', { entity: Sale, to: 'shopId', many: true });
    query.link(Sale, 'payer', { entity: Buyer, from: 'payerId' });
    query.selectBy('sales.payer.name', { orderBy: ['payer.name', 'id'], where: { total: { $ne: 4 } } });
  });
  const [ada, bo] = [
    { id: 1, name: 'Ada' },
    { id: 2, name: 'Bo' },
  ];
  t.deepEqual(await new Shops('', { em }).findOne(1, { sparse: true }), {
    id: 1,
    sales: [
      { id: 2, payer: ada },
      { id: 4, payer: ada },
      { id: 1, payer: bo },
    ],
  });
});

test('an onLoad hook changes the values that a link leads to', async (t, em) => {
  const redacting = {
    onLoad({ entity }) {
      if ('code' in entity) entity.name = '***';
      if (entity.total === 8) entity.buyerId = null;
    },
  };
  const hooked = em.fork({ freshEventManager: true });
  hooked.getEventManager().registerSubscriber(redacting);
  const Sales = withBuyer((query) => query.link(Buyer, 'sales', { entity: Sale, to: 'buyerId', many: true }));
  t.deepEqual(await new Sales('', { em: hooked }).findOne(2, { select: ['buyer.name', 'buyer.sales.total'] }), {
    id: 2,
    buyer: { id: 2, name: '***', sales: [{ id: 2, total: 2 }] },
  });
  t.deepEqual(await new Sales('', { em: hooked }).findOne(4, { select: ['buyer.name'] }), { id: 4, buyer: null });
});

test('a tenant that a link finds by another column than its key cannot share rows', async (t, em) => {
  const Papers = EntityQuery.define(Paper, (query) => {
    query.link(Paper, 'buyer', { entity: Buyer, from: 'buyerRef', to: 'ref' });
    query.tenant('buyer', { sharedWhenNull: [Paper] });
  });
  await t.throwsAsync(() => idsOf(Papers, '', { em, buyer: 1 }), { message: /'buyer' is no nullable column/ });
});

test('rows that all tenants share are shared through a link too', async (t, em) => {
  const Papers = EntityQuery.define(Paper, (query) => {
    query.link(Paper, 'sale', { entity: Sale, from: 'saleId' });
    query.link(Sale, 'alike', { entity: Sale, from: 'shopId', to: 'shopId', many: true });
    query.tenant('payerId', { through: [[Paper, 'sale']], sharedWhenNull: [Sale] });
  });
  const { items } = await new Papers('', { em, payerId: 2 }).page({ select: ['sale.alike'] });
  t.deepEqual(items, [{ id: 1, sale: { id: 1, alike: [{ id: 1 }, { id: 3 }] } }]);
});
