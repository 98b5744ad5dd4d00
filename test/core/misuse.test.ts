// Mistakes that would otherwise be a bare TypeError, or be blamed on the client.
import { mock } from 'node:test';
import { SqlEntityManager } from '@mikro-orm/sql';
import { DeclarationError, InvalidParamsError, param, Query } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { entities, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed).on((driver) => driver === 'sqlite');

const members = (declare) => EntityQuery.define(Member, declare);
const isMistake = (message) => ({ instanceOf: DeclarationError, message });

test('a mocked entity manager is refused, with what to use in its place', async (t, em) => {
  const deep = () => new Proxy({}, { get: (_, name) => (name === 'then' ? undefined : mock.fn(deep)) });
  const mocks = [
    { find: mock.fn() },
    { createQueryBuilder: mock.fn() },
    { ...em, createQueryBuilder: mock.fn() },
    Object.create(SqlEntityManager.prototype),
    deep(),
  ];
  const Members = members(() => {});
  for (const mocked of mocks) {
    await t.throwsAsync(new Members('', { em: mocked }).page(), isMistake(/a mock cannot stand in.*SQLite in memory/));
  }
});

test('a callback that takes the query for the scope is told how to get the scope', async (t, em) => {
  const named = (scope, name) => scope.where({ name });
  function byName(builder, name) {
    return builder.andWhere({ name });
  }
  const cases = {
    "the block 'name'": (query) => query.queryBy('name', named),
    "the block 'byName'": (query) => query.query(byName),
    'a base scope': (query) => query.baseScope(named),
    'an after callback': (query) => query.after('run', named),
    "the filter 'name'": (query) => query.filterBy(param.string('name'), named),
    "the sort 'size'": (query) => {
      query.sortBy('size', named);
      query.defaults({ sort: 'size' });
    },
    'the rule': (query) => query.restrict(Member, named),
  };
  for (const [step, declare] of Object.entries(cases)) {
    const message = new RegExp(`${step}.* gets the query as its first argument.*write \\(\\{ scope \\}, value\\)`);
    const error = await t.throwsAsync(new (members(declare))('name=bob', { em }).page(), isMistake(message));
    t.true(error.cause instanceof TypeError);
  }
});

test('a callback that reads the scope before there is one is told to use a block', async (t, em) => {
  const cases = {
    'a guard': (query) => query.guard(({ scope }) => scope.alias),
    "the condition of 'name'": (query) => query.siftBy('name', () => {}, { if: (self) => self.scope.alias }),
    defaults: (query) => query.defaults(({ scope: { alias } }) => ({ alias })),
  };
  for (const [step, declare] of Object.entries(cases)) {
    const message = new RegExp(`${step} reads scope, which is undefined.*in a block`);
    await t.throwsAsync(new (members(declare))('name=bob', { em }).page(), isMistake(message));
  }
  const Words = Query.define((query) => query.baseScope(({ scope }) => scope.concat('a')));
  t.throws(() => new Words().resolvedScope(), isMistake(/a base scope reads scope/));
});

test('a sifter that looks for the scope is told to declare a block', async (t, em) => {
  for (const sifter of [(scope) => scope.where({}), ({ scope }) => scope.where({})]) {
    const Members = members((query) => query.siftBy('name', sifter));
    await t.throwsAsync(new Members('name=bob', { em }).page(), isMistake(/the sifter gets the class.*sift\.query/));
  }
});

test('a guard may still test the scope, and other TypeErrors stay as they are', async (t, em) => {
  const testing = memberQuery((query) => query.guard(({ scope }) => scope === undefined && !scope?.alias));
  t.deepEqual(await rowsOf(testing, em)(''), OWN);

  const bugs = [
    (query) => query.guard(({ scope, user }) => !scope && user.isAdmin),
    (query) => query.query(({ scope }) => scope.wehre({})),
    (query) => query.queryBy('name', (_, name) => name.toFixed()),
  ];
  for (const declare of bugs) {
    await t.throwsAsync(new (members(declare))('name=bob', { em }).page(), { instanceOf: TypeError });
  }
});

test("an undeclared name is the class's mistake in a default, and invalid input otherwise", async (t, em) => {
  class Base extends members((query) => query.defaults({ sort: 'tenant' })) {}
  class Sorted extends Base {
    static {
      this.sortBy('name');
    }
  }
  const mistake = isMistake(/^Sorted: its default.* names what the class does not declare: .*'tenant'.*name/);
  await t.throwsAsync(new Sorted('', { em }).page(), mistake);
  t.throws(() => new Sorted('direction=desc', { em }).safeResolve(), mistake);
  await t.throwsAsync(new Sorted('sort=nmae', { em }).page(), { instanceOf: InvalidParamsError });
  await t.throwsAsync(new Sorted('', { em }).page({ overrides: { sort: 'nmae' } }), { instanceOf: InvalidParamsError });

  const Selecting = members((query) => {
    query.selectBy('name');
    query.sifter('short', (sift) => sift.defaults({ fields: 'nmae' }));
  });
  await t.throwsAsync(new Selecting('short=1', { em }).page({ sparse: true }), isMistake(/its default.*'nmae'/));
});

test('a default sort that a block takes needs no sortBy', async (t, em) => {
  const Members = members((query) => {
    query.sortBy('name');
    query.query(() => ({ tenant: 1 }));
    query.defaults({ sort: 'newest' });
    query.queryBy({ sort: 'newest' }, ({ scope }) => scope.orderBy({ id: 'desc' }));
  });
  const rows = await new Members('', { em }).resolvedScope().getResultList();
  t.deepEqual(
    rows.map(({ id }) => id),
    OWN.toReversed(),
  );
});
