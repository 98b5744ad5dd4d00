import { InvalidParamsError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const byName = ({ scope }, name) => scope.where({ name });

test('each source of a param beats the next', async (t, em) => {
  await em.begin();
  t.teardown(() => em.rollback());
  const sources = ['override', 'true', 'params', 'inner', 'outer', 'subclass', 'superclass'];
  await em.insertMany(
    Member,
    sources.map((name, position) => ({ id: 100 + position, tenant: 1, name, active: true })),
  );

  for (const position of sources.keys()) {
    const has = (source) => sources.indexOf(source) >= position;
    const from = (source) => (has(source) ? { name: source } : {});
    const Parent = memberQuery((query) => {
      query.defaults(from('superclass'));
      query.queryBy('name', (sifted, name) => byName(sifted, String(name)));
      query.sifter('on', (outer) => {
        outer.sifter('on', (inner) => inner.defaults(from('inner')));
        outer.defaults(from('outer'));
      });
    });
    const Child = Parent.define((query) => query.defaults(from('subclass')));
    const keys = has('true') ? ['on', 'name'] : ['on'];
    t.deepEqual(await rowsOf(Child, em)(from('params'), ...keys, from('override')), [100 + position]);
  }
});

test("null and '' override a default, and undefined does not", async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => {
      query.defaults({ name: 'ann' });
      query.queryBy('name', byName);
    }),
    em,
  );
  for (const [name, expected] of [
    [null, OWN],
    ['', OWN],
    [undefined, [1]],
  ]) {
    t.deepEqual(await rows({ name }), expected);
    t.deepEqual(await rows({}, { name }), expected);
  }
});

test('a key is cast to the type of a boolean or numeric default', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => {
      query.defaults({ onlyActive: true, after: 0 });
      query.queryBy('onlyActive', () => ({ active: true }));
      query.queryBy('after', (_, after) => ({ id: { $gte: after + 1 } }));
    }),
    em,
  );
  t.deepEqual(await rows(''), [1, 3, 4]);
  t.deepEqual(await rows('?onlyActive=false&after=1'), [2, 3, 4]);
  const { issues } = await t.throwsAsync(rows('onlyActive=maybe&after=x'), { instanceOf: InvalidParamsError });
  t.deepEqual(
    issues.map((issue) => issue.param),
    ['onlyActive', 'after'],
  );
});

test('a function of defaults runs at each resolution, and sees the attributes', async (t, em) => {
  const names = ['ann', 'bob'];
  const Members = memberQuery((query) => {
    query.defaults(({ queue }) => ({ name: queue.shift() }));
    query.queryBy('name', byName);
  });
  const query = new Members({}, { em, queue: names });
  t.deepEqual([await ids(query.resolvedScope()), await ids(query.resolvedScope())], [[1], [2]]);
});
