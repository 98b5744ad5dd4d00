// A list is a plan. A builder is made only for code that reads `scope`, and both ways give the same rows.
import { type QueryBuilder, SqlEntityManager } from '@mikro-orm/sql';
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

/** Counts the builders that `em` makes from now on. An override of `em`'s own method would ask for a builder. */
function buildersOf(t, em) {
  const made = { count: 0 };
  const original = SqlEntityManager.prototype.createQueryBuilder;
  SqlEntityManager.prototype.createQueryBuilder = function (...args) {
    if (this === em) made.count += 1;
    return original.apply(this, args);
  };
  t.teardown(() => Object.assign(SqlEntityManager.prototype, { createQueryBuilder: original }));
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
  const made = buildersOf(t, em);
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
  const made = buildersOf(t, em);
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
    const made = buildersOf(t, em);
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

const onlyActive = (original) =>
  function (this: object, entity, ...args) {
    const builder = original.call(this, entity, ...args);
    return builder.mainAlias.meta?.className === 'Member' ? builder.where({ active: true }) : builder;
  };

test('what an override on one entity manager, or a driver of the application, adds to each builder holds', async (t, em) => {
  const found = async (em) => idsOf((await new Members('sort=name', { em, tenant: 1 }).page()).items);
  const overridden = Object.assign(em.fork(), { createQueryBuilder: onlyActive(em.createQueryBuilder) });
  t.deepEqual(await found(overridden), [4, 1, 3]);

  const driver = em.getDriver();
  class OwnDriver extends driver.constructor {}
  OwnDriver.prototype.createQueryBuilder = onlyActive(driver.createQueryBuilder);
  Object.setPrototypeOf(driver, OwnDriver.prototype);
  t.teardown(() => Object.setPrototypeOf(driver, Object.getPrototypeOf(OwnDriver.prototype)));
  t.deepEqual(await found(em), [4, 1, 3]);
});

test('the setting globalFilters may read the scope', async (t, em) => {
  const Reading = Members.define((query) => query.configure({ globalFilters: ({ scope }) => scope.alias !== '' }));
  for (const [params, where, orderBy] of REQUESTS) {
    t.deepEqual(await answersOf(new Reading(params, { em, tenant: 1 })), await expected(em, where, orderBy), params);
  }
});

test("a block's `if` finds the tenant in a kept builder, and a later block cannot undo what the `if` adds", async (t, em) => {
  let kept: QueryBuilder;
  let rows: Promise<object[]> | undefined;
  const Keeping = Members.define((query) => {
    query.baseScope(({ scope }) => {
      kept = scope;
    });
    const narrowKept = () => {
      rows = kept.clone().orderBy({ id: 'asc' }).execute();
      return !kept.andWhere({ active: true });
    };
    query.query(() => {}, { index: 'first', if: narrowKept });
    query.after('run', ({ scope }) => scope.where({ id: { $gt: 1 } }));
  });
  const { items } = await new Keeping('', { em, tenant: 1 }).page();
  t.deepEqual({ items: idsOf(items), kept: idsOf(await rows) }, { items: [3, 4], kept: [1, 2, 3, 4] });
});

test("meta names the host's sort, which replaces the orders of a composed query and of a block", async (t, em) => {
  const Host = Members.define((query) => {
    query.use(EntityQuery.define(Member, (part) => part.sortBy('name')));
    query.query(({ scope }) => scope.orderBy({ id: 'desc' }));
  });
  const { items, meta } = await new Host('sort=name', { em, tenant: 1 }).page();
  t.deepEqual([idsOf(items), meta.sort], [[4, 1, 2], ['name']]);
});

// SQLite has one connection, which an open transaction holds.
test.on((driver) => driver !== 'sqlite')('a stream and a total stay out of a later transaction', async (t, em) => {
  const query = new Members('active=true', { em, tenant: 1 });
  const [stream, { totalCount }] = [query.stream({ batchSize: 1 }), await query.connection({ first: 1 })];
  await em.begin();
  await em.nativeUpdate(Member, { id: 1 }, { active: false });
  const [first, total] = await Promise.all([stream.next(), totalCount()]).finally(() => em.rollback());
  t.deepEqual([idsOf([first.value, ...(await Array.fromAsync(stream))]), total], [[1, 3, 4], 3]);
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
