import { defineEntity, p, ref } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { problemDetails } from 'siftscope/http';
import { EntityQuery, RowNotFoundError } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { entities, Member, OWN, seed, Tag, Team } from '../support/tenants.js';

const Bay = defineEntity({
  name: 'Bay',
  properties: { hall: p.string().length(20).primary(), team: () => p.manyToOne(Team).primary(), name: p.string() },
});
const Pass = defineEntity({ name: 'Pass', properties: { id: p.uuid().primary() } });
const Serial = defineEntity({ name: 'Serial', properties: { id: p.bigint().primary().autoincrement(false) } });
const Day = defineEntity({ name: 'Day', properties: { id: p.date().primary() } });
const UUID = 'abcdef01-0000-4000-8000-000000000000';
const BIG = 2n ** 60n;

const test = onEachDatabase([...entities, Bay, Pass, Serial, Day], async (em) => {
  await seed(em);
  await em.insertMany(Bay, [
    { hall: 'a,b 5%', team: 1, name: 'first' },
    { hall: 'c', team: 1, name: 'second' },
    { hall: 'c', team: 2, name: 'third' },
  ]);
  await em.insert(Pass, { id: UUID });
  await em.insertMany(Serial, [{ id: BIG }, { id: BIG + 1n }]);
  await em.insertMany(Day, [{ id: '2024-03-01' }, { id: new Date().toISOString().slice(0, 10) }]);
});

const members = (declare = (_query) => {}) =>
  EntityQuery.define(Member, (query) => {
    query.tenant('tenant');
    query.filterBy('name', 'active', 'tags.name');
    query.sortBy('name', 'team.name');
    query.includeBy('team');
    query.selectBy('name', 'team.name');
    declare(query);
  });
const Members = members();
const found = async (query, ids = [...OWN, 11, 12, 99]) => {
  const rows = [];
  for (const id of ids) rows.push(await query.findOne(id));
  return rows.filter(Boolean).map(({ id }) => id);
};

test('findOne, count and exists agree with the list, whatever page is asked for', async (t, em) => {
  const cases = {
    '': OWN,
    'active=1': [1, 3, 4],
    'tags.name=new&tags.name=old&sort=team.name': [1, 2, 3],
    'page=9&perPage=1': OWN,
    'limit=1&offset=3&after=x': OWN,
    'name=nobody': [],
  };
  for (const [params, ids] of Object.entries(cases)) {
    const query = new Members(params, { em, tenant: 1 });
    t.deepEqual([await found(query), await query.count(), await query.exists()], [ids, ids.length, ids.length > 0]);
  }
  const paged = new Members('page=2&perPage=1', { em, tenant: 1 });
  t.is((await paged.findOne(1, { keys: ['paginated'] })).name, 'ann');
  t.is(await paged.count({ keys: ['paginated'], overrides: { active: true } }), 3);
  await t.throwsAsync(new Members('active=maybe', { em, tenant: 1 }).findOne('x'), { instanceOf: InvalidParamsError });
});

test('one row comes as an entity, plain or sparse', async (t, em) => {
  const ask = (params = '') => new Members(params, { em, tenant: 1 });
  t.deepEqual(await ask('fields=team.name').findOne('3', { sparse: true }), { id: 3, team: { id: 2, name: 'blue' } });
  t.like(await ask('include=team').findOne(2, { plain: true }), { name: 'bob', team: { name: 'red' } });
  const ann = await ask().findOneOrFail(1, { include: ['tags'] });
  t.is(ann, await em.findOne(Member, 1));
  t.is(ann.tags.length, 2);
});

test('a hidden row and a missing one give the same 404', async (t, em) => {
  const failing = (id) =>
    t.throwsAsync(new Members('', { em, tenant: 1 }).findOneOrFail(id), { instanceOf: RowNotFoundError });
  const [hidden, missing] = [await failing(11), await failing(99)];
  t.is(hidden.message, missing.message);
  t.deepEqual(problemDetails(hidden), { type: 'about:blank', title: 'Not Found', status: 404 });
});

