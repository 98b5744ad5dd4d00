import { InvalidParamsError } from 'siftscope';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';
import { contentsOf, unsignedCursor } from './support/forgery.js';
import { BY_TITLE, Post, PostQuery, seed, signedWith } from './support/posts.js';

const test = onEachDatabase([Post], seed);

const [OLD, NEW] = ['the secret of last year', 'the secret of this year'];
const SECOND_PAGE = BY_TITLE.slice(3, 6);

const pageOf = (queryClass, em, params = {}) => new queryClass({ sort: 'title', ...params }, { em }).cursorPage();
const cursorOf = async (...args) => (await pageOf(...args)).nextCursor;

async function assertRefused(t, queryClass, em, params, message = /^after is not a cursor of this list/) {
  const refusal = () => t.throwsAsync(pageOf(queryClass, em, params), { instanceOf: InvalidParamsError, message });
  t.deepEqual(await statementsOf(em, refusal), []);
}

// Clients keep cursors in bookmarks and queues. If this fails, raise the version; do not change the literals.
const STORED = {
  sqlite: ['AVszOTAyODIwODE2LDAsIidiJyIsIjIiXQvA2NE', 'AVszOTAyODIwODE2LDAsIidiJyIsIjIiXen6SR5spr1GggjzHiZ6rGA'],
  postgresql: ['AVszOTAyODIwODE2LDAsImIiLCIyIl3GuBgI', 'AVszOTAyODIwODE2LDAsImIiLCIyIl2cjpM3SfoZpLZY7qVZAyy4'],
  mariadb: ['AVszOTAyODIwODE2LDAsIjBiIiwiMTIiXVbP_64', 'AVszOTAyODIwODE2LDAsIjBiIiwiMTIiXV6YCDEaPRvRHwYOcevudJI'],
  mysql: ['AVszOTAyODIwODE2LDAsIjBiIiwiMTIiXVbP_64', 'AVszOTAyODIwODE2LDAsIjBiIiwiMTIiXV6YCDEaPRvRHwYOcevudJI'],
};

test('a stored version 1 cursor is still read, signed or not, and still written without a secret', async (t, em, driver) => {
  for (const [position, queryClass] of [PostQuery, signedWith(OLD)].entries()) {
    const after = STORED[driver][position];
    t.deepEqual(idsOf((await pageOf(queryClass, em, { after })).items), SECOND_PAGE);
  }
  t.is(await cursorOf(PostQuery, em), STORED[driver][0]);
});

test('with a secret a cursor is of version 2, and shows nothing of its keys', async (t, em, driver) => {
  const after = await cursorOf(signedWith(OLD), em);
  const bytes = Buffer.from(after, 'base64url');
  t.is(bytes[0], 2);
  t.notRegex(bytes.toString('latin1'), /3902820816|,0,"/);
  if (driver === 'sqlite') t.is(after, 'AoCSY9wRCo2G5ol9BBhQafN2ugSDSv-OtTLiX1jgEgjr_lCSEG5g7iW-aZNoD0XH7Q');
  t.deepEqual(idsOf((await pageOf(signedWith(OLD), em, { after })).items), SECOND_PAGE);
});

test('a cursor with any one character changed, added or cut off is refused before any SQL', async (t, em) => {
  for (const queryClass of [PostQuery, signedWith(OLD)]) {
    const cursor = await cursorOf(queryClass, em);
    t.is(encodeURIComponent(cursor), cursor);
    const changed = [...cursor].map(
      (old, at) => cursor.slice(0, at) + (old === 'A' ? 'B' : 'A') + cursor.slice(at + 1),
    );
    for (const after of [...changed, `${cursor}A`, `${cursor}=`, cursor.slice(0, -1), cursor.slice(1), 'null', '😀']) {
      await assertRefused(t, queryClass, em, { after });
    }
  }
});

test('a sealed cursor of the wrong shape is refused', async (t, em) => {
  const [fingerprint, , title, id] = contentsOf(await cursorOf(PostQuery, em));
  const shapes = [
    {},
    [],
    [fingerprint, 0, title],
    [fingerprint, 0, title, id, id],
    [fingerprint, 2, title, id],
    [fingerprint, 0, title, 2],
    [fingerprint, 0, { $ne: null }, id],
    [fingerprint, 0, null, id],
    [fingerprint, 0, '\ud800', id],
  ];
  for (const json of ['[', ...shapes.map((shape) => JSON.stringify(shape))]) {
    await assertRefused(t, PostQuery, em, { after: unsignedCursor(json) });
  }
  await assertRefused(t, PostQuery, em, { after: unsignedCursor('[]', 2) }, /^after is a cursor of another version/);
});

test('a cursor of another sort is refused', async (t, em) => {
  const before = await cursorOf(PostQuery, em, { sort: 'votes' });
  for (const sort of ['-votes', 'title', 'votes,title', '']) {
    await assertRefused(t, PostQuery, em, { sort, before }, /^before was made for another sort/);
  }
  const NullsFirst = PostQuery.define((query) => query.sortBy('votes', { nulls: 'first' }));
  await assertRefused(t, NullsFirst, em, { sort: 'votes', before }, /^before was made for another sort/);
});

test('only one cursor can be given', async (t, em) => {
  const cursor = await cursorOf(PostQuery, em);
  await assertRefused(t, PostQuery, em, { after: cursor, before: cursor }, /^before .* along with after/);
  await assertRefused(t, PostQuery, em, { after: { $gt: cursor } }, /^after /);
});

test('with a secret, only cursors signed with it are accepted', async (t, em) => {
  await assertRefused(t, signedWith(NEW), em, { after: await cursorOf(PostQuery, em) });
  await assertRefused(t, signedWith(NEW), em, { after: await cursorOf(signedWith(OLD), em) });
  await assertRefused(t, PostQuery, em, { after: await cursorOf(signedWith(OLD), em) });
});

test('of several secrets the first signs, and all are accepted', async (t, em) => {
  const Rotating = signedWith([NEW, OLD]);
  const after = await cursorOf(signedWith(OLD), em);
  t.deepEqual(idsOf((await pageOf(Rotating, em, { after })).items), SECOND_PAGE);
  t.is(await cursorOf(Rotating, em), await cursorOf(signedWith(NEW), em));
});

test('a cursor may be longer than other params', async (t, em, driver) => {
  const Padded = PostQuery.define((query) => {
    const padding = `'${'x'.repeat(5000)}'`;
    query.sortBy('padded', () => (isMysqlFamily(driver) ? `concat(title, ${padding})` : `title || ${padding}`));
  });
  const after = await cursorOf(Padded, em, { sort: 'padded' });
  t.deepEqual(idsOf((await pageOf(Padded, em, { sort: 'padded', after })).items), SECOND_PAGE);
});
