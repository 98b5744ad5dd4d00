import test from 'ava';
import { DeclarationError, param, Query } from '../../lib/index.js';
import { issuesFor, paramsOf, problemsFor, queryTaking, valuesFor } from '../support/params.js';

const repeated = (count, spell) => Array.from({ length: count }, (_, n) => spell(n)).join('&');
const nested = (levels, wrap) => Array.from({ length: levels }).reduce(wrap, 'x');

/** For each limit: its default, input of a given size, and the refusal. */
const LIMITS = {
  queryString: [65_536, (size) => 'a=1'.padEnd(size, '&'), (size) => `params must not be longer than ${size} bytes`],
  params: [
    2000,
    (size) => repeated(size, (n) => `p${n}=1`),
    (size) => `params must not have more than ${size} values in all`,
  ],
  list: [1000, (size) => repeated(size, () => 'a=1'), (size) => `a must not have more than ${size} values`],
  depth: [
    10,
    (size) => `a${'[b]'.repeat(size)}=1`,
    (size) => `a${'[b]'.repeat(size)} must not be nested more than ${size} levels deep`,
  ],
  value: [4096, (size) => `a=${'x'.repeat(size)}`, (size) => `a must not be longer than ${size} bytes`],
};

for (const [name, [standard, inputOf, refusal]] of Object.entries(LIMITS)) {
  for (const size of [standard, 5, standard + 10]) {
    const settings = size === standard ? {} : { limits: { [name]: size } };
    test(`${name}: ${size} passes and one more is refused`, (t) => {
      t.deepEqual(problemsFor([], inputOf(size), settings), []);
      t.deepEqual(problemsFor([], inputOf(size + 1), settings), [`limit: ${refusal(size)}`]);
    });
  }
}

test('the list limit holds in every spelling', (t) => {
  const ids = Array.from({ length: 1001 }, () => 1);
  const inputs = [repeated(1001, (n) => `a[${n * 2}]=1`), repeated(1001, () => 'a[]=1'), `a=${ids}`, { a: ids }];
  for (const input of inputs) {
    t.deepEqual(problemsFor(param.list(param.integer('a')), input), ['limit: a must not have more than 1000 values']);
  }
});

test('lengths are bytes, and hold for names too', (t) => {
  t.deepEqual(problemsFor([], { a: 'é'.repeat(2048) }), []);
  t.deepEqual(problemsFor([], { a: 'é'.repeat(2049) }), ['limit: a must not be longer than 4096 bytes']);
  t.deepEqual(problemsFor([], { a: { ['b'.repeat(4097)]: 1 } }), ['limit: a has a name longer than 4096 bytes']);
});

test('a long param may be as long as a query string', (t) => {
  const settings = { longParams: ['token'] };
  t.is(valuesFor('token', { token: 'x'.repeat(65_536) }, settings)[0].length, 65_536);
  t.like(issuesFor('token', { token: 'x'.repeat(65_537) }, settings), [{ param: 'token', code: 'limit' }]);
  t.like(issuesFor('token', { other: 'x'.repeat(4097) }, settings), [{ param: 'other', code: 'limit' }]);
});

test('a subclass changes one limit and inherits the others', (t) => {
  const Strict = queryTaking('a', { limits: { list: 1, value: 2 } });
  const Looser = Strict.define((query) => query.configure({ limits: { list: 2 } }));
  t.deepEqual(new Looser('a=1&a=2').resolvedScope(), [['1', '2']]);
  t.false(new Looser('a=123').safeResolve().ok);
  t.false(new Strict('a=1&a=2').safeResolve().ok);
});

test('a computed param is told the limit on conditions', (t) => {
  const most = param.computed('most', (_, { limits }) => limits.conditions);
  t.deepEqual(valuesFor(most, ''), [100]);
  t.deepEqual(valuesFor(most, '', { limits: { conditions: 3 } }), [3]);
});

test('a limit that is misspelled or no count is refused where it is declared', (t) => {
  for (const limits of [{ lists: 1 }, { list: 0 }, { list: '5' }, { depth: Infinity }]) {
    t.throws(() => Query.define((query) => query.configure({ limits })), { instanceOf: DeclarationError });
  }
});

function cycleThrough(key, holder = {}) {
  holder[key] = holder;
  return { a: holder };
}

const HUGE = {
  '10 MB of query string': () => 'a=1&'.repeat(2_500_000),
  '10 MB in a URL': () => new URL(`https://example.com/?a=${'x'.repeat(10_000_000)}`),
  '10 MB in one value': () => ({ a: 'x'.repeat(10_000_000) }),
  '100,000 pairs in URLSearchParams': () => new URLSearchParams(repeated(100_000, (n) => `p${n}=1`)),
  '100,000 nested brackets': () => `a${'[b]'.repeat(100_000)}=1`,
  '100,000 nested brackets in a key': () => ({ [`a${'[b]'.repeat(100_000)}`]: 1 }),
  '100,000 open brackets': () => ({ ['['.repeat(100_000)]: 1 }),
  '2,000 empty brackets': () => `a${'[]'.repeat(2000)}=1`,
  '100,000 nested objects': () => ({ a: nested(100_000, (b) => ({ b })) }),
  '100,000 nested arrays': () => ({ a: nested(100_000, (b) => [b]) }),
  '100,000 objects nested under an empty key': () => ({ a: nested(100_000, (b) => ({ '': b })) }),
  'a cyclic object': () => cycleThrough('b'),
  'a cyclic array': () => cycleThrough(0, []),
  'a cycle through empty brackets': () => cycleThrough('[]'),
  'a billion shared leaves': () => ({ a: nested(9, (b) => Array(10).fill(b)) }),
  'a billion shared empty objects': () => ({ a: nested(10, (b) => (b === 'x' ? {} : Array(10).fill(b))) }),
  'a huge sparse array': () => ({ a: new Array(2 ** 32 - 1) }),
};

for (const [title, make] of Object.entries(HUGE)) {
  test(`${title} is refused`, (t) => {
    t.deepEqual(
      issuesFor('a', make()).map(({ code }) => code),
      ['limit'],
    );
  });
}

test('a huge index makes no huge array', (t) => {
  t.deepEqual(paramsOf('a[4294967294]=x&b[999999999]=y'), { a: { 4294967294: 'x' }, b: { 999999999: 'y' } });
});

test('reading stops at the limit', (t) => {
  let reads = 0;
  const counted = { enumerable: true, get: () => ++reads };
  const input = Object.defineProperties(
    {},
    Object.fromEntries(Array.from({ length: 50 }, (_, n) => [`p${n}`, counted])),
  );
  t.like(issuesFor([], input, { limits: { params: 5 } }), [{ code: 'limit' }]);
  t.is(reads, 6);
});
