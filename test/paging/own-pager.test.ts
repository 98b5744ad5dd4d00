import { DeclarationError, InvalidParamsError, param, Query } from 'siftscope';
import { respond } from 'siftscope/http';
import { onEachDatabase } from '../support/databases.js';
import { Book, BookQuery, entities, seed } from '../support/library.js';
import { idsOf } from '../support/rows.js';

const test = onEachDatabase(entities, seed);

const cut = (scope, page, size) => scope.limit(size, (page - 1) * size);
const pager = (options?) => (query) => {
  query.defaults({ page: 1, perPage: 2 });
  const block = ({ scope }, page, size) => cut(scope, page, size);
  query.queryBy(param.integer('page'), param.integer('perPage'), block, options ?? {});
};
const paginated = (declare) => (query) => query.sifter('paginated', declare);

const PAGERS = {
  "in the sifter 'paginated'": paginated(pager()),
  'that runs last': paginated(pager({ index: 'last' })),
  'outside any sifter': pager(),
  'in a composed query': (query) => query.use(Query.define(pager())),
  'that reads params': paginated((sift) =>
    sift.query(({ scope, params }) => cut(scope, Number(params.page ?? 1), Number(params.perPage ?? 2))),
  ),
  "that takes its sifter's values": paginated((sift) => {
    sift.defaults({ page: 1, perPage: 2 });
    sift.siftBy('page', 'perPage', (inner, page, size) => inner.query(({ scope }) => cut(scope, page, size)));
  }),
  'in two blocks': paginated((sift) => {
    sift.defaults({ page: 1, perPage: 2 });
    sift.queryBy(param.integer('perPage'), ({ scope }, size) => scope.limit(size));
    sift.queryBy(param.integer('page'), ({ scope, params }, page) => scope.offset((page - 1) * params.perPage));
  }),
  'in a class without built-in paging': (query) => {
    query.paginate(false);
    query.sifter('paginated', pager());
  },
  'after a block that joins a collection': (query) => {
    query.query(({ scope }) => scope.leftJoin('b.reviews', 'r'));
    query.sifter('paginated', pager());
  },
};

for (const [title, declare] of Object.entries(PAGERS)) {
  test(`a pager ${title} pages once`, async (t, em) => {
    const Books = BookQuery.define(declare);
    const all = idsOf(await em.find(Book, { tenant: 1 }, { orderBy: { id: 'asc' } }));
    const asked = [
      ['', 1, 2],
      ['page=2', 2, 2],
      ['page=3', 3, 2],
      ['page=4', 4, 2],
      ['page=2&perPage=3', 2, 3],
    ];
    for (const [params, page, perPage] of asked) {
      const query = new Books(params, { em });
      const rows = all.slice((page - 1) * perPage, page * perPage);
      t.deepEqual(idsOf(await query.resolvedScope('paginated').getResultList()), rows, params);
      const { items, meta: _, ...rest } = await query.page();
      t.deepEqual([idsOf(items), rest], [rows, { total: 5, page, perPage, pages: Math.ceil(5 / perPage) }], params);
    }

    const second = new Books('page=2', { em });
    t.is(await second.count(), 5);
    t.is((await second.findOne(1)).id, 1);
    t.deepEqual(idsOf(await Array.fromAsync(second)), all);
    t.deepEqual(idsOf((await second.page({ paginate: false })).items), all);
  });
}

test('cursors go past the limit of a pager', async (t, em) => {
  const Books = BookQuery.define(pager());
  const { nextCursor } = await new Books('', { em }).cursorPage();
  t.deepEqual(idsOf((await new Books({ after: nextCursor }, { em }).cursorPage()).items), [3, 4]);
});

test("a pager's size replaces the built-in size and its maximum, also in the links", async (t, em) => {
  const Books = BookQuery.define((query) => {
    query.paginate({ perPage: 1, maxPerPage: 1 });
    query.queryBy(param.integer('page'), ({ scope }, page) => cut(scope, page, 2));
  });
  const { body, headers } = await respond(new Books('page=2', { em }), '/books?page=2');
  t.deepEqual(idsOf(body.items), [3, 4]);
  t.regex(headers.Link, /page=3>; rel="last"/);
});

test('an offset reaches a pager as its page, and is refused if no page starts there', async (t, em) => {
  const Books = BookQuery.define(paginated(pager()));
  t.deepEqual(idsOf((await new Books('offset=2&limit=2', { em }).page()).items), [3, 4]);
  await t.throwsAsync(new Books('offset=3', { em }).page(), { instanceOf: InvalidParamsError, message: /offset/ });
});

test('page() refuses a pager whose pages it cannot number, and the builder still has that page', async (t, em) => {
  const unnumbered = {
    'page=1': (sift) => sift.queryBy(param.integer('page'), ({ scope }, page) => scope.limit(2, page * 2)),
    'skip=2': (sift) => sift.queryBy(param.integer('skip'), ({ scope }, skip) => scope.limit(2, skip)),
  };
  for (const [params, declare] of Object.entries(unnumbered)) {
    const query = new (BookQuery.define(paginated(declare)))(params, { em });
    t.deepEqual(idsOf(await query.resolvedScope('paginated').getResultList()), [3, 4]);
    await t.throwsAsync(query.page(), { instanceOf: DeclarationError, message: /the block '\w+' pages the list/ });
  }
});

test('a step that pages from params outside the sifter is refused, and not paged twice', async (t, em) => {
  const step = ({ scope, params }) => cut(scope, params.page, 2);
  const refusal = { instanceOf: DeclarationError, message: /seems to page the list from params; name 'page'/ };
  for (const declare of [
    (query) => query.query(step),
    (query) => query.baseScope(step),
    (query) => query.before('run', step),
    (query) => query.after('run', step),
  ]) {
    const Books = BookQuery.define(declare);
    await t.throwsAsync(new Books('page=2', { em }).page(), refusal);
    t.throws(() => new Books('page=2', { em }).resolvedScope('paginated'), refusal);
  }
});

test('a limit that does not depend on the page stays a bound on the list', async (t, em) => {
  const bounds = [
    paginated((sift) => sift.query(({ scope }) => scope.limit(3))),
    (query) => {
      query.queryBy('page', () => ({ year: { $gt: 0 } }));
      query.query(({ scope }) => scope.limit(3));
    },
  ];
  for (const declare of bounds) {
    const { items, total } = await new (BookQuery.define(declare))('page=2&perPage=2', { em }).page();
    t.deepEqual([idsOf(items), total], [[3], 3]);
  }
});

test("a limit that is set after the page's own does not skip the earlier pages twice", async (t, em) => {
  const bounds = [
    (query) => query.after('run', ({ scope }) => scope.limit(3)),
    paginated((sift) => sift.query(({ scope }) => scope.limit(3), { index: 'last' })),
  ];
  for (const declare of bounds) {
    const { items, total } = await new (BookQuery.define(declare))('page=2&perPage=2', { em }).page();
    t.deepEqual([idsOf(items), total], [[3], 3]);
  }
});

test('a bulk action refuses to be paged', async (t, em) => {
  await em.begin();
  t.teardown(() => em.rollback());
  const update = (declare) => new (BookQuery.define(declare))('year=2001', { em }).updateAll({ genre: 'new' });
  await t.throwsAsync(update(pager()), { instanceOf: DeclarationError, message: /would page a bulk action/ });
  t.is(await em.count(Book, { genre: 'new' }), 0);
  t.is(await update(paginated(pager())), 3);
});
