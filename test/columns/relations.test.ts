// Relations as real schemas have them, under each thing that can read through one.
import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { client } from '../entity-query/support/requests.js';
import { assertVisits } from '../paging/support/walks.js';
import { onEachDatabase } from '../support/databases.js';

const id = () => p.integer().primary().autoincrement(false);
const entity = (name, properties, options = {}) =>
  defineEntity({ name, properties: { id: id(), ...properties }, ...options });

const Shelf = defineEntity({ name: 'Shelf', properties: { hall: id(), id: id(), label: p.string() } });
const Town = entity('Town', { name: p.string(), seven: p.integer().formula('3 + 4') });
const Review = defineEntity({
  name: 'Review',
  embeddable: true,
  properties: { isValid: p.boolean(), town: p.string() },
});
const Size = defineEntity({
  name: 'Size',
  embeddable: true,
  properties: { lengthInCm: p.double().fieldName('cm'), grade: p.enum([10, 2]) },
});
const Crate = defineEntity({
  name: 'Crate',
  embeddable: true,
  properties: { outerSize: () => p.embedded(Size).object() },
});
const Line = defineEntity({ name: 'Line', embeddable: true, properties: { text: p.string() } });
const Note = entity('Note', { owner: () => p.manyToOne(Owner), review: () => p.embedded(Review) });
const Tag = entity('Tag', { cars: () => p.manyToMany(Car).mappedBy('tags') });
const Vehicle = entity(
  'Vehicle',
  {
    owner: () => p.manyToOne(Owner),
    driver: () => p.oneToOne(Owner).owner().nullable(),
    tags: () => p.manyToMany(Tag).owner(),
    wheels: p.integer(),
  },
  { abstract: true, inheritance: 'tpt' },
);
const Car = defineEntity({ name: 'Car', extends: Vehicle, properties: { doors: p.integer() } });
const Bike = defineEntity({ name: 'Bike', extends: Vehicle, properties: { gears: p.integer() } });
const Owner = entity('Owner', {
  hall: p.integer(),
  shelf: () => p.manyToOne(Shelf).joinColumns('hall', 'shelf_id').nullable().createForeignKeyConstraint(false),
  town: () => p.manyToOne(Town).createForeignKeyConstraint(false),
  twice: p.integer().formula((columns) => `${columns.id} * 2`),
  review: () => p.embedded(Review).object().nullable(),
  crate: () => p.embedded(Crate).object().nullable(),
  box: () => p.embedded(Crate).nullable(),
  lines: () => p.embedded(Line).array().nullable(),
  cars: () => p.oneToMany(Car).mappedBy('owner'),
  driven: () => p.oneToOne(Car).mappedBy('driver').nullable(),
  validNotes: () =>
    p
      .oneToMany(Note)
      .mappedBy('owner')
      .where({ review: { isValid: true } }),
});

const test = onEachDatabase(
  [Shelf, Town, Review, Size, Crate, Line, Note, Tag, Vehicle, Car, Bike, Owner],
  async (em) => {
    for (const statement of [
      `shelf (hall, id, label) values (1, 1, 'b'), (2, 1, 'a')`,
      `town (id, name) values (1, 'b'), (2, 'a')`,
      // The second owner has half a shelf, and a town that is gone.
      `owner (id, hall, shelf_id, town_id, review) values (1, 1, 1, 1, '{"town": "a"}'), (2, 1, null, 9, null), (3, 2, 1, 2, null)`,
      'vehicle (id, owner_id, driver_id, wheels) values (1, 1, 3, 4), (2, 1, 1, 3), (3, 2, 2, 2)',
      'car (id, doors) values (1, 2), (2, 5)',
      'bike (id, gears) values (3, 7)',
      'tag (id) values (1), (2)',
      // The ORM gives each subclass a pivot table, but reads the inverse side from that of the superclass.
      'car_tags (vehicle_id, tag_id) values (1, 1)',
      'vehicle_tags (vehicle_id, tag_id) values (1, 1), (3, 2)',
      `note (id, owner_id, review_is_valid, review_town) values (1, 1, false, 'x'), (2, 3, true, 'x')`,
    ]) {
      await em.execute(`insert into ${statement}`);
    }
    await em.nativeUpdate(Owner, 3, { lines: [{ text: 'first' }] });
    for (const [owner, outerSize] of [
      [1, { lengthInCm: 10.5, grade: 2 }],
      [3, { lengthInCm: 9, grade: 10 }],
    ]) {
      await em.nativeUpdate(Owner, owner, { crate: { outerSize }, box: { outerSize } });
    }
  },
);

