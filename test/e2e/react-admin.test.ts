// Drives the page of `npm run admin` in Chromium. Plain SQL gives the expected rows.
import { once } from 'node:events';
import test from 'ava';
import { adminServerFor } from '../../playground/clients/server.js';
import { openDatabase } from '../../playground/database.js';
import { launchChromium } from '../support/browser.js';
import { installClients } from './clients/packages.js';

installClients();
const orm = await openDatabase();
const server = (await adminServerFor(orm.em)).listen(0, '127.0.0.1');
await once(server, 'listening');
const browser = await launchChromium();
test.after.always(() => Promise.all([browser.close(), server.close(), orm.close()]));

/** Waits until the table shows these ten rows, by email and department, and the footer their place among all. */
async function shows(t, page, where, order, offset = 0) {
  const rows = await orm.em.fork().execute(
    `select email, coalesce(d.name, '') as department from user u left join department d on d.id = u.department_id
     where u.company_id = 1 and ${where} order by ${order}`,
  );
  const expected = rows.slice(offset, offset + 10).map(({ email, department }) => `${email} ${department}`);
  t.is(expected.length, 10);
  await page.waitForFunction((wanted) => {
    const shown = [...document.querySelectorAll('tbody tr')].map(
      ({ cells }) => `${cells[1]?.textContent} ${cells[3]?.textContent}`,
    );
    return String(shown) === String(wanted);
  }, expected);
  await page.getByText(`${offset + 1}-${offset + 10} of ${rows.length}`).waitFor();
}

test('react-admin filters, sorts and turns a page', async (t) => {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  page.on('pageerror', (error) => t.fail(error.stack));
  page.on('response', (response) => t.is(response.status(), 200, response.url()));
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  await shows(t, page, 'true', 'u.id');

  await page.getByPlaceholder('Search').fill('orrin');
  await shows(t, page, `email like '%orrin%'`, 'u.id');
  await page.getByPlaceholder('Search').fill('');
  await shows(t, page, 'true', 'u.id');

  await page.getByRole('combobox', { name: 'Department' }).click();
  await page.getByRole('option', { name: 'Sales' }).click();
  await page.getByLabel('Salary from').fill('90000');
  const where = `d.name = 'Sales' and salary >= 90000`;
  await shows(t, page, where, 'u.id');

  const heading = page.locator('thead [data-field=salary]');
  await heading.click();
  await shows(t, page, where, 'salary, u.id');
  await heading.click();
  await shows(t, page, where, 'salary desc, u.id desc');

  await page.getByRole('button', { name: 'Go to next page' }).click();
  await shows(t, page, where, 'salary desc, u.id desc', 10);
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
});

test("react-admin shows a row and fills its form, but not another tenant's", async (t) => {
  const [user, foreign] = await orm.em.fork().execute(
    `select min(u.id) as id, u.name, email, d.name as department from user u join department d on d.id = u.department_id
     where u.company_id in (1, 2) group by u.company_id order by u.company_id`,
  );
  const page = await browser.newPage();
  page.on('pageerror', (error) => t.fail(error.stack));
  // Each page is loaded anew, since react-admin would otherwise take the row from its cache.
  const open = async (id, view) => {
    await page.goto('about:blank');
    const answer = page.waitForResponse(`**/api/users/${id}`);
    await page.goto(`http://127.0.0.1:${server.address().port}/#/users/${id}${view}`);
    return (await answer).status();
  };

  t.is(await open(user.id, '/show'), 200);
  await page.getByText(user.email).waitFor();
  await page.getByText(user.department, { exact: true }).waitFor();
  t.is(await open(user.id, ''), 200);
  await page.waitForFunction((name) => document.querySelector('input[name=name]')?.value === name, user.name);
  t.is(await open(foreign.id, '/show'), 404);
});
