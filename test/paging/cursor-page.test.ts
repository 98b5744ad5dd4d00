import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { run, scratchFolder } from '../support/compiler.js';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';
import { BY_TITLE, Post, PostQuery, seed, signedWith } from './support/posts.js';

const test = onEachDatabase([Post], seed);

const byTitle = (em, params = {}) => new PostQuery({ sort: 'title', ...params }, { em }).cursorPage({ plain: true });

async function undone(t, em) {
  await em.begin();
  t.teardown(() => em.rollback());
}

test('there is no cursor beyond either end, even after a full last page', async (t, em) => {
  const first = await byTitle(em, { perPage: 5 });
  const last = await byTitle(em, { perPage: 5, after: first.nextCursor });
  t.deepEqual([first.previousCursor, last.nextCursor], [null, null]);
  t.deepEqual(idsOf([...first.items, ...last.items]), BY_TITLE);
  t.deepEqual(await byTitle(em, { perPage: 5, before: last.previousCursor }), first);
  t.like(await byTitle(em, { title: 'none' }), { items: [], nextCursor: null, previousCursor: null });
});

test('a page is one statement, and no count', async (t, em) => {
  const { nextCursor } = await byTitle(em);
  const statements = await statementsOf(em, () => byTitle(em, { after: nextCursor }));
  t.is(statements.length, 1);
  t.notRegex(statements[0], /count\(|offset/i);
  t.regex(statements[0], /limit 4$/);
});

test('the page size and the filters may change on the way', async (t, em) => {
  const { nextCursor: after } = await byTitle(em);
  t.deepEqual(idsOf((await byTitle(em, { after, perPage: 1 })).items), [6]);
  t.deepEqual(idsOf((await byTitle(em, { after, title: ['a', 'd'] })).items), [1, 3, 10]);
});

test('each page method ignores the params of the other', async (t, em) => {
  const query = new PostQuery('sort=title&page=2&after=', { em });
  t.deepEqual(idsOf((await query.cursorPage()).items), BY_TITLE.slice(0, 3));
  t.deepEqual(idsOf((await new PostQuery('sort=title&after=x', { em }).page()).items), BY_TITLE.slice(0, 3));
});

test('without paging, all rows after the cursor are one page', async (t, em) => {
  const Unpaged = PostQuery.define((query) => query.paginate(false));
  const page = await new Unpaged({ sort: 'title', after: (await byTitle(em)).nextCursor }, { em }).cursorPage();
  t.deepEqual([idsOf(page.items), page.nextCursor], [BY_TITLE.slice(3), null]);
});

test('rows that come and go between pages make no other repeat or vanish', async (t, em) => {
  await undone(t, em);
  const first = await byTitle(em);
  // The row that the cursor names goes too; new rows land before the cursor, tied on both sides of it, and after.
  await em.nativeDelete(Post, [1, 4, 2, 5]);
  const added = Object.entries({ 1: 'b', 11: 'a', 12: 'b', 13: 'c' });
  await em.insertMany(
    Post,
    added.map(([id, title]) => ({ id: Number(id), title })),
  );
  const second = await byTitle(em, { after: first.nextCursor, perPage: 20 });
  t.deepEqual(idsOf(second.items), [6, 12, 13, 3, 10, 7, 9]);
  t.deepEqual(idsOf((await byTitle(em, { before: second.previousCursor })).items), [8, 11, 1]);
});

test('from a page that has become empty, the way back loses no row', async (t, em) => {
  await undone(t, em);
  const second = await byTitle(em, { after: (await byTitle(em)).nextCursor });
  await em.nativeDelete(Post, { id: { $nin: idsOf(second.items) } });
  const beyond = await byTitle(em, { after: second.nextCursor });
  const ahead = await byTitle(em, { before: second.previousCursor });
  t.deepEqual([beyond.items, beyond.nextCursor, ahead.items, ahead.previousCursor], [[], null, [], null]);
  t.deepEqual((await byTitle(em, { before: beyond.previousCursor })).items, second.items);
  t.deepEqual((await byTitle(em, { after: ahead.nextCursor })).items, second.items);
});

test('items are managed entities, which a flush finds unchanged', async (t, em) => {
  const { items } = await new PostQuery('sort=-votes', { em }).cursorPage();
  t.is(items[0], await em.findOne(Post, 9));
  t.deepEqual(Object.keys(items[0]), ['id', 'title', 'votes']);
  t.deepEqual(await statementsOf(em, () => em.flush()), []);
});

test('a cursor from one process works in another', async (t, em, driver) => {
  let options = { clientUrl: em.config.get('clientUrl') };
  if (driver === 'sqlite') {
    const folder = scratchFolder('paging');
    t.teardown(() => rmSync(folder, { recursive: true }));
    options = { dbName: join(folder, 'copy.db') };
    await em.execute('vacuum into ?', [options.dbName]);
  }
  const secret = 'shared by all the servers';
  const { nextCursor } = await new (signedWith(secret))('sort=title', { em }).cursorPage();
  const script = join(import.meta.dirname, 'support/next-page.ts');
  const args = [driver, JSON.stringify(options), secret, `sort=title&after=${nextCursor}`];
  const { stdout, stderr } = await run(process.execPath, ['--import=./test/support/typescript.js', script, ...args]);
  t.is(stdout.trim(), JSON.stringify(BY_TITLE.slice(3, 6)), stderr);
});

test('a NUL in a key is followed, or is an error and no endless loop', async (t, em, driver) => {
  await undone(t, em);
  // PostgreSQL stores no NUL, and SQLite's text of a key ends at one.
  const title = { sqlite: `'a' || char(0)`, mariadb: `'a\\0'`, mysql: `'a\\0'`, postgresql: 'chr(97) || chr(1)' }[
    driver
  ];
  await em.execute(`update post set title = ${title} where id in (4, 8)`);
  const second = byTitle(em, { perPage: 1, after: (await byTitle(em, { perPage: 1 })).nextCursor });
  if (driver !== 'sqlite') t.like(await second, { items: [{ id: 8 }] });
  else await t.throwsAsync(second, { name: 'DeclarationError', message: /unequal to its own sort keys \(title, id\)/ });
});
