import assert from 'node:assert/strict';
import type { Database } from './database.js';
import { Book } from './entities.js';
import { measure } from './measure.js';
import { BookQuery } from './queries.js';
import { microseconds, printTable, ratio } from './report.js';

const QUERY_STRING = 'status=published&year_lt=2000&pages_gteq=300&price_lteq=50&id_gt=10&modern=1&sort=-price';

/** What siftscope costs before the database is asked. With no `rounds` it only checks that the sides agree. */
export async function compareOverheads(database: Database, rounds: number): Promise<void> {
  const em = database.em.fork();
  const Wide = BookQuery.define((query) => {
    for (let number = 10; number < 500; number += 1) query.filterBy('pages', { as: `field${number}` });
  });
  const toSql = (Class: typeof BookQuery) => () =>
    new Class(QUERY_STRING, { em }).resolvedScope('paginated').getFormattedQuery();
  const sides = {
    ours: toSql(BookQuery),
    wide: toSql(Wide),
    byHand() {
      const params = new URLSearchParams(QUERY_STRING);
      const number = (name: string) => Number(params.get(name));
      const direction = params.get('sort') === '-price' ? 'desc' : 'asc';
      return em
        .qb(Book)
        .where({
          status: params.get('status') ?? '',
          year: { $lt: number('year_lt'), ...(params.has('modern') && { $gte: 1950 }) },
          pages: { $gte: number('pages_gteq') },
          price: { $lte: params.get('price_lteq') ?? '' },
          id: { $gt: number('id_gt') },
        })
        .orderBy({ price: direction, id: direction })
        .limit(20)
        .getFormattedQuery();
    },
  };
  const expected = await database.query(sides.byHand());
  assert.equal(expected.length, 20);
  for (const side of [sides.ours, sides.wide]) assert.deepEqual(await database.query(side()), expected);
  if (rounds === 0) return console.log(`${database.driver}: all sides agree on the SQL for five filters and a sifter`);

  const { ours, wide, byHand } = await measure(sides, rounds);
  const [early, late] = [heapAfter(sides.ours, 30_000), heapAfter(sides.ours, 270_000)];
  const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;
  printTable(
    'Overheads',
    ['Measure', 'This', 'Against', 'Ratio'],
    [
      ['Query string to SQL, against by hand', microseconds(ours), microseconds(byHand), ratio(ours, byHand)],
      ['The same with 500 declared filters, against 10', microseconds(wide), microseconds(ours), ratio(wide, ours)],
      ['Heap after 300,000 resolutions, against 30,000', megabytes(late), megabytes(early), (late / early).toFixed(2)],
    ],
  );
}

function heapAfter(task: () => unknown, times: number): number {
  for (let done = 0; done < times; done += 1) task();
  if (!globalThis.gc) throw new Error('Run Node with --expose-gc');
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}
