import test from 'ava';
import { DeclarationError, param, Query } from 'siftscope';

const append =
  (letter) =>
  ({ scope }) =>
    scope + letter;

const Letters = Query.define((query) => query.baseScope(() => '>'));
const resolve = (declare, params = {}) => new (Letters.define(declare))(params).resolvedScope();

test('a halt in a composed query ends that query only', (t) => {
  const Part = Query.define((query) => {
    query.query(({ halt, scope }) => halt(`${scope}a`));
    query.query(append('b'));
  });
  t.is(
    resolve((query) => query.use(Part, (host) => host.query(append('c')))),
    '>ac',
  );
});

test("a composed query's missing required param empties the whole result", (t) => {
  const Part = Query.define((query) => query.queryBy(param.string('id', { required: 'empty' }), append('a')));
  const declare = (query) => query.use(Part, (host) => host.query(append('b')));
  t.is(resolve(declare), '');
  t.is(resolve(declare, 'id=1'), '>ab');
});

test("a composed query gets the host's params, keys and attributes, and the host's defaults beat its own", (t) => {
  const Part = Query.define((query) => {
    query.defaults({ a: 'part', b: 'part' });
    query.queryBy('a', 'b', 'c', 'd', ({ user }, ...values) => [user, ...values].join());
  });
  const Host = Letters.define((query) => {
    query.defaults({ a: 'host' });
    query.use(Part);
  });
  t.is(new Host('c=sent', { user: 'ann' }).resolvedScope('d'), 'ann,host,part,sent,true');
});

test("to the host's callbacks a composed query is one block", (t) => {
  const Part = Query.define((query) => {
    query.before('block', append('.'));
    query.query(append('a'));
    query.query(append('b'));
  });
  t.is(
    resolve((query) => query.use(Part, (host) => host.around('block', (_, next) => `(${next()})`))),
    '(>.a.b)',
  );
});

test('a query that uses itself is a clear error', (t) => {
  t.throws(() => resolve((query) => query.use(query)), { instanceOf: DeclarationError, message: /nest without end/ });
});

test('none empties each kind of scope that it knows, and others once it is told how', (t) => {
  const Nothing = Query.define((query) => query.query(({ none }) => none()));
  const emptied = [[1], 'a', new Set([1]), new Map([[1, 1]])].map((scope) => Nothing.build({ scope }).resolvedScope());
  t.deepEqual(emptied, [[], '', new Set(), new Map()]);

  t.throws(() => Nothing.build({ scope: 5 }).resolvedScope(), { instanceOf: DeclarationError, message: /empty/ });
  const Zero = Nothing.define((query) => query.configure({ empty: () => 0 }));
  t.is(Zero.build({ scope: 5 }).resolvedScope(), 0);
});

test('halt and none are refused in a guard or a condition', (t) => {
  const misplaced = { instanceOf: DeclarationError, message: /works in a block, a callback or a base scope/ };
  t.throws(() => resolve((query) => query.guard(({ halt }) => halt('x'))), misplaced);
  t.throws(() => resolve((query) => query.query(append('a'), { if: ({ none }) => none() })), misplaced);
});

test('next works once, and only while its callback runs', (t) => {
  const spent = { instanceOf: DeclarationError, message: /at most once/ };
  t.throws(() => resolve((query) => query.around('run', (_, next) => next() + next())), spent);

  const kept = [];
  resolve((query) => query.around('run', (_, next) => void kept.push(next)));
  t.throws(kept[0], spent);
});

test('callbacks take an index, and those of a sifter hold only when it fits', (t) => {
  const declare = (query) => {
    query.before('run', append('b'));
    query.sifter('on', (sift) => sift.before('run', append('a'), { index: 'first' }));
  };
  t.is(resolve(declare), '>b');
  t.is(resolve(declare, 'on=1'), '>ab');
});
