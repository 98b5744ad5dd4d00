// The playground beyond its list: one person, the export, the chart, periods, ranked search and the bulk action.
import { readFile } from 'node:fs/promises';
import test from 'ava';
import { parse } from 'csv-parse/sync';
import {
  emailsOn,
  emailsWhere,
  link,
  origin,
  orm,
  reaches,
  rowsWhere,
  settled,
  totalOn,
  visit,
} from './playground/browser.js';

const joined = (format) => `strftime('${format}', created_at / 1000, 'unixepoch')`;
const countWhere = async (sql) => (await rowsWhere(`company_id = 1 and ${sql}`)).length;

test.serial('a name leads to the page of that person, and back to the same list', async (t) => {
  const page = await visit(t, '?company=2&department=Sales&sort=salary');
  const [{ id, name, email, role }] = await rowsWhere('department_id = 9 order by salary limit 1');
  await page.locator('tbody a').first().press('Enter');
  await reaches(page, `?company=2&id=${id}`);
  t.deepEqual([await page.title(), await page.locator('article h2').innerText()], [name, name]);
  t.deepEqual((await page.locator('dd').allTextContents()).slice(0, 3), [email, role, 'Sales']);
  await link(page, 'Back to the list').click();
  await reaches(page, '?company=2&department=Sales&sort=salary');
});

test.serial(`another company's person is the same 404 as a missing or malformed id`, async (t) => {
  const answerTo = async (id) => {
    const response = await fetch(`${origin}/api/companies/1/users/${id}`);
    return { status: response.status, body: await response.text() };
  };
  const missing = await answerTo(99_999);
  t.is(missing.status, 404);
  t.deepEqual([await answerTo(2), await answerTo('abc')], [missing, missing]);

  for (const id of [2, 'count']) {
    const page = await visit(t, `person?company=1&id=${id}`);
    t.is(await page.getByRole('alert').innerText(), 'This company has no such person.');
  }
});

test.serial('HTML in the name of a person stays text', async (t) => {
  const page = await visit(t, 'person?company=1&id=1000');
  t.is(await page.locator('article h2').innerText(), '<b>Robin</b> & <script>alert(1)</script>');
});

test.serial('Export saves all pages of the present filters, in the present order', async (t) => {
  const page = await visit(
    t,
    '?company=2&role=manager&department=Sales&department=(none)&sort=-salary&page=2&fields=name,email,department.name',
  );
  const [download] = await Promise.all([page.waitForEvent('download'), link(page, 'Export').click()]);
  const records = parse(await readFile(await download.path()), { bom: true, columns: true });
  const sql = `company_id = 2 and role = 'manager' and (department_id = 9 or department_id is null) order by salary desc`;
  t.is(download.suggestedFilename(), 'people.csv');
  t.true(records.length > 20);
  t.deepEqual(
    records.map(({ name, email, department }) => [name, email, department]),
    (await rowsWhere(sql)).map(({ name, email, department_id }) => [name, email, department_id ? 'Sales' : '']),
  );
});

test.serial('a bar counts its month and filters the list, by mouse and by arrow key', async (t) => {
  const page = await visit(t, '?company=1&role=member&page=2');
  const months = await orm.em
    .fork()
    .execute(
      `select ${joined('%Y-%m')} as month, count(*) as n from user where company_id = 1 and role = 'member' group by 1`,
    );
  const bars = page.locator('#months input');
  const shown = () =>
    bars.evaluateAll((all) =>
      all.map((bar) => ({ month: bar.value, n: Number(bar.nextSibling.textContent) })).filter(({ n }) => n > 0),
    );
  t.deepEqual(await shown(), months);

  t.is(await page.locator('#highest').innerText(), String(Math.max(...months.map(({ n }) => n))));

  await page.locator(`[value='${months[5].month}']`).click();
  await reaches(page, `?company=1&role=member&createdAt=${months[5].month}`);
  t.is(await totalOn(page), months[5].n);
  t.deepEqual(await shown(), months);

  await page.keyboard.press('ArrowRight');
  await reaches(page, `?company=1&role=member&createdAt=${months[6].month}`);
  const sql = `company_id = 1 and role = 'member' and ${joined('%Y-%m')} = '${months[6].month}'`;
  t.deepEqual(await emailsOn(page), await emailsWhere(`${sql} order by created_at desc limit 10`));
  t.is(await page.locator(':focus:checked').inputValue(), months[6].month);

  await page.getByRole('radio', { name: 'Any time' }).check();
  await reaches(page, '?company=1&role=member');
  t.is(await page.locator('#months :checked').count(), 0);
});

