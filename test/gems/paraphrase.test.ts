import { tracingChannel } from 'node:diagnostics_channel';
import { defineEntity, p } from '@mikro-orm/core';
import { EntityRepository } from '@mikro-orm/sql';
import { DeclarationError, param, Query } from 'siftscope';
import { EntityQuery, repositoryFor } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { ids } from '../support/tenants.js';

class PostRepository extends EntityRepository {
  byAuthor(scope, author) {
    return scope.where({ author });
  }

  writtenIn(scope, from, to = 9999) {
    return scope.where({ year: { $gte: from, $lte: to } });
  }

  published(scope, published = true) {
    return scope.where({ published });
  }
}

const Post = defineEntity({
  name: 'Post',
  repository: () => PostRepository,
  properties: { id: p.integer().primary(), author: p.string(), year: p.integer(), published: p.boolean() },
});

const test = onEachDatabase([Post], (em) =>
  em.insertMany(Post, [
    { id: 1, author: 'ann', year: 2020, published: true },
    { id: 2, author: 'ann', year: 2022, published: false },
    { id: 3, author: 'bob', year: 2022, published: true },
    { id: 4, author: 'bob', year: 2024, published: true },
  ]),
);

const postQuery = (declare) =>
  Query.define((query) => {
    query.baseScope(({ em }) => em.qb(Post));
    declare(query);
  });

const Posts = postQuery((query) => {
  query.mapTo('byAuthor', { on: 'repository', from: 'author' });
  query.mapTo('writtenIn', { on: 'repository', from: [param.integer('from'), param.integer('to')] });
  query.mapTo('published', { on: 'repository', switch: true });
});

const find = (queryClass, em, params) => ids(new queryClass(params, { em }).resolvedScope());

test('one or several keys are mapped to a method of the repository', async (t, em) => {
  t.deepEqual(await find(Posts, em, 'author=ann'), [1, 2]);
  t.deepEqual(await find(Posts, em, 'from=2021&to=2023'), [2, 3]);
  t.deepEqual(await find(Posts, em, 'from=2021&to=2023&author=ann'), [2]);
  t.deepEqual(await find(Posts, em, 'from=2021'), [1, 2, 3, 4]);
});

test('a method without arguments is a switch', async (t, em) => {
  t.deepEqual(await find(Posts, em, 'published=1'), [1, 3, 4]);
  t.deepEqual(await find(Posts, em, 'published=0'), [1, 2, 3, 4]);
});

test('mapping one method twice is an error', (t) => {
  t.throws(() => Posts.define((query) => query.mapTo('byAuthor', { on: 'repository', from: 'writer' })), {
    instanceOf: DeclarationError,
    message: /repository\.byAuthor is mapped twice/,
  });
});

test('without a required key the result is empty, and later blocks do not run', async (t, em) => {
  let laterRuns = 0;
  const Required = postQuery((query) => {
    const from = ['from', 'to'].map((key) => param.integer(key, { required: 'empty' }));
    query.mapTo('writtenIn', { on: 'repository', from });
    query.query(() => void laterRuns++);
  });
  for (const params of ['', 'from=2022', 'from=&to=2022']) t.deepEqual(await find(Required, em, params), []);
  t.is(laterRuns, 0);
  t.deepEqual(await find(Required, em, 'from=2022&to=2022'), [2, 3]);
  t.is(laterRuns, 1);
});

test('some keys are required, and others may be absent', async (t, em) => {
  const from = [param.integer('from', { required: 'empty' }), param.integer('to', { optional: true })];
  const OpenEnded = postQuery((query) => query.mapTo('writtenIn', { on: 'repository', from }));
  t.deepEqual(await find(OpenEnded, em, 'from=2022'), [2, 3, 4]);
  t.deepEqual(await find(OpenEnded, em, 'from=2022&to=2022'), [2, 3]);
  t.deepEqual(await find(OpenEnded, em, 'to=2022'), []);
});

test('one key cannot be both', (t) => {
  const both = { instanceOf: DeclarationError, message: /both required and optional/ };
  t.throws(() => param.integer('to', { required: 'empty', optional: true }), both);
  const from = [param.integer('to', { required: 'empty' }), param.integer('to', { optional: true })];
  t.throws(() => postQuery((query) => query.mapTo('writtenIn', { on: 'repository', from })), both);
});

test('only declared params are reported', async (t, em) => {
  const { scope, meta } = new Posts('author=bob&id=1&controller=posts', { em }).safeResolve();
  t.deepEqual(meta.params, { author: 'bob' });
  t.deepEqual(await ids(scope), [3, 4]);
});

test('a query is defined inline, and leaves the class that it extends alone', async (t, em) => {
  const Inline = Posts.define((query) => query.queryBy(param.integer('year'), (_, year) => ({ year })));
  t.deepEqual(await find(Inline, em, 'author=bob&year=2022'), [3]);
  t.deepEqual(await find(Posts, em, 'author=bob&year=2022'), [3, 4]);
});

test('an event has the params and the source', async (t, em) => {
  const events = [];
  const subscriber = { end: (event) => events.push(event) };
  const runs = tracingChannel('siftscope:run');
  runs.subscribe(subscriber);
  t.teardown(() => runs.unsubscribe(subscriber));

  const query = new Posts('author=ann', { em });
  query.resolvedScope();
  t.deepEqual(
    events.map(({ params }) => params),
    [{ author: 'ann' }],
  );
  t.is(events[0].source, query);
  t.deepEqual(await ids(events[0].result), [1, 2]);
});

const InlinePosts = EntityQuery.define(Post, (query) => query.mapTo('byAuthor', { on: 'repository', from: 'author' }));

test('a query is defined inline with its entity, for the repository', async (t, em) => {
  const posts = new (repositoryFor(InlinePosts))(em, Post);
  t.deepEqual(await ids(posts.filter('author=bob').resolvedScope()), [3, 4]);
});

test('the query is iterable', async (t, em) => {
  const years = [];
  for await (const post of new InlinePosts('author=ann', { em })) years.push(post.year);
  t.deepEqual(years, [2020, 2022]);
});
