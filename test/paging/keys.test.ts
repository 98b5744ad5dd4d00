import * as fc from 'fast-check';
import { onEachDatabase } from '../support/databases.js';
import { entities, idsInOrder, SORTS, SpecimenQuery, seed } from './support/specimens.js';
import { assertVisits, walk } from './support/walks.js';

const test = onEachDatabase(entities, seed);

for (const name of SORTS) {
  test(`each row is visited once by ${name}, up and down`, async (t, em, driver) => {
    for (const sort of [name, `-${name}`]) {
      await assertVisits(t, (params) => new SpecimenQuery({ sort, ...params }, { em }), idsInOrder(driver, sort));
    }
  });
}

const sorts = fc
  .uniqueArray(fc.tuple(fc.constantFrom('', '-'), fc.constantFrom(...SORTS)), {
    minLength: 2,
    maxLength: 4,
    // Two names for one path are one key.
    selector: ([, name]) => name.replace('OrFirst', ''),
  })
  .map((terms) => terms.map((term) => term.join('')).join());

test('any sort and page size gives the whole ordered list, forwards and backwards', async (t, em, driver) => {
  const property = fc.asyncProperty(fc.noBias(sorts), fc.integer({ min: 2, max: 9 }), async (sort, perPage) => {
    const expected = idsInOrder(driver, sort);
    const ask = (cursor) => new SpecimenQuery({ sort, perPage, ...cursor }, { em }).cursorPage({ plain: true });
    t.deepEqual(await walk(ask), { forwards: expected, backwards: expected }, `sort=${sort}&perPage=${perPage}`);
  });
  await fc.assert(property, { seed: 20260105, numRuns: 60, endOnFailure: true });
});
