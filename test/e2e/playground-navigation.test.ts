// The playground with odd addresses, hasty hands, a slow server, a keyboard and a phone.
import { setTimeout } from 'node:timers/promises';
import test from 'ava';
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

const choicesIn = (page, name) => page.getByRole('group', { name }).locator('label').allTextContents();
const tickedOn = (page) =>
  page.locator('[type=checkbox]:checked').evaluateAll((boxes) => boxes.map((box) => box.value));
const countWhere = async (sql) => (await rowsWhere(`company_id = 1 and ${sql}`)).length;

/** Stops the page's timers, so that whatever follows happens within the pause after typing. */
async function stopClock(page) {
  await page.clock.install({ time: 0 });
  await page.clock.pauseAt(60_000);
}

test.serial('a misspelt param is refused, with the right name', async (t) => {
  const page = await visit(t, '?departmnet=Sales');
  t.regex(await page.getByRole('alert').innerText(), /^departmnet .*did you mean 'department'/);
  t.deepEqual(await emailsOn(page), []);
});

test.serial('roles with a comma between them tick their boxes', async (t) => {
  const page = await visit(t, '?company=1&role=admin,manager');
  t.deepEqual(await tickedOn(page), ['admin', 'manager']);
  t.is((await choicesIn(page, 'Role')).length, 3);
  await page.getByRole('checkbox', { name: 'admin' }).uncheck();
  await reaches(page, '?company=1&role=manager');
  t.is(await totalOn(page), await countWhere(`role = 'manager'`));
});

test.serial('the counts of a department or city add up with "(none)", which combines with other choices', async (t) => {
  const page = await visit(t, '?company=1');
  const sumOf = async (name) => (await choicesIn(page, name)).reduce((sum, text) => sum + Number(/\d+/.exec(text)), 0);
  const none = (name) => page.getByRole('group', { name }).getByRole('checkbox', { name: '(none)' });
  t.deepEqual([await sumOf('Department'), await sumOf('City')], [1000, 1000]);

  await none('Department').check();
  await reaches(page, '?company=1&department=(none)');
  t.is(await totalOn(page), await countWhere('department_id is null'));

  await page.getByRole('checkbox', { name: 'Sales' }).check();
  await none('City').check();
  await reaches(page, '?company=1&department=Sales&department=(none)&city=(none)');
  const noCity = `profile ->> '$.address.city' is null`;
  t.is(await totalOn(page), await countWhere(`(department_id = 4 or department_id is null) and ${noCity}`));
  t.is(await sumOf('Department'), await countWhere(noCity));
});

test.serial('"(none)" means no value with every test for equality, and for projects too', async (t) => {
  const noProject = 'id not in (select user_id from user_projects)';
  for (const [search, sql] of Object.entries({
    'department_not_eq=(none)': 'department_id is not null',
    'department[not_in]=(none)&department[not_in]=Sales': 'department_id <> 4',
    'filter[or][0][department]=(none)&filter[or][1][project]=(none)': `(department_id is null or ${noProject})`,
    'department_cont=(none)': 'false',
  })) {
    const { total } = await (await fetch(`${origin}/api/companies/1/users?${search}`)).json();
    t.is(total, await countWhere(sql), search);
  }
  const page = await visit(t, '?project=(none)');
  t.is(await totalOn(page), await countWhere(noProject));
  t.is((await choicesIn(page, 'Project')).at(-1), `(none) ${await countWhere(noProject)}`);
});

test.serial('on a laptop no box moves when the counts change, and a refusal is in the window', async (t) => {
  const laptop = { width: 1280, height: 800 };
  const page = await visit(t, '?company=1', laptop);
  const places = () =>
    page.getByRole('checkbox').evaluateAll((boxes) => boxes.map((box) => [box.offsetLeft, box.offsetTop]));
  const before = await places();
  await page.getByRole('checkbox', { name: 'Atlas' }).check();
  await reaches(page, '?company=1&project=Atlas');
  t.deepEqual(await places(), before);

  const alert = (await visit(t, '?createdAt_gteq=31.02', laptop)).getByRole('alert');
  const { y, height } = await alert.boundingBox();
  t.regex(await alert.innerText(), /^createdAt_gteq must be a date/);
  t.true(y + height < laptop.height);
});

test.serial('a half-typed date keeps the rows, and holds back the actions', async (t) => {
  const page = await visit(t, '?company=1');
  const before = await emailsOn(page);
  await page.getByLabel('Joined since', { exact: true }).fill('20');
  await reaches(page, '?company=1&createdAt_gteq=20');
  t.deepEqual(await emailsOn(page), before);
  t.is(await page.locator('#createdAt_gteq-error').innerText(), 'createdAt_gteq must be a date such as 2024-01-31');
  t.regex(await page.getByRole('status').innerText(), /^The list waits for a valid “Joined since”/);
  t.true(await page.getByRole('button', { name: 'Change role…' }).isDisabled());
});

