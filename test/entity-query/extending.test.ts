import { raw, sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { z } from 'zod';
import { ALL, Book, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const books = (t, em, declare, attributes = {}) => client(t, BookQuery.define(declare), { em, ...attributes });

function customFilters(query) {
  query.filterBy(param.boolean('thick'), (_, thick) => ({ pages: { [thick ? '$gte' : '$lt']: 200 } }));
  query.filterBy(param.integer('rated'), (_, stars) => ({ reviews: { stars: { $gte: stars } } }));
  query.filterBy(param.string('from'), (_, name) => ({ author: { country: { name } } }));
  query.filterBy(param.string('tagged'), (_, name) => ({ tags: { $some: { name } } }));
  query.filterBy(param.string('called'), (_, title) => sql`title = ${title}`);
  query.filterBy(param.integer('long'), (_, size) => raw((alias) => `length(${alias}.title) > ?`, [size]));
  query.filterBy(param.boolean('mine'), ({ reader }, mine) => (mine ? { author: reader } : undefined));
  const range = z.strictObject({ low: z.coerce.number(), high: z.coerce.number() });
  query.filterBy(param.schema('costs', range), (_, { low, high }) => ({ price: { $gte: low, $lte: high } }));
}

test('a custom filter returns a condition, SQL or nothing', (t, em) =>
  books(t, em, customFilters, { reader: 2 }).finds({
    'thick=1': [2, 3, 5],
    'filter[thick]=0': [1, 6],
    'rated=1': [1, 2, 3],
    'from=Chile&sort=-author.name': [6, 3],
    'tagged=war': [1, 3],
    'called=Why?&pages=200': [5],
    'long=9': [1],
    'mine=1': [3, 6],
    'mine=0&thick=': ALL,
  }));

test('it can stand in or and not, where NULLs land on the negative side', (t, em) =>
  books(t, em, customFilters).finds({
    'filter[or][0][thick]=0&filter[or][1][rated]=5&filter[or][2][format]=audio': [1, 2, 4, 6],
    'filter[or][0][from]=Chile&filter[or][1][called]=Why?': [3, 5, 6],
    'filter[not][thick]=1': [1, 4, 6],
    'filter[not][rated]=5': [3, 4, 5, 6],
    'filter[not][from]=Chile': [1, 2, 4, 5],
    'filter[not][tagged]=war': [2, 4, 5, 6],
    'filter[not][mine]=0': ALL,
    'filter[or][0][mine]=0&filter[or][1][id]=4': [4],
  }));

test('with a schema it takes an object', async (t, em) => {
  const shelf = books(t, em, customFilters);
  await shelf.finds({
    'costs[low]=1&costs[high]=10': [1, 3, 4],
    'filter[not][costs][low]=1&filter[not][costs][high]=10': [2, 5, 6],
    'costs[low]=&costs[high]=': ALL,
  });
  shelf.refuses({
    'filter[or][0][costs][low]=1': /^invalid: filter\[or\]\[0\]\[costs\]\[high\] is not valid/,
    'filter[not][rated]=x': /^invalid: filter\[not\]\[rated\] must be a whole number$/,
    'rated[$ne]=1': /^invalid: rated must be a single value/,
    'rated_gt=1': /^unknown: rated_gt is not a known filter; did you mean 'rated'\?/,
  });
});

test('it may name an alias of the base scope, and is asked once', async (t, em) => {
  let calls = 0;
  const Joined = BookQuery.define((query) => {
    query.baseScope(() => em.qb(Book, 'b').select('b.*').leftJoin('b.author', 'a'));
    query.filterBy(param.string('by'), (_, name) => {
      calls += 1;
      return { 'a.name': name };
    });
    query.filterBy(param.string('seaBy'), (_, name) => ({ 'a.name': name, tags: { name: 'sea' } }));
    query.filterBy(param.string('land'), (_, name) => ({ author: { country: { name } } }));
  });
  await client(t, Joined, { em }).finds({
    'by=Ada': [4],
    'filter[not][by]=Zadie': [3, 4, 5, 6],
    'seaBy=Émile': [6],
    'land=Chile': [3, 6],
  });
  calls = 0;
  t.like(await new Joined('by=Zadie&perPage=1', { em }).page(), { total: 2 });
  t.is(calls, 1);
});

test('a custom operator gets the column on any path, a negation and quantifiers', async (t, em) => {
  const shelf = books(t, em, (query) => {
    query.operator('length', {
      on: ['text'],
      takes: 'number',
      negation: 'not_length',
      condition: (column, size) => sql`length(${column}) = ${size}`,
    });
    query.operator('around', { on: ['integer'], condition: (column, value) => sql`abs(${column} - ${value}) <= 50` });
    query.operator('exactly', { takes: 'text', condition: (column, text) => sql`${column} = ${text}` });
    query.filterBy('title', { operators: ['exactly', 'cont'] });
  });
  await shelf.finds({
    'note_length=6': [1, 6],
    'note_not_length=6': [2, 3, 4, 5],
    'note_length_any=3,4': [3, 4],
    'filter[not][tags.name][length]=3': [4, 5],
    'pages_around=60': [1, 6],
    'title_exactly=Why?&title_cont=?': [5],
  });
  shelf.refuses({
    'note_length=x': /^invalid: note_length must be a number$/,
    'pages_around=x': /^invalid: pages_around must be a whole number$/,
    'note_exactly=a': /'note' does not take/,
  });
  client(t, BookQuery, { em }).refuses({ 'note_length=6': /'note' does not take/ });
});

test('a replaced operator keeps its kinds of column and its exact complement', (t, em) =>
  books(t, em, (query) => {
    query.operator('cont', { condition: (column, text) => sql`${column} like ${`%${text}`}` });
    query.operator('eq', { on: ['text'], condition: (column, text) => sql`lower(${column}) = lower(${text})` });
    query.operator('present', { condition: (column) => sql`length(${column}) > 3` });
  }).finds({
    'title_cont=t': [],
    'title_cont=n': [2],
    'title_not_cont=n': [1, 3, 4, 5, 6],
    'title=winter&title=why?': [5, 6],
    'title_not_eq=winter': [1, 2, 3, 4, 5],
    'note_present=true': [1, 3, 5, 6],
    'note_present=false': [2, 4],
  }));

test('one that returns something else is a mistake in the class', (t, em) => {
  const Wrong = BookQuery.define((query) => {
    query.filterBy(param.string('a'), ({ scope }) => scope);
    query.filterBy(param.string('b'), () => Promise.resolve({}));
    query.operator('c', { on: ['text'], condition: () => '1 = 1' });
    query.sortBy('d', () => 1);
  });
  const mistakes = {
    'a=1': /the filter 'a' must return a condition or nothing/,
    'b=1': /the filter 'b'.* promise/,
    'title_c=1': /the operator 'c' must return a fragment/,
    'sort=d': /the sort 'd' must return SQL/,
  };
  for (const [params, message] of Object.entries(mistakes)) {
    t.throws(() => new Wrong(params, { em }).resolvedScope(), { name: 'DeclarationError', message });
  }
});
