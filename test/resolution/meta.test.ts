import test from 'ava';
import { DeclarationError, param, Query } from 'siftscope';

const nothing = () => {};
const count = ({ meta }) => {
  meta.count = (meta.count ?? 0) + 1;
};

class Search extends Query {
  static {
    this.defaults({ active: true, unread: 1 });
    this.baseScope(() => []);
    this.queryBy('active', nothing);
    this.queryBy(param.date('from'), param.date('to'), nothing);
    this.queryBy('salary', nothing, { if: ({ isStaff }) => isStaff });
    this.queryBy('stop', ({ halt }) => halt());
    this.sifter('paged', (sift) => sift.queryBy(param.integer('page', { default: 1 }), nothing));
  }
}

const appliedBy = (query, ...call) => query.safeResolve(...call).meta.params;

test('params holds what the blocks and sifters that ran were given', (t) => {
  t.deepEqual(appliedBy(new Search('from=1970-01-01&to=1970-01-02&paged=yes')), {
    paged: 'yes',
    active: true,
    from: new Date(0),
    to: new Date(86_400_000),
    page: 1,
  });
});

test('it leaves out params that are undeclared, incomplete, off for the caller or after a halt', (t) => {
  t.deepEqual(appliedBy(new Search('active=0&utm_source=x&from=1970-01-01&salary=1')), {});
  t.deepEqual(appliedBy(new Search('active=0&stop=1&page=2'), 'paged'), { stop: '1' });
});

test('it does not show a client the keys and overrides of the call', (t) => {
  t.deepEqual(appliedBy(new Search('salary=1', { isStaff: true }), 'paged', { salary: 2 }), { active: true, page: 1 });
});

test('blocks, callbacks and composed queries add to one meta, which each resolution starts anew', (t) => {
  const Part = Query.define((query) => query.queryBy('tag', count));
  const Counting = Search.define((query) => {
    query.query(count);
    query.use(Part);
    query.after('run', count);
  });
  const query = new Counting('active=0&tag=a');
  t.deepEqual(query.safeResolve().meta, { params: { tag: 'a' }, count: 3 });
  t.deepEqual(query.safeResolve({ stop: true }).meta, { params: {}, count: 1 });
});

test('a nested resolution has a meta of its own', (t) => {
  const Nesting = Search.define((query) => {
    query.query(count);
    query.queryBy('outer', (outer) => outer.resolvedScope({ outer: false }));
  });
  t.is(new Nesting('outer=1').safeResolve().meta.count, 1);
});

test('there is none outside a resolution', (t) => {
  t.throws(() => new Search().meta, { instanceOf: DeclarationError, message: /only during a resolution/ });
});
