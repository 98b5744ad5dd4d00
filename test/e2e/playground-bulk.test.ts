// The playground's bulk dialog beside another writer, and with slow and failed requests.
import test from 'ava';
import { orm, reaches, rowsWhere, settled, totalOn, visit } from './playground/browser.js';

const COUNT = '**/users/count*';
const CHANGE = '**/users/change-role*';
const IN_LIMA = `company_id = 1 and profile like '%Lima%'`;

const execute = (sql) => orm.em.fork().execute(sql);
const roles = () => execute('select id, role from user order by id');
const countWhere = async (sql) => (await rowsWhere(sql)).length;
const problem = (status) => ({ status, json: { status, title: 'Failed' } });

await execute('create table seeded as select id, role from user');

/** Opens the list of Lima's admins, whose roles are put back after the test. */
async function visitAdmins(t, more = '') {
  t.teardown(() => execute('update user set role = seeded.role from seeded where seeded.id = user.id'));
  const page = await visit(t, `?role=admin&city=Lima${more}`);
  const dialog = page.getByRole('dialog');
  return {
    page,
    dialog,
    admins: await countWhere(`${IN_LIMA} and role = 'admin'`),
    open: () => page.getByRole('button', { name: 'Change role…' }).click(),
    confirm: (count) => dialog.getByRole('button', { name: `Change ${count} people` }),
    notice: () => page.locator('#notice:not(:empty)').innerText(),
  };
}

/** Keeps the next request to `url` from the server until the returned function is called. */
async function hold(page, url) {
  const { promise, resolve } = Promise.withResolvers();
  await page.route(url, (route) => promise.then(() => route.continue()), { times: 1 });
  return resolve;
}

test.serial('the dialog names its company and filters, and warns if the list is out of date', async (t) => {
  const { page, dialog, admins, open, confirm } = await visitAdmins(t);
  await execute(`update user set role = 'admin' where ${IN_LIMA} and role = 'member'`);
  const now = await countWhere(`${IN_LIMA} and role = 'admin'`);
  await open();
  await confirm(now).waitFor();
  t.is(await page.locator('#scope').innerText(), 'Company: Alder Works\nRole: admin\nCity: Lima');
  t.is(
    await dialog.getByRole('alert').innerText(),
    `The list showed ${admins} people, but the filters now match ${now} people.`,
  );
  await settled(page);
  t.is(await totalOn(page), now);
});

test.serial('a slow count offers nothing, and its late answer does not reach a later dialog', async (t) => {
  const { page, dialog, open, confirm } = await visitAdmins(t);
  const release = await hold(page, COUNT);
  await open();
  t.is(await dialog.getByRole('heading').innerText(), 'Counting…');
  t.deepEqual(await dialog.getByRole('button').allInnerTexts(), ['Cancel']);
  await page.keyboard.press('Escape');

  await page.getByRole('button', { name: 'Remove Role: admin' }).click();
  await reaches(page, '?city=Lima&company=1');
  await open();
  const everyone = await countWhere(IN_LIMA);
  await confirm(everyone).waitFor();
  const late = page.waitForEvent('requestfinished');
  release();
  await late;
  await page.evaluate('new Promise(requestAnimationFrame)');
  t.is(await dialog.getByRole('heading').innerText(), `Change the role of ${everyone} people?`);
});

test.serial('the dialog does not open over rows that are still loading', async (t) => {
  const { page, dialog } = await visitAdmins(t);
  const release = await hold(page, '**/users?*');
  await page.getByRole('checkbox', { name: 'member' }).check();
  await page.getByRole('button', { name: 'Change role…' }).click({ force: true });
  t.false(await dialog.isVisible());
  release();
  await settled(page);
});

test.serial('a failed count says so, and can be repeated', async (t) => {
  const { page, dialog, admins, open, confirm } = await visitAdmins(t);
  await page.route(COUNT, (route) => route.abort(), { times: 1 });
  await open();
  await dialog.getByRole('button', { name: 'Count again' }).waitFor();
  t.is(await dialog.getByRole('heading').innerText(), 'The people could not be counted');
  t.regex(await dialog.getByRole('alert').innerText(), /does not answer/);
  await dialog.getByRole('button', { name: 'Count again' }).click();
  await confirm(admins).waitFor();
  t.is(await page.locator('#refusal').textContent(), '');
});

test.serial('a slow change cannot be cancelled or sent twice, whatever the size of the page', async (t) => {
  const { page, dialog, admins, open, confirm, notice } = await visitAdmins(t, '&limit=5&offset=5');
  const release = await hold(page, CHANGE);
  await open();
  await confirm(admins).click();
  for (const key of ['Escape', 'Escape', 'Enter']) await page.keyboard.press(key);
  t.is(await dialog.getByRole('heading').innerText(), `Changing the role of ${admins} people…`);
  t.is(await dialog.locator(':enabled:is(button, select)').count(), 0);
  t.is(await countWhere(`${IN_LIMA} and role = 'admin'`), admins);

  release();
  t.is(await notice(), `Changed the role of ${admins} people at Alder Works to member.`);
  t.is(await countWhere(`${IN_LIMA} and role = 'admin'`), 0);
});

test.serial('a 409 that comes after Back has led to another company asks nothing about that company', async (t) => {
  const { page, dialog, admins, open, confirm, notice } = await visitAdmins(t, '&company=2');
  await page.getByLabel('Company').selectOption('Alder Works');
  await reaches(page, '?role=admin&city=Lima&company=1');
  const release = await hold(page, CHANGE);
  await open();
  await confirm(admins).click();
  await page.goBack();
  await reaches(page, '?role=admin&city=Lima&company=2');
  await execute(`update user set role = 'admin' where ${IN_LIMA}`);
  const before = await roles();

  release();
  t.regex(await notice(), new RegExp(`^Nothing was changed at Alder Works. You agreed to ${admins} people`));
  t.false(await dialog.isVisible());
  t.deepEqual(await roles(), before);
});

test.serial('a refused change is offered again, but a change without an answer may have been made', async (t) => {
  const { page, dialog, admins, open, confirm, notice } = await visitAdmins(t);
  await page.route(CHANGE, (route) => route.fulfill(problem(503)), { times: 1 });
  await open();
  await confirm(admins).click();
  await dialog.getByText(/^Nothing was changed. The query took longer/).waitFor();

  await page.route(CHANGE, (route) => route.fetch().then(() => route.abort()));
  await confirm(admins).click();
  t.regex(await notice(), /^The server did not confirm the change at Alder Works. It may have been made/);
  await settled(page);
  t.deepEqual([await totalOn(page), await dialog.isVisible()], [0, false]);
});
