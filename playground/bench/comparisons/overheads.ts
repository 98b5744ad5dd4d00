import assert from 'node:assert/strict';
import type { Bench, Comparison } from '../bench.js';
import { Book } from '../entities.js';
import { measure } from '../measure.js';
import { BookQuery } from '../queries.js';

const QUERY_STRING = 'status=published&year_lt=2000&pages_gteq=300&price_lteq=50&id_gt=10&modern=1&sort=-price';

export default {
  about: 'The work before the database is asked, and whether the heap grows',
  drivers: ['sqlite'],
  run: compareOverheads,
} satisfies Comparison;

async function compareOverheads(bench: Bench): Promise<void> {
  const database = await bench.books();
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
  if (!bench.isTimed) return;

  const { ours, wide, byHand } = await measure(sides, bench.pace);
  bench.judgeTimes('Query string to SQL, over by hand', ours, byHand, { atMost: 1.25 });
  bench.judgeTimes('The same with 500 declared filters, over 10', wide, ours, { atMost: 1.2 });

  const few = bench.size({ full: 30_000, quick: 1500, check: 0 });
  const [early, late] = [heapAfter(sides.ours, few), heapAfter(sides.ours, 9 * few)];
  const megabytes = (bytes: number) => `${(bytes / 1e6).toFixed(1)} MB`;
  const what = `Heap after ${(10 * few).toLocaleString('en')} resolutions, over a tenth as many`;
  bench.judge(what, late / early, { atMost: 1.1 }, [megabytes(late), megabytes(early)]);
}

function heapAfter(task: () => unknown, times: number): number {
  for (let done = 0; done < times; done += 1) task();
  if (!globalThis.gc) throw new Error('Run Node with --expose-gc');
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}
