import { defineEntity, p } from '@mikro-orm/core';
import { adviseIndexes, EntityQuery, field } from '../../lib/entity/index.js';
import { DeclarationError, param } from '../../lib/index.js';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const id = () => p.integer().primary();
const Shop = defineEntity({ name: 'Shop', properties: { id: id(), roleName: p.string().nullable() } });
const ShopRole = defineEntity({ name: 'ShopRole', properties: { id: id(), name: p.string() } });
const Label = defineEntity({ name: 'Label', properties: { id: id(), name: p.string() } });
const Sale = defineEntity({
  name: 'Sale',
  properties: { id: id(), product: () => p.manyToOne(Product), day: p.integer() },
});
const Product = defineEntity({
  name: 'Product',
  properties: {
    id: id(),
    shop: () => p.manyToOne(Shop),
    code: p.string().unique(),
    name: p.string(),
    price: p.integer(),
    stock: p.integer(),
    isNew: p.boolean(),
    notes: p.text(),
    sales: () => p.oneToMany(Sale).mappedBy('product'),
    labels: () => p.manyToMany(Label),
  },
});

const ROWS = 12_000;
const rows = (count, row) => Array.from({ length: count }, (_, at) => ({ id: at + 1, ...row(at + 1) }));
const test = onEachDatabase([Shop, ShopRole, Label, Sale, Product], async (em) => {
  const insert = async (entity, all) => {
    for (let at = 0; at < all.length; at += 2000) await em.insertMany(entity, all.slice(at, at + 2000));
  };
  await insert(Shop, [{ id: 1 }, { id: 2 }, { id: 3 }]);
  const scattered = (at) => (at * 7919) % ROWS;
  await insert(
    Product,
    rows(ROWS, (at) => ({
      shop: (at % 3) + 1,
      code: `c${at}`,
      name: `product ${scattered(at).toString(36)} of the catalogue`,
      price: scattered(at),
      stock: at % 2000,
      isNew: at % 2 === 0,
      notes: `note ${at}`,
    })),
  );
  await insert(
    Sale,
    rows(ROWS, (at) => ({ product: (at % 600) + 1, day: scattered(at) })),
  );
});

const Products = EntityQuery.define(Product, (query) =>
  query.tenant('shop', { shared: [Label], through: [[Sale, 'product']] }),
);
const adviceOf = (em, declare, options = {}) =>
  adviseIndexes(Products.define(declare), { attributes: { em, shop: 1 }, ...options });
