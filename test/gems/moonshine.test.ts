import test from 'ava';
import { DeclarationError, param, Query } from 'siftscope';

class Label extends Query {
  static {
    this.baseScope(() => 'gin');
    this.mapTo('concat');
    this.mapTo('padStart', { from: param.integer('width') });
    this.mapTo('toUpperCase', { from: 'loud', switch: true });
  }
}

const label = (params) => new Label(params).resolvedScope();

test("a param calls the subject's method of that name, with the value", (t) => {
  t.is(label('concat=ger'), 'ginger');
  t.is(label('concat='), 'gin');
});

test('or a method of another name, and no method that is not mapped', (t) => {
  t.is(label('width=8&concat=ger'), '  ginger');
  t.is(label('padStart=8&repeat=2'), 'gin');
});

test('or with no argument, as a switch', (t) => {
  t.deepEqual(['loud=1', { loud: true }, 'loud=false', ''].map(label), ['GIN', 'GIN', 'gin', 'gin']);

  // `toSorted` throws if it is given anything but a function.
  const Sorting = Query.define((query) => query.mapTo('toSorted', { switch: true }));
  t.deepEqual(new Sorting('toSorted=yes', { scope: ['b', 'a'] }).resolvedScope(), ['a', 'b']);
});

test('a method that the subject lacks is a mistake in the class', (t) => {
  const Distilling = Label.define((query) => query.mapTo('distill'));
  t.throws(() => new Distilling('distill=1').resolvedScope(), {
    instanceOf: DeclarationError,
    message: /the scope has no method 'distill'/,
  });
});

test('the subject is made anew for each run', (t) => {
  const Bottles = Query.define((query) => {
    query.baseScope(() => ['gin']);
    query.queryBy('add', ({ scope }, bottle) => void scope.push(bottle));
  });
  const query = new Bottles('add=rum');
  query.resolvedScope();
  t.deepEqual(query.resolvedScope(), ['gin', 'rum']);
});

test('a default and a transform for a param', (t) => {
  const Repeating = Label.define((query) =>
    query.mapTo('repeat', { from: param.integer('pairs', { default: 1, transform: (pairs) => pairs * 2 }) }),
  );
  t.is(new Repeating().resolvedScope(), 'gingin');
  t.is(new Repeating('pairs=2').resolvedScope(), 'gingingingin');
});
