// An application's protocol, in the manner of OData, made from the public exports alone.
import Ajv from 'ajv/dist/2020.js';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { addToOpenApi, type Protocol, sortLink } from 'siftscope/http';
import { Book, BookQuery, withLibrary } from '../entity-query/support/library.js';
import { endpoint } from './support.js';

const test = withLibrary();

const odata: Protocol = {
  name: 'odata',
  operators: { contains: 'cont' },
  read(params, keys) {
    if (params.has('$apply')) {
      throw new InvalidParamsError([{ param: '$apply', code: 'unknown', message: '$apply is not supported' }]);
    }
    params.putPaging(keys.page, 'limit', params.take('$top'), '$top');
    params.putPaging(keys.page, 'offset', params.take('$skip'), '$skip');
    const [field, direction = 'asc'] = params.take('$orderby')?.split(' ') ?? [];
    params.put(keys.sort, field && { [field]: direction }, '$orderby');
  },
  links: {
    toOffset: (offset) => ({ $skip: offset }),
    toSort: (by, direction) => ({ $orderby: `${by} ${direction}` }),
  },
  page: ({ total }, { rows, links }) => ({
    headers: { 'OData-Version': '4.0' },
    body: { count: total, value: rows(), nextLink: links().next },
  }),
  one: (_item, { row, self }) => ({ headers: {}, body: { '@odata.id': self(), ...row() } }),
  problem: ({ status, detail }) => ({ headers: {}, body: { error: { code: String(status), message: detail } } }),
  openApi: {
    page: (item) => ({
      mediaType: 'application/json',
      schema: { type: 'object', properties: { value: { type: 'array', items: item() } }, required: ['count', 'value'] },
    }),
    one: (item) => ({ mediaType: 'application/json', schema: { allOf: [item()], required: ['@odata.id'] } }),
    problem: { name: 'ODataError', mediaType: 'application/json', schema: { type: 'object', required: ['error'] } },
  },
};

const ask = endpoint(odata);
const ODataBooks = BookQuery.define((query) => query.configure({ protocol: odata }));
const idsOf = (rows) => rows.map(({ id }) => id);

test('the protocol reads the request and writes the page, and its links lead on', async (t, em) => {
  const all = idsOf(await em.find(Book, {}, { orderBy: { price: -1, id: -1 } }));
  const { status, headers, body } = await ask(em, '$orderby=price+desc&$top=2&$skip=1');
  t.deepEqual([status, headers, body.count], [200, { 'OData-Version': '4.0' }, all.length]);
  t.deepEqual(idsOf(body.value), all.slice(1, 3));
  const next = await ask(em, body.nextLink.split('?')[1]);
  t.deepEqual(idsOf(next.body.value), all.slice(3, 5));
  t.deepEqual(idsOf((await ask(em, 'note_contains=%25')).body.value), [3]);
});

test('the protocol spells a sort link', async (t, em) => {
  const url = '/list?$top=2&$skip=2';
  const query = new ODataBooks(url, { em });
  const { href } = sortLink(query, await query.page(), url, { by: 'price', first: 'desc' });
  const first = await em.find(Book, {}, { orderBy: { price: -1, id: -1 }, limit: 2 });
  t.regex(href, /orderby=price\+desc/);
  t.deepEqual(idsOf((await ask(em, href.split('?')[1])).body.value), idsOf(first));
});

test('the protocol writes problems, which name the param that the client sent', async (t, em) => {
  t.regex((await ask(em, '$top=many')).body.error.message, /^\$top /);
  t.like(await ask(em, '$apply=x'), { status: 400, body: { error: { message: '$apply is not supported' } } });
  t.is((await ask(em, 'colour=red')).status, 400);
});

test('OpenAPI describes the responses of the protocol', async (t, em) => {
  const document = { openapi: '3.1.0' };
  addToOpenApi(document, '/books', ODataBooks, { attributes: { em } });
  const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(document, 'api');
  const fits = (name, body) => ajv.validate(`api#/components/schemas/${name}`, body);
  t.true(fits('BooksPage', (await ask(em, '')).body));
  t.false(fits('BooksPage', (await endpoint(undefined)(em, '')).body));
  t.true(fits('ODataError', (await ask(em, '$top=many')).body));
});

test('the protocol writes one row, and describes it', async (t, em) => {
  const { body } = await ask(em, '', undefined, { id: '2' });
  t.like(body, { '@odata.id': '/list', id: 2, title: (await em.findOneOrFail(Book, 2)).title });
  t.like(await ask(em, '', undefined, { id: '99' }), { status: 404, body: { error: { code: '404' } } });
  const document = { openapi: '3.1.0' };
  addToOpenApi(document, '/books/{id}', ODataBooks, { attributes: { em }, id: 'id' });
  const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(document, 'api');
  t.true(ajv.validate('api#/components/schemas/BooksIdRow', body));
  t.false(ajv.validate('api#/components/schemas/BooksIdRow', { ...body, '@odata.id': undefined }));
});

test('the parts that a protocol leaves out are native', async (t, em) => {
  const topOnly = { name: 'top', read: (params, keys) => params.put(keys.perPage, params.take('top'), 'top') };
  const { body, headers } = await endpoint(topOnly)(em, 'top=2');
  t.deepEqual([idsOf(body.items), body.pages], [[1, 2], 3]);
  t.regex(headers.Link, /top=2&page=2>; rel="next"/);
});

test('a mistake in a protocol fails where the protocol is configured', (t) => {
  const mistakes = [
    [{}, /name/],
    [{ name: 'x', reed() {} }, /'reed'/],
    [{ name: 'x', read: true }, /read/],
    ['odata', /json-api/],
  ];
  for (const [protocol, message] of mistakes) {
    t.throws(() => BookQuery.define((query) => query.configure({ protocol })), {
      instanceOf: DeclarationError,
      message,
    });
  }
});
