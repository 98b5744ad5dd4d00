import { defineEntity, p, sql } from '@mikro-orm/core';
import sumBy from 'lodash/sumBy.js';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { respond } from 'siftscope/http';
import { adviseIndexes, EntityQuery } from 'siftscope/mikro-orm';
import { walk } from '../paging/support/walks.js';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';

const id = () => p.integer().primary();
const Tag = defineEntity({
  name: 'Tag',
  properties: { id: id(), song: () => p.manyToOne(Song), name: p.string(), isSecret: p.boolean() },
});
const Song = defineEntity({
  name: 'Song',
  properties: {
    id: id(),
    title: p.string(),
    body: p.text().nullable(),
    relevance: p.integer(),
    original: () => p.manyToOne(Song).nullable(),
    tags: () => p.oneToMany(Tag).mappedBy('song'),
  },
});

const SONGS = [
  ['Glove', null],
  ['Lovely day', 'rain'],
  ['Sun', 'love'],
  ['Love me do', 'purple rain'],
  ['LOVE', 'sun'],
  ['Rain (love)', 'cats are running'],
  ['Purple rain', 'a cat, in love? yes'],
  ['Délové', 'purple'],
  ['Lové', 'the cat'],
  ['Purple', 'rain'],
];

const test = onEachDatabase([Song, Tag], async (em) => {
  await em.insertMany(
    Song,
    SONGS.map(([title, body], at) => ({
      id: at + 1,
      title,
      body,
      relevance: at + 1,
      original: [null, 1, null, null, null, 5][at] ?? null,
    })),
  );
  const tags = [
    [1, 'jazzy'],
    [1, 'acidjazz'],
    [2, 'acidjazz'],
    [2, 'jazz', true],
    [3, 'cool jazz'],
    [3, 'pop'],
  ];
  await em.insertMany(
    Tag,
    tags.map(([song, name, isSecret = false], at) => ({ id: at + 1, song, name, isSecret })),
  );
});

const songs = (declare = () => {}, options = { weights: { title: 3 } }) =>
  EntityQuery.define(Song, (query) => {
    query.searchBy('q', ['title', 'body'], options);
    query.sortBy('id', 'title');
    declare(query);
  });

/** The order on numbered pages, by cursor in both directions, and from the builder. */
async function orders(t, em, Class, cases) {
  for (const [params, expected] of Object.entries(cases)) {
    const query = (more = {}) => new Class(`${params}&${new URLSearchParams(more)}`, { em });
    for (const page of [1, 2, 9]) {
      const { items, total } = await query({ page, perPage: 3 }).page();
      t.deepEqual([idsOf(items), total], [expected.slice(3 * page - 3, 3 * page), expected.length], params);
    }
    const { forwards, backwards } = await walk((from) => query({ perPage: 2, ...from }).cursorPage());
    t.deepEqual([forwards, backwards], [expected, expected], params);
    t.deepEqual(idsOf(await query().resolvedScope().getResultList()), expected, params);
  }
}

const LOVE = [5, 4, 6, 2, 3, 1, 7];

