import { EntityQuery } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { Author, BookQuery, Tag, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const books = (t, em) => client(t, BookQuery, { em });

test('a path goes through any relations, and repeats no row', async (t, em) => {
  await books(t, em).finds({
    'author.country.name=Chile': [3, 6],
    'tags.name_in=sea&tags.name_in=war': [1, 2, 3, 6],
    'reviews.stars_gteq=1': [1, 2, 3],
    'author.books.title=Winter': [3, 6],
  });
  const rows = await new BookQuery('reviews.stars_gteq=1&tags_present=1', { em }).resolvedScope().execute();
  t.deepEqual(idsOf(rows), [1, 2, 3]);
});

test('from the inverse side too', async (t, em) => {
  const Tags = EntityQuery.define(Tag, (query) => query.filterBy('books', 'books.author.name'));
  await client(t, Tags, { em }).finds({ 'books=3': [2], 'books.author.name=Zadie': [1, 2], 'books_present=0': [3] });
  const Authors = EntityQuery.define(Author, (query) => query.filterBy('books.tags.name', 'books.reviews.stars'));
  await client(t, Authors, { em }).finds({
    'books.tags.name=sea': [1, 2],
    'books.tags.name=sea&books.reviews.stars=3': [],
  });
});

test('positive conditions in one group hold for the same related row', (t, em) =>
  books(t, em).finds({
    'reviews.stars=5&reviews.text=dull': [2],
    'reviews.stars=5&filter[reviews][text]=dull': [2],
    'tags=1&tags.name=war': [],
    'reviews.text_cont_all=good&reviews.text_cont_all=dull': [],
    'filter[not][reviews.stars]=5&filter[not][reviews.text]=dull': [1, 3, 4, 5, 6],
  }));

test('separate and groups may be met by different rows', (t, em) =>
  books(t, em).finds({
    'filter[and][0][reviews.stars]=5&filter[and][1][reviews.text]=dull': [1, 2],
    'filter[and][0][tags.name]=sea&filter[and][1][tags.name]=war': [1],
  }));

test('a negative condition means that no related row matches', (t, em) =>
  books(t, em).finds({
    'tags.name_not_eq=war': [2, 4, 5, 6],
    'tags.name=sea&tags.name_not_eq=war': [2, 6],
    'reviews.text_not_cont=dull': [3, 4, 5, 6],
  }));

test('a filter or a sort on a foreign key reads no other table', async (t, em) => {
  await books(t, em).finds({ 'author=2&sort=-author': [6, 3] });
  const sql = new BookQuery('author=2&sort=-author', { em }).resolvedScope().getQuery();
  t.is(sql.match(/\b(from|join)\b/g).length, 1);
});

test('a filter does not trim a loaded collection', async (t, em) => {
  const WithTags = BookQuery.define((query) =>
    query.baseScope(({ scope }) => scope.select('*').leftJoinAndSelect('tags', 't')),
  );
  const { items, total } = await new WithTags('tags.name=war&perPage=1', { em }).page();
  t.deepEqual([idsOf(items), idsOf(items[0].tags.getItems()).sort(), total], [[1], [1, 2], 2]);
});
