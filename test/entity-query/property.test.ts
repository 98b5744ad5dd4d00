import * as fc from 'fast-check';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { conditions, filters, opposite, searches, shelves, sorts, toPairs } from './support/arbitraries.js';
import { BookQuery, entities, shelve } from './support/library.js';
import { isFoundBy, linked, satisfies, sorted } from './support/model.js';

const test = onEachDatabase(entities, () => {});

// To search further: SEED=7 SHELVES=500 ava test/entity-query/property.test.ts
const RUNS = { seed: Number(process.env.SEED ?? 4), numRuns: Number(process.env.SHELVES ?? 10) };
const REQUESTS_A_SHELF = 20;
const PER_PAGE = 5;

/** Calls `check` with each request, a function that sends pairs to the database, and the same books in memory. */
async function forRandomShelves(t, em, requests, check) {
  const property = fc.asyncProperty(
    shelves,
    fc.array(requests, { minLength: REQUESTS_A_SHELF, maxLength: REQUESTS_A_SHELF }),
    async (shelf, sample) => {
      const fork = em.fork();
      await fork.begin();
      try {
        await shelve(fork, shelf);
        const send = (pairs) => new BookQuery(String(new URLSearchParams(pairs)), { em: fork }).page();
        for (const request of sample) await check(request, send, linked(shelf));
      } finally {
        await fork.rollback();
      }
    },
  );
  // Shrinking would repeat a failed assertion many times, and its message has the request already.
  await t.notThrowsAsync(fc.assert(property, { ...RUNS, endOnFailure: true }));
}

test('rows, order and totals are those of an evaluation in memory', async (t, em) => {
  const requests = fc.record({
    filter: filters(2),
    search: fc.oneof({ weight: 5, arbitrary: fc.constant('') }, searches),
    sort: sorts,
    page: fc.integer({ min: 1, max: 2 }),
  });
  const totals = new Set();
  await forRandomShelves(t, em, requests, async ({ filter, search, sort, page }, send, books) => {
    const order = sort.map(({ path, descending }) => (descending ? `-${path}` : path)).join();
    const pairs = [
      ...toPairs(filter, 'filter'),
      ...Object.entries({ q: search, sort: order, page, perPage: PER_PAGE }),
    ];
    const matching = books.filter((book) => satisfies(book, filter) && isFoundBy(book, search));
    const expected = idsOf(sorted(matching, sort)).slice((page - 1) * PER_PAGE, page * PER_PAGE);

    const { items, total } = await send(pairs);
    t.deepEqual({ ids: idsOf(items), total }, { ids: expected, total: matching.length }, JSON.stringify(pairs));
    totals.add(total);
  });
  t.true(totals.size > 10, 'the requests must select all sorts of subsets');
});

async function assertSplit(t, send, books, ...sides) {
  const found = [];
  for (const side of sides) found.push(...idsOf((await send(side)).items));
  t.deepEqual(
    found.sort((one, other) => one - other),
    idsOf(books),
    JSON.stringify(sides),
  );
}

test('a filter and its not group split the rows exactly', (t, em) =>
  forRandomShelves(t, em, filters(2), (filter, send, books) =>
    assertSplit(t, send, books, toPairs(filter, 'filter'), toPairs(filter, 'filter[not]')),
  ));

test('an operator and its negative split the rows exactly', (t, em) =>
  forRandomShelves(t, em, conditions.filter(opposite), (condition, send, books) =>
    assertSplit(t, send, books, toPairs([condition], 'filter'), toPairs([opposite(condition)], 'filter')),
  ));
