import { ref } from '@mikro-orm/sql';
import { DeclarationError, param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { ALL, Book, BookQuery, withLibrary } from './support/library.js';

const test = withLibrary();

const Books = EntityQuery.define(Book, (query) => {
  query.filterBy('id', 'title', 'author', 'tags');
  query.filterBy('note', 'format', { if: ({ isStaff }) => isStaff });
});
const idsOf = ({ items }) => items.map(({ id }) => id);

test('meta shows only the filters that the caller could have asked for', async (t, em) => {
  const Papers = Books.define((query) => query.defaults({ format: 'paper' }));
  const overrides = { filter: { or: [{ note: 'signed' }, { id: 3 }] } };
  const [guest, staff] = await Promise.all(
    [false, true].map((isStaff) => new Papers('id_lt=6', { em, isStaff }).page({ overrides })),
  );
  t.deepEqual(idsOf(guest), [1, 3]);
  t.deepEqual(guest.meta.filters, { 'filter[or][1][id]': 3, id_lt: '6' });
  t.notRegex(JSON.stringify(guest.meta), /signed|paper/);
  t.deepEqual(staff.meta.filters, { ...guest.meta.filters, 'filter[or][0][note]': 'signed', format: 'paper' });
});

test('meta shows only the key of an entity that code has passed', async (t, em) => {
  const { author } = await em.findOneOrFail(Book, 1, { populate: ['author'] });
  const expected = await em.find(Book, { author }, { orderBy: { id: 'asc' } });
  const page = await new Books('', { em }).page({ overrides: { author, filter: { author_in: [ref(author)] } } });
  t.deepEqual(idsOf(page), idsOf({ items: expected }));
  t.deepEqual(page.meta.filters, { author: author.id, 'filter[author_in]': [author.id] });

  const Mine = Books.define((query) => {
    query.defaults({ by: author });
    query.queryBy('by', (_, by) => ({ author: by }));
  });
  t.deepEqual((await new Mine('', { em }).page()).meta.params, { by: author.id });
});

test('an or without alternatives from code matches no row', async (t, em) => {
  const ids = async (filter) => idsOf(await new Books('id_lt=99', { em }).page({ overrides: { filter } }));
  t.deepEqual(await ids({ or: [] }), []);
  t.deepEqual(await ids({ or: [{ or: [] }, { id: 3 }] }), [3]);
  t.deepEqual(await ids({ not: { or: [] } }), ALL);
  t.deepEqual(await ids({ and: [] }), ALL);
  t.deepEqual(idsOf(await new Books({ filter: { or: [] } }, { em }).page()), ALL);
});

test('an empty list from code matches no row, and its negation every row', async (t, em) => {
  const ids = async (overrides, params = {}) => idsOf(await new Books(params, { em }).page({ overrides }));
  for (const name of ['id', 'id_in', 'author', 'authorId', 'tags', 'title_cont_any', 'title_not_cont_any']) {
    t.deepEqual(await ids({ [name]: [] }), [], name);
  }
  t.deepEqual(await ids({ filter: { id: { eq: [] } } }), []);
  for (const name of ['id_not_eq', 'tags_not_in', 'title_cont_all']) t.deepEqual(await ids({ [name]: [] }), ALL, name);
  t.deepEqual(await ids({}, { id: [] }), ALL);
});

test('an override that was meant as a filter and is none is a mistake of the code', async (t, em) => {
  const mistakes = [
    [{ autor: 1 }, /did you mean 'author'/],
    [{ pages: 100 }, /declare a filter for it/],
    [{ pagse: 100 }, /if it means 'pages', declare a filter/],
    [{ pages: [] }, /declare a filter for it/],
    [{ pages_gt: 100 }, /declare a filter for it/],
    [{ 'reviews.stars': 5 }, /declare a filter for it/],
    [{ title_contains: 'salt' }, /operator/],
  ];
  for (const [overrides, message] of mistakes) {
    for (const refuseUnknown of ['typos', 'none']) {
      const query = new (Books.define((declared) => declared.configure({ refuseUnknown })))('', { em });
      await t.throwsAsync(query.page({ overrides }), { instanceOf: DeclarationError, message });
    }
  }
});

test('an override that anything reads is no mistake', async (t, em) => {
  const readers = [
    (query) => query.queryBy(param.integer('pages'), (_, pages) => ({ pages })),
    (query) => query.query(({ params }) => ({ pages: params.pages })),
    (query) => query.use(BookQuery),
    (query) => {
      query.filterBy(param.boolean('sized'), ({ params }) => ({ pages: params.pages }));
      query.defaults({ sized: true });
    },
  ];
  for (const declare of readers) {
    t.deepEqual(idsOf(await new (Books.define(declare))('', { em }).page({ overrides: { pages: 200 } })), [2, 5]);
  }
});

test('a sifter that did not fit excuses the override of a property, but no typo', async (t, em) => {
  const Sifted = Books.define((query) => query.sifter('advanced', (sift) => sift.filterBy('pages')));
  const page = (params, overrides) => new Sifted(params, { em }).page({ overrides });
  t.deepEqual(idsOf(await page('advanced=1', { pages: 200 })), [2, 5]);
  t.deepEqual(idsOf(await page('', { pages: 200 })), ALL);
  await t.throwsAsync(page('', { autor: 1 }), { instanceOf: DeclarationError });
});
