import { GuardViolationError, param } from 'siftscope';
import { idsOf } from '../support/rows.js';
import { BookQuery, withLibrary } from './support/library.js';

const test = withLibrary();

async function seenByGuard(em, params, declare = (_query) => {}, method = 'page') {
  let seen = {};
  const Books = BookQuery.define((query) => {
    query.includeBy('author');
    declare(query);
    query.guard((own) => (seen = own.params));
  });
  await new Books(params, { em })[method]();
  return seen;
}

const speaking = (protocol) => (query) => query.configure({ protocol });

test('a guard sees a value under its main name, however the client has spelt it', async (t, em) => {
  for (const [params, expected, declare] of [
    ...['per_page', 'limit', 'pageSize', 'page_size', 'page[size]', 'page[limit]'].map((name) => [
      `${name}=3`,
      { perPage: '3', page: undefined },
    ]),
    ['perPage=3&perPage=3&page=2&page=', { perPage: '3', page: '2' }],
    ['perPage[]=3&page[]=2', { perPage: '3', page: '2' }],
    ['perPage=&limit=03', { perPage: '3' }],
    ['page[number]=2&page[size]=3', { page: '2', perPage: '3' }],
    ['page[offset]=4&page[limit]=2', { page: '3', offset: '4' }],
    ['offset=40&offset=40', { page: '3', offset: '40' }],
    ['offset=40', { page: '3' }],
    ['limit=3', { perPage: 3 }, (query) => query.defaults({ perPage: 10 })],
    ['page[size]=3', { page: 1 }, (query) => query.defaults({ page: 1 })],
    ['limit=3', { size: '3' }, (query) => query.configure({ keys: { perPage: 'size' } })],
    ['sort[0][price]=desc&sort[1][author][name]=asc', { sort: '-price,author.name' }],
    ['filter[title]=a&filter[q]=b', { title: 'a', q: 'b' }],
    ['title_eq=a&note[eq]=b', { title: 'a', note: 'b' }],
    ['pages_gte=1&filter[price][lte]=2&note[ne]=c', { pages_gteq: '1', price_lteq: '2', note_not_eq: 'c' }],
    ['authorId=1&author[name][cont]=a', { author: '1', 'author.name_cont': 'a' }],
    ['pages_gt=1&filter[pages_gt]=2', { pages_gt: ['1', '2'] }],
    ['filter[not][title]=a', { title: undefined }],
    [
      'range=[4,5]&sort=["price","DESC"]&embed=["author"]&filter={"pages_gte":1}',
      { page: '3', perPage: '2', sort: '-price', include: ['author'], pages_gteq: 1 },
      speaking('simple-rest'),
    ],
    [
      '_start=4&_end=6&_sort=price&_order=desc&_embed=author&title_like=a',
      { page: '3', perPage: '2', sort: '-price', include: 'author', title_cont: 'a' },
      speaking('json-server'),
    ],
    ['page[number]=2&page[size]=3&filter[title]=a', { page: '2', perPage: '3', title: 'a' }, speaking('json-api')],
  ]) {
    const seen = await seenByGuard(em, params, declare);
    t.deepEqual(Object.fromEntries(Object.keys(expected).map((name) => [name, seen[name]])), expected, params);
  }
  t.is((await seenByGuard(em, 'limit=3', undefined, 'cursorPage')).perPage, '3');
});

test('a name that the class takes for itself is no alias', async (t, em) => {
  const seen = await seenByGuard(em, 'limit=3', (query) => query.queryBy('limit', () => {}));
  t.is(seen.perPage, undefined);
});

test('a block runs for another spelling of its criterion, and an override still wins', async (t, em) => {
  const Books = BookQuery.define((query) => query.queryBy(param.integer('perPage'), (_, size) => ({ id: size })));
  const ids = async (params, overrides) => idsOf((await new Books(params, { em }).page({ overrides })).items);
  t.deepEqual([await ids('limit=3'), await ids('page[size]=4'), await ids('limit=3', { perPage: 5 })], [[3], [4], [5]]);
});

test('the guard of a composed query sees the main name too', async (t, em) => {
  const Part = BookQuery.define((query) => query.guard(({ params }) => !(params.perPage > 2)));
  const Host = BookQuery.define((query) => query.use(Part));
  await t.throwsAsync(new Host('limit=3', { em }).page(), { instanceOf: GuardViolationError });
});

test('another spelling does not get round the guard in a sifter', async (t, em) => {
  const Books = BookQuery.define((query) => query.siftBy('price_gteq', (sift) => sift.guard(({ isAdmin }) => isAdmin)));
  for (const params of ['price_gteq=10', 'price_gte=10', 'filter[price][gteq]=10']) {
    await t.throwsAsync(new Books(params, { em }).page(), { instanceOf: GuardViolationError }, params);
    t.deepEqual(idsOf((await new Books(params, { em, isAdmin: true }).page()).items), [2, 5]);
  }
});

test('a guard must also hold for each condition inside and, or and not', async (t, em) => {
  const Part = BookQuery.define((query) => query.guard(({ params }) => params.price_gteq !== '10'));
  for (const Books of [Part, BookQuery.define((query) => query.use(Part))]) {
    for (const params of [
      'filter[and][0][price_gte]=10',
      'filter[not][price][gteq]=10',
      'price_gteq=1&filter[or][0][price_gteq]=10&filter[or][1][price_gteq]=20',
      'filter[or][0][price_gteq]=20&filter[or][1][not][price_gteq]=10',
    ]) {
      await t.throwsAsync(new Books(params, { em }).page(), { instanceOf: GuardViolationError }, params);
    }
    t.deepEqual(idsOf((await new Books('filter[or][0][price_gteq]=10.0', { em }).page()).items), [2, 5]);
  }
});

test('a condition inside a group satisfies no guard that requires a param, and runs no block', async (t, em) => {
  const Required = BookQuery.define((query) => query.guard(({ params }) => params.author));
  await t.throwsAsync(new Required('filter[not][author]=1', { em }).page(), { instanceOf: GuardViolationError });
  const Blocked = BookQuery.define((query) => query.queryBy('price_gteq', () => ({ id: 1 })));
  t.deepEqual(idsOf((await new Blocked('filter[or][0][price_gteq]=10', { em }).page()).items), [2, 5]);
});
