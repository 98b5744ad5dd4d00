import { setImmediate as tick } from 'node:timers/promises';
import test from 'ava';
import { DeclarationError, Query } from 'siftscope';

const listOf = (declare) =>
  Query.define((query) => {
    query.baseScope(() => []);
    declare(query);
  });
const adding = (name) => (query) => [...query.scope, query[name]];
const mistake = (message) => ({ instanceOf: DeclarationError, message });

test('loaders run in order, once for an instance, and see the earlier attributes', async (t) => {
  const calls = [];
  const Base = listOf((query) => query.loadAttribute('team', async ({ user }) => calls.push('team') && `${user}s`));
  const List = Base.define((query) => {
    query.loadAttribute('projects', ({ team, params }) => calls.push('projects') && `${team}:${params.kind}`);
    query.query(adding('projects'));
  });
  const query = new List('kind=open', { user: 'ann' });
  const [first] = await Promise.all([query.loaded(), query.loaded()]);
  await query.withScope([]).loaded();
  t.is(first, query);
  t.deepEqual(query.resolvedScope(), ['anns:open']);
  t.deepEqual(query.attrs, { user: 'ann', team: 'anns', projects: 'anns:open' });
  t.deepEqual(calls, ['team', 'projects']);
  t.deepEqual((await new List('kind=open', { user: 'bo' }).loaded()).resolvedScope(), ['bos:open']);
});

test('a given value skips its loader, unless the value is undefined', async (t) => {
  const List = listOf((query) => {
    query.loadAttribute('team', async () => 'loaded');
    query.query(adding('team'));
  });
  t.deepEqual(List.build({ team: null }).resolvedScope(), [null]);
  t.deepEqual((await List.build({ team: 'given' }).loaded()).resolvedScope(), ['given']);
  t.deepEqual((await List.build({ team: undefined }).loaded()).resolvedScope(), ['loaded']);
});

test('a subclass replaces a loader, and leaves its superclass alone', async (t) => {
  const Base = listOf((query) => {
    query.loadAttribute('team', async () => 'base');
    query.loadAttribute('label', async ({ team }) => `${team}!`);
    query.query(adding('label'));
  });
  const Sub = Base.define((query) => query.loadAttribute('team', async () => 'sub'));
  t.deepEqual((await Sub.build().loaded()).resolvedScope(), ['sub!']);
  t.deepEqual((await Base.build().loaded()).resolvedScope(), ['base!']);
});

test('every synchronous method of a query that is not loaded names the attribute and loaded()', (t) => {
  const Part = listOf((query) => query.loadAttribute('team', async () => 1));
  for (const query of [Part.build(), listOf((host) => host.use(Part)).build()]) {
    for (const method of ['resolvedScope', 'safeResolve', 'explain', 'describe']) {
      t.throws(() => query[method](), mistake(/'team' is not loaded.*loaded\(\)/));
    }
  }
});

test('a loader that fails rejects the call, and only that loader runs again', async (t) => {
  const calls = [];
  const failure = new Error('the service is down');
  const query = listOf((query) => {
    query.loadAttribute('team', async () => calls.push('team'));
    query.loadAttribute('role', async () => (calls.push('role') === 2 ? Promise.reject(failure) : 'admin'));
  }).build();
  await t.throwsAsync(query.loaded(), { is: failure });
  t.throws(() => query.resolvedScope(), mistake(/'role' is not loaded/));
  t.is((await query.loaded()).role, 'admin');
  t.deepEqual(calls, ['team', 'role', 'role']);
});

test('a loader cannot read a later attribute, nor wait for its own query', async (t) => {
  const Early = listOf((query) => {
    query.loadAttribute('first', async ({ second }) => second);
    query.loadAttribute('second', async () => 2);
  });
  await t.throwsAsync(Early.build().loaded(), mistake(/'second' is not loaded.*declared before/));
  const Own = listOf((query) => query.loadAttribute('own', (own) => tick().then(() => own.loaded())));
  await t.throwsAsync(Own.build().loaded(), mistake(/the loader of 'own' runs its own query/));
});

test("composed queries get their host's values, and keep their own apart", async (t) => {
  let calls = 0;
  const Base = listOf((query) => query.loadAttribute('nothing', async () => void calls++));
  const partWith = (value) =>
    Base.define((query) => {
      query.loadAttribute('ids', async ({ prefix }) => prefix + value);
      query.query(adding('ids'));
    });
  const Host = Base.define((query) => {
    query.loadAttribute('prefix', async () => '#');
    query.use(
      partWith('a'),
      Base,
      listOf((middle) => middle.use(partWith('b'))),
    );
  });
  t.deepEqual((await Host.build().loaded()).resolvedScope(), ['#a', '#b']);
  t.is(calls, 1);
});

test('a class that a sifter composes needs its attribute from the host', async (t) => {
  const Part = listOf((query) => {
    query.loadAttribute('team', async () => 'own');
    query.query(adding('team'));
  });
  const Host = listOf((query) => query.sifter((sift) => sift.use(Part)));
  const unserved = await Host.build().loaded();
  t.throws(() => unserved.resolvedScope(), mistake(/'team' is not loaded.*sifter/));
  const Serving = Host.define((query) => query.loadAttribute('team', async () => 'host'));
  t.deepEqual((await Serving.build().loaded()).resolvedScope(), ['host']);
});

test('a class that uses itself is refused, and does not load without end', async (t) => {
  const Endless = listOf((query) => {
    query.loadAttribute('team', async () => undefined);
    query.use(query);
  });
  const query = await Endless.build().loaded();
  t.throws(() => query.resolvedScope(), mistake(/nest without end/));
});

test('mistakes in loadAttribute fail at once', (t) => {
  t.throws(() => listOf((query) => query.loadAttribute('team', Promise.resolve(1))), mistake(/then a function/));
  t.throws(() => listOf((query) => query.loadAttribute('params', () => 1)), mistake(/would hide a member/));
  const Sifting = listOf((query) => query.sifter((sift) => sift.loadAttribute('team', () => 1)));
  t.throws(() => Sifting.build().resolvedScope(), mistake(/call loadAttribute on the class/));
});

test('an attribute, a field or a helper may be called loaded', (t) => {
  const List = listOf((query) => query.query(adding('loaded')));
  t.deepEqual(List.build({ loaded: true }).resolvedScope(), [true]);
  t.deepEqual(List.build().resolvedScope(), [undefined]);
  t.deepEqual(Object.assign(List.build(), { loaded: 'field' }).resolvedScope(), ['field']);
  class WithHelper extends listOf((query) => query.query((own) => [own.loaded()])) {
    loaded() {
      return 'helper';
    }
  }
  t.deepEqual(WithHelper.build().resolvedScope(), ['helper']);
});
