import test from 'ava';
import { param, Query } from 'siftscope';

const CHEESES = [
  { name: 'brie', months: 1, made: new Date('2024-05-01') },
  { name: 'comté', months: 18, made: new Date('2023-01-01') },
  { name: 'gouda', months: 6, made: new Date('2023-12-01') },
  { name: 'tilsit', months: 3, made: new Date('2024-03-01'), soldOut: true },
];

class Cheeses extends Query {
  get months() {
    return this.params.years && this.params.years * 12;
  }

  get wantsYoung() {
    return this.params.taste === 'mild';
  }

  keep(test) {
    return this.scope.filter(test);
  }

  static {
    this.baseScope(() => CHEESES);
    this.query((query) => query.keep(({ soldOut }) => !soldOut));
    this.queryBy(param.date('since'), (query, since) => query.keep(({ made }) => made >= since));
    this.queryBy(param.integer('min'), param.integer('max'), (query, min, max) =>
      query.keep(({ months }) => months >= min && months <= max),
    );
    this.queryBy(
      param.computed('months', (query) => query.months),
      (query, least) => query.keep(({ months }) => months >= least),
    );
    this.query((query) => query.keep(({ months }) => months < 6), { if: 'wantsYoung' });
  }
}

const namesIn = (cheeses) => cheeses.map(({ name }) => name);
const find = (params) => namesIn(new Cheeses(params).resolvedScope());

test('a filter on no value', (t) => {
  t.deepEqual(find(''), ['brie', 'comté', 'gouda']);
});

test('a filter on one value', (t) => {
  t.deepEqual(find('since=2023-12-01'), ['brie', 'gouda']);
});

test('a filter on several values needs all of them', (t) => {
  t.deepEqual(find('min=2&max=12'), ['gouda']);
  t.deepEqual(find('min=2'), ['brie', 'comté', 'gouda']);
});

test('a filter on a getter, as its value or as its condition', (t) => {
  t.deepEqual(find('years=1'), ['comté']);
  t.deepEqual(find('taste=mild'), ['brie']);
});

test('the starting scope is replaced at the moment of resolving', (t) => {
  const query = new Cheeses('min=1&max=6');
  t.deepEqual(namesIn(query.withScope(CHEESES.slice(1)).resolvedScope()), ['gouda']);
  t.deepEqual(namesIn(query.resolvedScope()), ['brie', 'gouda']);
});

test('typed values, and validity with errors before any filter runs', (t) => {
  t.deepEqual(new Cheeses('since=2024/1/1&min=+1&max=2').safeResolve().meta.params, {
    since: new Date('2024-01-01'),
    min: 1,
    max: 2,
  });

  const Watched = Cheeses.define((query) => query.before('run', () => t.fail()));
  const { ok, error } = new Watched('since=soon&min=1.5&max=2').safeResolve();
  t.false(ok);
  t.deepEqual(
    error.issues.map(({ param }) => param),
    ['since', 'min'],
  );
});
