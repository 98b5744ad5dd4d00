import { AsyncLocalStorage } from 'node:async_hooks';
import { Client } from '@modelcontextprotocol/client';
import { InMemoryTransport, McpServer } from '@modelcontextprotocol/server';
import { initTRPC } from '@trpc/server';
import { fetchRequestHandler } from '@trpc/server/adapters/fetch';
import { Ajv } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';
import * as fc from 'fast-check';
import { param, Query } from 'siftscope';
import { inputSchema } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { DirectoryQuery } from '../../playground/queries/directory-query.js';
import { User, withStaff } from '../support/staff.js';

const test = withStaff();

const Users = EntityQuery.define(User, (query) => {
  query.tenant('company');
  query.guard(({ company }) => company.valueOf() > 0);
  query.filterBy('name', 'role', 'createdAt', 'department.name');
  query.filterBy('salary', { if: ({ isAdmin }) => isAdmin, description: 'In euros a month.' });
  query.searchBy('q', ['name']);
  query.sortBy('name');
  query.sortBy('salary', { if: ({ isAdmin }) => isAdmin });
  query.groupBy('role');
  query.queryBy(param.integer('ids[from]'), ({ scope }, from) => scope.andWhere({ id: { $gte: from } }));
  query.queryBy(param.boolean('inactive'), ({ scope }) => scope.andWhere({ active: false }), {
    if: ({ isAdmin }) => isAdmin,
  });
  query.siftBy(param.boolean('exact'), (sift) => {
    sift.queryBy(param.string('email'), ({ scope }, email) => scope.andWhere({ email }));
  });
  query.configure({ refuseUnknown: 'none', now: () => new Date('2024-03-20T12:00:00Z') });
});

const jsonOf = (schema, target = 'draft-2020-12') => schema['~standard'].jsonSchema.input({ target });
const issuesOf = async (schema, input) => (await schema['~standard'].validate(input)).issues;
const namesOf = ({ items }) => items.map(({ name }) => name);

const GOOD = [
  [{}, ['Ann', 'Bob', 'Cleo', 'Dan']],
  [{ role: 'member', sort: ['-name'] }, ['Cleo', 'Bob']],
  [{ createdAt: 'last_month' }, ['Cleo']],
  [{ createdAt: { between: ['2024-01', '2024-02'] }, name: { not_in: ['Bob'] } }, ['Ann', 'Cleo']],
  [{ filter: { or: [{ q: 'an' }, { not: { 'department.name': { start: 'des' } } }] } }, ['Ann', 'Cleo', 'Dan']],
  [{ ids: { from: 2 }, perPage: 2, page: 2 }, ['Dan']],
];

test('a tRPC router takes the class as its input, with a tenant for each request', async (t, em) => {
  const { procedure, router } = initTRPC.context<{ company: number }>().create();
  const list = procedure
    .input(inputSchema(Users, { attributes: { em } }))
    .query(({ input, ctx }) => new Users(input, { em, ...ctx }).page({ plain: true }));
  async function ask(input, company = 1) {
    const req = new Request(`http://localhost/trpc/list?input=${encodeURIComponent(JSON.stringify(input))}`);
    const options = { req, endpoint: '/trpc', router: router({ list }), createContext: () => ({ company }) };
    return (await fetchRequestHandler(options)).json();
  }
  for (const [input, names] of GOOD) t.deepEqual(namesOf((await ask(input)).result.data), names);
  t.deepEqual(namesOf((await ask({ name_cont: 'e' }, 2)).result.data), ['Eve']);
  t.like((await ask({ nmae: 'x' })).error, { data: { code: 'BAD_REQUEST' } });
  t.is((await router({ list }).createCaller({ company: 2 }).list()).total, 2);
});

test('an MCP client lists the tool and calls it', async (t, em) => {
  const attributes = { em, company: 1 };
  const server = new McpServer({ name: 'staff', version: '1.0.0' });
  server.registerTool('users', { inputSchema: inputSchema(Users, { attributes }) }, async (input) => ({
    content: [{ type: 'text', text: JSON.stringify(await new Users(input, attributes).page({ plain: true })) }],
  }));
  const client = new Client({ name: 'test', version: '1.0.0' });
  const [near, far] = InMemoryTransport.createLinkedPair();
  await Promise.all([server.connect(far), client.connect(near)]);
  t.teardown(() => client.close());

  const { tools } = await client.listTools();
  const fits = new Ajv2020().compile(tools[0].inputSchema);
  for (const [input, names] of GOOD) {
    t.true(fits(input), JSON.stringify(input));
    const { content } = await client.callTool({ name: 'users', arguments: input });
    t.deepEqual(namesOf(JSON.parse(content[0].text)), names);
  }
  const { isError, content } = await client.callTool({ name: 'users', arguments: { name: { contians: 'x' } } });
  t.true(isError);
  t.regex(content[0].text, /name\[contians\] has an operator that 'name' does not take/);
});

