import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { assertVisits } from './support/walks.js';

const Letter = defineEntity({
  name: 'Letter',
  properties: { id: p.integer().primary(), body: p.text(), copy: p.string().length(3000) },
});
const LetterQuery = EntityQuery.define(Letter, (query) => query.sortBy('body', 'copy'));

const test = onEachDatabase([Letter], (em) =>
  em.insertMany(
    Letter,
    [...'gcaiebhdf'].map((ending, position) => {
      const body = 'x'.repeat(2000) + ending;
      return { id: position + 1, body, copy: body };
    }),
  ),
);

for (const sort of ['body', 'copy']) {
  test(`texts that differ only after a long start are each visited once, by ${sort}`, async (t, em, driver) => {
    // MySQL and MariaDB sort by the start alone, so there they are tied.
    const expected = isMysqlFamily(driver) ? [1, 2, 3, 4, 5, 6, 7, 8, 9] : [3, 6, 2, 8, 5, 9, 1, 7, 4];
    await assertVisits(t, (params) => new LetterQuery({ sort, ...params }, { em }), expected);
  });
}
