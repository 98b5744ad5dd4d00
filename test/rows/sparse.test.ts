import { DeclarationError, InvalidParamsError } from 'siftscope';
import { field } from 'siftscope/mikro-orm';
import { entities, idsOf, Post, queryOf, Remark, seed, Writer } from '../fields/support/blog.js';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const Posts = queryOf(Post, (query) => {
  query.filterBy('id', 'topics.name');
  query.sortBy('title');
  query.includeBy('writer');
  query.selectBy('title', 'views', 'writer.name', 'writer.place.town');
  query.selectBy('price', { if: ({ isStaff }) => isStaff, as: 'cost' });
  query.summarizeBy('price', 'id', 'title', field.count('remarkCount', 'remarks'));
  query.summarizeBy('views', { if: ({ isStaff }) => isStaff });
});
const sparse = async (params, attributes) => (await new Posts(params, attributes).page({ sparse: true })).items;

test('a sparse row has its key and the asked fields, and only those are read', async (t, em) => {
  const [statement] = await statementsOf(em, async () =>
    t.deepEqual(await sparse('id=3,12&fields=writer.name', { em }), [
      { id: 3, writer: { id: 1, name: 'w1' } },
      { id: 12, writer: null },
    ]),
  );
  // `_paged` is no table, but PostgreSQL's subquery for the page, which lists its columns.
  t.notRegex(statement, /title|price|token|(?<!"_paged")\.\*/);
});

test('without fields it has all that this caller is offered, as the entity has them', async (t, em) => {
  const { title, price } = await em.fork().findOneOrFail(Post, 3);
  const all = { id: 3, title, views: '9007199254740993', writer: { id: 1, name: 'w1', place: { town: 'Oslo' } } };
  t.deepEqual(await sparse('id=3', { em }), [all]);
  t.deepEqual(await sparse('id=3', { em, isStaff: true }), [{ ...all, cost: price }]);
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test('cursor pages and streams are sparse too, also over a joined collection', async (t, em) => {
  const expected = (await em.find(Post, {}, { orderBy: { title: 'desc' } })).map(({ id, title }) => ({ id, title }));
  const Joined = Posts.define((query) => query.query(({ scope }) => scope.leftJoin('topics', 't')));
  for (const Query of [Posts, Joined]) {
    const ask = (more = '') => new Query(`sort=-title&fields=title&perPage=7&${more}`, { em });
    const first = await ask().cursorPage({ sparse: true });
    t.deepEqual(
      [...first.items, ...(await ask(`after=${first.nextCursor}`).cursorPage({ sparse: true })).items],
      expected,
    );
    t.deepEqual(await Array.fromAsync(ask().stream({ sparse: true, batchSize: 5 })), expected);
    t.deepEqual((await ask('page=2').page({ sparse: true })).items, expected.slice(7));
  }
});

test('a field that is not offered is refused, and so is fields in a call that is not sparse', async (t, em) => {
  const refuses = (call, message) => t.throwsAsync(async () => call(), { instanceOf: InvalidParamsError, message });
  await refuses(() => sparse('fields=titel', { em }), /unknown field 'titel'; did you mean 'title'/);
  const Strict = Posts.define((query) => query.configure({ refuseUnknown: 'all' }));
  await refuses(
    () => new Strict('fields=titel', { em }).page({ sparse: true }),
    /^fields has the unknown field 'titel'/,
  );
  await refuses(() => sparse('fields=cost', { em }), /unknown field 'cost'/);
  await refuses(() => sparse('include=writer', { em }), /^include is not taken/);
  for (const method of ['page', 'cursorPage', 'stream'])
    await refuses(() => new Posts('fields=title', { em })[method](), /^fields is not taken/);
});

test('a class without selectBy leaves the names fields and summary to its own uses', async (t, em) => {
  const Own = queryOf(Post, (query) => query.filterBy('id', { as: 'fields' }));
  const query = new Own('fields=3', { em, summary: 'mine' });
  t.deepEqual([idsOf((await query.page()).items), query.summary], [[3], 'mine']);
  await t.throwsAsync(query.page({ sparse: true }), {
    instanceOf: DeclarationError,
    message: /declare them with selectBy/,
  });
});

test('selectBy takes no hidden property', (t, em) => {
  for (const [path, message] of [
    ['token', /'token' is hidden/],
    ['posts.writer.token', /'posts.writer.token' is hidden/],
  ]) {
    const Wrong = queryOf(Writer, (query) => query.selectBy(path));
    t.throws(() => new Wrong('', { em }).resolvedScope(), { instanceOf: DeclarationError, message });
  }
});

test('a summary covers all filtered rows once, in one statement', async (t, em) => {
  const posts = await em.find(Post, { topics: { name: ['t1', 't2'] } });
  const remarks = await em.count(Remark, { post: posts });
  const Joined = Posts.define((query) => query.query(({ scope }) => scope.leftJoin('topics', 't')));
  for (const Query of [Posts, Joined]) {
    let summary = {};
    const statements = await statementsOf(em, async () => {
      summary = await new Query('topics.name=t1&topics.name=t2&perPage=1', { em }).summary();
    });
    t.is(statements.length, 1);
    t.deepEqual(Object.keys(summary), ['price', 'id', 'title', 'remarkCount']);
    t.deepEqual(summary.id, { min: 1, max: 11, sum: 48, avg: 6 });
    t.deepEqual(summary.title, { min: '10', max: 'pppp4' });
    t.deepEqual([Number(summary.price.max), summary.price.sum, summary.remarkCount.sum], [10.1, '26.14', remarks]);
  }
  t.is(posts.length, 8);
  t.deepEqual((await new Posts('id=99', { em }).summary()).id, { min: null, max: null, sum: 0, avg: null });
  t.is((await new Posts('id=1,2', { em, isStaff: true }).summary()).views.sum, '18014398509481983');
});
