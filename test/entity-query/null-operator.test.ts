import { sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { ALL, Author, BookQuery, Tag, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();

const selected = async (em, statement) => idsOf(await em.execute(`select distinct ${statement} order by 1`));

test("on a row's own value, and along a to-one path, null is what a left join gives", async (t, em) => {
  const joined = 'b.id from book b left join author a on a.id = b.author_id left join country c on c.id = a.country_id';
  await client(t, BookQuery, { em }).finds({
    'note_null=true': await selected(em, 'id from book where note is null'),
    'note[null]=false': await selected(em, 'id from book where note is not null'),
    'author_null=1': await selected(em, 'id from book where author_id is null'),
    'author.country.name_null=true': await selected(em, `${joined} where c.name is null`),
    'tags_null=true': await selected(em, 'id from book where id not in (select book_id from book_tags)'),
    'note_null=': ALL,
  });
});

test('along a to-many path, some related row has NULL', async (t, em) => {
  const unread = await selected(em, 'book_id as id from review where text is null');
  await client(t, BookQuery, { em }).finds({
    'reviews.text_null=true': unread,
    'reviews.text_null=false': await selected(em, 'book_id as id from review where text is not null'),
    'filter[not][reviews.text_null]=true': ALL.filter((id) => !unread.includes(id)),
    'tags.name_null=true': [],
  });

  const Tags = EntityQuery.define(Tag, (query) => query.filterBy('books.id', 'books.note', 'books.pages'));
  const tagged = 'tag_id as id from book_tags join book b on b.id = book_id';
  await client(t, Tags, { em }).finds({
    'books.note_null=true': await selected(em, `${tagged} where note is null`),
    'books.note_null=true&books.pages=100': await selected(em, `${tagged} where note is null and pages = 100`),
    'filter[or][books.note_null]=true&filter[or][books.pages]=300': await selected(
      em,
      `${tagged} where note is null or pages = 300`,
    ),
    'books.id_null=true': [],
  });
});

test('a missing relation beyond the collection counts as NULL, and a hidden row of the collection does not', async (t, em) => {
  const Authors = EntityQuery.define(Author, (query) =>
    query.filterBy('books.tags', 'books.author.country.name', 'books.tags.name'),
  );
  await client(t, Authors, { em }).finds({ 'books.tags_null=true': [3], 'books.author.country.name_null=true': [3] });
  const Restricted = Authors.define((query) => query.restrict(Tag, () => ({ name: 'war' })));
  await client(t, Restricted, { em }).finds({ 'books.tags.name_null=true': [], 'books.tags_null=true': [1, 2, 3] });
});

test("an application's operator, filter or block keeps the name", async (t, em) => {
  const own = (declare) => client(t, BookQuery.define(declare), { em });
  const withOperator = own((query) =>
    query.operator('null', {
      on: ['integer'],
      condition: (column, value) => sql`coalesce(${column}, ${value}) = ${value}`,
    }),
  );
  await withOperator.finds({ 'pages_null=50': [4, 6] });
  withOperator.refuses({ 'note_null=true': /^unknown/ });
  await own((query) => query.filterBy(param.boolean('note_null'), () => ({ id: 1 }))).finds({ 'note_null=true': [1] });
  await own((query) => query.queryBy('note_null', () => ({ id: 1 }))).finds({ 'note_null=yes please': [1] });
});

test('describe() lists it, for a field whose operators include it', (t, em) => {
  const Books = BookQuery.define((query) => query.filterBy('pages', { operators: ['eq'] }));
  const schemas = new Map(new Books('', { em }).describe().map(({ name, schema }) => [name, schema]));
  t.deepEqual([schemas.get('reviews.text_null'), schemas.get('pages_null')], [{ type: 'boolean' }, undefined]);
});
