// Pages whose items share their related rows.
import { defineEntity, p, SerializationContext, wrap } from '@mikro-orm/core';
import { InvalidParamsError } from 'siftscope';
import { respond } from 'siftscope/http';
import { entities, Post, queryOf, Remark, seed, Topic, Writer } from '../fields/support/blog.js';
import { onEachDatabase } from '../support/databases.js';
import { hasLateFixes } from '../support/orm-version.js';

const Office = defineEntity({
  name: 'Office',
  embeddable: true,
  properties: { head: () => p.manyToOne(Team).nullable() },
});
const Team = defineEntity({
  name: 'Team',
  properties: {
    id: p.integer().primary(),
    office: () => p.embedded(Office).nullable(),
    topic: () => p.manyToOne(Topic).ref(),
  },
});

const test = onEachDatabase([...entities, Office, Team], async (em) => {
  await seed(em);
  for (const id of [1, 2]) await em.insert(Team, { id, topic: id });
  for (const id of [3, 4]) await em.insert(Team, { id, topic: id, office: { head: id - 2 } });
});

const INCLUDES = [
  [Post, ['writer', 'topics', 'remarks', 'writer.posts', 'writer.posts.writer', 'remarks.post', 'writer.posts.topics']],
  [Remark, ['post', 'post.remarks', 'post.writer.posts', 'post.remarks.post.topics']],
  [Writer, ['posts', 'posts.writer', 'posts.remarks.post']],
  [Team, ['topic', 'office.head', 'office.head.topic']],
];
const listOf = (entity, paths, settings = {}) =>
  queryOf(entity, (query) => {
    query.includeBy(...paths);
    query.configure(settings);
  });
/** The ORM's own text, as a copy of the list has no `toJSON`. */
const oneByOne = (items) => JSON.stringify([...items]);

/** How many times the ORM hands a context to an entity. */
function stepsOf(serialise) {
  const { register } = SerializationContext.prototype;
  let steps = 0;
  SerializationContext.prototype.register = function (entity) {
    steps += 1;
    register.call(this, entity);
  };
  try {
    serialise();
  } finally {
    SerializationContext.prototype.register = register;
  }
  return steps;
}

test("a page's JSON is what the ORM writes for each item alone", async (t, em) => {
  // The second manager keeps what all the calls have loaded, with their hints.
  const used = em.fork();
  for (const [entity, paths] of INCLUDES) {
    for (const include of ['', ...paths, paths.join()]) {
      for (const manager of [em.fork(), used]) {
        const { items } = await new (listOf(entity, paths))({ include }, { em: manager }).page();
        const expected = oneByOne(items);
        t.is(JSON.stringify(items), expected, include);
        t.is(oneByOne(items), expected, include);
      }
    }
  }
});

test("an entity's own toJSON still decides, and may serialise other entities or throw", async (t, em) => {
  const { items } = await new (listOf(Post, ['writer', 'topics']))('include=writer,topics', { em }).page();
  for (const post of items) {
    post.toJSON = () => ({ ...wrap(post).toObject(['title']), by: post.writer && wrap(post.writer).toJSON() });
  }
  const expected = oneByOne(items);
  t.is(JSON.stringify(items), expected);
  items.push(Object.assign(em.getReference(Topic, 99), { toJSON: () => JSON.parse('') }));
  t.throws(() => JSON.stringify(items), { instanceOf: SyntaxError });
  t.is(oneByOne(items.slice(0, -1)), expected);
});

test.on(() => !hasLateFixes)('the ORM does not walk the page for each item', async (t, em) => {
  const url = '/remarks?include=post.remarks';
  const { body } = await respond(new (listOf(Remark, ['post.remarks']))(url, { em }), url);
  t.is(
    stepsOf(() => JSON.stringify(body)),
    body.items.length,
  );
  t.true(stepsOf(() => oneByOne(body.items)) > 4 * body.items.length);
});

test('maxIncluded counts a row each time that it is written, in a page and in a batch', async (t, em) => {
  const ask = (maxIncluded) =>
    new (listOf(Post, ['writer.posts'], { maxIncluded }))('include=writer.posts', { em: em.fork() });
  const [{ sent }] = await em.execute(
    'select count(*) + count(distinct one.id) as sent from post one join post other on other.writer_id = one.writer_id',
  );
  const rows = Number(sent);
  const refusal = {
    instanceOf: InvalidParamsError,
    message: new RegExp(`^include must not give more than ${rows - 1} rows`),
  };
  for (const plain of [false, true]) {
    t.is((await ask(rows).page({ plain })).items.length, 12);
    await t.throwsAsync(ask(rows - 1).page({ plain }), refusal);
    await t.throwsAsync(
      ask(rows - 1)
        .stream({ plain })
        .next(),
      refusal,
    );
    t.is((await Array.fromAsync(ask(rows - 1).stream({ plain, batchSize: 6 }))).length, 12);
  }
});