test('without loaders to run, validation is synchronous', async (t, em) => {
  const Loading = Users.define((query) => query.loadAttribute('isAdmin', async () => true));
  const validate = (Class, input, more = {}) =>
    inputSchema(Class, { attributes: { em, ...more } })['~standard'].validate(input);
  const value = { salary: { gt: 1 } };
  t.deepEqual(validate(Users, { name: 'Ann' }), { value: { name: 'Ann' } });
  for (const bad of [value, []]) t.is(validate(Users, bad).issues.length, 1);
  t.deepEqual(validate(Loading, value, { isAdmin: true }), { value });
  t.deepEqual(await validate(Loading, value), { value });
  t.like(await validate(Loading, { nope: 1 }), { issues: [{ path: ['nope'] }] });
});

test('under draft-07, nothing stands beside a $ref', (t, em) => {
  const WithDefault = Users.define((query) => query.defaults({ role: 'admin' }));
  const json = jsonOf(inputSchema(WithDefault, { attributes: { em, isAdmin: true } }), 'draft-07');
  JSON.stringify(json, (_, value) => {
    if (value?.$ref) t.deepEqual(Object.keys(value), ['$ref']);
    return value;
  });
  t.like(json.properties, { salary: { description: 'In euros a month.' }, role: { default: 'admin' } });
  t.regex(json.properties.filter.description, /^Conditions/);
  const isValid = new Ajv().compile(json);
  t.deepEqual([isValid({ salary: { gt: 1 } }), isValid({ salary: { nope: 1 } })], [true, false]);
});

test('every unknown name is refused at its place, as the JSON Schema refuses it', async (t, em) => {
  const schema = inputSchema(Users, { attributes: { em }, overrides: { q: 'a' } });
  const validators = [new Ajv2020().compile(jsonOf(schema)), new Ajv().compile(jsonOf(schema, 'draft-07'))];
  for (const [input, path] of [
    [{ utm_source: 'x' }, ['utm_source']],
    [{ nope: null }, ['nope']],
    [{ name: { cont: 'a', nope: '' } }, ['name', 'nope']],
    [{ name: { nope: null } }, ['name', 'nope']],
    [{ filter: { or: [{ name: 'a' }, { nope: 1 }] } }, ['filter', 'or', 1, 'nope']],
    [{ filter: { not: { nope: [] } } }, ['filter', 'not', 'nope']],
    [{ ids: { from: 1, to: 2 } }, ['ids', 'to']],
    [{ salary: { gt: 1 } }, ['salary']],
    [{ inactive: true }, ['inactive']],
    [{ email: 'a' }, ['email']],
    [{ sort: ['salary'] }, ['sort']],
    [{ group: ['name'] }, ['group']],
    [{ after: 'abc' }, ['after']],
    [{ paginated: true }, ['paginated']],
    [{ q: 'b' }, ['q']],
    [{ role: 'boss' }, ['role']],
    [JSON.parse('{"name":{"__proto__":1}}'), ['name']],
    ['name=Ann', []],
    [[], []],
    [null, []],
  ]) {
    const label = JSON.stringify(input);
    t.deepEqual((await issuesOf(schema, input))?.[0].path.slice(0, path.length || 1), path, label);
    for (const fits of validators) t.false(fits(input), label);
  }
  for (const input of [
    { name: null, role: { in: [] }, filter: { or: [{}], not: null }, ids: {}, sort: [], page: null, group: null },
    { name: {}, createdAt: { gte: 'now-7d' }, limit: 5, department: { name: 'Sales' }, sort: { name: 'desc' } },
    { exact: true, email: 'a', group: ['role'], groupLimit: 2, page: { size: 2 } },
  ]) {
    t.is(await issuesOf(schema, input), undefined);
  }
});

test('the schema shows only what the caller may use, after the loaders have run', async (t, em) => {
  const Loading = Users.define((query) => query.loadAttribute('isAdmin', async ({ user }) => user === 'Ann'));
  const [ann, bob] = ['Ann', 'Bob'].map((user) => inputSchema(Loading, { attributes: { em, user } }));
  t.is(await issuesOf(ann, { salary: { gt: 1 }, inactive: true }), undefined);
  t.is((await issuesOf(bob, { salary: 1 })).length, 1);
  t.throws(() => jsonOf(ann), { message: /'isAdmin' is not loaded.*loaded\(\)/ });
  t.like(jsonOf(await ann.loaded()).properties, {
    salary: { description: 'In euros a month.' },
    inactive: { type: 'boolean' },
  });
  t.notRegex(JSON.stringify(jsonOf(await bob.loaded())), /salary|inactive|email/);
});

test('samples, flags and composed queries add their params', async (t, em) => {
  const Host = EntityQuery.define(User, (query) => {
    query.filterBy('id');
    query.use(Users);
  });
  const schema = inputSchema(Host, { attributes: { em }, keys: ['cursorPaginated'], samples: [{ exact: true }] });
  const input = { id: { gt: 1 }, name: { cont: 'a' }, exact: true, email: 'a', after: '' };
  t.true(new Ajv2020().validate(jsonOf(schema), input));
  t.is(await issuesOf(schema, input), undefined);
  t.like(await issuesOf(schema, { page: 2 }), [{ path: ['page'] }]);
  t.throws(() => inputSchema(Query), { message: /takes an EntityQuery class/ });
  t.throws(() => jsonOf(schema, 'openapi-3.0'), { message: /not openapi-3.0/ });
});

