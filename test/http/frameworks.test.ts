import { rmSync } from 'node:fs';
import { mock } from 'node:test';
import type { EntityManager } from '@mikro-orm/sqlite';
import test from 'ava';
import difference from 'lodash/difference.js';
import range from 'lodash/range.js';
import { scratchFolder } from '../support/compiler.js';
import { idsOf } from '../support/rows.js';
import { compileRecipes, FRAMEWORKS, frameworkModules } from './recipes.js';

const TENANTS = range(101, 601);
const usersOf = (tenant) => [tenant * 100, tenant * 100 + 1];
const LOOKALIKE = { name: 'Ann', email: 'ann@example.com', role: 'member', active: true, salary: '1' };

const folder = scratchFolder('frameworks');
const servers = {};
let em: EntityManager;

test.before(async () => {
  const load = await compileRecipes(folder, frameworkModules());
  const { orm, Company, User } = await load('application');
  em = orm.em.fork();
  const companies = TENANTS.map((id) => ({ id, name: `Tenant ${id}`, active: true }));
  const users = TENANTS.flatMap((company) =>
    usersOf(company).map((id) => ({ ...LOOKALIKE, id, company, createdAt: new Date(0) })),
  );
  await em.insertMany(Company, companies);
  await em.insertMany(User, users);

  for (const [framework, { file, listen }] of Object.entries(FRAMEWORKS)) {
    const serve = async (name) => listen(await load(name, framework));
    servers[framework] = { raw: await serve(file), parsed: await serve(`${file}-parsed`) };
  }
});

test.after.always(async () => {
  for (const server of Object.values(servers).flatMap(Object.values)) server.close().closeAllConnections();
  await em?.getDriver().close();
  rmSync(folder, { recursive: true });
});

const idsWhere = async (sql) => idsOf(await em.execute(`select id from user where company_id = 1 and ${sql}`));
const manyIds = range(1, 60);

const ROWS = {
  '': 'true order by id limit 20',
  'role=admin&role=manager&sort=-name&page=2&per_page=5': `role != 'member' order by name desc, id desc limit 5 offset 5`,
  'id[]=1&id[]=2&id[]=4&utm_source=mail': 'id in (1, 4)',
  [manyIds.map((id, index) => `id_in[${index}]=${id}`).join('&')]: 'id < 60',
  'name_start=%C3%89mile+K&active=0&active=1': `name like 'Émile K%' and active`,
  'name_cont=%3C/b%3E%20%26': 'id = 1000',
  'name_cont=100%&role=': 'false',
  'department.name=Sales&sort[0][createdAt]=desc': 'department_id = 4 order by created_at desc limit 20',
  'filter%5Bor%5D%5B0%5D%5Bid%5D=1&filter[or][1][and][0][not][id][gt]=7': 'id <= 7',
};

