import { RequestContext } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { onEachDatabase, openDatabase } from '../support/databases.js';
import { Book, BookQuery, entities, seed } from '../support/library.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const idsIn = async (rows) => idsOf(await Array.fromAsync(rows));

test('a query is iterable, again and again: filtered, sorted and not paged', async (t, em) => {
  const query = new BookQuery('genre_present=true&sort=-year&perPage=1&page=2', { em });
  t.deepEqual(await idsIn(query), [2, 5, 3, 1]);
  for (const batchSize of [1, 2, 3, 4, 5]) t.deepEqual(await idsIn(query.stream({ batchSize })), [2, 5, 3, 1]);
  t.deepEqual(await idsIn(query.stream({ overrides: { year: 1900 } })), []);
});

test('a batch is read only when it is needed', async (t, em) => {
  const statements = await statementsOf(em, async () => {
    for await (const book of new BookQuery({}, { em }).stream({ batchSize: 2 })) if (book.id === 4) break;
  });
  t.is(statements.length, 2);
});

test('each batch has its includes, and stays out of the identity map', async (t, em) => {
  const books = await Array.fromAsync(new BookQuery('include=author,tags', { em }).stream({ batchSize: 2 }));
  t.deepEqual(
    books.map(({ author, tags }) => `${author?.name} ${tags.getIdentifiers()}`),
    ['ann 1,2,4', 'ann 1', 'bob 2', 'undefined ', 'undefined '],
  );
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('a stream runs in the transaction, which the loop can use too', async (t, em) => {
  await em.begin();
  t.teardown(() => em.rollback());
  await em.insert(Book, { id: 7, tenant: 1, year: 2003, tags: [2] });
  const visited = [];
  for await (const book of new BookQuery('include=tags', { em }).stream({ batchSize: 2 })) {
    visited.push([book.id, book.tags.count()]);
    await em.nativeUpdate(Book, book.id, { tenant: 3 });
  }
  t.deepEqual(Object.fromEntries(visited), { 1: 3, 2: 1, 3: 1, 4: 0, 5: 0, 7: 1 });
});

test('a stream keeps the filters of the request that made it, wherever it is read', async (t, _em, driver) => {
  const { orm, drop } = await openDatabase(driver, entities);
  t.teardown(drop);
  await seed(orm.em.fork());
  const shared = orm.em;
  const stream = RequestContext.create(shared, () => {
    shared.addFilter({ name: 'recent', entity: ['Book'], cond: { year: 2002 } });
    return new BookQuery('include=tags', { em: shared }).stream({ batchSize: 1 });
  });
  t.deepEqual(await idsIn(stream), [2, 4]);
});

test('bad params and options throw before the first row is asked for', (t, em) => {
  t.throws(() => new BookQuery('year=x', { em }).stream(), { instanceOf: InvalidParamsError });
  for (const options of [{ batchSize: 0 }, { batchSize: 1.5 }, { size: 1 }, { keys: 'archived' }]) {
    t.throws(() => new BookQuery({}, { em }).stream(options), {
      instanceOf: DeclarationError,
      message: /^BookQuery: /,
    });
  }
});

test('a row that the loop moves ahead in the order is visited again', async (t, em) => {
  await em.begin();
  t.teardown(() => em.rollback());
  const visited = [];
  for await (const { id } of new BookQuery('sort=year', { em }).stream({ batchSize: 2 })) {
    visited.push(id);
    if (id === 1) await em.nativeUpdate(Book, 1, { year: 2003 });
  }
  t.deepEqual(visited, [1, 3, 5, 2, 4, 1]);
});
