import { raw, sql } from '@mikro-orm/core';
import { idsOf } from '../support/rows.js';
import { ALL, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const books = (t, em, declare = (_query) => {}) => client(t, BookQuery.define(declare), { em });

test('each spelling of a sort', (t, em) => {
  const spellings = [
    'sort=-price,author.name',
    'sort=-price&sort=author.name',
    'sort[]=-price&sort[]=+author.name',
    'sort=price:desc,author.name+ASC',
    'sort=price,%2Bauthor.name&direction=desc',
    'sort[0][price]=desc&sort[1][author.name]=asc',
    'sort[price]=desc&sort[author][name]=asc',
    'sort=-price,author.name,price',
  ];
  return books(t, em).finds(spellings.map((params) => [params, [5, 2, 4, 1, 3, 6]]));
});

test('a bad direction is refused', (t, em) =>
  books(t, em).refuses({
    'sort=price&direction=up': /^invalid: direction must give the direction as asc or desc$/,
    'sort[price]=up': /^invalid: sort must give the direction/,
    'sort=-price:asc': /^ambiguous: sort is ambiguous/,
    'sort=price;drop+table+book': /^unknown: sort has the unknown key/,
  }));

test('NULLs come last, and the primary key breaks ties in the last direction', (t, em) =>
  books(t, em).finds({
    '': ALL,
    'sort=pages': [6, 1, 2, 5, 3, 4],
    'sort=-pages': [3, 5, 2, 1, 6, 4],
    'sort=author.country.name': [3, 6, 1, 2, 4, 5],
    'sort=-author.country.name': [2, 1, 6, 3, 5, 4],
    'sort=-inPrint,format': [4, 2, 6, 1, 3, 5],
  }));

test('unless the declaration says otherwise', (t, em) =>
  books(t, em, (query) => {
    query.sortBy('pages', { nulls: 'first' });
    query.sortBy('format', { as: 'kind', tiebreaker: ['-price'] });
  }).finds({
    'sort=pages': [4, 6, 1, 2, 5, 3],
    'sort=-pages': [4, 3, 5, 2, 1, 6],
    'sort=kind': [4, 2, 6, 5, 1, 3],
    'sort=-kind': [5, 1, 3, 2, 6, 4],
    'sort=kind,title': [4, 2, 6, 1, 5, 3],
  }));

test('by SQL, as text or as a fragment with values', (t, em) =>
  books(t, em, (query) => {
    query.sortBy('noteLength', ({ scope }) => `length(${scope.alias}.note)`);
    query.sortBy('asking', () => raw((alias) => `case when ${alias}.title = ? then 0 else 1 end`, ['Why?']));
    query.sortBy(
      /near(\d{1,3})/,
      ({ scope }, [, pages]) => sql`abs(${sql.ref(scope.alias, 'pages')} - ${Number(pages)})`,
    );
  }).finds({
    'sort=-noteLength': [5, 6, 1, 3, 4, 2],
    'sort=asking&title_cont=w': [5, 6],
    'sort=-asking&title_cont=w': [6, 5],
    'sort=near90': [1, 6, 2, 5, 3, 4],
    'sort=-near290,-near0': [6, 1, 5, 2, 3, 4],
  }));

test('a pattern must match the whole key', (t, em) =>
  books(t, em, (query) => query.sortBy(/near(\d+)/, () => '1')).refuses({ 'sort=near1)--': /unknown key/ }));

test('the default sort gives way to the request, and a direction alone turns it', (t, em) =>
  books(t, em, (query) => query.defaults({ sort: '-price' })).finds({
    '': [5, 2, 4, 1, 3, 6],
    'sort=pages': [6, 1, 2, 5, 3, 4],
    'direction=asc': [6, 3, 1, 4, 2, 5],
    'sort=': ALL,
  }));

test('a hand-written order is made total, and a requested sort replaces it', (t, em) =>
  books(t, em, (query) => query.query(({ scope }) => scope.orderBy({ format: 'desc' }))).finds({
    '': [5, 3, 1, 6, 2, 4],
    'sort=pages': [6, 1, 2, 5, 3, 4],
  }));

test('the key unordered leaves the order out, but no param does', async (t, em) => {
  const query = new BookQuery('sort=-pages&unordered=1', { em });
  t.notRegex(query.resolvedScope('unordered').getQuery(), /order by/);
  t.deepEqual(idsOf(await query.resolvedScope().execute()), [3, 5, 2, 1, 6, 4]);
});
