import { InvalidParamsError, param, Query } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const byName = ({ scope }, name) => scope.where({ name });
const onlyAnn = () => ({ name: 'ann' });

test('a block gets the query, then the values in the order of the criteria', async (t, em) => {
  const Members = memberQuery((query) =>
    query.queryBy(param.integer('from'), { mode: 'range' }, 'to', (sifted, from, mode, to) => {
      t.true(sifted instanceof Members);
      t.deepEqual([from, mode, to], [2, 'range', '3']);
      return sifted.scope.where({ id: { $gte: from, $lte: to } });
    }),
  );
  t.deepEqual(await rowsOf(Members, em)('to=3&mode=range&from=2'), [2, 3]);
});

test('a block needs all its criteria, and query has none', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => {
      query.query(() => ({ active: true }));
      query.queryBy('name', 'sure', byName);
    }),
    em,
  );
  t.deepEqual(await rows({ name: 'ann' }), [1, 3, 4]);
  t.deepEqual(await rows({ name: 'ann', sure: 1 }), [1]);
});

test('a block that returns nothing leaves the scope as it stands', async (t, em) => {
  const Members = memberQuery((query) => {
    query.query(() => ({ active: true }));
    query.query(() => undefined);
    query.query(() => null);
  });
  t.deepEqual(await rowsOf(Members, em)(), [1, 3, 4]);
});

test('blank values skip a block, unless it allows them', async (t, em) => {
  const strict = rowsOf(
    memberQuery((query) => query.queryBy('key', onlyAnn)),
    em,
  );
  const lenient = rowsOf(
    memberQuery((query) => query.queryBy('key', onlyAnn, { allowBlank: true })),
    em,
  );
  for (const key of [undefined, null, false, '', ' \t\n', [], {}]) {
    t.deepEqual(await strict({ key }), OWN);
    t.deepEqual(await lenient({ key }), [1]);
  }
});

test('0, a Date and an entity are present', async (t, em) => {
  const seen = [];
  const Members = memberQuery((query) => query.queryBy('key', (_, value) => seen.push(value) && onlyAnn()));
  const values = [0, '0', new Date(0), await em.findOneOrFail(Member, 1)];
  for (const key of values) t.deepEqual(await rowsOf(Members, em)({ key }), [1]);
  t.true(values.every((value, position) => value === seen[position]));
});

test('an exact value may be false or 0, and matches its URL spelling', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => {
      query.queryBy({ active: false }, (_, active) => ({ active }));
      query.queryBy({ level: 0 }, onlyAnn);
    }),
    em,
  );
  for (const params of [{ active: false }, 'active=false']) t.deepEqual(await rows(params), [2]);
  for (const params of [{ level: 0 }, 'level=0']) t.deepEqual(await rows(params), [1]);
  for (const params of ['', 'active=true', 'active=', 'level=1', { level: false }])
    t.deepEqual(await rows(params), OWN);
});

test('an exact value has to match even with allowBlank', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => query.queryBy({ mode: 'a' }, 'key', onlyAnn, { allowBlank: true })),
    em,
  );
  t.deepEqual(await rows('mode=a'), [1]);
  t.deepEqual(await rows(''), OWN);
});

test('a param.boolean that is false reaches its block', async (t, em) => {
  const Members = memberQuery((query) => query.queryBy(param.boolean('active'), (_, active) => ({ active })));
  t.deepEqual(await rowsOf(Members, em)('active=false'), [2]);
});

test('if and unless see the values, and both have a say', async (t, em) => {
  const options = { if: (_, name) => name !== 'bob', unless: (_, name) => name === 'cy' };
  const Members = memberQuery((query) => query.queryBy('name', byName, options));
  const rows = rowsOf(Members, em);
  t.deepEqual([await rows('name=ann'), await rows('name=bob'), await rows('name=cy')], [[1], OWN, OWN]);
});

test('a bare key takes a list, and refuses an object', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => query.queryBy('name', byName)),
    em,
  );
  t.deepEqual(await rows('?name=ann&name=cy'), [1, 3]);
  for (const params of ['name[$ne]=x', { name: { $ne: 'x' } }, { name: [{ $ne: 'x' }] }]) {
    await t.throwsAsync(rows(params), { instanceOf: InvalidParamsError, message: /^name .*not an object/ });
  }
});

test('blocks run by index, then superclass, subclass and sifters level by level', async (t, em) => {
  const order = [];
  const note = (name) => () => void order.push(name);
  const Parent = memberQuery((query) => {
    query.sifter('on', (sift) => {
      sift.sifter('on', (inner) => inner.query(note('inner sifter')));
      sift.query(note('first sifter'));
      sift.query(note('first'), { index: 'first' });
    });
    query.query(({ scope }) => note('last')() ?? scope.limit(1), { index: 'last' });
    query.query(note('10'), { index: 10 });
    query.query(note('2'), { index: 2 });
    query.query(note('superclass'));
  });
  const Child = Parent.define((query) => {
    query.sifter('on', (sift) => sift.query(note('second sifter')));
    query.query(({ scope }) => note('subclass')() ?? scope.orderBy({ id: 'desc' }).limit(3));
    query.query(note('-1'), { index: -1 });
  });
  t.deepEqual(await rowsOf(Child, em)({}, 'on'), [4]);
  t.deepEqual(order, [
    'first',
    '-1',
    'superclass',
    'subclass',
    'first sifter',
    'second sifter',
    'inner sifter',
    '2',
    '10',
    'last',
  ]);
});

test('a scope that is no builder is passed along untouched', (t) => {
  const final = { where: 'not a condition' };
  const Anything = Query.define((query) => {
    query.baseScope(() => 0);
    query.query(({ scope }) => (scope === 0 ? '' : 'lost'));
    query.queryBy('swap', () => final);
  });
  t.is(new Anything().resolvedScope(), '');
  t.is(new Anything().resolvedScope('swap'), final);
});
