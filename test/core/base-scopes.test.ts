import { Query, UndefinedScopeError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

function chain(order) {
  const without =
    (id, name) =>
    ({ scope }) =>
      order.push(name) && scope.where({ id: { $nin: [id, id + 10] } });
  return memberQuery((query) => {
    query.sifter('a', (sift) => sift.baseScope(without(2, 'sifter a')));
    query.sifter('b', (sift) => sift.baseScope(without(3, 'sifter b')));
    query.baseScope(() => void order.push('superclass'));
  }).define((query) => query.baseScope(without(1, 'subclass')));
}

test('base scopes chain, each exactly once: superclass, subclass, fitting sifters', async (t, em) => {
  const order = [];
  t.deepEqual(await rowsOf(class extends chain(order) {}, em)({}, 'b', 'a'), [4]);
  t.deepEqual(order, ['superclass', 'subclass', 'sifter a', 'sifter b']);
});

test("a given scope stands in for the classes' base scopes, and sifters refine it", async (t, em) => {
  const order = [];
  const rows = rowsOf(chain(order), em, { scope: em.qb(Member).where({ tenant: 2 }) });
  t.deepEqual(await rows(), [11, 12, 13, 14]);
  t.deepEqual(await rows({}, { other: 1 }), [11, 12, 13, 14]);
  t.deepEqual(await rows({}, 'a'), [11, 13, 14]);
  t.deepEqual(order, ['sifter a']);
});

test('withScope makes a query that starts elsewhere', async (t, em) => {
  const query = new (memberQuery((query) => query.queryBy('name', (_, name) => ({ name }))))('name=ann', { em });
  t.deepEqual(await ids(query.withScope(em.qb(Member)).resolvedScope()), [1, 11]);
  t.deepEqual(await ids(query.resolvedScope()), [1]);
});

test('without any scope, UndefinedScopeError names the class', async (t, em) => {
  class Bare extends Query {
    static {
      this.sifter('own', (sift) => sift.baseScope(() => em.qb(Member).where({ tenant: 1 })));
    }
  }
  t.throws(() => new Bare().resolvedScope(), { instanceOf: UndefinedScopeError, message: /^Bare has no scope/ });
  t.deepEqual(await rowsOf(Bare, em)({}, 'own'), OWN);
});
