import { GuardViolationError, Query } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

class MembersQuery extends memberQuery() {
  isStaff() {
    return this.attrs.staff;
  }

  static {
    this.defaults({ onlyActive: true });
    this.guard(({ banned }) => !banned, 'banned');
    this.queryBy('onlyActive', () => ({ active: true }), { unless: 'isStaff' });
    this.queryBy('name', ({ guard }, name) => guard(name.length < 10, 'too long') ?? { name });
    this.queryBy('id', (_, id) => ({ id }), { if: (query) => query.isStaff() });
    this.query(({ scope }) => scope.andOrderBy({ id: 'asc' }), { index: 'last' });

    this.siftBy('team', (sift, team) => {
      sift.baseScope(({ scope }) => scope.join('m.team', 't'));
      sift.query(() => ({ 't.name': team }));
      sift.sifter('tagged', (tagged) => {
        tagged.baseScope(({ scope }) => scope.join('m.tags', 'g'));
        tagged.siftBy('tag', (deepest, tag) => deepest.query(() => ({ 'g.name': tag })));
      });
    });
    this.sifter('paginated', (sift) => {
      sift.defaults({ page: 1, perPage: 2 });
      sift.query(({ scope }) => scope.orderBy({ active: 'asc' }));
      sift.queryBy('page', 'perPage', ({ scope }, page, perPage) => scope.limit(perPage, (page - 1) * perPage));
    });
  }
}

test('queryBy, baseScope, defaults and params', async (t, em) => {
  const query = new MembersQuery({ name: ['ann', 'bob'] }, { em });
  t.deepEqual(query.params, { name: ['ann', 'bob'], onlyActive: true });
  t.deepEqual(await ids(query.resolvedScope()), [1]);
});

test('resolvedScope with keys and overrides, and index', async (t, em) => {
  const rows = await MembersQuery.build({ em }).resolvedScope('paginated', { onlyActive: false, perPage: 3 }).execute();
  t.deepEqual(
    rows.map(({ id }) => id),
    [2, 1, 3],
  );
  t.deepEqual(await rowsOf(MembersQuery, em)('page=2', 'paginated'), [4]);
});

test('nested sifters', async (t, em) => {
  const rows = rowsOf(MembersQuery, em, { staff: true });
  t.deepEqual(await rows('tagged=1&tag=old'), OWN);
  t.deepEqual(await rows('team=red&tag=old'), [1, 2]);
  t.deepEqual(await rows('team=red&tagged=1&tag=old'), [1]);
});

test('sifters nest to any depth', async (t, em) => {
  const nest = (depth) => (sift) =>
    depth === 0 ? sift.query(() => ({ id: 3 })) : sift.sifter('deep', nest(depth - 1));
  t.deepEqual(await rowsOf(memberQuery(nest(500)), em)({}, 'deep'), [3]);
});

test('if and unless, as a function or the name of a method, with attributes', async (t, em) => {
  t.deepEqual(await rowsOf(MembersQuery, em, { staff: false })('id=2'), [1, 3, 4]);
  t.deepEqual(await rowsOf(MembersQuery, em, { staff: true })('id=2'), [2]);
});

test('class and in-block guards', async (t, em) => {
  await t.throwsAsync(rowsOf(MembersQuery, em, { banned: true })(), {
    instanceOf: GuardViolationError,
    message: 'banned',
  });
  await t.throwsAsync(rowsOf(MembersQuery, em)('name=annannannann'), {
    instanceOf: GuardViolationError,
    message: 'too long',
  });
});

test('a violation as a value', async (t, em) => {
  const refused = MembersQuery.build({ em, banned: true }).safeResolve();
  t.like(refused, { ok: false, scope: undefined, error: { name: 'GuardViolationError', message: 'banned' } });
  t.deepEqual(await ids(MembersQuery.build({ em }).safeResolve('paginated').scope), [1, 3]);
});

test('any kind of scope', async (t, em) => {
  const Conditions = Query.define((query) => {
    query.baseScope(() => ({ tenant: 2 }));
    query.queryBy('name', ({ scope }, name) => ({ ...scope, name }));
  });
  const found = await em.find(Member, new Conditions('name=cy').resolvedScope());
  t.deepEqual(
    found.map(({ id }) => id),
    [13],
  );
});

test('a shared base class with its own helper, which works in sifters too', async (t, em) => {
  class Application extends memberQuery() {
    static queryByFields(...fields) {
      for (const field of fields) this.queryBy(field, (_, value) => ({ [field]: value }));
    }
  }
  const rows = rowsOf(
    Application.define((query) => {
      query.queryByFields('name');
      query.sifter('advanced', (sift) => sift.queryByFields('id', 'team'));
    }),
    em,
  );
  t.deepEqual(await rows('name=bob&id=1'), [2]);
  t.deepEqual(await rows('team=2', 'advanced'), [3]);
});

test('an overridden queryBy, which query and sifters go through', async (t, em) => {
  class Application extends memberQuery() {
    static queryBy(...args) {
      super.queryBy(...args, { unless: ({ unfiltered }) => unfiltered });
    }
  }
  const Members = Application.define((query) => {
    query.query(() => ({ active: true }));
    query.sifter('on', (sift) => sift.queryBy('name', (_, name) => ({ name })));
  });
  t.deepEqual(await rowsOf(Members, em)('name=ann&name=bob', 'on'), [1]);
  t.deepEqual(await rowsOf(Members, em, { unfiltered: true })('name=ann', 'on'), OWN);
});

test('mixins', async (t, em) => {
  const active = (query) => query.query(() => ({ active: true }));
  const inTeam = (query) => query.queryBy('team', (_, team) => ({ team }));
  t.deepEqual(
    await rowsOf(
      memberQuery((query) => query.use(active, inTeam)),
      em,
    )('team=1'),
    [1],
  );
});
