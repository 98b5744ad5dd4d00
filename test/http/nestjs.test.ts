import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Logger } from '@nestjs/common';
import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import range from 'lodash/range.js';
import { openDatabase } from '../../playground/database.js';
import { root, scratchFolder } from '../support/compiler.js';
import { idsOf } from '../support/rows.js';
import { compileRecipes, modulesIn } from './recipes.js';

const folder = scratchFolder('nestjs');
const orm = await openDatabase();
const running = {};

test.before(async () => {
  process.env.USERS_DATABASE = join(folder, 'users.sqlite');
  await orm.em.execute('vacuum into ?', [process.env.USERS_DATABASE]);
  const load = await compileRecipes(folder, {
    ...modulesIn(readFileSync(join(root, 'docs/nestjs.md'), 'utf8')),
    application: `export * from '../../test/http/nest-application.js';`,
  });
  Logger.overrideLogger(false);
  const { app } = await load('app');
  await app.listen(0, '127.0.0.1');
  Object.assign(running, {
    app,
    url: await app.getUrl(),
    accounts: app.get((await load('application')).AccountService),
  });
});

test.after.always(async () => {
  await Promise.all([running.app?.close(), orm.close()]);
  rmSync(folder, { recursive: true });
});

const get = (path, company = 1) => fetch(running.url + path, { headers: company ? { Authorization: company } : {} });
const idsWhere = async (sql) => idsOf(await orm.em.execute(`select id from user where ${sql}`));
const outcomeOf = async (response) => [response.status, response.headers.get('Content-Type'), await response.json()];

test.serial('the Link header leads through the rows that SQL finds', async (t) => {
  const ids = [];
  for (let path = '/users?filter[role]=admin&sort=name'; path; ) {
    const response = await get(path);
    ids.push(...idsOf((await response.json()).items));
    path = /<([^>]+)>; rel="next"/.exec(response.headers.get('Link'))?.[1];
  }
  t.true(ids.length > 40);
  t.deepEqual(ids, await idsWhere(`company_id = 1 and role = 'admin' order by name, id`));
});

for (const path of ['/users', '/users/feed']) {
  test.serial(`${path}: a block uses the injected service`, async (t) => {
    const { items } = await (await get(`${path}?online=true`)).json();
    t.deepEqual(idsOf(items), await idsWhere('company_id = 1 and id <= 7'));
  });

  test.serial(`${path}: bad input and a guard's refusal are problem details`, async (t) => {
    const type = 'application/problem+json; charset=utf-8';
    t.like(await outcomeOf(await get(`${path}?role=boss`)), [400, type, { status: 400, issues: [{ param: 'role' }] }]);
    t.like(await outcomeOf(await get(path, 3)), [403, type, { status: 403, detail: 'company is suspended' }]);
  });

  test.serial(`${path}: other errors are answered as Nest would`, async (t) => {
    const type = 'application/json; charset=utf-8';
    t.deepEqual(await outcomeOf(await get(path, null)), [401, type, { errors: { token: 'is missing' } }]);
    const failure = { statusCode: 500, message: 'Internal server error' };
    t.deepEqual(await outcomeOf(await get(path, 'broken')), [500, type, failure]);
  });
}

test.serial('requests at once each have their own entity manager and rows', async (t) => {
  const companies = range(100).map((number) => 1 + (number % 2));
  running.accounts.managers.length = 0;
  const pages = await Promise.all(companies.map(async (company) => (await get('/users', company)).json()));
  t.deepEqual(
    pages.map(({ items }) => idsOf(items)),
    await Promise.all(companies.map((company) => idsWhere(`company_id = ${company} order by id limit 20`))),
  );
  t.is(new Set(running.accounts.managers).size, 100);
});

test.serial("Swagger's document is valid, and has the params and responses of each list", async (t) => {
  const document = await (await get('/docs-json')).json();
  t.deepEqual(await new Validator().validate(document), { valid: true });

  const listed = (path) =>
    ['name_cont', 'online', 'page', 'after'].filter((name) =>
      document.paths[path].get.parameters.some((parameter) => parameter.name === name),
    );
  t.deepEqual(listed('/users'), ['name_cont', 'online', 'page']);
  t.deepEqual(listed('/users/feed'), ['name_cont', 'online', 'after']);
  t.is(document.paths['/users'].get.operationId, 'UsersController_list');
  t.like(document.components.schemas.UsersItem.properties, { department: { type: 'integer', nullable: true } });
  t.like(document.components.schemas.UsersFeedPage.properties, { nextCursor: { type: 'string', nullable: true } });
});
