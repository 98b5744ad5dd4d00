// simple-rest and json-server. test/e2e/clients.test.ts has the same protocols with their real clients.
import { DeclarationError, param } from 'siftscope';
import { pageLinks, sortLink } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { ALL, Book, BookQuery, withLibrary } from '../entity-query/support/library.js';
import { endpoint } from './support.js';

const test = withLibrary();
const [simpleRest, jsonServer] = [endpoint('simple-rest'), endpoint('json-server')];

const idsOf = ({ body }) => body.map?.(({ id }) => id) ?? body;
const found = async (em, where, orderBy = { id: 1 }) => (await em.find(Book, where, { orderBy })).map(({ id }) => id);
const filter = (members) => `filter=${encodeURIComponent(JSON.stringify(members))}`;

test('simple-rest gives an array, and its range in a header', async (t, em) => {
  const reply = await simpleRest(em, 'range=[1,3]&sort=["price","DESC"]&filter={}');
  t.deepEqual(idsOf(reply), (await found(em, {}, { price: -1, id: -1 })).slice(1, 4));
  t.like(reply.headers, { 'Content-Range': 'books 1-3/6', 'Access-Control-Expose-Headers': 'Content-Range' });
  t.is((await simpleRest(em, 'range=[6,9]')).headers['Content-Range'], 'books */6');
  const cut = await simpleRest(em, 'range=[0,99]', (query) => query.paginate({ maxPerPage: 2 }));
  t.is(cut.headers['Content-Range'], 'books 0-1/6');
});

test('json-server gives an array, and its count in a header', async (t, em) => {
  const reply = await jsonServer(em, '_start=1&_end=4&_sort=inPrint,price&_order=asc,desc');
  t.deepEqual(idsOf(reply), (await found(em, {}, { inPrint: 1, price: -1, id: -1 })).slice(1, 4));
  t.like(reply.headers, { 'X-Total-Count': '6', 'Access-Control-Expose-Headers': 'X-Total-Count' });
  t.deepEqual(idsOf(await jsonServer(em, '_page=2&_limit=2')), [3, 4]);
  t.deepEqual(idsOf(await jsonServer(em, 'note_like=%25')), [3]);
});

test('a request without a range gets as many rows as a page may have', async (t, em) => {
  const small = (query) => query.paginate({ perPage: 2, maxPerPage: 5 });
  for (const reply of [simpleRest, jsonServer]) {
    t.deepEqual(idsOf(await reply(em, '', small)), [1, 2, 3, 4, 5]);
    t.deepEqual(idsOf(await reply(em, 'page=2', small)), [3, 4]);
    t.deepEqual(idsOf(await reply(em, '', small, { overrides: { perPage: 1 } })), [1]);
  }
});

test('null asks for NULL, and an empty list for nothing', async (t, em) => {
  const cases = [
    [{ note: null }, 'note', { note: null }],
    [{ note_ne: null }, 'note_ne', { note: { $ne: null } }],
    [{ author: { id: null } }, 'authorId', { author: null }],
    [{ pages: [50, null] }, 'pages=50&pages', { $or: [{ pages: 50 }, { pages: null }] }],
    [{ pages_not_in: [50, null] }, 'pages_not_in=50&pages_not_in', { pages: { $ne: 50 } }],
    [{ note: '' }, 'note=', {}],
  ];
  for (const [members, params, where] of cases) {
    t.deepEqual(idsOf(await simpleRest(em, filter(members))), await found(em, where), params);
    t.deepEqual(idsOf(await jsonServer(em, params)), await found(em, where), params);
  }
  t.deepEqual(idsOf(await simpleRest(em, filter({ or: [{ note: null }, { id: 6 }] }))), [2, 6]);
  t.deepEqual(idsOf(await simpleRest(em, filter({ id: [] }))), []);
  t.is((await jsonServer(em, 'note', (query) => query.filterBy('note', { operators: ['eq'] }))).status, 400);
});

test('blocks, sifters and composed queries read a filter too', async (t, em) => {
  const declare = (query) => {
    query.siftBy(param.integer('range'), (sift, id) => sift.query(() => ({ id: { $gte: id } })));
    query.use(EntityQuery.define(Book, (part) => part.filterBy('note', { as: 'remark' })));
    query.filterBy('pages', { as: 'page' });
  };
  const params = `range=[0,9]&${filter({ range: 2, remark_ne: null, page: [100, 200] })}`;
  t.deepEqual(idsOf(await simpleRest(em, params, declare)), [5]);
});

test('a filter may be longer than one value, and its members may not', async (t, em) => {
  const many = Array.from({ length: 999 }, (_, at) => 100_000 + at);
  t.deepEqual(idsOf(await simpleRest(em, filter({ id: [...many, 2] }))), [2]);
  const tooMany = await simpleRest(em, filter({ id: [...many, 2, 3] }));
  t.like(tooMany.body.issues, [{ param: 'filter[id]', code: 'limit' }]);
  const tooLong = await simpleRest(em, filter({ title: 'a'.repeat(5000) }));
  t.like(tooLong.body.issues, [{ param: 'filter[title]', code: 'limit' }]);
});

