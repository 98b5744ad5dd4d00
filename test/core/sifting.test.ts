import { DeclarationError, param } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const onlyAnn = () => ({ name: 'ann' });

test('a sifter gets the values, and every declaration of the class', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) =>
      query.siftBy(param.integer('from'), (sift, from) => {
        sift.defaults({ onlyActive: true });
        sift.guard(() => from < 10, 'too far');
        sift.baseScope(({ scope }) => scope.where({ id: { $gte: from } }));
        sift.queryBy('onlyActive', () => ({ active: true }));
        sift.sifter('short', (inner) => inner.query(() => ({ name: 'cy' })));
      }),
    ),
    em,
  );
  t.deepEqual(await rows('short=1&onlyActive=1'), OWN);
  t.deepEqual(await rows('from=2'), [3, 4]);
  t.deepEqual(await rows('from=2&short=1'), [3]);
  await t.throwsAsync(rows('from=10'), { message: 'too far' });
});

test("a sifter's defaults reach the next level, but not the sifters of its own", async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => {
      query.sifter('a', (sift) => sift.defaults({ b: true }));
      query.sifter('b', (sift) => sift.query(onlyAnn));
      query.sifter('c', (sift) => sift.sifter('b', (inner) => inner.query(() => ({ name: 'bob' }))));
    }),
    em,
  );
  t.deepEqual(await rows({}, 'a'), OWN);
  t.deepEqual(await rows({}, 'c', 'a'), [2]);
});

test('an internal sifter answers only to resolvedScope', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => query.sifter('mine', (sift) => sift.query(onlyAnn), { internal: true })),
    em,
  );
  t.deepEqual(await rows('mine=true'), OWN);
  t.deepEqual(await rows('', 'mine'), [1]);
  t.deepEqual(await rows('mine=', { mine: true }), [1]);
});

test('what a sifter declares is gone after the resolution', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => query.siftBy('name', (sift, name) => sift.query(() => ({ name })))),
    em,
  );
  t.deepEqual([await rows('name=ann'), await rows('name=bob'), await rows('')], [[1], [2], OWN]);
});

test('a sifter that declares on the class is an error, and leaves no trace', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) => query.sifter('on', () => query.query(onlyAnn))),
    em,
  );
  await t.throwsAsync(rows('on=1'), { instanceOf: DeclarationError, message: /use its first argument/ });
  t.deepEqual(await rows(''), OWN);
});

test('sifters that nest without end are an error', async (t, em) => {
  const again = (sift) => sift.sifter('on', again);
  await t.throwsAsync(rowsOf(memberQuery(again), em)('on=1'), { instanceOf: DeclarationError, message: /without end/ });
});
