import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const Shop = defineEntity({
  name: 'Shop',
  properties: {
    id: p.uuid().primary(),
    name: p.string(),
    shelves: () => p.oneToMany(Shelf).mappedBy('shop'),
    licence: () => p.oneToOne(Licence).mappedBy('shop').nullable(),
    partners: () => p.manyToMany(Shop),
  },
});
const Licence = defineEntity({
  name: 'Licence',
  properties: { shop: () => p.oneToOne(Shop).owner().primary().inversedBy('licence'), name: p.string() },
});
const Shelf = defineEntity({
  name: 'Shelf',
  properties: {
    shop: () => p.manyToOne(Shop).primary(),
    number: p.integer().primary(),
    name: p.string(),
    items: () => p.oneToMany(Item).mappedBy('shelf'),
    promoted: () => p.manyToMany(Item),
  },
});
const Item = defineEntity({
  name: 'Item',
  properties: {
    id: p.bigint().primary().autoincrement(false),
    name: p.string(),
    shelf: () => p.manyToOne(Shelf).nullable(),
  },
});

const [NORTH, SOUTH, EAST] = [1, 2, 3].map((digit) => `0000000${digit}-0000-4000-8000-000000000000`);
const BIG = 2n ** 60n;

const test = onEachDatabase([Shop, Licence, Shelf, Item], async (em) => {
  const south = em.create(Shop, { id: SOUTH, name: 'south' });
  const north = em.create(Shop, { id: NORTH, name: 'north', partners: [south] });
  em.create(Shop, { id: EAST, name: 'east' });
  em.create(Licence, { shop: south, name: 'wine' });
  const shelf = (shop, number) => em.create(Shelf, { shop, number, name: `${shop.name} ${number}` });
  const [south1, north2, north1] = [shelf(south, 1), shelf(north, 2), shelf(north, 1)];
  const item = (offset, name, on) => em.create(Item, { id: BIG + offset, name, shelf: on });
  north2.promoted.add(item(1n, 'tea', north1), item(2n, 'jam', south1));
  item(3n, 'oil', null);
  await em.flush();
});

/** Asserts the names that each request finds, two to a page so that the total is counted. */
async function finds(t, em, queryClass, cases) {
  for (const [params, expected] of Object.entries(cases)) {
    const pages = [];
    for (const page of [1, 2]) pages.push(await new queryClass(`${params}&perPage=2&page=${page}`, { em }).page());
    const names = pages.flatMap(({ items }) => items.map(({ name }) => name));
    t.deepEqual([names, pages[1].total], [expected, expected.length], params);
  }
}

test('a uuid key, a one-to-one relation and one to the same entity', (t, em) => {
  const Shops = EntityQuery.define(Shop, (query) => {
    query.filterBy('id', 'licence', 'licence.name', 'partners', 'partners.name', 'shelves', 'shelves.items.name');
    query.sortBy('licence.name');
  });
  return finds(t, em, Shops, {
    '': ['north', 'south', 'east'],
    [`id=${EAST},${SOUTH}`]: ['south', 'east'],
    'licence.name=wine': ['south'],
    'licence_present=false': ['north', 'east'],
    'sort=-licence.name': ['south', 'east', 'north'],
    'partners.name=south': ['north'],
    [`partners_not_eq=${SOUTH}`]: ['south', 'east'],
    'shelves.items.name=jam': ['south'],
    'shelves_present=false': ['east'],
  });
});

test('a composite key', (t, em) => {
  const Shelves = EntityQuery.define(Shelf, (query) => {
    query.filterBy('shop', 'number', 'shop.name', 'items.name', 'promoted', 'promoted.name');
    query.filterBy('promoted.shelf.shop.name', { as: 'from' });
    query.sortBy('number', 'shop.name');
  });
  return finds(t, em, Shelves, {
    '': ['north 1', 'north 2', 'south 1'],
    'sort=-number': ['north 2', 'south 1', 'north 1'],
    'sort=-shop.name': ['south 1', 'north 2', 'north 1'],
    [`shop=${NORTH}&number=2`]: ['north 2'],
    'items.name_in=tea&items.name_in=jam': ['north 1', 'south 1'],
    'items.name_not_eq=tea': ['north 2', 'south 1'],
    [`promoted=${BIG + 2n}`]: ['north 2'],
    'from=south': ['north 2'],
  });
});

test('a bigint key beyond 2^53, and a reference to a composite key', async (t, em) => {
  const Items = EntityQuery.define(Item, (query) => {
    query.filterBy('id', 'shelf', 'shelf.name', 'shelf.number', 'shelf.shop');
    query.sortBy('shelf.name', 'shelf.number');
  });
  await finds(t, em, Items, {
    '': ['tea', 'jam', 'oil'],
    [`id=${BIG + 2n}`]: ['jam'],
    [`id_gt=${BIG + 1n}`]: ['jam', 'oil'],
    'shelf_present=false': ['oil'],
    'shelf.name_not_eq=north+1': ['jam', 'oil'],
    [`shelf.shop=${SOUTH}&shelf.number=1`]: ['jam'],
    'sort=-shelf.name': ['jam', 'tea', 'oil'],
    'sort=shelf.number': ['tea', 'jam', 'oil'],
  });
  const { items } = await new Items('', { em }).page();
  t.deepEqual(
    items.map(({ id }) => id - BIG),
    [1n, 2n, 3n],
  );
});
