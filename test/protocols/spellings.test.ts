import { sql } from '@mikro-orm/core';
import { InvalidParamsError, param } from 'siftscope';
import { pageLinks, sortLink } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { ALL, Book, BookQuery, withLibrary } from '../entity-query/support/library.js';

const test = withLibrary();

const queryFor = (em, params, declare = () => {}) => new (BookQuery.define(declare))(params, { em });
const idsOf = ({ items }) => items.map(({ id }) => id);
const ids = async (em, params, declare = undefined, options = undefined) =>
  idsOf(await queryFor(em, params, declare).page(options));
const found = async (em, where) => (await em.find(Book, where, { orderBy: { id: 1 } })).map(({ id }) => id);

async function refuses(t, em, params, issue, declare = undefined) {
  const { issues } = await t.throwsAsync(ids(em, params, declare), { instanceOf: InvalidParamsError }, params);
  t.like(issues, [issue], params);
}

test('each spelling of a page gives its rows', async (t, em) => {
  const spellings = [
    'limit=2&offset=2',
    'page=2&limit=2',
    'page=2&pageSize=2',
    'page=2&page_size=2',
    'perPage=2&offset=2',
    'page[number]=2&page[size]=2',
    'page[offset]=2&page[limit]=2',
    'page=2&offset=2&limit=2&per_page=02',
  ];
  for (const params of spellings) {
    const page = await queryFor(em, params, (query) => query.configure({ refuseUnknown: 'all' })).page();
    t.deepEqual([idsOf(page), page.page, page.pages, page.total], [[3, 4], 2, 3, 6], params);
  }
  t.deepEqual(await ids(em, 'limit=2&offset=3'), [4, 5]);
  t.deepEqual(await ids(em, 'offset=9007199254740991'), []);
  t.deepEqual(idsOf(await queryFor(em, 'page[size]=2').cursorPage()), [1, 2]);
});

test('a spelling keeps to the paging of the class, and to overrides', async (t, em) => {
  t.deepEqual(await ids(em, 'limit=5&offset=1', (query) => query.paginate({ maxPerPage: 2 })), [2, 3]);
  t.deepEqual(await ids(em, 'limit=5', (query) => query.paginate({ perPage: 1, adjustable: false })), [1]);
  t.deepEqual(await ids(em, 'page[number]=2', (query) => query.defaults({ page: 1, perPage: 2 })), [3, 4]);
  t.deepEqual(await ids(em, 'offset=4&limit=3', undefined, { overrides: { page: 1, perPage: 2 } }), [1, 2]);
  t.deepEqual(await ids(em, 'p[number]=3&p[size]=1', (query) => query.configure({ keys: { page: 'p' } })), [3]);
});

test('bad paging names its param', async (t, em) => {
  await refuses(t, em, 'offset=-1', { param: 'offset', code: 'out_of_range' });
  await refuses(t, em, 'limit=0', { param: 'limit', code: 'out_of_range' });
  await refuses(t, em, 'page[size]=many', { param: 'page[size]', code: 'invalid' });
  await refuses(t, em, 'page[numbr]=2', { param: 'page', code: 'invalid' });
});

test('two spellings that disagree are refused', async (t, em) => {
  const pairs = [
    'limit=2&perPage=3',
    'page[size]=2&page[limit]=3',
    'page=2&offset=3&limit=2',
    'id_gte=2&id_gteq=3',
    'id[ne]=2&filter[id_not_eq]=3',
    'author=1&authorId=2',
    'author_id=1&author.id=2',
  ];
  for (const params of pairs) await refuses(t, em, params, { code: 'ambiguous' });
  t.deepEqual(await ids(em, 'author=1&authorId=01&id_gte=2&id_gteq=2'), [2]);
  t.deepEqual(await ids(em, 'filter[or][0][author]=3&filter[or][1][authorId]=1'), [1, 2, 4]);
});

test('operators and relations have their common spellings', async (t, em) => {
  t.deepEqual(await ids(em, 'id_gte=2&id[lte]=5&filter[id][ne]=3'), [2, 4, 5]);
  for (const name of ['authorId', 'author_id', 'author.id', 'author[id]', 'filter[author][id][eq]', 'authorId_in']) {
    t.deepEqual(await ids(em, `${name}=2`), await found(em, { author: 2 }), name);
  }
  t.deepEqual(await ids(em, 'author_id_gte=2'), await found(em, { author: { $gte: 2 } }));
  t.deepEqual(await ids(em, 'tags.id=2'), await found(em, { tags: 2 }));
  const byKey = (query) => query.filterBy('author.country.id');
  t.deepEqual(await ids(em, 'author.countryId=1', byKey), await found(em, { author: { country: 1 } }));
  t.deepEqual(await ids(em, 'authorId=2', (query) => query.defaults({ author: 1 })), await found(em, { author: 2 }));
});

