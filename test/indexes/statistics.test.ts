// With statistics, MariaDB may run a grouped subquery without an order once for each outer row, and so apply its limit to each row.
import { EntityQuery } from 'siftscope/mikro-orm';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { entities, Member, seed } from '../support/tenants.js';
import { undone } from '../support/tickets.js';

const test = onEachDatabase(entities, async (em, driver) => {
  await seed(em);
  await em.execute(isMysqlFamily(driver) ? 'analyze table member, member_tags, tag' : 'analyze');
});

const SCOPES = {
  joined: (scope) => scope.leftJoin('tags', 'g'),
  fetched: (scope) => scope.leftJoinAndSelect('tags', 'g'),
  grouped: (scope) => scope.leftJoin('tags', 'g').groupBy('id'),
};

const membersOf = (em, block, params = '') =>
  new (EntityQuery.define(Member, (query) => {
    query.tenant('tenant');
    query.query(({ scope }) => block(scope));
  }))(params, { em, tenant: 1 });

for (const [name, shape] of Object.entries(SCOPES)) {
  test(`a page of a ${name} scope keeps its size`, async (t, em) => {
    const query = membersOf(em, shape, 'perPage=2');
    t.deepEqual(idsOf((await query.page()).items), [1, 2]);
    t.deepEqual(idsOf((await query.cursorPage()).items), [1, 2]);
    t.deepEqual(idsOf(await query.resolvedScope('paginated').getResultList()), [1, 2]);
    const unordered = query.resolvedScope('paginated', 'unordered');
    // A clone is no longer of MariaDB's own class of builder.
    for (const scope of [unordered.clone(), unordered]) t.is((await scope.getResultList()).length, 2);
  });

  test(`a block's limit on a ${name} scope bounds the count and a bulk action`, (t, em) =>
    undone(em, async (inner) => {
      const query = membersOf(inner, (scope) => shape(scope).orderBy({ id: 'asc' }).limit(2));
      t.is(await query.count(), 2);
      t.is(await query.findOne(4), null);
      t.is(await query.updateAll({ name: 'changed' }, { ids: [1, 2, 3, 4] }), 2);
    }));
}
