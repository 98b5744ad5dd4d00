import * as fc from 'fast-check';
import { parseQueryString, toQueryString } from 'siftscope/client';
import { filters, shelves, sorts } from '../entity-query/support/arbitraries.js';
import { BookQuery, entities, shelve } from '../entity-query/support/library.js';
import { linked, satisfies, sorted } from '../entity-query/support/model.js';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';

const [shelf] = await fc.sample(shelves, { seed: 2, numRuns: 1 });
const test = onEachDatabase(entities, (em) => shelve(em, shelf));

/** The model's filters as an application would write them. */
function asObject(members) {
  const entries = members.map(({ path, operator, quantifier, value, ...group }) => {
    if (path) return [[path, operator, quantifier].filter(Boolean).join('_'), value];
    const [[kind, groups]] = Object.entries(group);
    return [kind, groups.map(asObject)];
  });
  return Object.fromEntries(entries);
}

test('written, or read back and written again, a request gives the rows of an evaluation in memory', async (t, em) => {
  const requests = fc.record({ filter: filters(2), sort: sorts, page: fc.integer({ min: 1, max: 2 }) });
  const totals = new Set();
  for (const { filter, sort, page } of await fc.sample(requests, { seed: 3, numRuns: 150 })) {
    const keys = sort.map(({ path, descending }) => (descending ? `-${path}` : path));
    const search = toQueryString({ filter: asObject(filter), sort: keys, page, perPage: 5 });
    t.is(toQueryString(parseQueryString(search)), search);

    const matching = linked(shelf).filter((book) => satisfies(book, filter));
    const { items, total } = await new BookQuery(search, { em }).page();
    const expected = idsOf(sorted(matching, sort)).slice((page - 1) * 5, page * 5);
    t.deepEqual([idsOf(items), total], [expected, matching.length], search);
    totals.add(total);
  }
  t.true(totals.size > 8, 'the requests must select all sorts of subsets');
});
