import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const skipOne = ({ scope }) => scope.orderBy({ id: 'asc' }).limit(10, (scope.state.offset ?? 0) + 1);
const byName = (query) => query.queryBy('name', (_, name) => ({ name }));

test('two fitting sifters both refine the base scope, in order', async (t, em) => {
  const Members = memberQuery((query) => {
    query.sifter('a', (sift) => sift.baseScope(({ scope }) => scope.join('m.team', 't').where({ active: true })));
    query.sifter('b', (sift) => sift.baseScope(({ scope }) => scope.where({ 't.name': 'red' })));
  });
  t.deepEqual(await rowsOf(Members, em)({}, 'a', 'b'), [1]);
});

test('an inherited base scope that refines is applied once', async (t, em) => {
  const Refining = memberQuery().define((query) => query.baseScope(skipOne));
  t.deepEqual(await rowsOf(class extends Refining {}, em)(), [2, 3, 4]);
});

test('a given scope is kept when resolvedScope has arguments, and sifters refine it', async (t, em) => {
  const Members = memberQuery((query) => query.sifter('x', (sift) => sift.baseScope(() => ({ active: true }))));
  t.deepEqual(await rowsOf(Members, em, { scope: em.qb(Member).where({ tenant: 2 }) })({}, 'x'), [11, 13, 14]);
});

test('an exact value of false runs its block', async (t, em) => {
  const Members = memberQuery((query) => query.queryBy({ a: false }, () => ({ name: 'ann' })));
  t.deepEqual(await rowsOf(Members, em)({ a: false }), [1]);
});

test("a sifter's defaults stay in the fork", async (t, em) => {
  const Members = memberQuery(byName).define((query) => query.sifter('x', (sift) => sift.defaults({ name: 'ann' })));
  const query = new Members({ x: true }, { em });
  t.deepEqual(await ids(query.resolvedScope()), [1]);
  t.deepEqual(query.params, { x: true });
  t.deepEqual(await ids(query.resolvedScope({ x: false })), OWN);
});

test('the inner default wins', async (t, em) => {
  const Parent = memberQuery(byName).define((query) => query.defaults({ name: 'ann' }));
  const Child = Parent.define((query) => {
    query.defaults({ name: 'bob' });
    query.sifter('x', (sift) => sift.defaults({ name: 'cy' }));
  });
  t.deepEqual(await rowsOf(Child, em)(), [2]);
  t.deepEqual(await rowsOf(Child, em)({}, 'x'), [3]);
});

test('a value of white space only is blank', async (t, em) => {
  t.deepEqual(await rowsOf(memberQuery(byName), em)({ name: '  ' }), OWN);
});
