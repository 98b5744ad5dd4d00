// Drives the playground in the Chromium on PATH. With SCREENSHOT=docs/playground.png it also saves a picture.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import manifest from '../../package.json' with { type: 'json' };
import { openDatabase } from '../../playground/database.js';
import { listIndexAdvice } from '../../playground/web/api.js';
import { root } from '../support/compiler.js';
import { emailsOn, emailsWhere, link, origin, orm, reaches, rowsWhere, settled, visit } from './playground/browser.js';

test.serial('npm run serve serves people who joined up to today', async (t) => {
  // The script's own command, but without npm and tsx in between, so that there is one process to end.
  const server = spawn(process.execPath, ['--import', ...manifest.scripts.serve.split(' ')], {
    cwd: root,
    env: { ...process.env, PORT: '0' },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  t.teardown(() => server.kill());
  const [greeting] = await Promise.race([once(server.stdout, 'data'), once(server, 'exit')]);
  const [served] = /http:\/\/127\.0\.0\.1:\d+/.exec(greeting);
  const { items } = await (await fetch(`${served}/api/companies/1/users?createdAt_gteq=now-1h`)).json();
  t.is(items[0].id, 1);
});

test.serial('search, filter, sort and page end up in the address, and in the rows', async (t) => {
  const page = await visit(t);
  t.deepEqual(await emailsOn(page), await emailsWhere('company_id = 1 order by created_at desc limit 10'));

  await page.getByLabel('Company').selectOption('Birch Labs');
  await page.getByLabel('Search', { exact: true }).fill('ann');
  await page.getByRole('checkbox', { name: 'member' }).check();
  await reaches(page, '?company=2&q=ann&role=member');
  await link(page, 'Salary').click();
  await reaches(page, '?company=2&q=ann&role=member&sort=salary');
  await link(page, 'Salary').click();
  await reaches(page, '?company=2&q=ann&role=member&sort=-salary');
  await link(page, 'Next').click();
  await reaches(page, '?company=2&q=ann&role=member&sort=-salary&page=2');

  const sql = `company_id = 2 and email like '%ann%' and role = 'member' order by salary desc, id desc limit 10`;
  const secondPage = await emailsWhere(`${sql} offset 10`);
  t.deepEqual(await emailsOn(page), secondPage);
  t.is(await page.locator('th[aria-sort=descending]').textContent(), 'Salary');
  t.regex(await page.locator('#sql').textContent(), /^select .*`company_id` = 2.*'member'.*order by .*offset 10$/);
  t.regex(await page.locator('#trace').textContent(), /q = 'ann' \(params\).*\+ q .*\+ role .*\+ sort -salary/s);

  await page.reload();
  await settled(page);
  t.deepEqual(await emailsOn(page), secondPage);
  t.is(await page.getByLabel('Search', { exact: true }).inputValue(), 'ann');
  t.true(await page.getByRole('checkbox', { name: 'member' }).isChecked());

  await page.goBack();
  await page.getByText('Page 1 of').waitFor();
  t.deepEqual(await emailsOn(page), await emailsWhere(sql));
});

test.serial('a facet counts under the other filters, and a change starts from the first page', async (t) => {
  const page = await visit(t, '?company=1&role=admin&page=2');
  const countOf = async (name) =>
    Number(await page.locator('.choices label', { hasText: name }).locator('small').textContent());
  await page.getByRole('checkbox', { name: 'Sales' }).focus();
  await page.keyboard.press('Space');
  await reaches(page, '?company=1&role=admin&department=Sales');
  t.is(await countOf('manager'), (await rowsWhere(`department_id = 4 and role = 'manager'`)).length);
  t.is(await countOf('Design'), (await rowsWhere(`department_id = 1 and role = 'admin'`)).length);
  t.is(await page.locator(':focus').inputValue(), 'Sales');
});

const PROJECTS = '(select count(*) from user_projects where user_id = user.id)';

test.serial('projects are shown, and their count is filtered and sorted by', async (t) => {
  const page = await visit(t, '?company=2');
  await page.getByLabel('Min. projects', { exact: true }).fill('4');
  await reaches(page, '?company=2&projectCount_gteq=4');
  await link(page, 'Projects').click();
  await reaches(page, '?company=2&projectCount_gteq=4&sort=projectCount');
  await link(page, 'Projects').click();
  await reaches(page, '?company=2&projectCount_gteq=4&sort=-projectCount');

  const rows = await orm.em
    .fork()
    .execute(`select email, ${PROJECTS} as n from user where company_id = 2 and n >= 4 order by n desc, id desc`);
  const shown = rows.slice(0, 10);
  t.is(await page.locator('#summary').textContent(), `${rows.length} people`);
  t.deepEqual(
    [await emailsOn(page), await page.locator('tbody td:nth-child(4) span').allTextContents()],
    [shown.map(({ email }) => email), shown.map(({ n }) => String(n))],
  );
  const names = await orm.em.fork().execute(
    `select group_concat(project.name, ', ' order by project.name) as names from user
      join user_projects on user_id = user.id join project on project.id = project_id
      where email = ?`,
    [shown[0].email],
  );
  t.is(await page.locator('tbody .projects').first().textContent(), names[0].names);
});

test.serial('the city is filtered by inside its JSON column', async (t) => {
  const page = await visit(t, '?company=1');
  await page.getByRole('checkbox', { name: 'Lima' }).check();
  await reaches(page, '?company=1&city=Lima');
  const emails = await emailsWhere(`company_id = 1 and profile like '%Lima%' order by created_at desc`);
  t.is(await page.locator('#summary').textContent(), `${emails.length} people`);
  t.deepEqual(await emailsOn(page), emails.slice(0, 10));
  t.deepEqual(await page.locator('tbody .city').allTextContents(), Array(10).fill('Lima'));
});

test.serial('the footer covers all matches, and goes when there are none', async (t) => {
  const page = await visit(t, '?company=2&role=manager&page=2');
  const columns = (of, digits) => `printf('%.${digits}f', ${of}(${PROJECTS})), printf('%,.2f', ${of}(salary))`;
  const day = (of) => `date(${of}(created_at) / 1000, 'unixepoch')`;
  const all = [columns('min', 0), day('min'), columns('avg', 2), `''`, columns('max', 0), day('max')];
  const [expected] = await orm.em.fork().execute(`select ${all} from user where company_id = 2 and role = 'manager'`);
  t.deepEqual(await page.locator('tfoot td').allTextContents(), Object.values(expected));

  await page.getByLabel('Search', { exact: true }).fill('nobody');
  await reaches(page, '?company=2&role=manager&q=nobody');
  t.is(await page.locator('tfoot tr').count(), 0);
});

test.serial('the index advice is shown, and once it is followed there is none', async (t) => {
  const page = await visit(t);
  await page.getByRole('region', { name: 'Index advice' }).waitFor();
  t.regex(await page.locator('#advice li', { hasText: '(`company_id`, `salary`)' }).innerText(), /\?sort=salary/);

  const indexed = await openDatabase();
  t.teardown(() => indexed.close());
  const em = indexed.em.fork();
  for (const statement of await page.locator('#advice code').allTextContents()) await em.execute(statement);
  t.deepEqual(await listIndexAdvice(em), []);
});

test.serial('a bad value shows its error at its field, until it is mended', async (t) => {
  const page = await visit(t, '?company=1&role=boss&sort=nmae');
  const salary = page.getByLabel('Salary at least', { exact: true });
  await salary.fill('lots');
  await reaches(page, '?company=1&role=boss&sort=nmae&salary_gteq=lots');
  t.is(await salary.getAttribute('aria-invalid'), 'true');
  t.regex(await page.locator(`#${await salary.getAttribute('aria-describedby')}`).innerText(), /^salary_gteq must be/);
  t.regex(await page.getByRole('group', { name: 'Role' }).innerText(), /role must be one of/);
  t.regex(await page.getByRole('alert').innerText(), /did you mean 'name'/);
  t.deepEqual(await emailsOn(page), []);

  await link(page, 'Clear all').click();
  await reaches(page, '?company=1');
  t.deepEqual([await salary.inputValue(), await salary.getAttribute('aria-invalid')], ['', 'false']);
  t.is(await page.locator('.error:not(:empty)').count(), 0);
  t.is((await emailsOn(page)).length, 10);
});

test.serial('a suspended or unknown company is refused at its field', async (t) => {
  for (const [company, message] of Object.entries({ 3: 'company is suspended', 9: 'there is no such company' })) {
    const page = await visit(t, `?company=${company}`);
    t.is(await page.locator('#company-error').innerText(), message);
    t.deepEqual(await emailsOn(page), []);
  }
});

test.serial('HTML in a name or in the address stays text', async (t) => {
  const page = await visit(t, `?${new URLSearchParams('q=<b>Robin&project=<b>x</b>&project=')}`);
  await page.getByRole('checkbox', { name: '<b>x</b>' }).uncheck();
  await page.locator('tbody strong').waitFor();
  t.is(await page.locator('tbody strong').innerText(), '<b>Robin</b> & <script>alert(1)</script>');
  t.regex(await page.locator('#trace').innerText(), /q = '<b>Robin'/);
  t.is(await page.locator('main :is(b, script)').count(), 0);

  const refused = await visit(t, '?<b>=<script>');
  t.regex(await refused.getByRole('alert').innerText(), /^<b> /);
  t.is(await refused.locator('main :is(b, script)').count(), 0);
});

test.serial('on a narrow screen only the table scrolls sideways', async (t) => {
  const page = await visit(t, '?q=ann', { width: 340, height: 700 });
  t.is(await page.evaluate('document.documentElement.scrollWidth'), 340);
  await link(page, 'Joined').click();
  await reaches(page, '?company=1&q=ann&sort=createdAt');
  t.is(await page.locator('th[aria-sort=ascending]').textContent(), 'Joined');
});

test.serial('the API has a Link header and a valid OpenAPI document, and serves nothing else', async (t) => {
  const response = await fetch(`${origin}/api/companies/1/users?role=admin`);
  t.regex(response.headers.get('Link'), /<\/api\/companies\/1\/users\?role=admin&page=2>; rel="next"/);
  t.deepEqual(await new Validator().validate(await (await fetch(`${origin}/openapi.json`)).json()), { valid: true });
  t.is((await fetch(`${origin}/server.ts`)).status, 404);
  t.is((await fetch(origin, { method: 'POST' })).status, 405);
});

test.serial('on a wide screen the SQL stands beside the table', async (t) => {
  const page = await visit(
    t,
    '?company=1&role=member&department=Design&department=Engineering&salary_gteq=50000&sort=-salary',
  );
  const [table, sql] = await Promise.all(['table', '#sql'].map((selector) => page.locator(selector).boundingBox()));
  t.true(sql.x > table.x + table.width && sql.y < table.y + table.height);
  t.true(await page.locator('.scroller').evaluate((box) => box.scrollWidth <= box.clientWidth));
  await page.locator('#advice').waitFor();
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
});
