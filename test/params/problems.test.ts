import test from 'ava';
import { GuardViolationError, InvalidParamsError, param, Query } from '../../lib/index.js';
import { issuesFor } from '../support/params.js';

class Part extends Query {
  static {
    this.queryBy(param.integer('age'), param.number('price'), () => {});
  }
}

class Search extends Query {
  static {
    this.defaults({ active: true });
    this.baseScope(({ calls }) => {
      calls?.push('base scope');
      return ['all'];
    });
    this.guard(({ banned }) => !banned, 'you are banned');
    this.queryBy(param.integer('age'), ({ scope }, age) => [...scope, age]);
    this.queryBy(param.date('from'), param.date('to'), () => {});
    this.queryBy('name', () => {});
    this.siftBy('paged', (sift) => sift.queryBy(param.integer('page', { required: true }), () => {}));
    this.use(Part);
  }
}

test('one error has every problem, each param once, before any scope is built', (t) => {
  const calls = [];
  const query = new Search('note=%00&active=maybe&age=x&from=01/02/2024&name[$ne]=a&paged=1&price=1,5', { calls });
  const error = t.throws(() => query.resolvedScope(), { instanceOf: InvalidParamsError });
  t.deepEqual(
    error.issues.map(({ param, code }) => `${param} ${code}`),
    [
      'note invalid',
      'active invalid',
      'age invalid',
      'from ambiguous',
      'name invalid',
      'page required',
      'price ambiguous',
    ],
  );
  t.is(error.message, error.issues.map(({ message }) => message).join('; '));
  t.deepEqual(calls, []);
});

test('params that nothing declares are ignored', (t) => {
  t.deepEqual(new Search('utm_source=x&page=x&other[a]=1').resolvedScope(), ['all']);
});

test('safeResolve gives the scope, bad params or a violation as data', (t) => {
  t.deepEqual(new Search('age=3').safeResolve(), { ok: true, scope: ['all', 3], meta: { params: { age: 3 } } });
  t.deepEqual(new Search('age=3').safeResolve({ age: 4 }).scope, ['all', 4]);

  const invalid = new Search('age=x').safeResolve();
  t.false(invalid.ok);
  t.deepEqual(invalid.error.issues, [{ param: 'age', code: 'invalid', message: 'age must be a whole number' }]);
  t.true(new Search(`age=${'1'.repeat(70_000)}`).safeResolve().error instanceof InvalidParamsError);

  const forbidden = new Search('', { banned: true }).safeResolve();
  t.false(forbidden.ok);
  t.true(forbidden.error instanceof GuardViolationError);
});

test('safeResolve still throws a bug', (t) => {
  const Buggy = Search.define((query) => query.query(() => null.length));
  t.throws(() => new Buggy().safeResolve(), { instanceOf: TypeError });
});

test("a message keeps a client's name short and on one line", (t) => {
  const [{ message }] = issuesFor('x', { [`a\r\n${'b'.repeat(4000)}`]: '\0' });
  t.regex(message, /^a.{79}… must not contain a NUL character$/);
});

const Staffed = Query.define((query) => {
  query.baseScope(() => ['all']);
  query.queryBy(param.integer('salary', { required: true }), (_, salary) => [salary], {
    if: ({ isStaff }) => isStaff,
    unless: (_, salary) => salary < 0,
  });
});

test('the params of a block that is off for this caller are not theirs to get right', (t) => {
  for (const input of ['', 'salary=x']) {
    t.deepEqual(new Staffed(input, { isStaff: false }).resolvedScope(), ['all']);
    t.throws(() => new Staffed(input, { isStaff: true }).resolvedScope(), { instanceOf: InvalidParamsError });
  }
});

test('they count after all if an earlier block turns the condition on', (t) => {
  const turnedOn = (required) =>
    Query.define((query) => {
      query.baseScope(() => ['all']);
      query.query(({ meta }) => void Object.assign(meta, { strict: true }));
      query.queryBy(param.integer('id', { required }), (_, id) => [id], { if: ({ meta }) => meta.strict });
    });
  t.is(new (turnedOn(true))('').safeResolve().error.message, 'id is required');
  t.is(new (turnedOn(false))('id=x').safeResolve().error.message, 'id must be a whole number');
  t.deepEqual(new (turnedOn('empty'))('').resolvedScope(), []);
  t.deepEqual(new (turnedOn('empty'))('id=1').resolvedScope(), [1]);
});
