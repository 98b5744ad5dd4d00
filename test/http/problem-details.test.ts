import test from 'ava';
import { param, Query } from 'siftscope';
import { problemDetails } from 'siftscope/http';
import { em } from './users.js';

const problemOf = (declare, params = '') => problemDetails(new (Query.define(declare))(params).safeResolve().error);
const bare = (status, title) => ({ type: 'about:blank', title, status });

test('bad params are a 400 with every issue', (t) => {
  const declare = (query) => query.queryBy(param.integer('age'), param.string('id', { required: true }), () => {});
  const { issues, detail, ...rest } = problemOf(declare, 'age=x');
  t.deepEqual(rest, bare(400, 'Bad Request'));
  t.like(issues, [
    { param: 'age', code: 'invalid' },
    { param: 'id', code: 'required', message: 'id is required' },
  ]);
  t.regex(detail, /^age must .*; id is required$/);
});

test('a guard gives 403 and its message, or 400 if it chooses', (t) => {
  const violating = (violation) => problemOf((query) => query.guard(() => false, violation));
  t.deepEqual(violating('suspended'), { ...bare(403, 'Forbidden'), detail: 'suspended' });
  t.deepEqual(violating({ message: 'no', status: 400 }), { ...bare(400, 'Bad Request'), detail: 'no' });
});

test('a guard without a message does not show its source', (t) => {
  t.deepEqual(
    problemOf((query) => query.guard(({ secret }) => secret === 'hunter2')),
    bare(403, 'Forbidden'),
  );
});

test('any other error is a 500 that says nothing', async (t) => {
  const sqlError = await t.throwsAsync(em.execute('select secret from nowhere'), { message: /nowhere/ });
  const scopeError = t.throws(() => new Query().resolvedScope());
  for (const error of [sqlError, scopeError, 'text', null, undefined, { status: 200 }, { status: '404' }]) {
    t.deepEqual(problemDetails(error), bare(500, 'Internal Server Error'));
  }
});

test(`a framework's error keeps its status, but not its message`, (t) => {
  const failure = (fields) => problemDetails(Object.assign(new Error('/srv/app/secret'), fields));
  t.deepEqual(failure({ status: 401 }), bare(401, 'Unauthorized'));
  t.deepEqual(failure({ statusCode: 404 }), bare(404, 'Not Found'));
  t.is(failure({ status: 999 }).status, 500);
});
