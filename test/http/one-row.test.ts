import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import test from 'ava';
import { addToOpenApi, respond } from 'siftscope/http';
import { User } from '../../playground/entities.js';
import { em, Users } from './users.js';

const PROTOCOLS = [undefined, 'simple-rest', 'json-server', 'json-api'];
const json = (value) => JSON.parse(JSON.stringify(value));
const usersIn = (protocol, declare = () => {}) =>
  Users.define((query) => {
    query.configure(protocol ? { protocol } : {});
    query.tenant('company');
    query.includeBy('department');
    declare(query);
  });
const replyTo = async (Class, id, params = '', attributes = {}) => {
  const url = `/users/${id}?${params}`;
  return json(await respond(new Class(url, { em: em.fork(), company: 1, ...attributes }), url, { id }));
};
const ours = json(await em.fork().findOneOrFail(User, { company: 1, department: 3 }, { populate: ['department'] }));
const foreign = await em.fork().findOneOrFail(User, { company: 2 });

test('the body is the row, unless the protocol wraps it', async (t) => {
  for (const protocol of [undefined, 'simple-rest', 'json-server']) {
    const reply = await replyTo(usersIn(protocol), String(ours.id), 'include=department');
    t.deepEqual(reply, { status: 200, headers: { 'Content-Type': 'application/json' }, body: ours });
  }
  const { body } = await replyTo(usersIn('json-api'), String(ours.id), 'include=department&fields[users]=name');
  t.deepEqual(body.data, { type: 'users', id: String(ours.id), attributes: { name: ours.name } });
  t.like(body, { included: [{ type: 'departments', id: '3' }] });
  t.is(body.links.self, `/users/${ours.id}?include=department&fields%5Busers%5D=name`);
});

test('a hidden row, a missing row and what is no primary key get the same 404', async (t) => {
  for (const protocol of PROTOCOLS) {
    const missing = await replyTo(usersIn(protocol), '99999');
    t.is(missing.status, 404);
    for (const id of [foreign.id, 'abc', '', undefined, null, { $ne: null }]) {
      t.deepEqual(await replyTo(usersIn(protocol), id), missing);
    }
  }
});

test('the row has only the fields of selectBy, whatever else the class calls findOne', async (t) => {
  const Class = usersIn(undefined, (query) => query.selectBy('name'));
  t.deepEqual((await replyTo(Class, ours.id, '', { findOne: 1 })).body, { id: ours.id, name: ours.name });
  t.is((await replyTo(Class, ours.id, 'fields=email')).status, 400);
});

test('OpenAPI describes the operation, and the responses fit it', async (t) => {
  for (const protocol of PROTOCOLS) {
    const document = { openapi: '3.1.0', info: { title: 'Users', version: '1' } };
    const options = { attributes: { em, company: 1 } };
    addToOpenApi(document, '/users', usersIn(protocol), options);
    addToOpenApi(document, '/users/{userId}', usersIn(protocol), { ...options, id: 'userId' });
    t.like(await new Validator().validate(structuredClone(document)), { valid: true });

    const { parameters, responses } = document.paths['/users/{userId}'].get;
    t.deepEqual(parameters[0], { name: 'userId', in: 'path', required: true, schema: { type: 'integer' } });
    t.deepEqual(
      parameters.map(({ name }) => name).filter((name) => name !== 'fields'),
      ['userId', 'include'],
    );
    const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(document, 'api');
    for (const id of [ours.id, foreign.id]) {
      const { status, headers, body } = await replyTo(usersIn(protocol), id, 'include=department');
      const { $ref } = responses[status].content[headers['Content-Type']].schema;
      t.true(ajv.validate(`api${$ref}`, body), ajv.errorsText());
      t.false(ajv.validate(`api${$ref}`, {}));
    }
  }
  t.throws(() => addToOpenApi({ openapi: '3.1.0' }, '/users', Users, { id: 'id' }), { message: /part of the path/ });
});

test('a param that the operation or its path has, also by a reference, is not added again', (t) => {
  const to = (name) => ({ $ref: `#/components/parameters/${name}` });
  const parameters = { Page: to('a~1b'), 'a/b': { name: 'page', in: 'query' }, Loop: to('Loop') };
  const own = [to('Page'), to('Loop'), to('Missing'), { name: 'q', in: 'header' }];
  const paths = { '/users': { parameters: [{ name: 'sort', in: 'query' }], get: { parameters: own } } };
  const document = { openapi: '3.1.0', components: { parameters }, paths };
  addToOpenApi(document, '/users', Users, { attributes: { em } });
  const added = document.paths['/users'].get.parameters.slice(own.length).map(({ name }) => name);
  t.deepEqual(
    ['page', 'sort', 'q', 'perPage'].filter((name) => added.includes(name)),
    ['q', 'perPage'],
  );
});
