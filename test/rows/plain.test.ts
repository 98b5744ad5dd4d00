import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase, openDatabase } from '../support/databases.js';
import { Book, BookQuery, entities, seed } from '../support/library.js';

const Pet = defineEntity({
  name: 'Pet',
  discriminatorColumn: 'species',
  abstract: true,
  properties: { id: p.integer().primary(), species: p.string() },
});
const Cat = defineEntity({ name: 'Cat', extends: Pet, discriminatorValue: 'cat', properties: { lives: p.integer() } });
const Dog = defineEntity({ name: 'Dog', extends: Pet, discriminatorValue: 'dog', properties: { trick: p.string() } });

const Vehicle = defineEntity({
  name: 'Vehicle',
  inheritance: 'tpt',
  abstract: true,
  properties: { id: p.integer().primary(), wheels: p.integer() },
});
const Van = defineEntity({ name: 'Van', extends: Vehicle, properties: { load: p.integer() } });

const Stay = defineEntity({
  name: 'Stay',
  embeddable: true,
  properties: {
    from: p.datetime().nullable(),
    isPaid: p.boolean().nullable(),
    price: p.decimal().precision(6).scale(2).nullable(),
    code: p.string().nullable().hidden(),
  },
});
const Guest = defineEntity({
  name: 'Guest',
  properties: {
    id: p.integer().primary(),
    last: () => p.embedded(Stay),
    next: () => p.embedded(Stay).nullable(),
    host: () => p.manyToOne(Guest).nullable(),
    guests: () => p.oneToMany(Guest).mappedBy('host'),
  },
});

const test = onEachDatabase([...entities, Stay, Guest, Pet, Cat, Dog, Vehicle, Van], async (em) => {
  await seed(em);
  const stay = { from: new Date('2024-03-01T10:00:00Z'), isPaid: false, price: '9.50', code: 'a' };
  const host = em.create(Guest, { id: 1, last: stay, next: null });
  em.create(Guest, { id: 2, last: {}, next: { code: 'b' }, host });
  em.create(Cat, { id: 1, lives: 9 });
  em.create(Dog, { id: 2, trick: 'sit' });
  em.create(Van, { id: 1, wheels: 6, load: 3 });
  em.create(Van, { id: 2, wheels: 4, load: 1 });
  await em.flush();
});

const rowsOf = async (queryClass, em, params = {}) =>
  (await new queryClass(params, { em }).cursorPage({ plain: true })).items;

const POEMS = { id: 3, tenant: 1, genre: 'poetry', year: 2001, cover: null };
const BOB = { id: 2, name: 'bob', deleted: false, country: null };

test('included relations are nested plain objects, and the identity map stays empty', async (t, em) => {
  t.deepEqual(await rowsOf(BookQuery, em, 'genre=poetry'), [{ ...POEMS, author: 2 }]);
  t.deepEqual(await rowsOf(BookQuery, em, 'genre=poetry&include=author,reviews'), [
    { ...POEMS, author: BOB, reviews: [{ id: 5, stars: 5, deleted: false, book: 3 }] },
  ]);
  t.deepEqual((await rowsOf(BookQuery, em, 'include=author.country'))[0].author.country, { code: 'se' });
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('rows with includes and embeddables need no entity, and equal those that are made from entities', async (t, em) => {
  const Guests = EntityQuery.define(Guest, (query) => query.includeBy('host', 'guests.host'));
  const ask = async (manager) => {
    // Entities are made in a fork.
    let forks = 0;
    const fork = manager.fork.bind(manager);
    manager.fork = (options) => {
      forks += 1;
      return fork(options);
    };
    return { rows: await rowsOf(Guests, manager, 'include=host,guests.host'), forks };
  };
  const hooked = em.fork({ freshEventManager: true });
  hooked.getEventManager().registerSubscriber({ onLoad() {} });
  const [direct, fromEntities] = [await ask(em.fork()), await ask(hooked)];
  t.deepEqual(direct.rows, fromEntities.rows);
  t.like(direct.rows, [{ next: null, guests: [{ host: { last: { isPaid: false } } }] }, { next: { from: null } }]);
  t.deepEqual([direct.forks, fromEntities.forks], [0, 1]);
});

test('what a block joins and selects is nested too', async (t, em) => {
  const Joined = BookQuery.define((query) =>
    query.query(({ scope }) => scope.select('*').leftJoinAndSelect('b.author', 'a').leftJoinAndSelect('b.tags', 't')),
  );
  t.deepEqual(await rowsOf(Joined, em, 'genre=poetry'), [
    { ...POEMS, author: BOB, tags: [{ id: 2, name: 'old', deleted: false }] },
  ]);
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('a row has only the columns that the scope selects', async (t, em) => {
  const Narrow = BookQuery.define((query) => query.query(({ scope }) => scope.select(['b.id', 'b.genre'])));
  t.deepEqual(await rowsOf(Narrow, em, 'genre=poetry&sort=year'), [{ id: 3, genre: 'poetry' }]);
  t.deepEqual(await rowsOf(Narrow, em, 'genre=poetry&include=cover'), [{ id: 3, genre: 'poetry', cover: null }]);
});

test('a row of a hierarchy has the properties of its own class', async (t, em) => {
  t.deepEqual(
    await rowsOf(
      EntityQuery.define(Pet, () => {}),
      em,
    ),
    [
      { id: 1, species: 'cat', lives: 9 },
      { id: 2, species: 'dog', trick: 'sit' },
    ],
  );
  const VanQuery = EntityQuery.define(Van, (query) => query.sortBy('wheels'));
  t.deepEqual(await rowsOf(VanQuery, em, 'sort=wheels'), [
    { id: 2, wheels: 4, load: 1 },
    { id: 1, wheels: 6, load: 3 },
  ]);
});

test('what a subscriber does on load shows', async (t, em) => {
  const own = em.fork({ freshEventManager: true });
  own.getEventManager().registerSubscriber({ onLoad: ({ entity }) => Object.assign(entity, { genre: 'decrypted' }) });
  t.like(await rowsOf(BookQuery, own), [{ genre: 'decrypted' }]);
});

test('under forceUndefined there is no null', async (t, _em, driver) => {
  const Draft = defineEntity({
    name: 'Draft',
    properties: { id: p.integer().primary(), title: p.string().nullable() },
  });
  const { orm, drop } = await openDatabase(driver, [Draft], { forceUndefined: true });
  t.teardown(drop);
  await orm.em.fork().insert(Draft, { id: 1 });
  t.deepEqual(
    await rowsOf(
      EntityQuery.define(Draft, () => {}),
      orm.em.fork(),
    ),
    [{ id: 1 }],
  );
});

test('changes that are not flushed do not show', async (t, em) => {
  (await em.findOneOrFail(Book, 3)).year = 1;
  t.like(await rowsOf(BookQuery, em, 'genre=poetry&include=author'), [{ year: 2001 }]);
});