test('what cannot be a key finds nothing', async (t, em) => {
  const query = new Members('', { em, tenant: 1 });
  const objects = [{}, { $ne: null }, { id: 1 }, [], [1], [1, 2], new Date(1), em.getReference(Tag, 1), () => 1];
  const texts = ['', ' ', 'abc', '1abc', '1,2', '1.5', '1 or 1=1', '9'.repeat(30), '\0'];
  t.deepEqual(await found(query, [undefined, null, true, Number.NaN, 1.5, Symbol('1'), ...texts, ...objects]), []);
  t.deepEqual(await found(query, ['1', 2n, em.getReference(Member, 3), ref(em.getReference(Member, 4))]), OWN);
});

test('a uuid, a big integer and a date are keys as text', async (t, em) => {
  const keysIn = (entity, ids) => found(new (EntityQuery.define(entity))('', { em }), ids);
  t.deepEqual(await keysIn(Pass, [UUID, UUID.toUpperCase(), 'abcdef01', 0, '']), [UUID, UUID]);
  t.deepEqual(await keysIn(Serial, [String(BIG + 1n), BIG, String(BIG + 2n)]), [BIG + 1n, BIG]);
  t.deepEqual(await keysIn(Day, ['2024-03-01', '2024-03', '2024', 'today', '2024-02-31']), ['2024-03-01']);
});

test('a composite key is a tuple, an object, or text as the protocols write it', async (t, em) => {
  const query = new (EntityQuery.define(Bay))('', { em });
  const nameOf = async (id) => (await query.findOne(id))?.name;
  const team = em.getReference(Team, 2);
  for (const id of [['c', 2], ['c', '2'], ['c', team], { team: 2, hall: 'c' }, { hall: 'c', team }, 'c,2'])
    t.is(await nameOf(id), 'third');
  t.is(await nameOf(`${encodeURIComponent('a,b 5%')},1`), 'first');
  const partial = ['c', 2, ['c'], ['c', 2, 3], ['c', null], { hall: 'c' }, 'c,', 'c,2,', '%,1', ['c\0', 2]];
  const conditions = [{ hall: 'c', team: { $gt: 1 } }, { hall: 'c', team: 2, name: 'other' }, [0, 2]];
  for (const id of [...partial, ...conditions]) t.is(await nameOf(id), undefined, JSON.stringify(id));
});

test('the joins, groups and limit of a scope decide which rows there are', async (t, em, driver) => {
  const column = (name) => `m.${name}`;
  const cases = [
    [(scope) => scope.join('m.tags', 't'), [1, 2, 3]],
    [(scope) => scope.orderBy({ id: 'desc' }).limit(2), [3, 4]],
    [(scope) => scope.select('m.id').join('m.tags', 't').groupBy('m.id').having('count(*) > 1'), [1]],
    [(scope) => scope.distinctOn(column('active')).orderBy({ active: 'asc', id: 'asc' }), [1, 2], 'postgresql'],
  ];
  for (const [narrow, ids, only = driver] of cases) {
    if (only !== driver) continue;
    const query = new Members('', { em, tenant: 1, scope: narrow(em.qb(Member, 'm')) });
    t.deepEqual([await found(query), await query.count()], [ids, ids.length], String(narrow));
  }
  const joined = em.qb(Member, 'm').select('*').leftJoinAndSelect('m.tags', 't');
  t.is((await new Members('', { em, tenant: 1, scope: joined }).findOne(1)).tags.length, 2);
  const grouped = em.qb(Member, 'm').select('m.active').groupBy('m.active');
  await t.throwsAsync(new Members('', { em, tenant: 1, scope: grouped }).findOne(1), {
    instanceOf: DeclarationError,
    message: /findOne needs rows with a primary key/,
  });
});

test('an attribute or a method that has one of these names keeps it', async (t, em) => {
  const Least = members((query) => query.query(({ count }) => (count ? { id: { $gte: count } } : undefined)));
  t.is((await new Least('', { em, tenant: 1, count: 3 }).page()).total, 2);
  t.is(await new Least('', { em, tenant: 1 }).count(), 4);

  class Own extends Members {
    exists = 'a field';
    findOne(name) {
      return `own ${name}`;
    }
    async count() {
      return (await super.count()) * 10;
    }
  }
  const own = new Own('', { em, tenant: 1 });
  t.deepEqual([own.exists, own.findOne('row'), await own.count()], ['a field', 'own row', 40]);
  t.is((await own.findOneOrFail(1)).name, 'ann');
});
