import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import test from 'ava';
import { param } from 'siftscope';
import { addToOpenApi, respond } from 'siftscope/http';
import { z } from 'zod';
import { em, Users } from './users.js';

const blank = (openapi = '3.1.0') => ({ openapi, info: { title: 'A', version: '1' } });
const asJson = (value) => JSON.parse(JSON.stringify(value));

function documented(queryClass, options = {}, document = blank()) {
  addToOpenApi(document, '/rows', queryClass, { attributes: { em }, ...options });
  return document;
}

/** What a validator has against a body. It allows no member that the schema does not list, so omissions show too. */
function faultsIn(document, { status = 200, headers = { 'Content-Type': 'application/json' }, body }) {
  const closed = (_key, node) =>
    node?.properties?.constructor === Object ? { additionalProperties: false, ...node } : node;
  const components = JSON.parse(JSON.stringify(document.components, closed));
  const { schema } = document.paths['/rows'].get.responses[status].content[headers['Content-Type']];
  const validator = new Ajv2020({ strict: false, validateFormats: false });
  return validator.validate({ ...schema, components }, asJson(body)) ? '' : validator.errorsText();
}

const Including = Users.define((query) => query.includeBy('department.company', 'projects'));
const answer = (queryClass, url, options) => respond(new queryClass(url, { em: em.fork() }), url, options);

for (const version of ['3.0.3', '3.1.0']) {
  test(`the document is valid OpenAPI ${version}`, async (t) => {
    const tree = z.object({
      size: z.number().positive().nullable(),
      kind: z.literal('oak'),
      parent: z.lazy(() => tree).optional(),
    });
    const Rich = Including.define((query) => query.queryBy(param.schema('tree', tree), { mode: 'all' }, () => {}));
    const document = documented(Rich, {}, blank(version));
    addToOpenApi(document, '/feed', Rich, { attributes: { em }, method: 'cursorPage', compact: true });
    t.deepEqual(await new Validator().validate(asJson(document)), { valid: true });
  });
}

test('pages and problems fit their schemas', async (t) => {
  const document = documented(Including);
  for (const url of [
    '/?perPage=100',
    '/?include=department.company,projects&perPage=100',
    '/?id=0',
    '/?page=0&nmae_eq=a',
  ]) {
    t.is(faultsIn(document, await answer(Including, url)), '', url);
  }
  const Closed = Users.define((query) => query.guard(() => false, 'closed'));
  t.is(faultsIn(document, await answer(Closed, '/')), '');
});

test('cursor pages fit theirs', async (t) => {
  const document = documented(Users, { method: 'cursorPage' });
  t.is(faultsIn(document, { body: await new Users('', { em }).cursorPage() }), '');
  t.regex(faultsIn(document, await answer(Users, '/')), /nextCursor/);
});

test('what the document says already is kept', (t) => {
  const own = {
    summary: 'Staff',
    parameters: [{ name: 'page', in: 'query', schema: { type: 'integer', maximum: 3 } }],
    responses: {
      200: { description: 'Ours' },
      401: { description: 'No token' },
      403: { $ref: '#/components/responses/No' },
    },
  };
  const { paths } = documented(Users, {}, { ...blank(), paths: { '/rows': { get: own, post: {} } } });
  t.like(paths['/rows'].get, own);
  t.deepEqual(Object.keys(paths['/rows']), ['get', 'post']);
  t.is(paths['/rows'].get.parameters.filter(({ name }) => name === 'page').length, 1);
  t.truthy(paths['/rows'].get.responses[200].content);
});

test('item takes the place of the derived schema', (t) => {
  const item = { $ref: '#/components/schemas/UserDto' };
  t.deepEqual(documented(Users, { item, name: 'Staff' }).components.schemas.StaffItem, item);
});

test('a mistake is a clear error, and leaves the document as it was', (t) => {
  const document = { ...blank(), components: { schemas: { RowsPage: { type: 'string' } } } };
  const before = asJson(document);
  t.throws(() => documented(Users, {}, document), { message: /another schema called 'RowsPage'; .* another name/ });
  t.deepEqual(document, before);
  t.throws(() => documented(Users, {}, { swagger: '2.0' }), { message: /a document of OpenAPI 3/ });
  t.throws(() => documented(Users.build({ em })), { message: /a subclass of EntityQuery/ });
  t.throws(() => documented(Users, { method: 'facets' }), { message: /'respond' or 'cursorPage'/ });
  t.throws(() => documented(Users, { compcat: true }), { message: /compcat/ });
});
