import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { Book, BookQuery, entities } from './support/library.js';
import { client } from './support/requests.js';

const range = (from, to) => Array.from({ length: to - from + 1 }, (_, position) => from + position);
const TWIN = { title: 'Twin', price: '1.00', format: 'paper', inPrint: true, addedAt: new Date(0) };

// Inserted out of order, so that a database which returns ties as it stored them is caught.
const test = onEachDatabase(entities, (em) =>
  em.insertMany(
    Book,
    range(1, 30).map((id) => ({ ...TWIN, id: (id * 7) % 31 })),
  ),
);

const paged = (options) => BookQuery.define((query) => query.paginate(options));
async function pageOf(queryClass, em, params, options = {}) {
  const { items, meta: _, ...numbers } = await new queryClass(params, { em }).page(options);
  return { ids: idsOf(items), ...numbers };
}

test('thirty rows with equal sort keys each appear once', async (t, em) => {
  for (const sort of ['title', '-title', 'note,-author.name']) {
    const seen = [];
    for (const page of range(1, 5)) seen.push(...(await client(t, BookQuery, { em }).ids({ sort, page, perPage: 7 })));
    t.deepEqual(seen, sort === 'title' ? range(1, 30) : range(1, 30).reverse());
  }
});

test('a page has twenty rows and the total', async (t, em) => {
  t.deepEqual(await pageOf(BookQuery, em, ''), { ids: range(1, 20), total: 30, page: 1, perPage: 20, pages: 2 });
  t.deepEqual(await pageOf(BookQuery, em, 'page=2'), { ids: range(21, 30), total: 30, page: 2, perPage: 20, pages: 2 });
  t.like(await pageOf(BookQuery, em, 'per_page=10&page=3'), { ids: range(21, 30), total: 30, pages: 3 });
  t.deepEqual(await pageOf(BookQuery, em, 'title=None'), { ids: [], total: 0, page: 1, perPage: 20, pages: 0 });
});

test('a page past the end is empty, with the right total', async (t, em) => {
  for (const page of [3, Number.MAX_SAFE_INTEGER]) {
    t.deepEqual(await pageOf(BookQuery, em, { page }), { ids: [], total: 30, page, perPage: 20, pages: 2 });
  }
});

test('a perPage above the maximum is lowered', async (t, em) => {
  for (const perPage of ['1001', '9'.repeat(30)]) t.like(await pageOf(BookQuery, em, { perPage }), { perPage: 1000 });
  t.like(await pageOf(paged({ maxPerPage: 4 }), em, 'perPage=5&page=2'), { ids: range(5, 8), perPage: 4 });
});

test('bad numbers are refused', (t, em) =>
  client(t, BookQuery, { em }).refuses({
    'page=0': /^out_of_range: page must be at least 1$/,
    'page=1.5': /^invalid: page must be a whole number$/,
    'page=99999999999999999999': /^out_of_range: page is too large$/,
    'page[number][0][n]=1': /^invalid: page\[number\] must be a single value/,
    'per_page=0': /^out_of_range: per_page must be at least 1$/,
  }));

test('the call beats the client, who beats a default, in either spelling', async (t, em) => {
  const Defaulted = BookQuery.define((query) => query.defaults({ perPage: 3 }));
  t.like(await pageOf(Defaulted, em, ''), { perPage: 3 });
  t.like(await pageOf(Defaulted, em, 'per_page=4'), { perPage: 4 });
  t.like(await pageOf(Defaulted, em, 'perPage=4', { overrides: { per_page: 5 } }), { perPage: 5 });

  const Fixed = paged({ perPage: 2, adjustable: false });
  t.like(await pageOf(Fixed, em, 'perPage=x'), { perPage: 2 });
  t.like(await pageOf(Fixed, em, '', { overrides: { perPage: 6 } }), { perPage: 6 });
});

test('paging can be off for a class or a call', async (t, em) => {
  const everything = { ids: range(1, 30), total: 30, page: 1, perPage: 30, pages: 1 };
  t.deepEqual(await pageOf(paged(false), em, 'page=2&perPage=3'), everything);
  t.deepEqual(await pageOf(BookQuery, em, 'page=2&perPage=3', { paginate: false }), everything);
});

test('the builder is limited only by the key paginated, and page() reads no cursor', async (t, em) => {
  const query = new BookQuery('paginated=1&page=2&perPage=3&after=x', { em });
  t.is((await query.resolvedScope().execute()).length, 30);
  const [rows, count] = await query.resolvedScope('paginated').getResultAndCount();
  t.deepEqual([idsOf(rows), count], [[4, 5, 6], 30]);
  t.deepEqual((await query.page()).items, rows);
});
