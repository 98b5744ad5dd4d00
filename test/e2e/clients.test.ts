// The real client packages, unchanged, against one `respond` for each endpoint. Plain SQL gives the expected rows.
import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import { respond } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { openDatabase } from '../../playground/database.js';
import { User } from '../../playground/entities.js';
import { clientModule, clientPackage, installClients } from './clients/packages.js';

installClients();
const orm = await openDatabase();

const usersIn = (protocol) =>
  EntityQuery.define(User, (query) => {
    query.configure({ protocol });
    query.tenant('company');
    query.filterBy('id', 'name', 'role', 'active', 'salary', 'department', 'department.name', 'projects');
    query.searchBy('q', ['email']);
    query.sortBy('id', 'name', 'role', 'salary', 'department.name');
    query.includeBy('department', 'projects');
  });
const queries = Object.fromEntries(['simple-rest', 'json-server', 'json-api'].map((name) => [name, usersIn(name)]));

const server = createServer(async ({ url }, response) => {
  const [, protocol, , id] = url.split('?')[0].split('/');
  const query = new queries[protocol](url, { em: orm.em.fork(), company: 1 });
  const { status, headers, body } = await respond(query, url, id === undefined ? {} : { id });
  response.writeHead(status, headers).end(JSON.stringify(body));
}).listen(0, '127.0.0.1');
await once(server, 'listening');
const origin = `http://127.0.0.1:${server.address().port}`;
test.after.always(() => Promise.all([server.close(), server.closeAllConnections(), orm.close()]));

const rowsWhere = (where, order = 'u.id') =>
  orm.em.fork().execute(
    `select u.*, d.name as department_name from user u left join department d on d.id = u.department_id
     where u.company_id = 1 and (${where}) order by ${order}`,
  );

/** Holds a client's result against the rows from `start` up to `end`. */
async function gives(t, result, where, { order = undefined, start = 0, end = 10 } = {}) {
  const { data, total, meta } = await result;
  const expected = (await rowsWhere(where, order)).map(({ id }) => id);
  t.true(expected.length > start, where);
  t.deepEqual(
    data.map(({ id }) => Number(id)),
    expected.slice(start, end),
  );
  if (end !== Infinity) t.is(total ?? meta.total, expected.length);
}

const [ours] = await rowsWhere('d.id = 3');
const [{ id: foreignId }] = await orm.em.fork().execute('select id from user where company_id = 2');

const ids = Array.from({ length: 600 }, (_, at) => at + 1);
const list = { pagination: { page: 1, perPage: 10 }, sort: { field: 'id', order: 'ASC' }, filter: {} };

for (const [name, protocol] of [
  ['ra-data-simple-rest', 'simple-rest'],
  ['ra-data-json-server', 'json-server'],
]) {
  const api = clientPackage(name)(`${origin}/${protocol}`);
  const filtered = (filter) => api.getList('users', { ...list, filter });

  test(`${name} sorts and turns pages`, async (t) => {
    const asked = { ...list, pagination: { page: 3, perPage: 25 }, sort: { field: 'department.name', order: 'DESC' } };
    const order = 'd.name desc nulls last, u.id desc';
    await gives(t, api.getList('users', asked), 'true', { order, start: 50, end: 75 });
    const beyond = await api.getList('users', { ...list, pagination: { page: 101, perPage: 10 } });
    t.deepEqual(beyond, { data: [], total: 1000 });
  });

  test(`${name} filters`, async (t) => {
    await gives(t, filtered({ role: ['admin', 'manager'], active: false }), `role <> 'member' and not active`);
    await gives(t, filtered({ salary_gte: 100_000, role_ne: 'member' }), `salary >= 100000 and role <> 'member'`);
    await gives(t, filtered({ department: { name: 'Sales' }, q: 'ivo' }), `d.name = 'Sales' and email like '%ivo%'`);
    await gives(t, filtered({ department: null }), 'd.id is null');
    await gives(t, filtered({ departmentId_ne: null }), 'd.id is not null');
    await gives(t, filtered({ department: [2, null] }), 'd.id = 2 or d.id is null');
  });

  test(`${name} fetches by ids and by reference, within the tenant`, async (t) => {
    await gives(t, api.getMany('users', { ids }), 'u.id <= 600', { end: Infinity });
    await gives(t, api.getManyReference('users', { ...list, target: 'department_id', id: 4 }), 'd.id = 4');
    const foreign = await api.getManyReference('users', { ...list, target: 'departmentId', id: 6 });
    t.deepEqual(foreign, { data: [], total: 0 });
  });

  test(`${name} embeds a relation`, async (t) => {
    const { data } = await api.getList('users', { ...list, meta: { embed: ['department'] } });
    t.deepEqual(
      data.map(({ department }) => department?.name ?? null),
      (await rowsWhere('true')).slice(0, 10).map((row) => row.department_name),
    );
  });

  test(`${name} gets one row, and none of another tenant`, async (t) => {
    const { data } = await api.getOne('users', { id: ours.id, meta: { embed: ['department'] } });
    t.like(data, { id: ours.id, email: ours.email, department: { name: ours.department_name } });
    t.like(await t.throwsAsync(api.getOne('users', { id: foreignId })), { status: 404, message: 'Not Found' });
  });

  test(`${name} shows why a request is refused`, async (t) => {
    const error = await t.throwsAsync(filtered({ email: 'x' }), { message: /email\]? is not a known filter/ });
    t.is(error.status, 400);
  });
}