test.serial('every choice is there after a reload without matches, and beside an error', async (t) => {
  const page = await visit(t, '?q=nobody');
  t.deepEqual(await choicesIn(page, 'City'), ['Kyoto 0', 'Lagos 0', 'Lima 0', 'Oslo 0', '(none) 0']);

  const refused = await visit(t, '?page=abc');
  t.regex(await refused.getByRole('alert').innerText(), /^page must be/);
  t.is(await refused.getByRole('checkbox').count(), await page.getByRole('checkbox').count());
});

test.serial('a date that is typed slowly makes one entry in the history', async (t) => {
  const page = await visit(t, '?company=1&role=admin');
  await stopClock(page);
  for (const character of '2024-03-01') {
    await page.getByLabel('Joined since', { exact: true }).press(character);
    await page.clock.runFor(300);
    await settled(page);
  }
  await reaches(page, '?company=1&role=admin&createdAt_gteq=2024-03-01');
  await page.goBack();
  t.is(new URL(page.url()).search, '?company=1&role=admin');
  t.is(await page.getByLabel('Joined since', { exact: true }).inputValue(), '');
});

test.serial('a click on a heading right after typing keeps the text', async (t) => {
  const page = await visit(t, '?company=1');
  await stopClock(page);
  await page.getByLabel('Search', { exact: true }).fill('ivo');
  await link(page, 'Salary').click();
  await reaches(page, '?company=1&sort=salary&q=ivo');
  t.is(await page.getByLabel('Search', { exact: true }).inputValue(), 'ivo');
  t.deepEqual(await emailsOn(page), await emailsWhere(`company_id = 1 and name like 'ivo%' order by salary limit 10`));
});

test.serial('Back right after typing returns to the page, and Forward to the text', async (t) => {
  const page = await visit(t, '?company=1&page=3');
  await stopClock(page);
  await page.getByLabel('Search', { exact: true }).fill('ivo');
  await page.goBack();
  await page.clock.runFor(1000);
  await reaches(page, '?company=1&page=3');
  t.is(await page.locator('#position').innerText(), 'Page 3 of 100');

  await page.goForward();
  await reaches(page, '?company=1&q=ivo');
  t.is(await page.getByLabel('Search', { exact: true }).inputValue(), 'ivo');
});

test.serial('while another company loads, nothing of the old company shows', async (t) => {
  const page = await visit(t, '?company=1');
  const answer = Promise.withResolvers();
  await page.route('**/api/companies/2/**', (route) => answer.promise.then(() => route.continue()));
  await page.getByLabel('Company').selectOption('Birch Labs');
  t.is(await page.locator('#summary').innerText(), 'Loading…');
  t.notRegex(await page.locator('#results').innerText(), /\d/);
  t.notRegex(await page.locator('#filters').innerText(), /\d/);

  answer.resolve();
  await settled(page);
  t.deepEqual(await emailsOn(page), await emailsWhere('company_id = 2 order by created_at desc limit 10'));
});

test.serial('"Clear all" leaves an unknown company, which has no empty headings', async (t) => {
  const page = await visit(t, '?company=99');
  t.is(await page.locator('legend:visible').count(), 0);
  await link(page, 'Clear all').click();
  await reaches(page, '?company=1');
  t.deepEqual([await totalOn(page), await page.locator('legend:visible').count()], [1000, 4]);
});

test.serial('the focus stays on "Next" when it reaches the last page', async (t) => {
  const page = await visit(t, '?company=1&page=99');
  await link(page, 'Next').press('Enter');
  await reaches(page, '?company=1&page=100');
  await page.keyboard.press('Enter');
  t.is(await page.locator(':focus[aria-disabled=true]').innerText(), 'Next');
  t.is(new URL(page.url()).search, '?company=1&page=100');
});

test.serial('on a phone the first rows are on the first screen, and the filters open on demand', async (t) => {
  const phone = { width: 375, height: 667 };
  const page = await visit(t, '?company=1', phone);
  const { y, height } = await page.locator('tbody tr').first().boundingBox();
  t.true(y + height < phone.height);
  await link(page, 'Next').click();
  await reaches(page, '?company=1&page=2');
  t.true((await page.locator('tbody tr').first().boundingBox()).y >= 0);
  await page.getByText('Filters').click();
  await page.getByRole('checkbox', { name: 'admin' }).check();
  await reaches(page, '?company=1&role=admin');
  t.is(await page.locator('summary').innerText(), 'Filters (1 in use)');

  const refused = await visit(t, '?salary_gteq=lots', phone);
  t.true(await refused.locator('#salary_gteq-error').isVisible());
});

test.serial('a query that passes its time limit says so', async (t) => {
  const page = await visit(t, '?company=1');
  // The server awaits a global filter before its statement, so the class's real limit of two seconds passes.
  orm.em.addFilter({ name: 'slow', entity: 'User', args: false, cond: () => setTimeout(2100, {}) });
  t.teardown(() => orm.em.addFilter({ name: 'slow', cond: {}, default: false }));
  await page.getByRole('checkbox', { name: 'admin' }).check();
  await reaches(page, '?company=1&role=admin');
  t.is(await page.locator('#summary').innerText(), '503 Service Unavailable');
  t.regex(await page.getByRole('alert').innerText(), /^The query took longer than its time limit/);
  t.deepEqual(await emailsOn(page), []);
});
