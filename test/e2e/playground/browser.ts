// One playground and one browser for the test file that imports this module.
import { once } from 'node:events';
import test from 'ava';
import { openDatabase } from '../../../playground/database.js';
import { serverFor } from '../../../playground/web/server.js';
import { launchChromium } from '../../support/browser.js';

export const [orm, browser] = await Promise.all([openDatabase({ now: new Date() }), launchChromium()]);
const server = serverFor(orm.em).listen(0, '127.0.0.1');
await once(server, 'listening');
export const origin = `http://127.0.0.1:${server.address().port}`;
test.after.always(() => Promise.all([server.close(), browser.close(), orm.close()]));

export const rowsWhere = (sql) => orm.em.fork().execute(`select * from user where ${sql}`);
export const emailsWhere = async (sql) => (await rowsWhere(sql)).map(({ email }) => email);
export const settled = (page) => page.locator('body[aria-busy=false]').waitFor();
export const emailsOn = (page) => page.locator('tbody small').allTextContents();
export const totalOn = async (page) => Number((await page.locator('#summary').textContent()).replace(/\D/g, ''));
export const link = (page, name) => page.getByRole('link', { name, exact: true });

export async function visit(t, search = '', viewport = { width: 1440, height: 760 }) {
  const page = await browser.newPage({ viewport });
  t.teardown(() => page.close());
  page.on('pageerror', (error) => t.fail(error.stack));
  await page.goto(`${origin}/${search}`);
  await settled(page);
  return page;
}

/** Waits until the address is `search` and the page shows the answer to it. */
export async function reaches(page, search) {
  await page.waitForURL((url) => url.search === search);
  await settled(page);
}