for (const framework of Object.keys(FRAMEWORKS)) {
  const get = (path, { input = 'raw', company = 1 } = {}) =>
    fetch(`http://127.0.0.1:${servers[framework][input].address().port}${path}`, {
      headers: company ? { Authorization: company } : {},
    });

  for (const input of ['raw', 'parsed']) {
    test.serial(`${framework}: the ${input} query finds the rows that SQL does`, async (t) => {
      for (const [params, sql] of Object.entries(ROWS)) {
        const response = await get(`/users?${params}`, { input });
        t.is(response.status, 200, params);
        t.deepEqual(idsOf((await response.json()).items), await idsWhere(sql), params);
      }
    });

    test.serial(`${framework}: a bad ${input} query is a 400 that names each param`, async (t) => {
      const response = await get('/users?role=boss&name[$ne]=x&page=0', { input });
      t.is(response.status, 400);
      t.regex(response.headers.get('Content-Type'), /^application\/problem\+json/);
      const { issues } = await response.json();
      t.deepEqual(issues.map(({ param }) => param).sort(), ['name', 'page', 'role']);
    });
  }

  test.serial(`${framework}: the Link header leads through all pages`, async (t) => {
    const ids = [];
    for (let path = '/users?filter[role]=admin&sort=name'; path; ) {
      const response = await get(path);
      ids.push(...idsOf((await response.json()).items));
      path = /<([^>]+)>; rel="next"/.exec(response.headers.get('Link'))?.[1];
    }
    t.true(ids.length > 40);
    t.deepEqual(ids, await idsWhere(`role = 'admin' order by name, id`));
  });

  test.serial(
    `${framework}: other errors keep their status, and the database's message goes only to the log`,
    async (t) => {
      const log = mock.method(console, 'error', () => {});
      t.teardown(() => log.mock.restore());
      const problems = [
        [3, { status: 403, title: 'Forbidden', detail: 'company is suspended' }],
        [null, { status: 401, title: 'Unauthorized' }],
        ['broken', { status: 500, title: 'Internal Server Error' }],
      ];
      for (const [company, problem] of problems) {
        const response = await get('/users', { company });
        t.deepEqual([response.status, await response.json()], [problem.status, { type: 'about:blank', ...problem }]);
      }
      t.deepEqual(
        log.mock.calls.map((call) => call.arguments[0].message),
        ['no such table: sessions'],
      );
    },
  );

  test.serial(`${framework}: 500 tenants at once each get their own rows`, async (t) => {
    const path = '/users?filter[or][0][name]=Ann&filter[or][1][id_gt]=0';
    const pages = await Promise.all(TENANTS.map(async (tenant) => (await get(path, { company: tenant })).json()));
    t.deepEqual(
      pages.map(({ items, total }) => [idsOf(items), total]),
      TENANTS.map((tenant) => [usersOf(tenant), 2]),
    );
  });
}

const ask = (framework, path, body?: object) =>
  fetch(`http://127.0.0.1:${servers[framework].raw.address().port}${path}`, {
    headers: { Authorization: '1', 'Content-Type': 'application/json' },
    ...(body && { method: 'POST', body: JSON.stringify(body) }),
  });

test.serial("Express: one row has the selected fields, and another tenant's row is a 404", async (t) => {
  const [row] = await em.execute('select id, name, role, active from user where id = 1');
  t.deepEqual(await (await ask('Express', '/users/1')).json(), { ...row, active: Boolean(row.active) });
  for (const id of [2, 999999, 'x']) t.is((await ask('Express', `/users/${id}`)).status, 404);
});

for (const framework of ['Express', 'Fastify', 'Hono']) {
  test.serial(`${framework}: an export has all of the tenant's filtered rows, and a bad one is a 400`, async (t) => {
    const response = await ask(framework, '/users.csv?role=admin&sort=name');
    t.regex(response.headers.get('Content-Disposition'), /users\.csv/);
    const [heading, ...lines] = (await response.text()).trim().split('\r\n');
    t.is(heading, 'id,name,role,active');
    t.deepEqual(
      lines.map((line) => Number.parseInt(line, 10)),
      await idsWhere(`role = 'admin' order by name, id`),
    );
    const refused = await ask(framework, '/users.csv?role=boss');
    t.like(await refused.json(), { status: 400, issues: [{ param: 'role' }] });
  });
}

test.serial("Express: a bulk action needs the right number, and changes only the tenant's rows", async (t) => {
  const path = '/users/deactivate?role=admin&active=true';
  const activeIds = async () => idsOf(await em.execute('select id from user where active order by id'));
  const [before, matching] = [await activeIds(), await idsWhere(`role = 'admin' and active`)];
  const { count } = await (await ask('Express', path)).json();
  t.is(count, matching.length);

  t.like(await (await ask('Express', path, {})).json(), { status: 400, issues: [{ param: 'expect' }] });
  t.like(await (await ask('Express', path, { expect: 1 })).json(), {
    status: 409,
    detail: `the number of matching rows is ${count} and not 1, so nothing has changed`,
  });
  t.deepEqual(await activeIds(), before);

  t.deepEqual(await (await ask('Express', path, { expect: count })).json(), { changed: count });
  t.deepEqual(await activeIds(), difference(before, matching));
});
