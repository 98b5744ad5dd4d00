import { DeclarationError, InvalidParamsError } from 'siftscope';
import { respondCsv } from 'siftscope/http';
import { entities, idsOf, Post, queryOf, Remark, seed, Topic, Writer } from '../fields/support/blog.js';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const Writers = queryOf(Writer, (query) => {
  query.filterBy('id', 'posts.topics.name');
  query.selectBy('name', 'posts.title', 'posts.topics.name', 'posts.remarks.stars');
});
const sparse = async (Class, params, attributes) => (await new Class(params, attributes).page({ sparse: true })).items;
const textOf = async ({ body }) =>
  Buffer.concat((await Array.fromAsync(body)).map((part) => Buffer.from(part))).toString();

async function writersAsFound(em) {
  const writers = await em.fork().find(Writer, {}, { populate: ['posts.topics', 'posts.remarks'], orderBy: { id: 1 } });
  const sorted = (collection) => collection.getItems().toSorted((one, other) => one.id - other.id);
  return writers.map(({ id, name, posts }) => ({
    id,
    name,
    posts: sorted(posts).map(({ id, title, topics, remarks }) => ({
      id,
      title,
      topics: sorted(topics).map(({ id, name }) => ({ id, name })),
      remarks: sorted(remarks).map(({ id, stars }) => ({ id, stars })),
    })),
  }));
}

test('every method gives the collections that em.find loads, under global filters, and makes no entity', async (t, em) => {
  const expected = await writersAsFound(em);
  const Joined = Writers.define((query) => query.query(({ scope }) => scope.leftJoin('posts', 'p')));
  for (const Class of [Writers, Joined]) {
    const ask = () => new Class('', { em });
    t.deepEqual((await ask().page({ sparse: true })).items, expected);
    t.deepEqual((await ask().cursorPage({ sparse: true })).items, expected);
    t.deepEqual(await Array.fromAsync(ask().stream({ sparse: true, batchSize: 3 })), expected);
    t.deepEqual(await ask().findOne(2, { sparse: true }), expected[1]);
  }
  t.deepEqual(em.getUnitOfWork().getIdentityMap().keys(), []);
});

test("a client's filter trims no collection, and there is a statement for each collection", async (t, em) => {
  const [first] = await writersAsFound(em);
  t.deepEqual(await sparse(Writers, 'id=1&posts.topics.name_not_eq=t1', { em }), [first]);
  for (const perPage of [1, 4]) {
    const page = () => new Writers({ perPage }, { em }).cursorPage({ sparse: true });
    t.is((await statementsOf(em, page)).length, 4);
  }
});

test('the options hold for every field through the collection, and a renamed field is a list of its own', async (t, em) => {
  const Posts = queryOf(Post, (query) => {
    query.selectBy('remarks.at', { limit: 2, orderBy: '-at', where: ({ least }) => ({ stars: { $gte: least } }) });
    query.selectBy('remarks.stars');
    query.selectBy('remarks.id', { as: 'remarkIds' });
    query.selectBy('writer.posts.remarks.id', { as: 'firsts', limit: 1 });
  });
  const remarksOf = (where, options) => em.find(Remark, where, { orderBy: { id: 1 }, ...options });
  const post = await new Posts('fields=remarks.stars,remarkIds,firsts', { em, least: 1 }).findOne(2, { sparse: true });
  const latest = await remarksOf({ post: 2, stars: { $gte: 1 } }, { orderBy: { at: -1 }, limit: 2 });
  const firsts = await Promise.all([2, 5, 8, 11].map((id) => remarksOf({ post: id }, { limit: 1 })));
  t.is(latest.length, 2);
  t.deepEqual(post, {
    id: 2,
    remarks: latest.map(({ id, stars }) => ({ id, stars })),
    remarkIds: idsOf(await remarksOf({ post: 2 })),
    firsts: idsOf(firsts.flat()),
  });
  await t.throwsAsync(sparse(Posts, '', { em }), {
    message: /the where of 'remarks.at' compares 'stars' with undefined/,
  });
});

