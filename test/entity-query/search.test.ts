import { Book, BookQuery, withLibrary } from './support/library.js';

const test = withLibrary();

const Books = BookQuery.define((query) =>
  query.searchBy('whole', ['title', 'note', 'reviews.text'], { sameField: true }),
);

test('with sameField, one field of one row has all the words', async (t, em) => {
  const ids = async (params) => (await new Books(params, { em }).page()).items.map(({ id }) => id);
  const both = (field) => ({ $and: ['%Roads%', '%Salt%'].map(($like) => ({ [field]: { $like } })) });
  const expected = await em.find(Book, { $or: [both('title'), both('note')] });
  t.deepEqual(
    await ids('whole=roads+salt'),
    expected.map(({ id }) => id),
  );
  t.deepEqual(await ids('q=salt+signed'), [1]);
  t.deepEqual(await ids('whole=salt+signed'), []);
  t.deepEqual(await ids('whole=good+dull'), []);
  t.deepEqual(await ids('filter[not][whole]=du+ll'), [3, 4, 5, 6]);
  t.is((await ids('whole=+')).length, 6);
});
