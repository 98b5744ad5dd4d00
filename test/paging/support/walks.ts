import { idsOf } from '../../support/rows.js';

const MOST_PAGES = 200;

/** Follows the cursors to the last page and back to the first. `ask` takes `{}`, `{ after }` or `{ before }`. */
export async function walk(ask, identify = idsOf) {
  const follow = async (start, param, cursor) => {
    const pages = [start];
    while (pages.at(-1)[cursor]) {
      if (pages.length > MOST_PAGES) throw new Error('The cursors go round in a circle');
      pages.push(await ask({ [param]: pages.at(-1)[cursor] }));
    }
    return pages;
  };
  const there = await follow(await ask({}), 'after', 'nextCursor');
  const back = await follow(there.at(-1), 'before', 'previousCursor');
  const rowsOf = (pages) => pages.flatMap(({ items }) => identify(items));
  return { forwards: rowsOf(there), backwards: rowsOf(back.reverse()) };
}

/** Asserts that cursors in both directions, and a stream, all give `expected`. */
export async function assertVisits(t, queryFor, expected, identify = idsOf) {
  const walked = await walk((cursor) => queryFor({ perPage: 4, ...cursor }).cursorPage(), identify);
  const streamed = identify(await Array.fromAsync(queryFor({}).stream({ batchSize: 7 })));
  t.deepEqual({ ...walked, streamed }, { forwards: expected, backwards: expected, streamed: expected });
}