/** What each owner has at the end of a path. */
const VALUES = {
  'shelf.label': ['b', null, 'a'],
  'shelf.hall': [1, null, 2],
  'town.name': ['b', null, 'a'],
  'town.seven': [7, null, 7],
  'review.town': ['a', null, null],
  'crate.outerSize.lengthInCm': [10.5, null, 9],
  'box.outerSize.grade': [2, null, 10],
  'driven.owner.crate.outerSize.grade': [2, null, 2],
  'driven.owner.review.town': ['a', null, 'a'],
  'driven.owner.box.outerSize.lengthInCm': [10.5, null, 10.5],
  twice: [2, 4, 6],
  'driven.doors': [5, null, 2],
  'driven.wheels': [3, null, 4],
  'driven.owner.town.seven': [7, null, 7],
};
const FIELDS = [
  [field.count('v', 'cars'), [2, 0, 0]],
  [field.sum('v', 'cars.wheels'), [7, 0, 0]],
  [field.max('v', 'cars.doors'), [5, null, null]],
  [field.count('v', 'cars.tags'), [1, 0, 0]],
  [field.count('v', 'validNotes'), [0, 0, 1]],
  [field.json('v', 'lines.0.text', 'text'), [null, null, 'first']],
];

for (const [source, values] of [...Object.entries(VALUES), ...FIELDS]) {
  const title = source.recipe ? `a field over ${source.recipe.path}` : source;
  test(`${title} is the same to filters, sorts, cursors and facets`, async (t, em) => {
    const Owners = EntityQuery.define(Owner, (query) => {
      for (const offer of ['filterBy', 'sortBy', 'facetBy']) query[offer](source, { as: 'v' });
    });
    const idsWith = (value) => [1, 2, 3].filter((owner) => values[owner - 1] === value);
    const distinct = [...new Set(values)]
      .filter((value) => value !== null)
      .toSorted((one, other) => (one < other ? -1 : 1));
    await client(t, Owners, { em }).finds([
      ...distinct.map((v) => [{ v }, idsWith(v)]),
      [{ v_present: false }, idsWith(null)],
      [{ v_not_in: distinct }, idsWith(null)],
      [{ sort: 'v' }, [...distinct, null].flatMap(idsWith)],
    ]);
    const descending = [null, ...distinct].flatMap(idsWith).toReversed();
    await assertVisits(t, (params) => new Owners({ sort: '-v', ...params, perPage: 1 }, { em }), descending);
    const counts = (await new Owners({}, { em }).facets()).v.map(({ value, count }) => [value, count]);
    t.deepEqual(
      Object.fromEntries(counts),
      Object.fromEntries([...new Set(values)].map((value) => [value, idsWith(value).length])),
    );
  });
}

test('a relation whose key is inherited leads only to its own subclass', async (t, em) => {
  const Owners = EntityQuery.define(Owner, (query) => query.filterBy('cars', 'cars.wheels', 'cars.tags', 'driven'));
  await client(t, Owners, { em }).finds({
    'cars_present=1': [1],
    'cars=3': [],
    'cars.wheels=2': [],
    'cars.tags=1,2': [1],
    'driven_present=0': [2],
  });
  const Tags = EntityQuery.define(Tag, (query) => query.filterBy('cars', 'cars.wheels', field.count('count', 'cars')));
  await client(t, Tags, { em }).finds({ 'cars_present=1': [1], 'cars=3': [], 'cars.wheels_gt=0': [1], 'count=0': [2] });
});

test('a path into an array of embeddables is a mistake', (t, em) => {
  const Owners = EntityQuery.define(Owner, (query) => query.filterBy('lines.text'));
  t.throws(() => new Owners({}, { em }).resolvedScope(), { instanceOf: DeclarationError, message: /after 'lines'/ });
});