const refine = clientPackage('@refinedev/simple-rest')(`${origin}/json-server`);

test('Refine filters, sorts by several fields and turns pages', async (t) => {
  const result = refine.getList({
    resource: 'users',
    pagination: { currentPage: 2, pageSize: 5 },
    sorters: [
      { field: 'role', order: 'desc' },
      { field: 'salary', order: 'asc' },
    ],
    filters: [
      { field: 'name', operator: 'contains', value: 'ann' },
      { field: 'salary', operator: 'lte', value: 80_000 },
    ],
  });
  const order = 'role desc, salary, u.id';
  await gives(t, result, `u.name like '%ann%' and salary <= 80000`, { order, start: 5, end: 10 });
});

test('Refine fetches by ids, and without paging', async (t) => {
  await gives(t, refine.getMany({ resource: 'users', ids }), 'u.id <= 600', { end: Infinity });
  await gives(t, refine.getList({ resource: 'users', pagination: { mode: 'off' } }), 'true', { end: 1000 });
});

test('Refine gets one row', async (t) => {
  t.like(await refine.getOne({ resource: 'users', id: ours.id }), { data: { id: ours.id, email: ours.email } });
});

const Kitsu = await clientModule('kitsu/dist/index.mjs');
const kitsu = new Kitsu({ baseURL: `${origin}/json-api`, axiosOptions: { proxy: false } });

test('kitsu filters, sorts and turns pages', async (t) => {
  const params = { filter: { role: 'admin', salary: { gte: 50_000 } }, sort: '-salary' };
  const expected = [`role = 'admin' and salary >= 50000`, { order: 'salary desc, u.id desc', start: 7, end: 14 }];
  await gives(t, kitsu.get('users', { params: { ...params, page: { number: 2, size: 7 } } }), ...expected);
  await gives(t, kitsu.get('users', { params: { ...params, page: { offset: 7, limit: 7 } } }), ...expected);
});

test('kitsu links what is included, and gets only the fields that it names', async (t) => {
  const fields = { users: 'name,department', departments: 'name' };
  const { data } = await kitsu.get('users', { params: { filter: { department: 3 }, include: 'department', fields } });
  const department = { data: { type: 'departments', id: '3', name: 'Finance' } };
  const rows = (await rowsWhere('d.id = 3')).slice(0, 20);
  t.deepEqual(
    data,
    rows.map(({ id, name }) => ({ type: 'users', id: String(id), name, department })),
  );
});

test('kitsu gets one row with what it includes, and none of another tenant', async (t) => {
  const params = { include: 'department', fields: { users: 'name,department', departments: 'name' } };
  const { data } = await kitsu.get(`users/${ours.id}`, { params });
  const department = { data: { type: 'departments', id: '3', name: ours.department_name } };
  t.deepEqual(data, { type: 'users', id: String(ours.id), name: ours.name, department });
  t.like((await t.throwsAsync(kitsu.get(`users/${foreignId}`))).errors, [{ status: '404' }]);
});

test('kitsu gets the errors of a refused request', async (t) => {
  const { errors } = await t.throwsAsync(kitsu.get('users', { params: { filter: { id: 'one' } } }));
  t.like(errors, [{ status: '400', source: { parameter: 'filter[id]' } }]);
});
