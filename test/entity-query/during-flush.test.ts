// While a flush runs, its own transaction is in the entity manager. A call that starts then waits for the flush.
import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const Task = defineEntity({
  name: 'Task',
  properties: { id: p.integer().primary().autoincrement(false), done: p.boolean().default(false) },
});
const test = onEachDatabase([Task], (em) => em.insert(Task, { id: 1 }));

const Tasks = EntityQuery.define(Task, (query) => query.filterBy('done'));
const CLASSES = {
  'without a builder': Tasks,
  'with a builder': Tasks.define((query) => query.query(({ scope }) => scope)),
};

const COUNTS = {
  count: (query) => query.count(),
  page: async (query) => (await query.page()).items.length,
  totalCount: async (query) => (await query.connection({ first: 1 })).totalCount(),
  updateAll: (query) => query.updateAll({ done: false }),
};

/** Starts to flush a second task, and makes the call once the flush has its transaction. */
async function duringFlush(em, call) {
  em.create(Task, { id: 2 });
  const inserting = new Promise((afterCreate) => em.getEventManager().registerSubscriber({ afterCreate }));
  const [answer] = await Promise.all([inserting.then(call), em.flush()]);
  return answer;
}

for (const [title, Class] of Object.entries(CLASSES)) {
  test(`a call that starts during a flush finds the flushed rows, ${title}`, async (t, outer) => {
    for (const [name, count] of Object.entries(COUNTS)) {
      const em = outer.fork({ freshEventManager: true });
      const counting = duringFlush(em, () => {
        t.true(em.isInTransaction());
        return count(new Class('done=false', { em }));
      });
      t.is(await counting.finally(() => outer.nativeDelete(Task, { id: 2 })), 2, name);
    }
  });

  test(`a stream does not leave the application's transaction after its commit, ${title}`, async (t, outer) => {
    const { stream } = await outer.transactional(async (em) => ({ stream: new Class('', { em }).stream() }));
    await t.throwsAsync(stream.next(), { message: /already committed/ });
  });
}
