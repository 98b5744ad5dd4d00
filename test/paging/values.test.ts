// Plain rows and facets have the values that entities have.
import get from 'lodash/get.js';
import mapValues from 'lodash/mapValues.js';
import pick from 'lodash/pick.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { entities, Flat, Nested, PLACE, REFERENCES, SCALARS, seed, VALUES } from './support/samples.js';

// A zone other than the database's shows a timestamp that is parsed as local time.
process.env.TZ = 'Asia/Kolkata';

const test = onEachDatabase(entities, seed);

const nulls = (values) => mapValues(values, () => null);
const queryOn = (entity, em, declare = (_query) => {}) => new (EntityQuery.define(entity, declare))({}, { em });

async function assertPlain(t, query, expected) {
  t.deepEqual((await query.page({ plain: true })).items, expected);
  t.deepEqual((await query.cursorPage({ plain: true })).items, expected);
  t.deepEqual(await Array.fromAsync(query.stream({ plain: true })), expected);
}

test('entities have the values that were stored', async (t, em) => {
  for (const entity of [Flat, Nested]) {
    const { items } = await queryOn(entity, em).cursorPage();
    t.deepEqual(
      items.map((item) => pick(item, Object.keys(VALUES))),
      [VALUES, nulls(VALUES)],
    );
  }
});

test('plain rows have them too, with keys for relations and nothing hidden', async (t, em) => {
  await assertPlain(t, queryOn(Flat, em), [
    { id: 1, next: 2, wrapped: 'inside', ...VALUES, ...REFERENCES },
    { id: 2, next: 3, wrapped: 'inside', ...nulls(VALUES), ...nulls(REFERENCES) },
  ]);
});

test('embeddables and composite keys become plain objects', async (t, em) => {
  const parts = { pair: { x: 1, y: 'a' }, inline: PLACE, object: PLACE, places: [PLACE] };
  // MikroORM 7.0 leaves a NULL list of embeddables out of the entity.
  const { places, ...others } = parts;
  const hasPlaces = (await em.fork().findOneOrFail(Nested, 2)).places !== undefined;
  await assertPlain(t, queryOn(Nested, em), [
    { id: 1, ...VALUES, ...parts },
    { id: 2, ...nulls(VALUES), ...nulls(hasPlaces ? parts : others) },
  ]);
});

const placePaths = ['inline', 'object'].flatMap((name) => Object.keys(PLACE).map((part) => `${name}.${part}`));
const FACETS = [
  [Flat, [...Object.keys(SCALARS), ...Object.keys(REFERENCES), 'shift.start']],
  [Nested, placePaths],
];

test('so have facets', async (t, em) => {
  const stored = { ...VALUES, ...REFERENCES, 'shift.start': REFERENCES.shift, inline: PLACE, object: PLACE };
  const facetOf = (path) => [get(stored, path), null].map((value) => ({ value, count: 1 }));
  for (const [entity, paths] of FACETS) {
    const facets = await queryOn(entity, em, (query) => query.facetBy(...paths)).facets();
    t.deepEqual(facets, Object.fromEntries(paths.map((path) => [path, facetOf(path)])));
  }
});
