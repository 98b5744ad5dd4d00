// Where a list must do as `em.find` does, and relations that are easy to get wrong.
import { DriverException, defineEntity, p, serialize } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const id = () => p.integer().primary().autoincrement(false);
const entity = (name, properties, more = {}) =>
  defineEntity({ name, properties: { id: id(), ...properties }, ...more });
const loaded = [];

const Secrets = defineEntity({ name: 'Secrets', embeddable: true, properties: { pin: p.string() } });
const Town = entity('Town', { name: p.string(), motto: p.string().lazy(), label: p.string().formula(`'a town'`) });
const Club = entity('Club', { name: p.string(), town: () => p.manyToOne(Town).eager() });
const Card = entity('Card', { holder: () => p.oneToOne(Member).owner().inversedBy('card') });
const Skill = entity('Skill', { name: p.string() });
const Grade = defineEntity({
  name: 'Grade',
  filters: { current: { cond: { lapsed: false }, default: true } },
  properties: {
    member: () => p.manyToOne(Member).primary(),
    skill: () => p.manyToOne(Skill).primary(),
    lapsed: p.boolean().default(false),
  },
});
const Member = entity(
  'Member',
  {
    hash: p.string().lazy(),
    secrets: () => p.embedded(Secrets).object().lazy(),
    club: () => p.manyToOne(Club).eager(),
    home: () => p.manyToOne(Town).nullable(),
    born: () => p.manyToOne(Town).createForeignKeyConstraint(false),
    card: () => p.oneToOne(Card).mappedBy('holder').nullable(),
    skills: () => p.manyToMany(Skill).pivotEntity(() => Grade),
    likes: () => p.oneToMany(Like).mappedBy('target'),
    pets: () => p.oneToMany(Dog).mappedBy('keeper'),
  },
  { hooks: { onLoad: [({ entity: member }) => void loaded.push(member.skills.isInitialized())] } },
);
const Like = entity('Like', { target: () => p.manyToOne([Member, Skill]) }, { tableName: 'liking' });
const Pet = entity('Pet', { chip: p.string().lazy(), keeper: () => p.manyToOne(Member) }, { inheritance: 'tpt' });
const Dog = defineEntity({ name: 'Dog', extends: Pet, properties: { breed: p.string() } });
const Desk = defineEntity({ name: 'Desk', properties: { floor: id(), no: id(), name: p.string() } });
const Clerk = entity('Clerk', { desk: () => p.manyToOne(Desk).nullable() });
const Doomed = entity('Doomed', {});

const test = onEachDatabase(
  [Secrets, Town, Club, Card, Skill, Grade, Member, Like, Pet, Dog, Desk, Clerk, Doomed],
  async (em) => {
    for (const at of [1, 2]) {
      em.create(Town, { id: at, name: `town${at}`, motto: 'LAZY' });
      em.create(Club, { id: at, name: `club${at}`, town: at });
      em.create(Skill, { id: at, name: `skill${at}` });
    }
    await em.flush();
    const members = [1, 2, 3].map((at) =>
      em.create(Member, {
        id: at,
        hash: 'LAZY',
        secrets: { pin: 'LAZY' },
        club: (at % 2) + 1,
        home: at === 1 ? 1 : null,
        born: at === 2 ? 9 : 1,
      }),
    );
    em.create(Card, { id: 7, holder: 1 });
    em.create(Dog, { id: 1, chip: 'LAZY', breed: 'pug', keeper: 2 });
    em.create(Like, { id: 1, target: members[0] });
    em.create(Like, { id: 2, target: em.getReference(Skill, 1) });
    em.create(Desk, { floor: 1, no: 1, name: 'a' });
    await em.flush();
    await em.insertMany(Grade, [
      { member: 1, skill: 1, lapsed: false },
      { member: 1, skill: 2, lapsed: true },
    ]);
    await em.execute('insert into clerk (id, desk_floor, desk_no) values (1, 1, 1), (2, 1, null), (3, null, null)');
  },
);

const json = (value) => JSON.parse(JSON.stringify(value));
const idsOf = (rows) => rows.map((row) => row.id);
const queryOf = (listed, declare = () => {}) => EntityQuery.define(listed, declare);

async function everyList(Query, em, params = '') {
  const ask = () => new Query(params, { em: em.fork() });
  return [
    (await ask().page()).items,
    (await ask().cursorPage()).items,
    await Array.fromAsync(ask()),
    (await ask().page({ plain: true })).items,
  ];
}

test('lazy columns stay out, eager relations come along, and an inverse side is its key', async (t, em) => {
  const Joined = queryOf(Member, (query) => query.query(({ scope }) => scope.leftJoin('likes', 'l')));
  for (const [listed, Query] of [
    [Member, queryOf(Member)],
    [Member, Joined],
    [Dog, queryOf(Dog)],
    [Town, queryOf(Town)],
  ]) {
    const expected = json(await em.fork().find(listed, {}, { orderBy: { id: 'asc' } }));
    t.notRegex(JSON.stringify(expected), /LAZY/);
    for (const items of await everyList(Query, em)) t.deepEqual(json(items), expected, listed.meta.className);
  }
  for (const items of await everyList(queryOf(Pet), em)) t.deepEqual(json(items), [{ id: 1, keeper: 2, breed: 'pug' }]);
});