test('a body keeps to the limits of a URL', async (t, em) => {
  const nested = (depth) => Array.from({ length: depth }).reduce((not) => ({ not }), { name: 'a' });
  const circle = {};
  circle.not = circle;
  for (const [input, message] of [
    [{ filter: nested(50_000) }, /nested more than 10 levels/],
    [{ filter: circle }, /nested more than 10 levels/],
    [{ name: 'a'.repeat(5000) }, /longer than 4096 bytes/],
    [{ name: { in: Array(1001).fill('a') } }, /more than 1000 values/],
    [{ name: { in: Array(20).fill('a'.repeat(4000)) } }, /longer than 65536 bytes/],
    [{ filter: { or: Array(101).fill({ name: { cont: 'a' } }) } }, /more than 100 conditions/],
  ]) {
    t.regex((await issuesOf(inputSchema(Users, { attributes: { em } }), input))[0].message, message);
  }
});

test('any body is either refused with its place, or runs', async (t, em) => {
  const attributes = { em, company: 1, isAdmin: true };
  const schema = inputSchema(Users, { attributes });
  const words = `name role createdAt salary department department.name q sort direction page perPage filter or and not eq in
    between cont present null gt ids from exact group groupSort limit size 0 1 constructor toString __proto__ a[ name[]`;
  const name = fc.constantFrom('', ...words.split(/\s+/));
  const odd = fc.constantFrom(
    'today',
    'admin',
    'desc',
    '\0',
    2,
    10n,
    NaN,
    undefined,
    new Date(NaN),
    new Date(0),
    new Map(),
  );
  const { body } = fc.letrec((tie) => ({
    body: fc.dictionary(name, tie('value'), { minKeys: 1, maxKeys: 2 }),
    value: fc.oneof(
      { maxDepth: 3 },
      odd,
      name,
      fc.jsonValue({ maxDepth: 1 }),
      tie('body'),
      fc.array(tie('value'), { maxLength: 2 }),
    ),
  }));
  let accepted = 0;
  const check = async (input) => {
    const issues = await issuesOf(schema, input);
    if (issues) t.true(issues.every(({ path, message }) => message.startsWith(path[0] ?? 'params')));
    else t.false(namesOf(await new Users(input, attributes).page()).some((one) => ['Eve', 'Finn'].includes(one)));
    accepted += Number(!issues);
  };
  await fc.assert(fc.asyncProperty(body, check), { seed: 22, numRuns: 400 });
  t.true(accepted > 5);
});

test("the playground's schema explains itself in under 8 KB", (t, em) => {
  const text = JSON.stringify(jsonOf(inputSchema(DirectoryQuery, { attributes: { em } })));
  t.true(Buffer.byteLength(text) < 8000, `${text.length} bytes`);
  for (const part of [/last_7_days/, /gteq: is at least/, /minus sign/, /\\"or\\":\[/, /"-createdAt"/])
    t.regex(text, part);
});

test('one schema follows the context of each caller, under any protocol', async (t, em) => {
  const caller = new AsyncLocalStorage();
  for (const protocol of ['simple-rest', 'json-server', 'json-api']) {
    const Served = Users.define((query) => {
      query.context(caller);
      query.configure({ protocol });
    });
    const schema = inputSchema(Served, { attributes: { em } });
    for (const [input, names] of GOOD) {
      t.is(await issuesOf(schema, input), undefined, protocol);
      t.deepEqual(namesOf(await new Served(input, { em, company: 1 }).page()), names, protocol);
    }
    const { total } = await new Served({ 'department.name': null }, { em, company: 1 }).page();
    t.is(total, jsonOf(schema).properties.filter.description.includes('equals null') ? 1 : 4, protocol);
    const isRefused = (isAdmin) => caller.run({ isAdmin }, async () => Boolean(await issuesOf(schema, { salary: 1 })));
    t.deepEqual([await isRefused(true), await isRefused(false)], [false, true]);
  }
});

test("a schema without attributes takes periods, also if the class's zone needs an attribute", async (t, em) => {
  const Local = Users.define((query) => {
    query.configure({ timeZone: ({ user }) => user.timeZone });
    query.queryBy(param.date('since'), (_, since) => ({ createdAt: { $gte: since } }));
  });
  const schema = inputSchema(Local, { attributes: { em } });
  const input = { createdAt: 'last_month', since: '2024-Q1' };
  t.is(await issuesOf(schema, input), undefined);
  t.like(await issuesOf(schema, { since: 'last_moon' }), [{ path: ['since'] }]);
  t.deepEqual(namesOf(await new Local(input, { em, company: 1, user: { timeZone: 'Asia/Tokyo' } }).page()), [
    'Bob',
    'Cleo',
  ]);
  const { format, description } = jsonOf(schema).properties.since;
  t.is(format, undefined);
  t.regex(description, /last_7_days/);
});