test.serial(
  'every filter has a chip that removes it, also a month without matches and a filter without a control',
  async (t) => {
    const [{ month }] = await orm.em.fork().execute(`select ${joined('%Y-%m')} as month from user where id = 1`);
    const page = await visit(t, `?company=1&createdAt=${month}&q=robin&salary[gt]=1&role=&sort=name&limit=5`);
    const chips = page.getByRole('region', { name: 'Filters in force' }).getByRole('button');
    t.regex((await chips.allInnerTexts()).join('|'), /^Joined: [A-Z][a-z]+ \d{4}\|Search: robin\|salary\[gt\]=1$/);
    t.deepEqual([await totalOn(page), await page.locator('#months :checked').inputValue()], [0, month]);

    await chips.first().press('Enter');
    await reaches(page, '?company=1&q=robin&salary[gt]=1&role=&sort=name&limit=5');
    t.is(await totalOn(page), 1);
    await page.keyboard.press('Enter');
    await reaches(page, '?company=1&salary[gt]=1&role=&sort=name&limit=5');
    t.deepEqual([await totalOn(page), await page.locator('#q').inputValue()], [1000, '']);
  },
);

test.serial('a search for spaces filters nothing, and has no chip', async (t) => {
  const page = await visit(t, '?q=+');
  t.deepEqual([await totalOn(page), await page.locator('#chips button').count()], [1000, 0]);
});

test.serial('the SQL of a search is folded, and unfolds', async (t) => {
  const page = await visit(t, '?q=zoe');
  const { sql } = await (await fetch(`${origin}/api/companies/1/users?q=zoe`)).json();
  const folded = await page.locator('#sql').innerText();
  t.is(await page.locator('#sql').textContent(), sql);
  t.true(folded.length < 1000 && !folded.includes('replace('), folded);
  await page.getByRole('button', { name: 'Unfold' }).first().click();
  t.true((await page.locator('#sql').innerText()).length > folded.length + 100);
});

test.serial('names are in the order of a dictionary', async (t) => {
  const names = [];
  for (let page = 1; page <= 10; page += 1) {
    const { items } = await (await fetch(`${origin}/api/companies/2/users?sort=name&perPage=100&page=${page}`)).json();
    names.push(...items.map(({ name }) => name));
  }
  t.deepEqual(names, (await rowsWhere('company_id = 2')).map(({ name }) => name).sort(new Intl.Collator('en').compare));
});

test.serial('each period has its people', async (t) => {
  const page = await visit(t, '?company=1');
  for (const [name, sql] of Object.entries({
    'Last 30 days': `${joined('%F')} >= date('now', '-29 days')`,
    'This month': `${joined('%Y-%m')} = strftime('%Y-%m', 'now')`,
    'Last month': `${joined('%Y-%m')} = strftime('%Y-%m', 'now', 'start of month', '-1 month')`,
    'This year': `${joined('%Y')} = strftime('%Y', 'now')`,
    'Last year': `${joined('%Y')} = strftime('%Y', 'now', 'start of year', '-1 year')`,
  })) {
    await page.getByRole('radio', { name }).check();
    await reaches(page, `?company=1&createdAt=${name.toLowerCase().replaceAll(' ', '_')}`);
    t.is(await totalOn(page), await countWhere(sql), name);
  }
});