test('callers who share rows from the result cache each get their own items', async (t, em) => {
  t.teardown(() => em.config.getResultCacheAdapter().clear());
  const Cached = queryOf(Writer, (query) => {
    query.baseScope(({ scope }) => scope.cache(60_000));
    query.restrict(Remark, ({ stars }) => ({ stars }));
    query.selectBy('posts.remarks.stars');
  });
  const remarksOf = async (stars) => {
    const { posts } = await new Cached('', { em: em.fork(), stars }).findOne(2, { sparse: true });
    return idsOf(posts.flatMap(({ remarks }) => remarks)).sort();
  };
  const asFound = async (stars) => idsOf(await em.find(Remark, { stars, post: { writer: 2 } })).sort();
  const expected = [await asFound(1), await asFound(2)];
  t.true(expected.every((ids) => ids.length > 0));
  t.deepEqual([await remarksOf(1), await remarksOf(2)], expected);
  t.deepEqual(await Promise.all([1, 2].map(remarksOf)), expected);
});

test("an include's where cuts entities and plain rows, and no other include lifts it", async (t, em) => {
  const Posts = queryOf(Post, (query) => {
    query.includeBy('remarks', { where: { stars: { $gt: 2 } } });
    query.includeBy('remarks', { as: 'latest', orderBy: 'id', if: () => false });
    query.includeBy('remarks.post');
  });
  const expected = idsOf(await em.fork().find(Remark, { post: 2, stars: { $gt: 2 } }, { orderBy: { id: 1 } }));
  t.true(expected.length > 0 && expected.length < (await em.count(Remark, { post: 2 })));
  for (const include of ['remarks', 'remarks.post']) {
    t.deepEqual(idsOf((await new Posts({ include }, { em }).findOne(2, { plain: true })).remarks), expected);
  }
  const { remarks } = await new Posts('', { em }).findOne(2, { include: ['remarks'] });
  t.deepEqual(idsOf(remarks.getItems()), expected);
  t.throws(() => remarks.remove(remarks[0]), { message: /readonly|read-only/i });
  t.deepEqual(await statementsOf(em, () => em.flush()), []);
});

test('maxIncluded bounds a page, counting repeats; a stream and an export take smaller batches', async (t, em) => {
  const topicsUpTo = (maxIncluded) =>
    queryOf(Topic, (query) => {
      query.configure({ maxIncluded });
      query.link(Topic, 'posts', { entity: Post, from: 'id', to: 'writer', many: true });
      query.selectBy('posts.writer.posts.id');
    });
  const whole = await sparse(topicsUpTo(52), '', { em });
  t.is(whole.flatMap(({ posts }) => posts.flatMap((post) => [post, ...post.writer.posts])).length, 52);
  await t.throwsAsync(sparse(topicsUpTo(51), '', { em }), {
    instanceOf: InvalidParamsError,
    message: /^fields must not give more than 51 rows/,
  });
  const Tight = topicsUpTo(20);
  t.deepEqual(await Array.fromAsync(new Tight('', { em }).stream({ sparse: true })), whole);
  t.is((await textOf(await respondCsv(new Tight('', { em })))).trim().split('\r\n').length, 5);
  await t.throwsAsync(Array.fromAsync(new (topicsUpTo(19))('', { em }).stream({ sparse: true })), {
    instanceOf: InvalidParamsError,
  });
});

test('a mistake in the options fails at once', (t, em) => {
  const mistakes = [
    [(query) => query.selectBy('writer.name', { limit: 1 }), /'writer.name' has no collection/],
    [(query) => query.includeBy('writer', { where: {} }), /'writer' is no collection/],
    [(query) => query.selectBy('remarks.at', { where: { star: 1 } }), /tests 'star'.*did you mean 'stars'/],
    [(query) => query.includeBy('remarks', { where: { star: 1 } }), /tests 'star'/],
    [(query) => query.selectBy('remarks.at', { orderBy: 'star' }), /names 'star'/],
    [(query) => query.selectBy('remarks.at', { where: 'stars > 1' }), /where.*condition/],
    [
      (query) => {
        query.selectBy('remarks.at', { limit: 1 });
        query.selectBy('remarks.stars', { limit: 2 });
      },
      /differ in the limit of 'remarks'/,
    ],
  ];
  for (const [declare, message] of mistakes) {
    t.throws(() => new (queryOf(Post, declare))('', { em }).resolvedScope(), { instanceOf: DeclarationError, message });
  }
});