test('included entities are those of em.find, also when polymorphic or with a table per type', async (t, em) => {
  for (const [listed, populate] of [
    [Member, ['card', 'home', 'likes']],
    [Like, ['target']],
    [Card, ['holder']],
  ]) {
    const found = await em.fork().find(listed, {}, { populate, orderBy: { id: 'asc' } });
    const { items } = await new (queryOf(listed, (query) => query.includeBy(...populate)))(
      { include: populate },
      { em: em.fork() },
    ).page();
    // em.find leaves out the key of an inverse one-to-one behind a polymorphic relation, and nowhere else.
    const options = { populate, exclude: listed === Like ? ['target.card'] : [] };
    t.deepEqual(serialize(items, options), serialize(found, options));
  }
  const { items } = await new (queryOf(Member))('', { em }).page({ include: ['pets', 'skills'], plain: true });
  t.deepEqual(
    items.map(({ pets }) => pets),
    [[], [{ id: 1, keeper: 2, breed: 'pug' }], []],
  );
  t.deepEqual(idsOf(items[0].skills), [1], 'a hidden pivot row links nothing');
});

test('onLoad fires once the includes are there', async (t, em) => {
  loaded.length = 0;
  await new (queryOf(Member))('', { em }).page({ include: ['skills'] });
  t.deepEqual(loaded, [true, true, true]);
});

test("includes run on the scope's connection", async (t, em) => {
  const driver = em.getDriver();
  const asked = [];
  const original = driver.getConnection;
  driver.getConnection = (type) => asked.push(type) && original.call(driver, type);
  t.teardown(() => delete driver.getConnection);
  await new (queryOf(Member))('', { scope: em.createQueryBuilder(Member, 'm', 'write') }).page({
    include: ['skills', 'pets'],
  });
  t.deepEqual([...new Set(asked)], ['write']);
});

test('a database error is a DriverException', async (t, em) => {
  await em.execute('drop table doomed');
  const query = new (queryOf(Doomed, (declared) => declared.facetBy('id')))('', { em });
  for (const call of [
    () => query.page(),
    () => query.cursorPage(),
    () => query.facets(),
    () => query.stream().next(),
  ]) {
    await t.throwsAsync(call, { instanceOf: DriverException });
  }
});

test('a stream stays out of the result cache, and a fixed cache key mixes no statements up', async (t, em) => {
  const stored = [];
  const adapter = em.config.getResultCacheAdapter();
  const original = adapter.set;
  adapter.set = (...args) => stored.push(args[0]) && original.apply(adapter, args);
  t.teardown(() => delete adapter.set);
  const Cached = queryOf(Skill, (query) => query.query(({ scope }) => scope.cache(['skills', 60_000])));
  await Array.fromAsync(new Cached('', { em }).stream({ batchSize: 1 }));
  t.deepEqual(stored, []);
  for (const page of [1, 2])
    t.like(await new Cached({ page, perPage: 1 }, { em }).page(), { total: 2, items: [{ id: page }] });
  t.true(stored.length > 0);
});

const listed = async (Query, params, em) => idsOf((await new Query(params, { em }).page()).items);

test('a composite reference is set only if all its columns are', async (t, em) => {
  const Clerks = queryOf(Clerk, (query) => query.filterBy('desk', 'desk.floor'));
  t.deepEqual(await listed(Clerks, 'desk_present=true', em), [1]);
  t.deepEqual(await listed(Clerks, 'desk_present=false', em), [2, 3]);
  t.deepEqual(await listed(Clerks, 'desk.floor=1', em), [1]);
});

test('a sort keeps a row whose unconstrained reference leads nowhere', async (t, em) => {
  const Members = queryOf(Member, (query) => query.sortBy('born.name'));
  for (const items of await everyList(Members, em, 'sort=born.name')) t.deepEqual(idsOf(items), [1, 3, 2]);
});

test('a formula is NULL for a related row that is absent', async (t, em) => {
  const Members = queryOf(Member, (query) => {
    query.sortBy('home.label', { nulls: 'first' });
    query.facetBy('home.label');
  });
  t.deepEqual(await listed(Members, 'sort=home.label', em), [2, 3, 1]);
  t.deepEqual((await new Members('', { em }).facets())['home.label'], [
    { value: null, count: 2 },
    { value: 'a town', count: 1 },
  ]);
});

test('a collection filters whose key is inherited, or polymorphic', async (t, em) => {
  const Members = queryOf(Member, (query) => {
    query.filterBy('pets.breed', 'likes');
    query.facetBy('pets.breed');
  });
  t.deepEqual(await listed(Members, 'pets.breed=pug', em), [2]);
  t.deepEqual(await listed(Members, 'pets.breed_not_eq=pug', em), [1, 3]);
  t.deepEqual(await listed(Members, 'likes=1,2', em), [1]);
  t.deepEqual(await listed(Members, 'likes=2', em), []);
  t.deepEqual((await new Members('', { em }).facets())['pets.breed'], [{ value: 'pug', count: 1 }]);
});

test("a block's condition on the inverse side of a one-to-one relation still gives whole rows", async (t, em) => {
  for (const where of [{ card: null }, { card: 7 }]) {
    const expected = JSON.stringify(await em.fork().find(Member, where, { orderBy: { id: 'asc' } }));
    const Members = queryOf(Member, (query) => query.query(() => ({ ...where })));
    for (const method of ['page', 'cursorPage']) {
      const { items } = await new Members('', { em: em.fork() })[method]();
      t.deepEqual(JSON.parse(JSON.stringify(items)), JSON.parse(expected));
    }
    const rows = await new Members('', { em: em.fork() }).resolvedScope().getResultList();
    t.deepEqual(idsOf(rows).sort(), idsOf(JSON.parse(expected)));
  }
});
