import { sql } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { addToOpenApi, respond } from 'siftscope/http';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { Book, BookQuery, entities, seed } from '../support/library.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const json = (value) => JSON.parse(JSON.stringify(value));
const select = ['year', 'author.name', field.count('reviewCount', 'reviews')];

test('every method that gives items gives the selected fields, without selectBy', async (t, em) => {
  const books = await em.fork().find(Book, { tenant: 1 }, { populate: ['author', 'reviews'], orderBy: { id: 'asc' } });
  const expected = books.map(({ id, year, author, reviews }) => ({
    id,
    year,
    author: author ? { id: author.id, name: author.name } : null,
    reviewCount: reviews.length,
  }));
  const query = new BookQuery('', { em });
  const [statement] = await statementsOf(em, async () => t.deepEqual((await query.page({ select })).items, expected));
  t.notRegex(statement, /genre|password/);
  t.deepEqual((await query.cursorPage({ select })).items, expected);
  t.deepEqual(await Array.fromAsync(query.stream({ select, batchSize: 2 })), expected);
  t.deepEqual((await query.connection({ select, last: 1 })).edges[0].node, expected.at(-1));
  t.deepEqual(await query.findOneOrFail(1, { select }), expected[0]);
  t.deepEqual(await query.findOne(1, { select: [] }), { id: 1 });
  t.is(await query.findOne(6, { select }), null);
  t.deepEqual(json((await respond(query, '/', { select })).body.items), expected);
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('computed fields have the values that their types promise', async (t, em) => {
  const of = (kind) => field.sql(kind, kind, (column) => sql`${column('year')}`);
  const fields = [
    ...['sum', 'avg', 'max'].map((name) => field[name](name, 'reviews.stars')),
    of('integer'),
    of('float'),
  ];
  const { items } = await new BookQuery('genre=crime&perPage=2', { em }).page({ select: [...fields, of('decimal')] });
  t.deepEqual(items, [
    { id: 1, sum: 12, avg: 4, max: 5, integer: 2001, float: 2001, decimal: '2001' },
    { id: 2, sum: 0, avg: null, max: null, integer: 2002, float: 2002, decimal: '2002' },
  ]);
});

test('select replaces selectBy, and a client cannot change its fields', async (t, em) => {
  const Offering = BookQuery.define((query) => {
    query.selectBy('genre');
    query.defaults({ fields: 'genre' });
  });
  t.deepEqual(await new Offering('', { em }).findOne(1, { select: ['year'] }), { id: 1, year: 2001 });
  for (const param of ['fields=genre', 'include=author']) {
    const refusal = { instanceOf: InvalidParamsError, message: /is not taken by this list$/ };
    await t.throwsAsync(new Offering(param, { em }).page({ select }), refusal);
  }
});

test('a mistake in select is named before any statement runs', async (t, em) => {
  const mistakes = [
    [{ select: 'year' }, /select takes a list/],
    [{ select: [7] }, /select takes a list/],
    [{ select: ['yaer'] }, /did you mean 'year'/],
    [{ select: ['author.password'] }, /is hidden; drop it from select$/],
    [{ select: [field.count('n', 'tags'), field.count('n', 'reviews')] }, /two fields named 'n'/],
    [{ select, include: ['author'] }, /drop include/],
    [{ select, sparse: false }, /drop sparse: false/],
  ];
  const statements = await statementsOf(em, async () => {
    for (const [options, message] of mistakes) {
      await t.throwsAsync(new BookQuery('', { em }).page(options), { instanceOf: DeclarationError, message });
    }
  });
  t.deepEqual(statements, []);
});

test('select cannot reach an entity that the tenant does not cover', async (t, em) => {
  const query = new (EntityQuery.define(Book, (books) => books.tenant('tenant')))('', { em, tenant: 2 });
  t.deepEqual((await query.page({ select: ['genre'] })).items, [{ id: 6, genre: 'secret' }]);
  for (const path of ['author.name', field.count('tagCount', 'tags')]) {
    await t.throwsAsync(query.page({ select: [path] }), { instanceOf: DeclarationError, message: /Author|Tag/ });
  }
});

test('OpenAPI describes the rows of select', (t, em) => {
  const document = { openapi: '3.1.0' };
  const Offering = BookQuery.define((query) => query.selectBy('genre'));
  addToOpenApi(document, '/books', Offering, { attributes: { em }, select });
  t.deepEqual(Object.keys(document.components.schemas.BooksItem.properties), ['id', 'year', 'author', 'reviewCount']);
  t.false(document.paths['/books'].get.parameters.some(({ name }) => name === 'fields' || name === 'include'));
});
