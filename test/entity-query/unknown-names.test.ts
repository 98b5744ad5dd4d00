import { param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { ALL, Book, BookQuery, withLibrary } from './support/library.js';
import { client } from './support/requests.js';

const test = withLibrary();
const configured = (settings) => BookQuery.define((query) => query.configure(settings));

test('a typo is an error that names the nearest allowed name', (t, em) =>
  client(t, BookQuery, { em }).refuses({
    'titel_cont=a': /^unknown: titel_cont is not a known filter; did you mean 'title_cont'\? Allowed: id, title,/,
    'filter[titel]=a': /^unknown: filter\[titel\] is not a known filter; did you mean 'title'\?/,
    'filter[or][0][Pages][gt]=1': /^unknown: filter\[or\]\[0\]\[Pages\]\[gt\] .* did you mean 'pages'\?/,
    'titel[cont]=a': /^unknown: titel\[cont\] .* did you mean 'title'\?/,
    'title_cnot=a': /^unknown: title_cnot has an operator that 'title' does not take; did you mean 'title_cont'\?/,
    'title_contains=a': /did you mean 'title_cont'\?/,
    'pages_ge=1': /did you mean 'pages_gteq'\?/,
    'pages_le=1': /did you mean 'pages_lteq'\?/,
    'pages_nin=1': /did you mean 'pages_not_in'\?/,
    'pages[$ne]=1': /did you mean 'not_eq'\?/,
    'filter[pages][$gte]=1': /did you mean 'gteq'\?/,
    'q_cont=a': /^unknown: q_cont is not a known filter; did you mean 'q'\?/,
    'filter[colour]=red': /^unknown: filter\[colour\] is not a known filter; allowed: id, title,/,
    'sort=-titel': /^unknown: sort has the unknown key 'titel'; did you mean 'title'\? Allowed: title, note,/,
    'sort=id': /^unknown: sort has the unknown key 'id'/,
  }));

test('a typo in a nested path is taken for one, although the relation is a filter too', (t, em) =>
  client(t, BookQuery, { em }).refuses({
    'author[nam][cont]=a': /^unknown: author\[nam\]\[cont\] is not a known filter; did you mean 'author.name'\?/,
    'author[nam]=a': /^unknown: author\[nam\] is not a known filter; did you mean 'author.name'\?/,
    'author[nam_cont]=a': /is not a known filter; did you mean 'author.name_cont'\?/,
    'author_name_cont=a': /is not a known filter; did you mean 'author.name_cont'\?/,
    'author[birthday][gt]=1': /is not a known filter/,
    'author[name][cnot]=a': /that 'author.name' does not take; did you mean 'cont'\?/,
    'author[inn]=1': /that 'author' does not take; did you mean 'in'\?/,
  }));

test('a group outside the filter param is not taken for some other param', (t, em) =>
  client(t, BookQuery, { em }).refuses({
    'or[0][title_cont]=a&or[1][pages]=1': /^unknown: or belongs under filter, as in filter\[or\]/,
    'not[title]=a': /^unknown: not belongs under filter, as in filter\[not\]/,
    'filters[title_cont]=a': /^unknown: filters\[title_cont\] is not a known filter/,
  }));

test('other params are ignored', (t, em) =>
  client(t, BookQuery, { em }).finds({
    'utm_source=mail&_=17&ref[a]=b&constructor=1&or=this': ALL,
    'titel_cont=&filter[titel]=': ALL,
  }));

test('a param that a block reads is no typo', (t, em) => {
  const WithBlocks = BookQuery.define((query) => {
    query.queryBy(param.integer('shelf_start'), (_, id) => ({ id: { $gte: id } }));
    query.queryBy(param.integer('title_length'), ({ scope }, size) => scope.where('length(title) = ?', [size]));
  });
  return client(t, WithBlocks, { em }).finds({ 'shelf_start=5': [5, 6], 'title_length=6': [6] });
});

test('the policy can refuse every unknown param, or none', async (t, em) => {
  const strict = client(t, configured({ refuseUnknown: 'all' }), { em });
  strict.refuses({ 'utm_source=mail': /^unknown: utm_source is not a known filter/ });
  await strict.finds({ 'pages=200&sort=price&direction=desc&per_page=5': [5, 2] });

  const lax = client(t, configured({ refuseUnknown: 'none' }), { em });
  await lax.finds({ 'titel_cont=a&filter[x]=1&pages[foo]=1&pages[gt]=100&sort=size,-price': [5, 2, 3] });
  lax.refuses({ 'pages=many': /^invalid: pages must be a whole number$/ });
});

const Public = EntityQuery.define(Book, (query) => {
  query.filterBy('title', 'author');
  query.sortBy('title');
});
const WithSecrets = Public.define((query) => {
  const forAdmins = { if: ({ isAdmin }) => isAdmin };
  query.filterBy('price', 'author.name', forAdmins);
  query.filterBy('note', { ...forAdmins, as: 'title_note' });
  query.filterBy(param.boolean('cheap'), (_, cheap) => ({ price: { [cheap ? '$lt' : '$gte']: 6 } }), forAdmins);
  query.searchBy('notes', ['note'], forAdmins);
  query.sortBy('price', forAdmins);
  query.sortBy(/mod(\d)/, (_, [, divisor]) => `id % ${divisor}`, forAdmins);
});

test('an admin can use the fields that are for admins', (t, em) =>
  client(t, WithSecrets, { em, isAdmin: true }).finds({
    'price_gt=10&sort=-price': [5, 2],
    'author[name]=Ada': [4],
    'title_note=signed': [1, 6],
    'cheap=1': [3, 6],
    'notes=sign': [1, 6],
    'sort=mod2': [2, 4, 6, 1, 3, 5],
  }));

test('for others they do not exist, in errors, suggestions and descriptions too', async (t, em) => {
  const answer = (queryClass, params) =>
    new queryClass(params, { em, isAdmin: false }).page().then(
      ({ items, meta }) => ({ ids: items.map(({ id }) => id), meta }),
      ({ issues }) => issues,
    );
  const refused = [
    ...['price_gt=10', 'price_gt=x', 'prise_gt=1', 'price[gt]=1', 'filter[price]=5', 'filter[or][0][price]=5'],
    ...['author[name]=Ada', 'author[nam][cont]=a', 'author.name_cont=a', 'title_note=signed', 'title_not=a'],
    ...['filter[cheap]=1', 'filter[notes]=a', 'sort=price', 'sort=pric', 'sort=mod2'],
  ];
  const ignored = ['price=5', 'price=x', 'price_foo=1', 'cheap=maybe', 'notes=sign'];
  for (const params of [...refused, ...ignored]) {
    const given = await answer(WithSecrets, params);
    t.deepEqual(given, await answer(Public, params), params);
    t.is(Array.isArray(given), refused.includes(params), params);
  }
  const described = (queryClass) => new queryClass('', { em, isAdmin: false }).describe('paginated');
  t.deepEqual(described(WithSecrets), described(Public));
});

test('the condition may be the name of a method', async (t, em) => {
  class Staffed extends Public {
    isStaff() {
      return this.attrs.role === 'staff';
    }

    static {
      this.filterBy('pages', { if: 'isStaff' });
    }
  }
  const Unstaffed = Public.define((query) => query.filterBy('pages', { if: 'isStaff' }));
  t.throws(() => new Unstaffed('pages=1', { em }).resolvedScope(), { message: /names 'isStaff'; add that method/ });
  await client(t, Staffed, { em, role: 'staff' }).finds({ 'pages_gt=200': [3] });
  client(t, Staffed, { em, role: 'guest' }).refuses({ 'pages_gt=200': /not a known filter; allowed: title, author$/ });
});

test('a default for a sort, an include or a filter hides no typo', async (t, em) => {
  const Defaulted = BookQuery.define((query) => {
    query.includeBy('author');
    query.defaults({ sort: '-title', include: 'author', format: 'paper', filter: { inPrint: true } });
  });
  const Host = EntityQuery.define(Book, (query) => {
    query.defaults({ sort: 'title' });
    query.use(BookQuery);
  });
  await client(t, Defaulted, { em }).finds({ '': [1] });
  client(t, Defaulted, { em }).refuses({
    'sort=titel': /did you mean 'title'/,
    'include=autor': /did you mean 'author'/,
    'format[is]=cloth': /has an operator that 'format' does not take/,
    'filter=cloth': /filter must name its fields/,
  });
  client(t, Host, { em }).refuses({ 'sort=titel': /sort has the unknown key 'titel'/ });
});

test('any other default names a param that a block may read by itself', (t, em) => {
  const ByHand = EntityQuery.define(Book, (query) => {
    query.defaults({ sort: 'pages', shelf_start: 5 });
    query.query(({ scope, params }) => scope.where({ id: { $gte: params.shelf_start } }).orderBy({ [params.sort]: 1 }));
  });
  return client(t, ByHand, { em }).finds({ '': [6, 5], 'sort=title&shelf_start=4': [4, 5, 6] });
});
