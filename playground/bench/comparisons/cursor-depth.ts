import assert from 'node:assert/strict';
import type { Comparison } from '../bench.js';
import { BookQuery } from '../queries.js';
import { deepRow, PAGE_SIZE, placeAt } from '../workloads.js';

export default {
  about: 'A cursor page near the end of a list, against the first page',
  atEachSize: true,
  async run(bench) {
    const database = await bench.books();
    const row = deepRow(database);
    const { cursor } = await placeAt(database, row);
    const rowsOf = (params: string) => async () =>
      (await new BookQuery(params, { em: database.em.fork() }).cursorPage()).items.length;
    await bench.compare(`At row ${row.toLocaleString('en')}, over the first page`, {
      ours: rowsOf(`sort=price&after=${cursor}`),
      against: rowsOf('sort=price'),
      check: (...counts) => assert.deepEqual(counts, [PAGE_SIZE, PAGE_SIZE]),
      target: { atMost: 1.5 },
    });
  },
} satisfies Comparison;
