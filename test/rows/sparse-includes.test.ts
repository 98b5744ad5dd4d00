import { DeclarationError, InvalidParamsError } from 'siftscope';
import { entities, idsOf, Post, queryOf, Remark, seed, Topic, Writer } from '../fields/support/blog.js';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const Posts = queryOf(Post, (query) => {
  query.includeBy('writer', 'remarks.post');
  query.includeBy('remarks', { limit: 2, orderBy: '-at' });
  query.includeBy('topics', { limit: 1, orderBy: { weight: 'desc' } });
});

test('a limit keeps the first items of each collection, in a statement for each relation', async (t, em) => {
  let items = [];
  const statements = await statementsOf(em, async () => {
    ({ items } = await new Posts('include=remarks,topics', { em }).page({ total: false }));
  });
  t.is(statements.length, 3);
  for (const post of items) {
    const latest = await em.fork().find(Remark, { post: post.id }, { orderBy: { at: 'desc' }, limit: 2 });
    t.deepEqual(idsOf(post.remarks.getItems()), idsOf(latest));
    const topics = await em.execute(
      `select max(topic_id) as id from post_topics where post_id = ${post.id} having count(*) > 0`,
    );
    t.deepEqual(idsOf(post.topics.getItems()), idsOf(topics));
  }
  const through = await new Posts('include=remarks.post', { em }).page({ plain: true });
  t.is(Math.max(...through.items.map(({ remarks }) => remarks.length)), 2);
});

test('a cut collection cannot be changed, flushes nothing, and can be loaded whole afterwards', async (t, em) => {
  const { items } = await new Posts('include=remarks,topics', { em }).page();
  const [post] = items;
  t.throws(() => post.topics.set([em.getReference(Topic, 1)]));
  t.throws(() => post.topics.removeAll());
  t.throws(() => post.remarks.removeAll());
  t.deepEqual(await statementsOf(em, () => em.flush()), []);

  await new (queryOf(Post, (query) => query.includeBy('topics')))('include=topics', { em }).page();
  t.deepEqual(idsOf(post.topics.getItems()), [1, 2, 4]);
  t.notThrows(() => post.topics.remove(post.topics[0]));
});

test('to the ORM a cut collection is not loaded', async (t, em) => {
  const expected = idsOf(await em.fork().find(Remark, { post: 2 }, { orderBy: { id: 'asc' } }));
  t.true(expected.length > 2);
  const loads = [
    ({ remarks }) => remarks.load(),
    ({ remarks }) => remarks.init(),
    (post, fork) => fork.populate(post, ['remarks']),
    (_, fork) => fork.findOne(Post, 2, { populate: ['remarks'] }),
    (_, fork) => fork.find(Post, {}, { populate: ['remarks'], strategy: 'joined' }),
  ];
  for (const load of loads) {
    const fork = em.fork();
    const post = (await new Posts('include=remarks', { em: fork }).page()).items[1];
    t.like(JSON.parse(JSON.stringify(post)), { remarks: post.remarks.map(({ id, stars }) => ({ id, stars })) });
    t.deepEqual([post.remarks.length, await post.remarks.loadCount()], [2, expected.length]);
    await load(post, fork);
    t.deepEqual(
      idsOf(post.remarks.getItems()).sort((a, b) => a - b),
      expected,
      String(load),
    );
    t.notThrows(() => post.remarks.removeAll());
  }
});

test("the server's includes add to the client's, and need no declaration", async (t, em) => {
  const query = () =>
    new (queryOf(Post, (declared) => declared.includeBy('topics')))('include=topics&perPage=1', { em: em.fork() });
  const options = { include: ['writer.posts'], plain: true };
  const firsts = [
    (await query().page(options)).items[0],
    (await query().cursorPage(options)).items[0],
    (await query().stream(options).next()).value,
  ];
  for (const { topics, writer } of firsts)
    t.deepEqual(
      [idsOf(topics), idsOf(writer.posts)],
      [
        [1, 2, 4],
        [1, 4, 7, 10],
      ],
    );
  await t.throwsAsync(query().page({ include: ['writter'] }), {
    instanceOf: DeclarationError,
    message: /did you mean 'writer'/,
  });
});

test("the rows that a client's includes load are bounded, and the server's are not", async (t, em) => {
  const bounded = (maxIncluded) =>
    queryOf(Writer, (query) => {
      query.includeBy('posts.remarks');
      query.configure({ maxIncluded });
    });
  const rows = 11 + (await em.count(Remark));
  t.is((await new (bounded(rows))('include=posts.remarks', { em: em.fork() }).page()).total, 4);
  await t.throwsAsync(new (bounded(rows - 1))('include=posts.remarks', { em: em.fork() }).page(), {
    instanceOf: InvalidParamsError,
    message: `include must not load more than ${rows - 1} rows; ask for a smaller page or fewer relations`,
  });
  t.is((await new (bounded(1))('', { em: em.fork() }).page({ include: ['posts.remarks'] })).items[0].posts.length, 3);
});

test('a limit on what is no collection is a mistake in the declaration', (t, em) => {
  const Wrong = queryOf(Post, (query) => query.includeBy('writer', { limit: 1 }));
  t.throws(() => new Wrong('', { em }).resolvedScope(), { instanceOf: DeclarationError, message: /no collection/ });
});
