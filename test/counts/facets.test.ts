import { DeclarationError, GuardViolationError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { BookQuery, entities, seed } from '../support/library.js';

const test = onEachDatabase(entities, seed);

/** One facet as `value:count value:count`. */
async function counts(em, path, params = {}, { declare = (_query) => {}, limit, ...call } = {}) {
  const Faceted = BookQuery.define((query) => {
    query.facetBy(path, limit ? { limit } : {});
    declare(query);
  });
  const facets = await new Faceted(params, { em }).facets(call);
  return facets[path].map(({ value, count }) => `${value}:${count}`).join(' ');
}

test('values come most frequent first, then ascending with NULL last, from the base scope only', async (t, em) => {
  t.is(await counts(em, 'genre'), 'crime:3 poetry:1 null:1');
  t.is(await counts(em, 'genre', 'genre=secret&sort=author.name&perPage=1&page=9'), 'crime:3 poetry:1 null:1');
});

test('each facet leaves out its own filter, and keeps the others', async (t, em) => {
  const Faceted = BookQuery.define((query) => query.facetBy('genre', 'year'));
  t.deepEqual(await new Faceted('genre=poetry&year=2002', { em }).facets(), {
    genre: [
      { value: 'crime', count: 1 },
      { value: null, count: 1 },
    ],
    year: [{ value: 2001, count: 1 }],
  });
});

test('its own filter is left out in any spelling, but not from a group with other fields', async (t, em) => {
  const own = ['genre_not_eq=crime', 'filter[genre][start]=p', 'filter[or][0][genre]=a&filter[or][1][genre]=b'];
  for (const params of own) t.is(await counts(em, 'genre', params), 'crime:3 poetry:1 null:1', params);
  t.is(await counts(em, 'genre', 'filter[or][0][genre]=poetry&filter[or][1][year]=2002'), 'crime:1 poetry:1 null:1');
});

test(`what a block or the server's call asks for is never left out`, async (t, em) => {
  const declare = (query) => query.query(() => ({ genre: 'crime' }));
  t.is(await counts(em, 'genre', 'genre=poetry', { declare }), 'crime:3');
  t.is(await counts(em, 'genre', 'genre=poetry', { overrides: { genre: 'crime' } }), 'crime:3');
});

test('the limit keeps the most frequent', async (t, em) => {
  t.is(await counts(em, 'genre', {}, { limit: 2 }), 'crime:3 poetry:1');
});

test('along a to-one relation, a missing or hidden row counts as NULL', async (t, em) => {
  t.is(await counts(em, 'author', 'author=2'), '1:2 null:2 2:1');
  t.is(await counts(em, 'author.name', 'author.name=bob'), 'ann:2 null:2 bob:1');
  t.is(await counts(em, 'author.country'), 'null:3 se:2');
  t.is(await counts(em, 'cover.colour'), 'null:4 red:1');
});

test('along a to-many relation, a row counts once for each of its visible values', async (t, em) => {
  t.is(await counts(em, 'tags.name', 'tags.name=old'), 'new:2 old:2');
  t.is(await counts(em, 'tags'), '1:2 2:2 4:1');
  t.is(await counts(em, 'reviews.stars'), '5:2 2:1');
  t.is(await counts(em, 'author.books.year', 'genre=crime'), '2001:2 2002:2');
  t.is(await counts(em, 'year', 'tags.name=new'), '2001:1 2002:1');
});

test('joins and groups in the scope falsify no count', async (t, em) => {
  const shapes = [
    (scope) => scope.leftJoin('b.tags', 't'),
    (scope) => scope.select('*').leftJoinAndSelect('b.reviews', 'r').leftJoinAndSelect('b.cover', 'c'),
    (scope) => scope.leftJoin('b.tags', 't').groupBy('b.id'),
    (scope) => scope.select('*').leftJoinAndSelect('b.author', 'a').groupBy(['b.id', 'a.id']),
    (scope) => scope.select('*').distinct(),
  ];
  for (const shape of shapes) {
    const declare = (query) => query.query(({ scope }) => shape(scope));
    t.is(await counts(em, 'year', 'sort=author.name', { declare }), '2001:3 2002:2', String(shape));
    t.is(await counts(em, 'tags.name', {}, { declare }), 'new:2 old:2', String(shape));
  }
});

test('a question mark in a filter is text', async (t, em) => {
  t.is(await counts(em, 'tags.name', { genre_not_eq: '?', 'author.name_not_eq': "?'" }), 'new:2 old:2');
});

test('a facet can be renamed and hidden, and guards hold', async (t, em) => {
  const Faceted = BookQuery.define((query) => {
    query.facetBy('author.name', { as: 'writer' });
    query.facetBy('year', { if: ({ staff }) => staff });
    query.guard(({ staff }) => staff !== undefined);
  });
  t.deepEqual(Object.keys(await new Faceted({}, { em, staff: true }).facets()), ['writer', 'year']);
  t.deepEqual(Object.keys(await new Faceted({}, { em, staff: false }).facets()), ['writer']);
  await t.throwsAsync(new Faceted({}, { em }).facets(), { instanceOf: GuardViolationError });
});

test('a limit must be a count', (t) => {
  t.throws(() => BookQuery.define((query) => query.facetBy('year', { limit: 0 })), { instanceOf: DeclarationError });
});

test("a relation's facet leaves out a filter on its key", async (t, em) => {
  const Keyed = BookQuery.define((query) => {
    query.filterBy('author.id');
    query.facetBy('author');
  });
  const { author } = await new Keyed('author.id=2&year=2001', { em }).facets();
  t.deepEqual(
    author.map(({ value }) => value),
    [1, 2, null],
  );
});
