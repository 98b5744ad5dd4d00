// A list is a plan. A builder is made only for code that reads `scope`, and both ways give the same rows.
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { entities, Member, seed, Team } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const Members = EntityQuery.define(Member, (query) => {
  query.tenant('tenant');
  query.guard(({ tenant }) => tenant > 0);
  query.defaults({ perPage: 3 });
  query.filterBy('active', 'team.name', 'tags.name');
  query.sortBy('name', 'team.name');
});

/** Counts the builders that `em` makes from now on. */
function buildersOf(em) {
  const made = { count: 0 };
  const original = em.createQueryBuilder;
  em.createQueryBuilder = (...args) => {
    made.count += 1;
    return original.apply(em, args);
  };
  return made;
}

const REQUESTS = [
  ['', {}, { id: 'asc' }],
  ['active=true&sort=-name', { active: true }, { name: 'desc' }],
  ['team.name=red&sort=-team.name', { team: { name: 'red' } }, { id: 'desc' }],
  ['tags.name=old&sort=name', { tags: { name: 'old' } }, { name: 'asc' }],
];

async function answersOf(query) {
  const { items, total } = await query.page();
  const first = await query.cursorPage();
  return [idsOf(items), total, idsOf(first.items), await query.count(), (await query.findOne(1))?.id];
}

async function expected(em, where, orderBy) {
  const ids = idsOf(await em.fork().find(Member, { ...where, tenant: 1 }, { orderBy }));
  return [ids.slice(0, 3), ids.length, ids.slice(0, 3), ids.length, 1];
}

test('declarations, guards and a tenant need no builder', async (t, em) => {
  const made = buildersOf(em);
  for (const [params, where, orderBy] of REQUESTS) {
    t.deepEqual(await answersOf(new Members(params, { em, tenant: 1 })), await expected(em, where, orderBy), params);
  }
  t.is(await new Members('', { em, tenant: 1 }).findOne(11), null);
  t.is(made.count, 0);
});

test('a sort that joins, and a block or a callback that ignores the scope, need no builder', async (t, em) => {
  const Open = EntityQuery.define(Member, (query) => {
    query.filterBy('tenant');
    query.sortBy('team.name');
    query.query(({ meta }) => void Object.assign(meta, { seen: true }));
    query.after('run', () => {});
  });
  const made = buildersOf(em);
  const { items, total, meta } = await new Open('tenant=1&sort=team.name', { em }).page();
  t.deepEqual([idsOf(items), total, meta.seen, made.count], [[3, 1, 2, 4], 4, true, 0]);
});

const READERS = {
  'a base scope': (query) => query.baseScope(({ scope }) => scope),
  'the first block': (query) => query.query(({ scope }) => scope, { index: 'first' }),
  'a block between the filters and the sort': (query) => query.query(({ scope }) => scope),
  'a block after the sort': (query) => query.query(({ scope }) => scope, { index: 'last' }),
  'an after callback': (query) => query.after('run', ({ scope }) => scope),
  'an around callback': (query) => query.around('run', (_query, next) => next()),
};

for (const [reader, declare] of Object.entries(READERS)) {
  test(`the plan is replayed into one builder for ${reader}`, async (t, em) => {
    const Reading = Members.define(declare);
    for (const [params, where, orderBy] of REQUESTS) {
      t.deepEqual(await answersOf(new Reading(params, { em, tenant: 1 })), await expected(em, where, orderBy), params);
    }
    const made = buildersOf(em);
    await new Reading('sort=name', { em, tenant: 1 }).page();
    t.is(made.count, 1);
  });
}

test('a builder that a block has kept has the order by the time of a later callback', async (t, em) => {
  let kept: { clone(): { execute(): Promise<object[]> } };
  let rows: Promise<object[]> | undefined;
  const Keeping = Members.define((query) => {
    query.query(({ scope }) => {
      kept = scope;
    });
    query.after('run', () => {
      rows = kept.clone().execute();
    });
  });
  await new Keeping('sort=-name&active=true', { em, tenant: 1 }).page({ overrides: { perPage: 2 } });
  t.deepEqual(idsOf(await rows), [3, 1]);
});

test('the function of a sort may read the scope, and its conditions hold', async (t, em) => {
  const Narrowing = Members.define((query) =>
    query.sortBy('activeName', ({ scope }) => `${scope.orWhere({ active: true }).alias}.name`),
  );
  const { items } = await new Narrowing('sort=-activeName&tags.name=new', { em, tenant: 1 }).page();
  t.deepEqual(idsOf(items), [1]);
});

test('what a subclass of the entity manager adds to each builder holds', async (t, em) => {
  class OnlyActive extends em.constructor {
    createQueryBuilder(...args) {
      return super.createQueryBuilder(...args).where({ active: true });
    }
  }
  const query = new Members('sort=name', { em: Object.setPrototypeOf(em, OnlyActive.prototype), tenant: 1 });
  t.deepEqual([await query.count(), idsOf((await query.page()).items)], [3, [4, 1, 3]]);
});

test('a late declaration reaches the subclasses of its class, and leaves the views of other classes alone', async (t, em) => {
  let folds = 0;
  const registry = () => ++folds;
  const Base = EntityQuery.define(Member, (query) => query.filterBy('name'));
  const Child = Base.define((query) => query.filterBy('active'));
  const Other = EntityQuery.define(Team, (query) => query.register(registry, true));
  const count = () => new Child('active=true', { em, tenant: 1 }).count();
  t.deepEqual([await count(), Other.build({ em }).registered(registry)], [6, 1]);
  Base.tenant('tenant');
  t.deepEqual([await count(), Other.build({ em }).registered(registry)], [3, 1]);
});
