import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidParamsError } from 'siftscope';
import { respond } from 'siftscope/http';
import { adviseIndexes } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { Book, BookQuery, withLibrary } from './support/library.js';

const test = withLibrary();

const booksOf = (loader, settings = {}) =>
  BookQuery.define((query) => {
    query.configure(settings);
    query.loadAttribute('allowed', loader);
    query.restrict(Book, ({ allowed }) => ({ id: allowed }));
    query.facetBy('format');
    query.summarizeBy('pages');
  });

async function streamed(rows) {
  const ids = [];
  for await (const { id } of rows) ids.push(id);
  return ids;
}

test('every asynchronous method awaits the loaders', async (t, em) => {
  const Books = booksOf(async () => [2, 6]);
  const query = () => new Books('', { em });
  t.deepEqual(idsOf((await query().page()).items), [2, 6]);
  t.deepEqual(idsOf((await query().cursorPage()).items), [2, 6]);
  t.deepEqual((await query().facets()).format, [{ value: 'cloth', count: 2 }]);
  t.is((await query().summary()).pages.sum, 250);
  t.deepEqual(await streamed(query()), [2, 6]);
  t.deepEqual(idsOf((await respond(query(), '/books')).body.items), [2, 6]);
  t.notDeepEqual(await adviseIndexes(Books, { attributes: { em } }), []);
});

test('calls share one load, also in a class with its own helper called loaded', async (t, em) => {
  let calls = 0;
  class Books extends booksOf(async () => [++calls]) {
    loaded() {
      return false;
    }
  }
  const query = new Books('', { em });
  const pages = [...(await Promise.all([query.page(), query.cursorPage()])), await query.page()];
  t.deepEqual(
    pages.map(({ items }) => idsOf(items)),
    [[1], [1], [1]],
  );
});

test("the rule of a composed query gets its own loader's value", async (t, em) => {
  const Host = BookQuery.define((query) => query.use(booksOf(async () => [3])));
  t.deepEqual(idsOf((await new Host('', { em }).page()).items), [3]);
});

test('a call rejects with the error of its loader', async (t, em) => {
  const failure = new Error('the service is down');
  const query = new (booksOf(() => Promise.reject(failure)))('', { em });
  await t.throwsAsync(query.page(), { is: failure });
  await t.throwsAsync(streamed(query.stream()), { is: failure });
  await t.throwsAsync(respond(query, '/books'), { is: failure });
});

test('a call does not wait for a loader beyond its time limit or its signal', async (t, em) => {
  const never = () => new Promise(() => {});
  await t.throwsAsync(new (booksOf(never, { timeout: 5 }))('', { em }).page(), { name: 'QueryTimeoutError' });
  const controller = new AbortController();
  const page = new (booksOf(never))('', { em }).page({ signal: controller.signal });
  const reason = new Error('gone');
  sleep(1).then(() => controller.abort(reason));
  await t.throwsAsync(page, { is: reason });
});

test('a stream loads in the context of its call, and throws at once for bad params when it is loaded', async (t, em) => {
  const storage = new AsyncLocalStorage();
  const Books = booksOf(async () => storage.getStore());
  t.deepEqual(await streamed(storage.run([4], () => new Books('', { em }).stream())), [4]);
  const query = new Books('pages=many', { em });
  await t.throwsAsync(streamed(storage.run([4], () => query.stream())), { instanceOf: InvalidParamsError });
  t.throws(() => query.stream(), { instanceOf: InvalidParamsError });
});
