import { Validator } from '@seriousme/openapi-schema-validator';
import { Ajv2020 } from 'ajv/dist/2020.js';
import test from 'ava';
import { param } from 'siftscope';
import { addToOpenApi, respond } from 'siftscope/http';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { z } from 'zod';
import { entities, Flat, Nested, seed } from '../paging/support/samples.js';
import { drivers, openDatabase } from '../support/databases.js';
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
    t.deepEqual(document.components.schemas.RowsFilter.properties.not, { $ref: '#/components/schemas/RowsFilter' });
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
  const Circular = Users.define((query) => query.includeBy('company.users'));
  t.is(faultsIn(documented(Circular), await answer(Circular, '/?id=1&include=company.users')), '');
  const Closed = Users.define((query) => query.guard(() => false, 'closed'));
  t.is(faultsIn(document, await answer(Closed, '/')), '');
  t.regex(
    faultsIn(documented(Users), await answer(Including, '/?include=department.company')),
    /department must be integer/,
  );
});

test('cursor pages fit theirs', async (t) => {
  const document = documented(Users, { method: 'cursorPage' });
  t.is(faultsIn(document, { body: await new Users('', { em }).cursorPage() }), '');
  t.regex(faultsIn(document, await answer(Users, '/')), /nextCursor/);
});

test("a sifter's includes are in the rows of the calls that it fits", async (t) => {
  const Sifted = Users.define((query) => query.sifter('wide', (sift) => sift.includeBy('projects')));
  const reply = await answer(Sifted, '/?include=projects', { keys: ['wide'] });
  t.is(faultsIn(documented(Sifted, { keys: ['wide'] }), reply), '');
  t.not(faultsIn(documented(Sifted), reply), '');
});

for (const driver of drivers) {
  for (const settings of [{}, { serialization: { forceObject: true }, forceUndefined: true }]) {
    test.serial(`rows of every column type fit, with ${JSON.stringify(settings)} (${driver})`, async (t) => {
      const { orm, drop } = await openDatabase(driver, entities, settings);
      t.teardown(drop);
      await seed(orm.em.fork());
      for (const entity of [Flat, Nested]) {
        const Rows = EntityQuery.define(entity, () => {});
        const attributes = { em: orm.em.fork() };
        const document = documented(Rows, { attributes });
        t.is(faultsIn(document, await respond(new Rows('', attributes), '/')), '');
        t.notRegex(JSON.stringify(document.components.schemas.RowsItem), /"secret"|"code"/);
      }
    });
  }
}

test('sparse rows fit, whichever fields are asked for', async (t) => {
  const Selecting = Users.define((query) => {
    query.selectBy('name', 'salary', 'department.name', field.count('projectCount', 'projects'));
    query.selectBy('department.company.name', { as: 'employer' });
  });
  const document = documented(Selecting);
  for (const url of ['/?perPage=100', '/?fields=projectCount', '/?department.name_present=false']) {
    const reply = await answer(Selecting, url);
    t.deepEqual([reply.status, faultsIn(document, reply)], [200, ''], url);
  }
  t.like(document.components.schemas.RowsItem, { properties: { projectCount: { type: 'integer' } }, required: ['id'] });
  const listed = ({ paths }) => paths['/rows'].get.parameters.find(({ name }) => name === 'fields')?.schema.items.enum;
  t.deepEqual(listed(document), ['name', 'salary', 'department.name', 'projectCount', 'employer']);
  t.is(listed(documented(Selecting, { sparse: false })), undefined);
});

test('a page with the options total and include fits only a document that has them', async (t) => {
  for (const options of [{ total: false }, { total: { upTo: 5 } }, { total: true }, { include: ['projects'] }]) {
    const reply = await answer(Users, '/', options);
    t.is(faultsIn(documented(Users, options), reply), '');
    t.not(faultsIn(documented(Users), reply), '');
  }
});

for (const protocol of ['simple-rest', 'json-server', 'json-api']) {
  test(`the responses of ${protocol} fit`, async (t) => {
    const Speaking = Including.define((query) => query.configure({ protocol }));
    const document = documented(Speaking);
    for (const [url, status] of Object.entries({ '/?filter[role]=admin&include=projects': 200, '/?role=boss': 400 })) {
      const reply = await answer(Speaking, url);
      t.deepEqual([reply.status, faultsIn(document, reply)], [status, ''], url);
      for (const name of Object.keys(document.paths['/rows'].get.responses[status].headers ?? {}))
        t.truthy(reply.headers[name]);
    }
  });
}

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
