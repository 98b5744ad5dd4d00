import { EntityQuery, field } from '../../lib/entity/index.js';
import { InvalidParamsError } from '../../lib/index.js';
import { entities, Post, seed } from '../fields/support/blog.js';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const test = onEachDatabase(entities, seed);

const Posts = EntityQuery.define(Post, (query) =>
  query.filterBy('topics.name', 'writer.name', field.count('n', 'remarks')),
);
const repeated = (count, param) => Array.from({ length: count }, (_, at) => param(at)).join('&');

async function answerTo(params, em) {
  let ids: number[] = [];
  const [statement] = await statementsOf(em, async () => {
    ids = (await new Posts(params, { em }).page({ total: false })).items.map(({ id }) => id);
  });
  return { ids, subqueries: statement.match(/\(select /g)?.length };
}

test('a hundred tests on one relation take the subqueries of one, where that means the same', async (t, em) => {
  const posts = await em.fork().findAll(Post, { populate: ['topics', 'writer'], orderBy: { id: 'asc' } });
  const idsWhere = (holds) => posts.filter(holds).map(({ id }) => id);
  const names = posts[0].topics.map(({ name }) => name).slice(0, 2);
  const nameAt = (at) => names[at] ?? `none${at}`;
  const hasOne = ({ topics }) => topics.exists(({ name }) => names.includes(name));
  const writer = posts[0].writer.name;

  for (const [param, holds] of [
    [(at) => `filter[and][${at}][topics.name_not_eq]=${nameAt(at)}`, (post) => !hasOne(post)],
    [(at) => `filter[and][${at}][not][topics.name]=${nameAt(at)}`, (post) => !hasOne(post)],
    [(at) => `filter[or][${at}][topics.name]=${nameAt(at)}`, hasOne],
    [(at) => `filter[and][${at}][writer.name]=${writer}`, (post) => post.writer?.name === writer],
    [(at) => `filter[or][${at}][writer.name_not_eq]=${writer}`, (post) => post.writer?.name !== writer],
  ]) {
    const { subqueries } = await answerTo(repeated(1, param), em);
    t.deepEqual(await answerTo(repeated(100, param), em), { ids: idsWhere(holds), subqueries }, param(0));
  }

  const hasBoth = ({ topics }) => names.every((wanted) => topics.exists(({ name }) => name === wanted));
  const both = await answerTo(
    repeated(2, (at) => `filter[and][${at}][topics.name]=${names[at]}`),
    em,
  );
  t.deepEqual(both.ids, idsWhere(hasBoth));
  const notBoth = await answerTo(
    repeated(2, (at) => `filter[or][${at}][topics.name_not_eq]=${names[at]}`),
    em,
  );
  t.deepEqual(
    notBoth.ids,
    idsWhere((post) => !hasBoth(post)),
  );
});

test('a test of an aggregate counts as five conditions', async (t, em) => {
  const ask = (count) =>
    new Posts(
      repeated(count, (at) => `filter[and][${at}][n_gteq]=0`),
      { em },
    ).page();
  t.is((await ask(20)).total, await em.count(Post));
  await t.throwsAsync(ask(21), { instanceOf: InvalidParamsError, message: /more than 100 conditions/ });
});
