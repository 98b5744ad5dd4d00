import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import type { Comparison } from '../bench.js';
import { dayAt } from '../database.js';
import { Review } from '../entities.js';
import { measure } from '../measure.js';
import { BookQuery } from '../queries.js';

const ReviewQuery = EntityQuery.define(Review, (query) => query.filterBy('writtenAt'));

const joined = (count: number, separator: string, part: (at: number) => string) =>
  range(count).map(part).join(separator);

/** Each is as large as the default limits allow. */
const REQUESTS = [
  {
    name: 'Days against a timestamp',
    most: 1000,
    Query: ReviewQuery,
    write: (count: number) =>
      joined(
        count,
        '&',
        (at) =>
          `writtenAt_in=${dayAt(2 * at)
            .toISOString()
            .slice(0, 10)}`,
      ),
  },
  {
    name: 'Negated tests on a to-many relation',
    most: 100,
    Query: BookQuery,
    write: (count: number) => joined(count, '&', (at) => `filter[and][${at}][tags.name_not_cont]=z${at}`),
  },
  {
    name: 'Cyrillic words, any of which may match',
    most: 100,
    Query: BookQuery,
    write: (count: number) => `title_word_any=${joined(count, '+', (at) => `слово${at}`)}`,
  },
  {
    name: 'Unknown param names',
    most: 2000,
    Query: BookQuery,
    write: (count: number) => joined(count, '&', (at) => `unknown${at}=1`),
  },
];

export default {
  about: 'The largest requests that the default limits allow, against a tenth of their size',
  async run(bench) {
    const { em } = await bench.books(bench.size({ full: undefined, quick: 20_000, check: undefined }));
    for (const { name, most, Query, write } of REQUESTS) {
      const pageOf = (queryString: string) => () => new Query(queryString, { em: em.fork() }).page();
      const sides = { small: pageOf(write(most / 10)), large: pageOf(write(most)) };
      await sides.small();
      if (!bench.isTimed) continue;
      const { small, large } = await measure(sides, { ...bench.pace, rounds: 5, warmUp: 200 });
      bench.judgeTimes(`${name}: ${most.toLocaleString('en')}, over a tenth as many`, large, small);
    }
  },
} satisfies Comparison;
