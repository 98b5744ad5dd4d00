import test from 'ava';
import { param, Query } from 'siftscope';

class Greeting extends Query {
  static {
    this.queryBy(param.given('name'), ({ scope }, name) => `${scope} <${name}>`);
    this.queryBy(param.absent('name'), ({ scope }) => `${scope} stranger`);
    this.queryBy(param.integer('times'), ({ scope }, times) => `${scope} x${times}`, { if: (_, times) => times > 1 });
    this.query(({ scope }) => `${scope}!`);
  }
}

const greet = (params) => new Greeting(params, { scope: 'hello' }).resolvedScope();

test("a step when a key is given, even as false or ''", (t) => {
  t.is(greet({ name: 'Ann' }), 'hello <Ann>!');
  t.is(greet({ name: false }), 'hello <false>!');
  t.is(greet('name='), 'hello <>!');
});

test('a step when a key is not given, and one that always runs', (t) => {
  t.is(greet({}), 'hello stranger!');
  t.is(greet({ name: undefined }), 'hello stranger!');
});

test('a condition that sees the value', (t) => {
  t.is(greet('name=Ann&times=2'), 'hello <Ann> x2!');
  t.is(greet('name=Ann&times=1'), 'hello <Ann>!');
});

test('any subject, also an empty or a falsy one', (t) => {
  const Adding = Query.define((query) =>
    query.queryBy('add', ({ scope }, more) => scope.concat?.(more) ?? scope + more),
  );
  const add = (scope, more) => new Adding({ add: more }, { scope }).resolvedScope();
  t.is(add('', 'a'), 'a');
  t.deepEqual(add([1], [2, 3]), [1, 2, 3]);
  t.is(add(0, 5), 5);
  t.is(add(5, -5), 0);
});