test.serial('a search puts whole words first, then their starts, and ignores accents', async (t) => {
  const page = await visit(t, '?company=1&q=ann&sort=salary&perPage=100');
  await link(page, 'Best match first').click();
  await reaches(page, '?company=1&q=ann&perPage=100');
  const rank = `name like 'Ann %' desc, name like 'Ann%' desc, created_at desc`;
  t.deepEqual(
    await emailsOn(page),
    await emailsWhere(`company_id = 1 and name like '%ann%' order by ${rank} limit 100`),
  );

  // No email has this accent, and no name either.
  await page.getByLabel('Search', { exact: true }).fill('zoé');
  await reaches(page, '?company=1&q=zo%C3%A9&perPage=100');
  t.deepEqual(await emailsOn(page), await emailsWhere(`company_id = 1 and name like 'Zoë%' order by created_at desc`));
});

const roles = () => orm.em.fork().execute('select id, role from user order by id');

async function askToChange(page, role) {
  await page.getByRole('button', { name: 'Change role…' }).press('Enter');
  await page.locator('#confirm').waitFor();
  await page.getByLabel('New role').selectOption(role);
  return page.getByRole('dialog');
}

test.serial('the bulk action shows its number, and changes those people only once confirmed', async (t) => {
  const page = await visit(t, '?company=1&role=manager&department=Sales&sort=name&page=2');
  const before = await roles();
  const ids = (await rowsWhere(`role = 'manager' and department_id = 4`)).map(({ id }) => id);
  const dialog = await askToChange(page, 'admin');
  t.is(await dialog.getByRole('heading').innerText(), `Change the role of ${ids.length} people?`);
  await page.keyboard.press('Escape');
  t.is(await page.locator(':focus').innerText(), 'Change role…');
  t.deepEqual(await roles(), before);

  await askToChange(page, 'admin');
  await dialog.getByRole('button', { name: `Change ${ids.length} people` }).press('Enter');
  await page.getByText(`Changed the role of ${ids.length} people at Alder Works to admin.`).waitFor();
  t.deepEqual(
    await roles(),
    before.map(({ id, role }) => ({ id, role: ids.includes(id) ? 'admin' : role })),
  );
  t.is(await totalOn(page), 0);
});

test.serial('if the matches change before the answer, nothing changes and the question is asked again', async (t) => {
  const page = await visit(t, '?company=1&role=manager&department=Design');
  const matches = await rowsWhere(`role = 'manager' and department_id = 1`);
  const dialog = await askToChange(page, 'member');
  await orm.em.fork().execute(`update user set role = 'admin' where id = ${matches[0].id}`);
  const before = await roles();

  await dialog.getByRole('button', { name: `Change ${matches.length} people` }).dblclick({ delay: 200 });
  const again = dialog.getByRole('button', { name: `Change ${matches.length - 1} people` });
  await again.waitFor();
  t.regex(await dialog.getByRole('alert').innerText(), new RegExp(`^Nothing was changed. .* ${matches.length} people`));
  t.deepEqual(await roles(), before);

  await again.click();
  await page.getByText('Changed the role of').waitFor();
  await settled(page);
  t.is(await countWhere(`role = 'manager' and department_id = 1`), 0);
});

test.serial('the bulk action takes only a POST of JSON with a role and a number', async (t) => {
  const before = await roles();
  const url = `${origin}/api/companies/1/users/change-role`;
  const post = async (body, type = 'application/json', search = '') =>
    (await fetch(url + search, { method: 'POST', headers: { 'Content-Type': type }, body })).status;
  const valid = '{"role":"admin","expect":1000}';
  t.is((await fetch(`${url}?role=admin&expect=1000`)).status, 405);
  t.is(await post(valid, 'text/plain'), 415);
  t.is(await post(valid, 'application/json', '?departmnet=Sales'), 400);
  for (const body of ['{', 'null', '{"role":"admin"}', '{"role":"boss","expect":1000}'])
    t.is(await post(body), 400, body);
  t.deepEqual(await roles(), before);
});