test('the whole value comes before a whole word, its start and its middle, times the weight', (t, em) =>
  orders(t, em, songs(), {
    'q=love': LOVE,
    'q=love&sort=': LOVE,
    'q=love&sort=-relevance': LOVE,
    'q=love&sort=relevance': [1, 7, 3, 2, 4, 6, 5],
    'q=love&sort=-relevance,-id': [5, 6, 4, 2, 3, 7, 1],
    'q=love&sort=-id': [7, 6, 5, 4, 3, 2, 1],
    'q=rain+purple': [7, 10, 4],
    'q=love?': LOVE,
    'q="love?"': [7],
    'filter[not][q]=love': [8, 9, 10],
    'sort=-relevance': [1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
  }));

test('ties are in the order of the class, by its default or by its base scope', async (t, em) => {
  const descending = [5, 6, 4, 2, 3, 7, 1];
  const byDefault = songs((query) => query.defaults({ sort: '-id' }));
  await orders(t, em, byDefault, { 'q=love': descending, 'q=love&sort=-relevance': descending });
  const byScope = songs((query) => query.baseScope(({ scope }) => scope.orderBy({ id: 'desc' })));
  await orders(t, em, byScope, { 'q=love': descending });
  t.deepEqual((await new byDefault('q=love', { em }).page()).meta.sort, ['-relevance', '-id']);
  t.deepEqual((await new byDefault('sort=-relevance', { em }).page()).meta.sort, ['-id']);
});

test('a scope that joins a collection is ranked too', (t, em) =>
  orders(
    t,
    em,
    songs((query) => query.baseScope(({ scope }) => scope.leftJoinAndSelect(`${scope.alias}.tags`, 'tag'))),
    {
      'q=love': LOVE,
      'q="love?"': [7],
    },
  ));

test('with ignoreAccents, a word with accents ranks as the plain word does', (t, em) =>
  orders(
    t,
    em,
    songs((query) => query.configure({ ignoreAccents: true })),
    { 'q=lôve': [5, 9, 4, 6, 2, 3, 1, 7, 8] },
  ));

test('the best visible related row counts', (t, em) => {
  const Related = songs((query) => {
    query.restrict(Tag, () => ({ isSecret: false }));
    query.searchBy('tag', ['tags.name'], { weights: {} });
    query.searchBy('of', ['original.title', 'id'], { weights: { 'original.title': 0.5 } });
  });
  return orders(t, em, Related, { 'tag=jazz': [3, 1, 2], 'of=love': [6, 2], 'of=1': [1, 10] });
});

test("a class's own sort named relevance keeps its meaning", (t, em) =>
  orders(
    t,
    em,
    songs((query) => query.sortBy('relevance')),
    { 'q=love': LOVE, 'q=love&sort=-relevance': [7, 6, 5, 4, 3, 2, 1] },
  ));

test('only a class with a ranked search offers the sort', async (t, em) => {
  const sortsOf = (Class) => new Class('', { em }).describe().find(({ name }) => name === 'sort').schema.items.enum;
  const Unranked = songs(undefined, {});
  t.true(sortsOf(songs()).includes('-relevance'));
  for (const Class of [Unranked, songs(undefined, { weights: {}, if: () => false })]) {
    t.false(sortsOf(Class).includes('-relevance'));
    await t.throwsAsync(async () => new Class('sort=-relevance', { em }).page(), { instanceOf: InvalidParamsError });
  }
  await orders(t, em, Unranked, { 'q=love': [1, 2, 3, 4, 5, 6, 7] });
});

test('the other methods take a ranked search, and no row shows its total or its score', async (t, em) => {
  const Full = songs((query) => {
    query.selectBy('title', 'relevance');
    query.facetBy('original');
    query.groupBy('original');
  });
  const query = (more = '') => new Full(`q=love${more}`, { em });
  const columns = ['body', 'id', 'original', 'relevance', 'title'];
  for (const plain of [true, false]) {
    const [first] = JSON.parse(JSON.stringify((await query().page({ plain })).items));
    t.deepEqual(Object.keys(first).toSorted(), columns);
  }
  t.deepEqual((await respond(query('&perPage=1'), '/songs')).body.items, [{ id: 5, title: 'LOVE', relevance: 5 }]);
  t.like(await query('&perPage=2').page({ total: { upTo: 3 } }), { total: 3, isTotalExact: false, hasNext: true });
  t.deepEqual(idsOf(await Array.fromAsync(query().stream({ batchSize: 2 }))), LOVE);
  t.is(sumBy(await query('&group=original').groups(), 'count'), LOVE.length);
  t.is(sumBy((await query().facets()).original, 'count'), LOVE.length);
  t.is(await query().count(), LOVE.length);
  t.is((await query().findOne(5)).title, 'LOVE');
});

test('a composed query ranks the rows of its host', (t, em) =>
  orders(
    t,
    em,
    EntityQuery.define(Song, (query) => query.use(songs())),
    { 'q=love': LOVE, 'q=love&sort=-relevance': LOVE },
  ));

test('a search matches as a replaced cont does', async (t, em) => {
  const replace = (query) => {
    query.operator('cont', { condition: (column, text) => sql`lower(${column}) like ${`${text}%`}` });
    query.searchBy('number', ['id']);
  };
  await orders(t, em, songs(replace, {}), { 'q=love': [2, 3, 4, 5], 'number=1': [1, 10], 'number=0': [] });
  await orders(t, em, songs(replace), { 'q=love': [5, 4, 2, 3] });
});

test('a mistake in the options names its remedy', (t, em, driver) => {
  const refuses = (Class, message) =>
    t.throws(() => new (Class())('', { em }).resolvedScope(), { instanceOf: DeclarationError, message });
  const refusesOptions = (options, message) => refuses(() => songs(undefined, options), message);
  refusesOptions({ weights: { titel: 2 } }, /weight for 'titel'.*did you mean 'title'/);
  for (const title of [0, -1, '3', Number.NaN]) refusesOptions({ weights: { title } }, /'weights' must be/);
  refusesOptions({ fullText: true }, /'fullText' must be/);
  refusesOptions({ fullText: 'english', sameField: true }, /drop sameField/);
  if (driver !== 'postgresql') return refusesOptions({ fullText: 'english' }, /needs PostgreSQL/);
  refuses(
    () => songs((query) => query.searchBy('tag', ['tags.name'], { fullText: 'english' })),
    /many values of 'tags.name'/,
  );
});

test('fullText finds stems, phrases, alternatives and exclusions', async (t, em, driver) => {
  if (driver !== 'postgresql')
    return t.throws(() => new (songs(undefined, { fullText: 'simple' }))('', { em }).resolvedScope());
  await orders(t, em, songs(undefined, { fullText: 'english' }), {
    'q=cat': [6, 7, 9],
    'q=runs+rain': [6],
    'q="purple+rain"': [4, 7],
    'q=glove+or+sun': [1, 3, 5],
    'q=rain+-purple': [2, 6],
    "q=');+%26|!(:*": [],
    [`q=cat+${'-'.repeat(40)}`]: [6, 7, 9],
    [`q=${'-+'.repeat(40)}cat`]: [6, 7, 9],
    'filter[not][q]=rain': [1, 3, 5, 8, 9],
  });
  const ranked = { fullText: 'english', weights: { title: 3 } };
  await orders(t, em, songs(undefined, ranked), { 'q=rain': [6, 7, 2, 4, 10], 'q=purple+rain': [7, 4, 10] });
  await orders(
    t,
    em,
    songs((query) => query.configure({ ignoreAccents: true }), ranked),
    { 'q=lôve+cats': [6, 9, 7] },
  );
});

test('the advised index is the one that the search uses', async (t, em, driver) => {
  for (const [fullText, ignoreAccents] of [
    [undefined, true],
    ['english', false],
    ['english', true],
  ]) {
    const Class = songs((query) => query.configure({ ignoreAccents }), { weights: {}, ...(fullText && { fullText }) });
    const advise = async () =>
      (await adviseIndexes(Class, { attributes: { em } })).filter(({ reason }) => /\?q=|trigram/.test(reason));
    if (driver !== 'postgresql') return t.deepEqual(await advise(), []);

    const advice = await advise();
    for (const { sql: statement } of advice) await em.execute(statement);
    t.deepEqual(await advise(), []);
    const [statement] = await statementsOf(em, () => new Class('q=délové', { em }).cursorPage());
    const plan = await em.transactional(async (inner) => {
      await inner.execute('set local enable_seqscan = off');
      return JSON.stringify(await inner.execute(`explain ${statement}`));
    });
    const names = advice.flatMap(({ sql: created }) => /^create index "(\w+)"/.exec(created)?.[1] ?? []);
    t.is(names.length, fullText ? 1 : 2);
    for (const name of names) t.true(plan.includes(name), plan);
  }
});
