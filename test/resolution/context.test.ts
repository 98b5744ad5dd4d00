import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { GuardViolationError, Query } from 'siftscope';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);
const request = new AsyncLocalStorage();

class ByName extends Query {
  static {
    this.context(request);
    this.guard(({ banned }) => !banned);
    this.query(({ attrs }) => attrs.name && { name: attrs.name });
  }
}

class Members extends Query {
  static {
    this.context(request);
    this.guard(({ tenant }) => tenant !== undefined, 'no tenant');
    this.baseScope(({ em, tenant }) => em.qb(Member).where({ tenant }));
    this.use(ByName);
    this.after('run', ({ meta, id }) => void Object.assign(meta, { id }));
  }
}

test('each of 200 interleaved requests gets its own rows', async (t, em) => {
  const NAMES = ['ann', 'bob', 'cy'];
  const resolved = [];
  const pause = async (turns) => {
    for (let turn = 0; turn < turns; turn += 1) await nextTurn();
  };
  const handle = async (id) => {
    await pause(id % 7);
    const query = Members.build({ em: em.fork() });
    await pause(id % 11);
    const { scope, meta } = query.safeResolve();
    resolved.push(id);
    return { id: meta.id, rows: await ids(scope) };
  };

  const requests = Array.from({ length: 200 }, (_, id) => ({ id, tenant: (id % 2) + 1, name: NAMES[id % 3] }));
  const responses = await Promise.all(requests.map((store) => request.run(store, handle, store.id)));
  t.deepEqual(
    responses,
    requests.map(({ id, tenant, name }) => ({ id, rows: [(tenant - 1) * 10 + NAMES.indexOf(name) + 1] })),
  );
  t.notDeepEqual(
    resolved,
    requests.map(({ id }) => id),
  );
});

test('a query keeps the context in which it was made', async (t, em) => {
  const query = request.run({ tenant: 1, name: 'ann' }, () => Members.build({ em }));
  t.deepEqual(await ids(query.resolvedScope()), [1]);
  t.deepEqual(await ids(request.run({ tenant: 2, name: 'bob' }, () => query.resolvedScope())), [1]);
});

test('a query made outside any request takes nothing from the one in which it is resolved', (t, em) => {
  const query = Members.build({ em });
  t.throws(() => request.run({ tenant: 2 }, () => query.resolvedScope()), { instanceOf: GuardViolationError });
});

test('given attributes win, and several stores add up', async (t, em) => {
  const database = new AsyncLocalStorage();
  const Ambient = Members.define((query) => query.context(database));
  const query = database.run({ em }, () => request.run({ tenant: 1, name: 'cy' }, () => Ambient.build({ tenant: 2 })));
  t.deepEqual(await ids(query.resolvedScope()), [13]);
});
