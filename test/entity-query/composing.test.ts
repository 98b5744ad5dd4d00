import { param, Query } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { ALL, Book, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();

const Titles = EntityQuery.define(Book, (query) => {
  query.filterBy('title');
  query.sortBy('title');
});
const Prices = EntityQuery.define(Book, (query) => {
  query.filterBy('price', 'tags.name');
  query.sortBy('price');
});

test('declarations are inherited, also late ones, and reach no parent or sibling', async (t, em) => {
  const Parent = Titles.define(() => {});
  const Child = Parent.define((query) => query.filterBy('pages'));
  const Sibling = Parent.define((query) => query.filterBy('title', { operators: ['start'] }));
  await client(t, Child, { em }).finds({ 'pages=200&title_cont=salt': [2] });
  client(t, Parent, { em }).refuses({ 'pages_gt=1': /not a known filter; allowed: title$/ });
  client(t, Sibling, { em }).refuses({ 'title_cont=a': /allowed: start$/ });

  Parent.filterBy('format');
  Parent.paginate({ perPage: 1 });
  t.deepEqual(await client(t, Child, { em }).ids('format_eq=cloth&page=2'), [6]);
});

test('declarations in a sifter hold only when it fits', async (t, em) => {
  const Sifted = Titles.define((query) =>
    query.siftBy({ view: 'shop' }, (sift) => {
      sift.filterBy('price');
      sift.searchBy('q', ['note']);
      sift.sortBy('price');
      sift.defaults({ sort: '-price' });
      sift.paginate({ perPage: 2 });
      sift.configure({ keys: { page: 'p' } });
    }),
  );
  const books = client(t, Sifted, { em });
  t.deepEqual(await books.ids('view=shop&price_gt=1&p=2'), [4, 1]);
  t.deepEqual(await books.ids('view=shop&q=signed&sort=price'), [6, 1]);
  books.refuses({ 'price_gt=1': /not a known filter/, 'sort=price': /unknown key/ });
  await books.finds({ 'q=signed&p=2': ALL });
});

test('a composed query brings its filters and sorts, and the host pages', async (t, em) => {
  const books = client(
    t,
    Titles.define((query) => query.use(Prices)),
    { em },
  );
  await books.finds({
    'title_cont=s&price_lt=10': [1, 4],
    'filter[title][cont]=s&filter[tags.name]=sea&sort=-price': [2, 1],
    'filter[or][0][price]=5&filter[or][1][tags.name]=war': [1, 3],
    'sort=-price': [5, 2, 4, 1, 3, 6],
    'sort=title&price_lt=6': [6, 3],
  });
  t.deepEqual(await books.ids('sort=price&perPage=2&page=2'), [1, 4]);
  books.refuses({
    'titel_cont=a': /did you mean 'title_cont'/,
    'price_gt=x': /^invalid: price_gt must be a number$/,
    'sort=pages': /^unknown: sort has the unknown key 'pages'/,
    'filter[or][0][price]=5&filter[or][1][title]=a': /^unknown: /,
  });
});

test('one without an entity of its own takes that of its host', (t, em) => {
  class Measurable extends EntityQuery {
    static {
      this.filterBy('pages');
    }
  }
  const Host = Titles.define((query) => query.use(Measurable));
  return client(t, Host, { em }).finds({ 'pages=200&title_start=w': [5] });
});

test('a plain query, a mixin and a filter object can be used', (t, em) => {
  const Thick = Query.define((query) => query.queryBy(param.integer('size_gt'), (_, $gt) => ({ pages: { $gt } })));
  const Host = Titles.define((query) =>
    query.use(Thick, (host) => host.filterBy('format'), { declare: (host) => host.sortBy('pages') }),
  );
  return client(t, Host, { em }).finds({ 'size_gt=50&format=paper&sort=-pages': [3, 5, 1] });
});

test('a plain query can be the host, and the order is still total', async (t, em) => {
  const Host = Query.define((query) => {
    query.baseScope(() => em.qb(Book).where({ inPrint: true }));
    query.use(Titles, Prices);
  });
  const found = async (params) => idsOf(await new Host(params, { em }).resolvedScope().execute());
  t.deepEqual(await found('title_cont=s&price_lt=10'), [1, 4]);
  t.deepEqual(await found('sort=-price'), [2, 4, 1, 6]);
  t.deepEqual(await found('sort=-title'), [6, 2, 1, 4]);
});

test('the global filters that a composed query turns on hold, or it is an error', async (t, em) => {
  em.addFilter({ name: 'by', entity: Book, cond: ({ author }) => ({ author }), default: false });
  const byAuthor = (query) => query.configure({ globalFilters: () => ({ by: { author: 2 } }) });
  const Host = Titles.define((query) => query.use(Prices.define(byAuthor)));
  await t.throwsAsync(new Host('', { em }).page(), { name: 'DeclarationError', message: /the same globalFilters/ });
  await client(t, Host.define(byAuthor), { em }).finds({ '': [3, 6] });
});

test("only the host's includes are described, as only they are loaded", (t, em) => {
  const Host = Titles.define((query) => query.use(Prices.define((part) => part.includeBy('tags'))));
  const names = new Host('', { em }).describe().map(({ name }) => name);
  t.deepEqual([names.includes('price'), names.includes('include')], [true, false]);
});
