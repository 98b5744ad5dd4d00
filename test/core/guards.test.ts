import { DeclarationError, GuardViolationError } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, memberQuery, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

test('guards run in order, before any base scope or block', async (t, em) => {
  const order = [];
  const note = (name) => () => order.push(name);
  const Child = memberQuery((query) => {
    query.query(() => void order.push('block'), { index: 'first' });
    query.baseScope(() => void order.push('base scope'));
    query.sifter('on', (sift) => sift.guard(note('sifter')));
    query.guard(note('superclass'));
  }).define((query) => query.guard(note('subclass')));
  t.deepEqual(await rowsOf(Child, em)({}, 'on'), OWN);
  t.deepEqual(order, ['superclass', 'subclass', 'sifter', 'base scope', 'block']);
});

test('the first violation is thrown, with the message given', async (t, em) => {
  const Members = memberQuery((query) => {
    query.guard(() => false, 'first');
    query.guard(() => false, 'second');
  });
  const error = await t.throwsAsync(rowsOf(Members, em)(), { instanceOf: GuardViolationError, message: 'first' });
  t.like(error, { name: 'GuardViolationError', status: 403, reason: 'first' });
});

test('without a message, a violation names the class and the guard', async (t, em) => {
  const isOpen = () => false;
  await t.throwsAsync(
    rowsOf(
      memberQuery((query) => query.guard(isOpen)),
      em,
    )(),
    { message: /^MemberQuery: .*isOpen/ },
  );
  const InBlock = memberQuery((query) => query.queryBy('name', ({ guard }) => guard(false)));
  await t.throwsAsync(rowsOf(InBlock, em)('name=x'), { message: /^MemberQuery: .*'name'/ });
});

test('a guard in a block may be destructured, and takes a value or a function', async (t, em) => {
  const rows = rowsOf(
    memberQuery((query) =>
      query.queryBy('name', ({ guard, scope }, name) => {
        guard(name !== 'bob', 'not bob');
        guard(() => name !== 'cy', { message: 'not cy', status: 400 });
        return scope.where({ name });
      }),
    ),
    em,
  );
  t.deepEqual(await rows('name=ann'), [1]);
  await t.throwsAsync(rows('name=bob'), { instanceOf: GuardViolationError, message: 'not bob' });
  t.is((await t.throwsAsync(rows('name=cy'), { message: 'not cy' })).status, 400);
});

test('a violation that a block catches still refuses the request', async (t, em) => {
  const Members = memberQuery((query) => query.query(({ guard }) => void t.throws(() => guard(false, 'no'))));
  await t.throwsAsync(rowsOf(Members, em)(), { instanceOf: GuardViolationError, message: 'no' });
});

const promise = () => Promise.resolve(true);

for (const [title, declare] of Object.entries({
  'a guard': (query) => query.guard(promise),
  // biome-ignore lint/suspicious/noThenProperty: a thenable is the case under test
  'a guard, as a thenable': (query) => query.guard(() => ({ then() {} })),
  'a guard in a block': (query) => query.query(({ guard }) => guard(promise())),
  'the function of a guard in a block': (query) => query.query(({ guard }) => guard(promise)),
  if: (query) => query.query(() => {}, { if: promise }),
  unless: (query) => query.query(() => {}, { unless: promise }),
  "a sifter's condition": (query) => query.sifter(() => {}, { if: promise }),
  'a block': (query) => query.query(promise),
  'a block, rejected': (query) => query.query(() => Promise.reject(new Error('unhandled'))),
  'a base scope': (query) => query.baseScope(promise),
  'a sifter': (query) => query.sifter(promise),
  defaults: (query) => query.defaults(promise),
  'an async function': (query) => query.guard(async () => true),
})) {
  test(`a promise is an error: ${title}`, (t, em) => {
    const expected = { instanceOf: DeclarationError, message: /returns a promise, but resolution is synchronous/ };
    t.throws(() => new (memberQuery(declare))({}, { em }).safeResolve(), expected);
  });
}