test('a number in JSON keeps all its digits', async (t, em) => {
  const exact = (query) => query.queryBy('big', (_, big) => ({ id: big === '9007199254740993' ? 1 : 2 }));
  t.deepEqual(idsOf(await simpleRest(em, 'filter={"big":9007199254740993,"price":9.990}', exact)), [1]);
});

test('bad input is a 400 that names what the client sent', async (t, em) => {
  const cases = [
    [simpleRest, 'filter={"id":', 'filter', 'invalid'],
    [simpleRest, 'filter=[1]', 'filter', 'invalid'],
    [simpleRest, `filter={"id":${'['.repeat(20_000)}${']'.repeat(20_000)}}`, 'filter', 'limit'],
    [simpleRest, 'filter={"id":"one"}', 'filter[id]', 'invalid'],
    [simpleRest, 'filter={"id":{"$ne":1}}', 'filter[id]', 'unknown'],
    [simpleRest, 'filter={"weight":1}', 'filter[weight]', 'unknown'],
    [simpleRest, 'filter={"weight":null}', 'filter[weight]', 'unknown'],
    [simpleRest, 'filter={"weight":[]}', 'filter[weight]', 'unknown'],
    [simpleRest, 'filter={"title":"\\u0000"}', 'filter[title]', 'invalid'],
    [simpleRest, 'range=[5,1]', 'range', 'invalid'],
    [simpleRest, 'range=[0,1]&perPage=3', 'range', 'ambiguous'],
    [simpleRest, 'sort=["title"', 'sort', 'invalid'],
    [simpleRest, 'sort=["title","UP"]', 'sort', 'invalid'],
    [simpleRest, 'sort=["weight","ASC"]', 'sort', 'unknown'],
    [simpleRest, 'embed=["author"]', 'embed', 'unknown'],
    [jsonServer, '_start=-1&_end=2', '_start', 'out_of_range'],
    [jsonServer, '_start=2&_end=1', '_end', 'out_of_range'],
    [jsonServer, '_sort=weight', '_sort', 'unknown'],
    [jsonServer, '_sort=title&_order=up', '_order', 'invalid'],
    [jsonServer, '_sort=title&sort=price', '_sort', 'ambiguous'],
    [jsonServer, '_embed=author', '_embed', 'unknown'],
    [jsonServer, 'pages_like=1', 'pages_like', 'unknown'],
    [jsonServer, 'publisherId=1', 'publisherId', 'unknown'],
  ];
  for (const [reply, params, name, code] of cases) {
    const { status, body } = await reply(em, params);
    t.like({ status, ...body }, { status: 400, issues: [{ param: name, code }] }, params.slice(0, 80));
    t.true(body.message.startsWith(name), body.message);
  }
});

test('a class may let other params pass, but no unknown member of a filter', async (t, em) => {
  const lax = (query) => query.configure({ refuseUnknown: 'typos' });
  t.deepEqual(idsOf(await simpleRest(em, 'token=x', lax)), ALL);
  t.is((await simpleRest(em, filter({ token: 'x' }), lax)).status, 400);
});

test('links are written in the protocol', async (t, em) => {
  const cases = [
    ['simple-rest', '/?range=[2,3]&sort=["price","ASC"]'],
    ['json-server', '/?_start=2&_end=4&_sort=price&_order=asc'],
  ];
  for (const [protocol, url] of cases) {
    const Books = BookQuery.define((query) => query.configure({ protocol }));
    const query = new Books(url, { em });
    const page = await query.page();
    const follow = async (link) => (await new Books(link, { em }).page()).items.map(({ id }) => id);
    t.deepEqual(await follow(pageLinks(query, page, url).next), [2, 5]);
    t.deepEqual(await follow(sortLink(query, page, url, { by: 'price' }).href), [5, 2]);
  }
});

test('a protocol that does not exist, or that a sifter sets, is a mistake of the class', async (t, em) => {
  const misspelt = () => BookQuery.define((query) => query.configure({ protocol: 'jsonapi' }));
  t.throws(misspelt, { instanceOf: DeclarationError, message: /json-api/ });
  const Late = BookQuery.define((query) => query.sifter('on', (sift) => sift.configure({ protocol: 'json-api' })));
  await t.throwsAsync(new Late('on=1', { em }).page(), { instanceOf: DeclarationError, message: /on the class/ });
});

test('a member of the filter is never a paging param, and its empty list reaches a custom filter', async (t, em) => {
  for (const name of ['limit', 'offset', 'page', 'after']) {
    const { body } = await simpleRest(em, filter({ [name]: 3 }));
    t.like(body.issues, [{ param: `filter[${name}]`, code: 'unknown' }]);
  }
  const declare = (query) => {
    query.queryBy(param.integer('after'), (_, id) => ({ id: { $gt: id } }));
    query.filterBy(param.list(param.integer('ids')), (_, id) => ({ id }));
  };
  t.deepEqual(idsOf(await simpleRest(em, filter({ after: 4 }), declare)), await found(em, { id: { $gt: 4 } }));
  t.deepEqual(idsOf(await simpleRest(em, filter({ ids: [] }), declare)), []);
  t.deepEqual(idsOf(await simpleRest(em, '', declare, { overrides: { ids: [] } })), []);
  t.deepEqual(idsOf(await simpleRest(em, 'ids=', declare)), ALL);
});
