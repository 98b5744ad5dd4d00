// How defaults, the client's params and overrides meet.
import { sortLink } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { ALL, Book, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const withDefaults = (values, queryClass = BookQuery) => queryClass.define((query) => query.defaults(values));
const pinned = async (queryClass, params, em, overrides) =>
  idsOf((await new queryClass(params, { em }).page({ overrides })).items);

const Hidden = EntityQuery.define(Book, (query) => {
  const hidden = { if: () => false };
  query.filterBy('format', hidden);
  query.sortBy('price', hidden);
  query.includeBy('author', hidden);
  query.facetBy('format');
});

test('a default filter gives way to its param, and an override beats that', async (t, em) => {
  const Cheap = withDefaults({ price_lt: '6' });
  await client(t, Cheap, { em }).finds({ '': [3, 6], 'price_lt=1': [6], 'price_lt=': ALL });
  t.deepEqual(await pinned(Cheap, 'price_lt=99', em, { price_lt: 1 }), [6]);
});

test('it gives way to any spelling of its field and operator, and to nothing else', async (t, em) => {
  for (const values of [{ format: 'paper', pages_gt: 0 }, { filter: { format: 'paper', pages: { gt: 0 } } }]) {
    await client(t, withDefaults(values), { em }).finds({
      'filter[format]=cloth': [2, 6],
      'format_in=cloth,audio': [2, 6],
      'format_not_eq=paper': [2, 6],
      'filter[format]=': [1, 2, 3, 5, 6],
      'filter[title]=': [1, 3, 5],
      'filter[pages][gt]=100': [3, 5],
      'format_eq=audio&filter[pages][present]=0': [],
    });
  }
});

test('a default group gives way only to a group of its name', (t, em) =>
  client(t, withDefaults({ filter: { or: [{ format: 'audio' }, { pages: 300 }] } }), { em }).finds({
    'format=audio,cloth': [4],
    'filter[or][0][id]=1': [1],
  }));

test("an override under filter keeps the client's other filters", async (t, em) => {
  t.deepEqual(
    await pinned(BookQuery, 'filter[inPrint]=0&filter[format]=cloth', em, { filter: { format: 'paper' } }),
    [3, 5],
  );
});

test('the type of a default takes no spelling from its filter', async (t, em) => {
  const books = client(t, withDefaults({ pages: 100, inPrint: true }), { em });
  await books.finds({ 'pages=50,200': [2, 6], 'pages=50&pages=200': [2, 6], 'pages=200&inPrint[eq]=no': [5] });
  books.refuses({ 'pages=many': /^invalid: pages must be a whole number$/ });

  const query = new (withDefaults({ pages: 100 }))('pages=50,200', { em });
  t.is(sortLink(query, await query.page(), '?pages=50,200', { by: 'title' }).href, '?pages=50,200&sort=title');
});

test('the server can use what is hidden from the caller, who cannot undo that', async (t, em) => {
  t.deepEqual(await pinned(Hidden, 'format=paper', em, { format: 'cloth', sort: 'price' }), [6, 2]);

  const Paper = withDefaults({ format: 'paper', sort: '-price', include: 'author' }, Hidden);
  const expected = [5, 1, 3];
  await client(t, Paper, { em }).finds({ '': expected, 'format=': expected, 'format=cloth': expected });
  t.is((await new Paper('', { em }).page()).items[1].author.name, 'Zadie');
  t.deepEqual(await new Paper('', { em }).facets(), { format: [{ value: 'paper', count: 3 }] });
  client(t, Paper, { em }).refuses({ 'format_eq=cloth': /not a known filter; there are none/ });
});

test("a client's direction does not turn an overridden sort", async (t, em) => {
  t.deepEqual(await pinned(BookQuery, 'direction=desc', em, { sort: 'price' }), [6, 3, 1, 4, 2, 5]);
});

test('a default size holds if the client sends a blank one, or may send none', async (t, em) => {
  const Threes = withDefaults({ perPage: 3 });
  const Fixed = Threes.define((query) => query.paginate({ adjustable: false }));
  t.deepEqual(await client(t, Threes, { em }).ids('perPage='), [1, 2, 3]);
  t.deepEqual(await client(t, Fixed, { em }).ids('perPage=5'), [1, 2, 3]);
});
