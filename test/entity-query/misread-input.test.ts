// Input that would list or change more rows than were meant, if it were dropped.
import { DeclarationError, param } from 'siftscope';
import { toQueryString } from 'siftscope/client';
import { EntityQuery } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { ALL, Book, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();

test('null among the members of a list asks for NULL', async (t, em) => {
  const where = async (condition) => idsOf(await em.find(Book, condition, { orderBy: { id: 1 } }));
  const nullOr50 = await where({ $or: [{ pages: null }, { pages: 50 }] });
  const neither = ALL.filter((id) => !nullOr50.includes(id));
  const books = client(t, BookQuery, { em });
  await books.finds([
    ...['pages', 'pages_in', 'pages_eq_any', 'pages_in_any', 'pages_lteq_any'].map((name) => [
      { [name]: [null, 50] },
      nullOr50,
    ]),
    ...['pages_ne', 'pages_not_in', 'pages_not_eq_all', 'pages_not_in_all'].map((name) => [
      { [name]: [50, null] },
      neither,
    ]),
    [{ pages_in_any: [[50], [null]] }, nullOr50],
    [{ filter: { not: { pages: { in: [null, 50] } } } }, neither],
    [{ author: { in: [null] } }, await where({ author: null })],
    [{ author_not_in: [null] }, await where({ author: { $ne: null } })],
    [{ note_cont_any: [null] }, await where({ note: null })],
    [{ pages_eq_all: [null, 50] }, []],
    [{ pages_not_eq_any: [null, 50] }, ALL],
    [{ pages_between: [null, 50] }, [6]],
    [{ pages: null }, ALL],
  ]);
  t.deepEqual(idsOf((await new BookQuery('', { em }).page({ overrides: { pages: [null] } })).items), [4]);
});

test('null is refused in a list that cannot ask for NULL', (t, em) => {
  const Books = BookQuery.define((query) => {
    query.filterBy('note', { operators: ['in'] });
    query.filterBy(param.list('codes'), (_, codes) => ({ note: codes }));
  });
  client(t, Books, { em }).refuses([
    [{ note_in: [null] }, /note_in must not be null/],
    [{ codes: [null] }, /codes must not be null/],
    [{ pages_in_all: [[null, 50], [50]] }, /must not have null in an inner list/],
  ]);
  t.throws(() => toQueryString({ pages_in: [null] }), { message: /pages_in has null in its list/ });
});

test('a declared name in another case, or with two neighbours swapped, is refused', async (t, em) => {
  const Books = EntityQuery.define(Book, (query) => {
    query.filterBy('title', 'author', 'tags.name');
    query.sortBy('title');
    query.queryBy('archived', () => {});
    query.filterBy('price', { if: () => false });
    query.queryBy('secret', () => {}, { if: () => false });
    query.queryBy('TITLE', () => {});
  });
  const books = client(t, Books, { em });
  const slips = {
    Title: 'title',
    titel: 'title',
    Title_CONT: 'title_cont',
    authorID: 'authorId',
    'Tags[name]': 'tags.name',
    srot: 'sort',
    perpage: 'perPage',
    pgae: 'page',
    'Filter[title]': 'filter',
    Archievd: 'archived',
  };
  books.refuses(
    Object.entries(slips).map(([name, meant]) => [`${name}=1`, new RegExp(`^unknown: .* did you mean '${meant}'`)]),
  );
  await books.finds({ 'titl=a&tiles=a&ids=1&utm_source=a&Title=&TITLE=a&Price=1&Secret=1&Include=a&Unordered=1': ALL });
  const Lax = Books.define((query) => query.configure({ refuseUnknown: 'none' }));
  await client(t, Lax, { em }).finds({ 'Title=a&srot=title': ALL });
});

test('a write on a narrowed scope is refused, and points to the bulk actions', async (t, em) => {
  const expected = { instanceOf: DeclarationError, message: /use deleteAll\(\) or updateAll\(\)/ };
  for (const narrow of [
    (scope) => scope.innerJoin('reviews', 'review'),
    (scope) => scope.where({ id: 1 }),
    (scope) => scope.limit(1),
    (scope) => scope.groupBy('id').having('count(*) > 1'),
  ]) {
    const query = new (BookQuery.define((own) => own.query(({ scope }) => narrow(scope))))('', { em });
    t.throws(() => query.resolvedScope('unordered').delete(), expected);
    t.throws(() => query.resolvedScope('unordered').clone().update({ pages: 1 }), expected);
    t.throws(() => query.resolvedScope('unordered').truncate(), expected);
  }
  const whole = new BookQuery('', { em }).resolvedScope('unordered');
  t.is((await whole.update({ pages: 100 }).where({ id: 0 }).execute('run')).affectedRows, 0);
});

test('neither meta.sort nor describe() names a default sort that the caller is not offered', async (t, em) => {
  const sortedBy = (sort, declare = (_query) => {}) =>
    BookQuery.define((query) => {
      query.sortBy('price', { if: ({ isAdmin }) => isAdmin });
      query.defaults({ sort });
      declare(query);
    });
  const pageOf = (Books, isAdmin = false) => new Books('', { em, isAdmin }).page();
  const Books = sortedBy('-price,title');
  const [hidden, shown] = [await pageOf(Books), await pageOf(Books, true)];
  t.deepEqual(idsOf(hidden.items), idsOf(shown.items));
  t.deepEqual([hidden.meta.sort, shown.meta.sort], [undefined, ['-price', 'title']]);
  t.deepEqual((await pageOf(sortedBy('title,-price'))).meta.sort, ['title']);
  const reordered = (query) => query.after('run', ({ scope }) => scope.orderBy({ pages: 1, price: -1 }));
  t.deepEqual((await pageOf(sortedBy('-price', reordered))).meta.sort, ['pages']);
  const defaultFor = (isAdmin) =>
    new Books('', { em, isAdmin }).describe().find(({ name }) => name === 'sort').schema.default;
  t.deepEqual([defaultFor(false), defaultFor(true)], [undefined, '-price,title']);
});
