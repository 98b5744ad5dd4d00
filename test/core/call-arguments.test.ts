import test from 'ava';
import { DeclarationError, Query } from 'siftscope';

const Trace = Query.define((query) => query.baseScope(() => []));
const note =
  (text) =>
  ({ scope }) => [...scope, text];
const resolved = (declare, ...call) => new (Trace.define(declare))('').resolvedScope(...call);
const paginated = (query) => query.sifter('paginated', (sift) => sift.query(note('page')));
const failsWith = (message) => ({ instanceOf: DeclarationError, message });

test('a misspelt key is an error with the suggestion, in safeResolve and explain too', (t) => {
  const query = new (Trace.define(paginated))('');
  for (const method of ['resolvedScope', 'safeResolve', 'explain']) {
    t.throws(() => query[method]('paginatd'), failsWith(/nothing reads the key 'paginatd'; did you mean 'paginated'/));
  }
});

test('a misspelt key of a composed query is found, and a right one passes', (t) => {
  const composing = (query) => query.use(Trace.define(paginated));
  t.throws(() => resolved(composing, 'Paginated'), failsWith(/did you mean 'paginated'/));
  t.deepEqual(resolved(composing, 'paginated'), ['page']);
});

test('a key that is like no declared one passes, as one controller may serve many classes', (t) => {
  t.deepEqual(resolved(paginated, 'sorted', 'paginatedByCursor'), []);
});

test('a key that a block, a condition or a default takes from params is no mistake', (t) => {
  const readers = [
    (query) => query.query(({ params }) => [params.paginate]),
    (query) => query.query(() => [true], { if: ({ params }) => params.paginate }),
    (query) => {
      query.defaults(({ params }) => ({ flag: params.paginate }));
      query.queryBy('flag', (_, flag) => [flag]);
    },
    (query) => query.use(Trace.define((part) => part.query(({ params }) => [params.paginate]))),
  ];
  for (const reader of readers) {
    t.deepEqual(
      resolved((query) => query.use(paginated, reader), 'paginate'),
      [true],
    );
  }
});

test('a misspelt override is an error, unless it may be for a sifter that did not fit', (t) => {
  const declare = (query) => query.queryBy('maxAge', note('max'));
  t.throws(() => resolved(declare, { maxAeg: 3 }), failsWith(/the override 'maxAeg'; did you mean 'maxAge'/));
  const advanced = (query) => query.sifter('advanced', (sift) => sift.queryBy('minAge', note('min')));
  t.deepEqual(
    resolved((query) => query.use(declare, advanced), { minAge: 3 }),
    [],
  );
});

test(`a client's misspelt param is not the developer's mistake`, (t) => {
  t.deepEqual(new (Trace.define(paginated))('paginatd=1').resolvedScope(), []);
});