test('a spelling opens nothing undeclared', async (t, em) => {
  await refuses(t, em, 'pages_gte=1', { code: 'unknown' }, (query) => query.filterBy('pages', { operators: ['eq'] }));
  await refuses(t, em, 'filter[authorId]=1', { code: 'unknown' }, (query) =>
    query.filterBy('author', { if: () => false }),
  );
  await refuses(t, em, 'filter[author.countryId]=1', { code: 'unknown' });
  await refuses(t, em, 'filter[titleId]=1', { code: 'unknown' });
  await refuses(t, em, 'weight_gte=1', { code: 'unknown' });
  await refuses(t, em, 'title_like=salt', { code: 'unknown' });
});

test('a block, a default, a filter or an operator keeps its name', async (t, em) => {
  const pinned = (name) => (query) => query.queryBy(param.integer(name), (_, id) => ({ id: [id, 6] }));
  for (const name of ['limit', 'offset', 'pageSize', 'page[size]', 'id_ne', 'id[ne]', 'authorId', 'author_id']) {
    t.deepEqual(await ids(em, `${name}=1`, pinned(name)), [1, 6], name);
    t.deepEqual(await ids(em, `${name}=1`, (query) => query.siftBy(param.integer(name), pinned(name))), [1, 6], name);
    t.deepEqual(await ids(em, `${name}=1`, (query) => query.use(EntityQuery.define(Book, pinned(name)))), [1, 6], name);
  }
  for (const name of ['limit', 'id_ne', 'authorId']) {
    t.deepEqual(await ids(em, `${name}=1`, (query) => query.defaults({ [name]: 3 })), ALL, name);
    const renamed = (query) => query.filterBy('pages', { as: name });
    t.deepEqual(await ids(em, `${name}=200`, renamed), await found(em, { pages: 200 }), name);
  }
  t.deepEqual(await ids(em, 'id[ne]=1', (query) => query.queryBy({ id: 'mine' }, () => ({ id: 1 }))), ALL.slice(1));
  const inverted = { on: ['integer'], condition: (column, value) => sql`${column} < ${value}` };
  t.deepEqual(await ids(em, 'id_gte=3', (query) => query.operator('gte', inverted)), [1, 2]);
});

test("links keep the client's spelling, and lead through all rows", async (t, em) => {
  const firsts = {
    'limit=2': 'limit=2&offset=2',
    'offset=0&perPage=4': 'perPage=4&offset=4',
    'pageSize=4': 'pageSize=4&page=2',
    'page=1&limit=4': 'limit=4&page=2',
    'page=1&offset=0&limit=4': 'limit=4&offset=4',
    'page[size]=4': 'page[size]=4&page%5Bnumber%5D=2',
    'page%5Blimit%5D=4': 'page%5Blimit%5D=4&page%5Boffset%5D=4',
  };
  for (const [first, second] of Object.entries(firsts)) {
    const [seen, urls] = [[], [`/books?${first}`]];
    for (const url of urls) {
      const query = queryFor(em, url);
      const page = await query.page();
      const { next, last } = pageLinks(query, page, url);
      seen.push(...idsOf(page));
      if (next) urls.push(next);
      else t.is(last, url);
    }
    t.deepEqual([seen, urls[1]], [ALL, `/books?${second}`]);
  }
});

test('from an offset between pages, links stay within the rows', async (t, em) => {
  const url = '/?limit=2&offset=1';
  const query = queryFor(em, url);
  const page = await query.page();
  const to = (offset) => `/?limit=2&offset=${offset}`;
  t.deepEqual(pageLinks(query, page, url), { first: to(0), prev: to(0), next: to(3), last: to(5) });
  t.is(sortLink(query, page, url, { by: 'title' }).href, '/?limit=2&sort=title');
});

test('links count pages where the class has its own use for limit or offset', async (t, em) => {
  const declarations = [
    (query) => query.configure({ keys: { perPage: 'limit' } }),
    (query) => query.filterBy('pages', { as: 'offset' }),
  ];
  for (const declare of declarations) {
    const query = queryFor(em, 'limit=2', declare);
    t.is(pageLinks(query, await query.page(), '/?limit=2').next, '/?limit=2&page=2');
  }
});
