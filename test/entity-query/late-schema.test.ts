import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, seed, Team } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const defaultSchema = (em, driver) => ({ sqlite: 'main', postgresql: 'public' })[driver] ?? em.config.get('dbName');

for (const [kind, answer] of Object.entries({ synchronous: (cond) => cond, asynchronous: async (cond) => cond })) {
  test(`a global filter that gave {} is asked again after a block's withSchema: ${kind}`, async (t, shared, driver) => {
    const schema = defaultSchema(shared, driver);
    for (const entity of [Member, Team]) {
      const em = shared.fork();
      const cond = (_args, _action, _em, options) => (options?.schema === schema ? answer({ tenant: 2 }) : {});
      em.addFilter({ name: 'ofSchema', entity: [entity], args: false, strict: true, cond });
      const expected = (await em.fork().find(Member, {}, { schema, orderBy: { id: 1 } })).map(({ id }) => id);
      t.false(expected.includes(1));

      const Members = EntityQuery.define(Member, (query) => query.query(({ scope }) => scope.withSchema(schema)));
      const query = new Members('', { em });
      t.deepEqual(
        (await query.page()).items.map(({ id }) => id),
        expected,
      );
      t.deepEqual(
        (await query.cursorPage()).items.map(({ id }) => id),
        expected,
      );
      t.is(await query.count(), expected.length);
      t.is(await query.findOne(1), null);
      t.is(await query.updateAll({ name: 'ann' }, { ids: [1] }), 0);
      if (kind === 'synchronous') t.deepEqual(await ids(query.resolvedScope()), expected);
    }
  });
}
