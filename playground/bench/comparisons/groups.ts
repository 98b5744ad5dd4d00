import assert from 'node:assert/strict';
import sumBy from 'lodash/sumBy.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import type { Comparison } from '../bench.js';
import { Review } from '../entities.js';

const ZONE = 'Europe/Oslo';

const ReviewQuery = EntityQuery.define(Review, (query) => {
  query.configure({ timeZone: ZONE });
  query.groupBy('writtenAt');
});

/** SQLite knows no time zones, so its hand-written side counts the months of UTC. */
const BY_HAND = {
  sqlite: {
    sql: `select strftime('%Y-%m', written_at / 1000, 'unixepoch') as month, count(*) as count from review group by 1 order by 1`,
    atMost: 1.5,
  },
  postgresql: {
    sql: `select to_char(start, 'YYYY-MM') as month, count from (
      select date_trunc('month', written_at at time zone '${ZONE}') as start, count(*) as count from review group by 1
    ) as months order by start`,
    atMost: 1.2,
  },
};

type Months = { month: unknown; count: number }[];

export default {
  about: 'groups() by month in a zone with summer time, against hand-written SQL',
  atEachSize: true,
  async run(bench) {
    const { em, query, books } = await bench.books();
    const { sql, atMost } = BY_HAND[bench.driver];
    const outline = (months: unknown) => [
      (months as Months).map(({ month }) => month),
      sumBy(months as Months, 'count'),
    ];
    await bench.compare(`${books.toLocaleString('en')} rows by month, over hand-written SQL`, {
      async ours() {
        const groups = await new ReviewQuery('group=writtenAt:month', { em: em.fork() }).groups();
        return groups.map(({ group, count }) => ({ month: group.writtenAt, count }));
      },
      against: async () => (await query(sql)).map(({ month, count }) => ({ month, count: Number(count) })),
      ...(bench.driver === 'sqlite' && { check: (ours, byHand) => assert.deepEqual(outline(ours), outline(byHand)) }),
      target: { atMost },
    });
  },
} satisfies Comparison;