const columnsOf = (advice) => advice.map(({ sql }) => /\((.*)\)$/.exec(sql)?.[1].replace(/["`]|, .id.$/g, ''));
/** What a class needs whatever it declares. */
const beyondTheTenant = (advice) => advice.filter(({ reason }) => !reason.startsWith('Serves a request without'));

async function planOf(em, driver, statement) {
  const explain = { sqlite: 'explain query plan', mysql: 'explain format=traditional' }[driver] ?? 'explain';
  const steps = await em.execute(`${explain} ${statement}`);
  return steps.map((step) => step.detail ?? step['QUERY PLAN'] ?? `${step.key} ${step.Extra}`).join('\n');
}

test('a sort gets an index that starts with the tenant, and it serves the filter too', async (t, em) => {
  const advice = await adviceOf(em, (query) => {
    query.filterBy('price', 'isNew', 'code', 'id');
    query.sortBy('price');
  });
  t.deepEqual(columnsOf(beyondTheTenant(advice)), ['shop_id, price']);
  t.is(advice[0].reason, 'Serves ?sort=price and ?price=….');
});

test('the operator of a bare name gets the index that serves it', async (t, em, driver) => {
  const advice = beyondTheTenant(await adviceOf(em, (query) => query.filterBy('name', { operator: 'cont' })));
  const reasonsOf = (kind) => advice.filter(({ sql }) => kind.test(sql)).map(({ reason }) => reason);
  t.deepEqual(reasonsOf(/gin_trgm_ops/), driver === 'postgresql' ? ['Serves ?name=….'] : []);
  t.deepEqual(reasonsOf(/shop_id_name/), ['Serves ?name_eq=….']);
});

test('a base scope that holds a column to one value counts as a tenant does', async (t, em) => {
  const Scoped = EntityQuery.define(Product, (query) => {
    query.baseScope(({ shop }) => ({ shop, isNew: true }));
    query.sortBy('stock');
  });
  const advice = await adviseIndexes(Scoped, { attributes: { em, shop: 1 } });
  t.deepEqual(columnsOf(beyondTheTenant(advice)), ['shop_id, stock']);
});

test('a sifter counts under its key, and a required param is no obstacle', async (t, em) => {
  const declare = (query) => {
    query.queryBy(param.string('token', { required: true }), () => {});
    query.sifter('stocked', (sift) => sift.filterBy('stock'));
  };
  t.deepEqual(beyondTheTenant(await adviceOf(em, declare)), []);
  t.deepEqual(columnsOf(beyondTheTenant(await adviceOf(em, declare, { keys: ['stocked'] }))), ['shop_id, stock']);
});

test('an index that covers only some rows, or that is switched off, does not count', async (t, em, driver) => {
  const name = 'product_shop_id_stock_index';
  const options = { mariadb: 'ignored', mysql: 'invisible' }[driver] ?? 'where price > 5';
  await em.execute(`create index ${name} on product (shop_id, stock) ${options}`);
  t.teardown(() => em.execute(`drop index ${name}${isMysqlFamily(driver) ? ' on product' : ''}`));
  const [advice] = await adviceOf(em, (query) => query.filterBy('stock'));
  t.regex(advice.sql, /^create index .product_shop_id_stock_2_index. on /);
});

/** Indexes on (shop_id, name) in which the names are not in the order of the sort. */
const OUT_OF_ORDER = {
  sqlite: ['name collate nocase', 'name desc'],
  postgresql: ['name varchar_pattern_ops', 'name collate "POSIX"', 'name nulls first', 'name desc nulls last'],
  mariadb: ['name(3)', 'name desc'],
  mysql: ['name(3)', 'name desc'],
};

test('an index counts for a sort only if the plan can read its order', async (t, em, driver) => {
  for (const part of [...OUT_OF_ORDER[driver], 'name desc, id desc']) {
    await em.execute(`create index other on product (shop_id, ${part})`);
    const advice = await adviceOf(em, (query) => query.sortBy('name'));
    const plan = await planOf(em, driver, 'select * from product where shop_id = 1 order by name, id limit 20');
    await em.execute(`drop index other${isMysqlFamily(driver) ? ' on product' : ''}`);
    const isSorted = /Sort|filesort|TEMP B-TREE/.test(plan);
    const isUseless = OUT_OF_ORDER[driver].includes(part);
    if (isUseless) t.true(isSorted, part);
    t.is(
      advice.some(({ reason }) => reason.includes('?sort=name')),
      isUseless,
      part,
    );
  }
});

test('two tables never get one name for their indexes', async (t, em, driver) => {
  const classes = [
    EntityQuery.define(Shop, (query) => query.sortBy('roleName')),
    EntityQuery.define(ShopRole, (query) => query.sortBy('name')),
  ];
  if (driver === 'sqlite' || driver === 'postgresql')
    await em.execute('create index shop_role_name_index on label (name)');
  const advise = async () =>
    (await Promise.all(classes.map((one) => adviseIndexes(one, { attributes: { em } })))).flat();
  const advice = await advise();
  t.is(advice.length, 2);
  for (const { sql } of advice) await em.execute(sql);
  t.deepEqual(await advise(), []);
});

test('anything but a query class is refused', async (t) => {
  await t.throwsAsync(adviseIndexes(Date), { instanceOf: DeclarationError, message: /extends EntityQuery/ });
});

test('once the advice is applied there is none, and the plans use it', async (t, em, driver) => {
  const Full = Products.define((query) => {
    query.filterBy('stock', 'notes', 'sales.day', 'labels.name', field.max('lastSale', 'sales.day'));
    query.sortBy('price', 'name');
    query.searchBy('q', ['name', 'code']);
    query.includeBy('sales', 'labels');
  });
  const advise = () => adviseIndexes(Full, { attributes: { em, shop: 1 } });
  const writes = (await statementsOf(em, advise)).filter((statement) => !/^\s*select/.test(statement));
  t.deepEqual(writes, []);

  const advice = await advise();
  for (const { sql } of advice) await em.execute(sql);
  t.deepEqual(await advise(), []);
  await em.execute(isMysqlFamily(driver) ? 'analyze table product, sale' : 'analyze');

  const plansOf = async (params, method = 'cursorPage') => {
    const statements = await statementsOf(em, () => new Full(params, { em, shop: 1 })[method]({ plain: true }));
    return (await Promise.all(statements.map((statement) => planOf(em, driver, statement)))).join('\n');
  };
  const { nextCursor: next } = await new Full('sort=-price', { em, shop: 1 }).cursorPage();
  for (const params of ['sort=price', 'sort=name', `sort=-price&after=${next}`]) {
    const plan = await plansOf(params);
    t.regex(plan, /product_shop_id_(price|name)/);
    t.notRegex(plan, /Sort|filesort|TEMP B-TREE/);
  }
  t.regex(await plansOf('stock=7', 'page'), /product_shop_id_stock_index/);
  t.regex(await plansOf('notes=note 9', 'page'), /product_(shop_id_)?notes/);
  t.regex(await plansOf('lastSale_gt=5'), /sale_product_id_day_index/);
  if (driver !== 'postgresql') return;
  for (const words of ['9ix', 'éxy']) t.regex(await plansOf(`q=${words}`, 'page'), /name_trigrams.*code_trigrams/s);
});
