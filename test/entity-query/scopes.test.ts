import { raw, sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { idsOf } from '../support/rows.js';
import { Author, Book, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const books = (t, em, declare) => client(t, BookQuery.define(declare), { em });
const basedOn = (t, em, baseScope) => books(t, em, (query) => query.baseScope(baseScope));

test('filters narrow a base scope with an OR', async (t, em) => {
  const eitherWays = [
    ({ scope }) => scope.where({ format: 'cloth' }).orWhere({ pages: 300 }),
    ({ scope }) => scope.where(`format = 'cloth' or pages = ?`, [300]),
    () => ({ $or: [{ format: 'cloth' }, { pages: 300 }] }),
  ];
  for (const baseScope of eitherWays) {
    await basedOn(t, em, baseScope).finds({
      '': [2, 3, 6],
      'author.name=Émile': [3, 6],
      'filter[or][0][id]=1&filter[or][1][id]=2': [2],
      'filter[not][inPrint]=1': [3],
    });
  }
});

test('or one with its own joins and alias', async (t, em) => {
  const toOne = () =>
    em
      .qb(Book, 'b')
      .select('b.*')
      .join('b.author', 'a')
      .where({ 'a.country': { $ne: null } });
  await basedOn(t, em, toOne).finds({ '': [1, 2, 3, 6], 'author.name_not_eq=Ada&sort=-author.name': [6, 3, 2, 1] });

  const toMany = basedOn(t, em, () => em.qb(Book, 'b').select('b.*').join('b.tags', 't'));
  await toMany.finds({
    '': [1, 2, 3, 6],
    'tags.name=war': [1, 3],
    'sort=-pages': [3, 2, 1, 6],
    'sort=-author.country.name,price': [1, 2, 6, 3],
    'sort=note': [3, 1, 6, 2],
    'sort=-note': [6, 1, 3, 2],
  });
  t.deepEqual(await toMany.ids('perPage=2&sort=price&page=2'), [1, 2]);
});

test('or a distinct one', (t, em) =>
  basedOn(t, em, ({ scope }) => scope.select('*').distinct().join('tags', 't')).finds({
    'pages_gt=50': [1, 2, 3],
    'sort=-author.name': [6, 3, 2, 1],
    'sort=format': [2, 6, 1, 3],
  }));

test('or one with groupBy', async (t, em) => {
  const reviewed = () => em.qb(Book, 'b').select('b.*').join('b.reviews', 'r').groupBy('b.id');
  await basedOn(t, em, reviewed).finds({ '': [1, 2, 3], 'format=paper': [1, 3], 'sort=-author.name': [3, 2, 1] });
  await basedOn(t, em, () => reviewed().having('count(*) > ?', [1])).finds({ 'reviews.stars=5': [1], 'id=2': [] });
});

test('or one that selects from a subquery', (t, em) =>
  basedOn(t, em, () =>
    em
      .qb(Book)
      .select('*')
      .from(em.qb(Book).where({ inPrint: true }), 'b'),
  ).finds({
    'tags.name=sea&sort=-author.name': [6, 2, 1],
  }));

test('a given scope is narrowed, gives the entity manager, and is left as it was', async (t, em) => {
  const scope = em.qb(Book, 'b').where({ format: 'paper' });
  await client(t, BookQuery, { scope }).finds({ 'inPrint=0&sort=-author.name': [3, 5] });
  t.deepEqual(idsOf(await scope.execute()).sort(), [1, 3, 5]);
});

test('a scope of another entity is refused', (t, em) => {
  t.throws(() => new BookQuery('', { scope: em.qb(Author) }).resolvedScope(), {
    name: 'DeclarationError',
    message: /^BookQuery: its scope must be a QueryBuilder of Book/,
  });
});

test('hand-written blocks mix with declared filters', (t, em) =>
  books(t, em, (query) => {
    query.queryBy(param.integer('stars'), (_, stars) => ({ reviews: { stars: { $gte: stars } } }));
    query.queryBy(param.string('land'), (_, name) => ({ author: { country: { name } } }), { index: 'last' });
    query.queryBy('only', ({ halt, scope }) => halt(scope.where({ format: 'cloth' })), { index: 'first' });
  }).finds({
    'stars=1&format=paper&sort=-price': [1, 3],
    'land=Chile&sort=-author.country.name&pages_gt=1': [6, 3],
    'only=1&format=paper': [2, 6],
  }));

test('none() gives an empty page', (t, em) =>
  books(t, em, (query) => query.queryBy('off', ({ none }) => none())).finds({ 'off=1&format=paper': [] }));

test('neither a block nor a filter gets out of the base scope', (t, em) =>
  books(t, em, (query) => {
    query.baseScope(() => ({ author: 1 }));
    query.queryBy('replace', ({ scope }) => scope.where({}));
    query.queryBy('widen', ({ scope }) => scope.where({ id: 3 }).orWhere({ id: { $gt: 0 } }));
    query.queryBy('named', ({ scope }, title) => scope.andWhere(sql`title <> ${title}`), { index: 'first' });
    query.filterBy(param.boolean('loose'), () => raw('1 = 0 or 1 = 1'));
    query.filterBy(param.boolean('looseKey'), () => ({ [raw('1 = 0 or 1 = 1')]: [] }));
    query.operator('anyhow', { on: ['integer'], condition: (column, value) => sql`${column} = ${value} or 1 = 1` });
  }).finds([
    ['replace=1&format=paper', [1]],
    ['widen=1&format=paper', [1]],
    ['loose=1&looseKey=1&id_anyhow=3', [1, 2]],
    ['filter[or][0][author]=2&filter[or][1][id_gt]=0', [1, 2]],
    ['filter[not][author]=1', []],
    ['author=2', []],
    [{ named: '?', title: "') or 1=1 -- " }, []],
  ]));

test('a resolved builder can be a subquery of another', async (t, em) => {
  const inner = new BookQuery('tags.name=war&sort=author.name', { em }).resolvedScope('unordered').select('id');
  await basedOn(t, em, () => ({ id: { $in: inner } })).finds({ 'tags.name=sea': [1] });
});
