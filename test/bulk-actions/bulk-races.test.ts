// Bulk actions beside a second connection that writes. SQLite has one writer at a time.
import { setTimeout } from 'node:timers/promises';
import { defineEntity, IsolationLevel, p, raw } from '@mikro-orm/core';
import { GuardViolationError } from 'siftscope';
import { EntityQuery, UnexpectedCountError } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const id = () => p.integer().primary().autoincrement(false);
const Firm = defineEntity({ name: 'Firm', properties: { id: id() } });
const Crew = defineEntity({ name: 'Crew', properties: { id: id(), name: p.string(), firm: () => p.manyToOne(Firm) } });
const Memo = defineEntity({
  name: 'Memo',
  properties: {
    id: id(),
    state: p.string(),
    mark: p.integer().default(0),
    extra: p.json().nullable(),
    crew: () => p.manyToOne(Crew),
    replies: () => p.oneToMany(Reply).mappedBy('memo'),
  },
});
const Reply = defineEntity({
  name: 'Reply',
  properties: { id: id(), memo: () => p.manyToOne(Memo).deleteRule('cascade') },
});
const Asset = defineEntity({
  name: 'Asset',
  inheritance: 'tpt',
  properties: { id: id(), state: p.string() },
});
const Photo = defineEntity({ name: 'Photo', extends: Asset, properties: { mark: p.integer().default(0) } });

const test = onEachDatabase([Firm, Crew, Memo, Reply, Asset, Photo], async (em) => {
  await em.insertMany(Firm, [{ id: 1 }, { id: 2 }]);
});
const onServersThat = (canRun) => test.on((driver) => driver !== 'sqlite' && canRun(driver));
const onServers = onServersThat(Boolean);

async function reset(em) {
  for (const table of ['reply', 'memo', 'crew', 'photo', 'asset']) await em.execute(`delete from ${table}`);
  await em.execute("insert into crew (id, name, firm_id) values (1, 'a', 1), (2, 'a', 1), (3, 'b', 1)");
  await em.execute("insert into memo (id, state, crew_id) values (1, 'draft', 1), (2, 'draft', 2), (3, 'sent', 1)");
  await em.execute("insert into asset (id, state) values (1, 'draft'), (2, 'draft'), (3, 'sent')");
  await em.execute('insert into photo (id) values (1), (2), (3)');
}

const drafts = (declare) => (em) => {
  const Drafts = EntityQuery.define(Memo, (query) => {
    query.tenant('firm', {
      through: [
        [Memo, 'crew'],
        [Reply, 'memo'],
      ],
    });
    query.query(() => ({ state: 'draft' }));
    declare(query, em);
  });
  return new Drafts('', { em, firm: 1 });
};
const where = (condition) => drafts((query, em) => query.query(() => condition(em)));
const ofCrewA = (em) => em.qb(Crew, 'c').select('c.id').where({ name: 'a' });

/** Each of these lists has the memos 1 and 2. */
const LISTS = {
  'a block that joins': where(() => ({ crew: { name: 'a' } })),
  'a base scope that joins': drafts((query, em) =>
    query.baseScope(() => em.qb(Memo, 'm').join('m.crew', 'c').leftJoin('m.replies', 'r').where({ 'c.name': 'a' })),
  ),
  'a limit': drafts((query) => query.query(({ scope }) => scope.andWhere({ crew: { name: 'a' } }).limit(5))),
  'a builder as a subquery': where((em) => ({ crew: { $in: ofCrewA(em) } })),
  'a builder as a value of raw SQL': where((em) => ({ [raw('crew_id in (?)', [ofCrewA(em).toRaw()])]: [] })),
  'raw SQL as a value': where(() => ({ crew: raw("(select id from crew where id = crew_id and name = 'a')") })),
  'raw SQL in raw SQL': drafts((query, em) =>
    query.query(({ scope }) => scope.andWhere('crew_id in (?)', [ofCrewA(em).toRaw()])),
  ),
  'a union in raw SQL': where(() => ({
    [raw("crew_id in (SELECT id from crew where name = 'a' UNION select id from crew where name = ') select')")]: [],
  })),
};
const joining = LISTS['a block that joins'];
const unanswered = where(() => ({ replies: { $none: {} } }));
const photos = (em) => new (EntityQuery.define(Photo, (query) => query.query(() => ({ state: 'draft' }))))('', { em });

const PUBLISH = "update memo set state = 'sent' where id = 2";
const HAND_OVER = 'update crew set firm_id = 2 where id = 2';
const RENAME = "update crew set name = 'b' where id = 2";
const TOUCH = `update memo set extra = '{"seen":true}' where id = 2`;

const ACTIONS = {
  deleteAll: (query, expect) => query.deleteAll({ expect }),
  updateAll: (query, expect) => query.updateAll({ mark: 1 }, { expect }),
};

async function changed(em, table = 'memo') {
  const untouched = await em.execute(`select id from ${table} where mark = 0`);
  return [1, 2, 3].filter((one) => !untouched.some(({ id }) => id === one));
}

async function begun(em, ...statements) {
  const other = em.fork();
  await other.begin();
  for (const statement of statements) await other.execute(statement);
  return other;
}

/** Resolves once a statement in this database waits for a lock, or `outcome` has settled. */
async function blocked(em, driver, outcome) {
  // InnoDB refreshes its list of transactions only if nobody has read that list for 0.1 s, so the processes are asked.
  const waiting =
    driver === 'postgresql'
      ? 'select 1 from pg_stat_activity where datname = current_database() and cardinality(pg_blocking_pids(pid)) > 0'
      : `select 1 from information_schema.processlist where db = database() and id <> connection_id()
          and (info like '%for update%' or info like 'update%' or info like 'delete%')`;
  let isSettled = false;
  void outcome.then(() => (isSettled = true));
  for (let seen = 0; seen < 3 && !isSettled; await setTimeout(5)) seen = (await em.execute(waiting)).length && seen + 1;
}

const settled = (promise) => promise.catch((error) => error);

for (const level of [undefined, 'READ_COMMITTED', 'REPEATABLE_READ', 'SERIALIZABLE']) {
  const at = level ? `at ${IsolationLevel[level]}` : 'outside a transaction';
  const within = (em, work) =>
    settled(level ? em.fork().transactional(work, { isolationLevel: IsolationLevel[level] }) : work(em.fork()));
  const keepsSnapshot = (driver) => driver === 'postgresql' && ['REPEATABLE_READ', 'SERIALIZABLE'].includes(level);

  /** Runs each action in a race. PostgreSQL cannot leave a transaction's snapshot, and must fail to serialise. */
  async function check(t, em, driver, label, race, expected = [1], table = 'memo') {
    for (const [name, act] of Object.entries(ACTIONS)) {
      await reset(em);
      const outcome = await race((query) => act(query, expected.length));
      const seen = [outcome.code ?? outcome, await changed(em, table)];
      t.deepEqual(seen, keepsSnapshot(driver) ? ['40001', []] : [expected.length, expected], `${name}, ${label}`);
    }
  }

  const whileWaiting = (em, driver, list, first, ...later) =>
    async function race(act) {
      const other = await begun(em, first);
      const outcome = within(em, (inner) => act(list(inner)));
      await blocked(em, driver, outcome);
      for (const statement of later) await other.execute(statement);
      await other.commit();
      return outcome;
    };

  onServers(`a row that stops matching while the action waits is spared, ${at}`, async (t, em, driver) => {
    for (const [label, list] of Object.entries(LISTS))
      await check(t, em, driver, label, whileWaiting(em, driver, list, PUBLISH));
    const moving = whileWaiting(em, driver, joining, 'update memo set crew_id = 3 where id = 2');
    await check(t, em, driver, 'another crew', moving);
    const inSuperclass = whileWaiting(em, driver, photos, "update asset set state = 'sent' where id = 2");
    await check(t, em, driver, 'a table per type', inSuperclass, [1], 'photo');
  });

  onServers(`a row that still matches after the wait is changed, ${at}`, async (t, em, driver) => {
    for (const write of [TOUCH, 'update memo set crew_id = 1 where id = 2'])
      await check(t, em, driver, write, whileWaiting(em, driver, joining, write), [1, 2]);
  });

  onServers(`a row that gets a related row while the action waits is spared, ${at}`, async (t, em, driver) => {
    const race = async (act) => {
      const other = await begun(em, TOUCH, 'insert into reply (id, memo_id) values (1, 2)');
      const outcome = within(em, (inner) => act(unanswered(inner)));
      await blocked(em, driver, outcome);
      await other.commit();
      return outcome;
    };
    await check(t, em, driver, 'a reply', race);
  });

  // At this level a read of MySQL or MariaDB takes locks, so no writer can come between the read and the action.
  const mayWriteAfterRead = (driver) => level && (level !== 'SERIALIZABLE' || driver === 'postgresql');
  const afterRead = (em, list, write) => (act) =>
    within(em, async (inner) => {
      await list(inner).count();
      await em.execute(write);
      return act(list(inner));
    });

  onServersThat(mayWriteAfterRead)(
    `a row that has left the list since the first read is spared, ${at}`,
    async (t, em, driver) => {
      for (const [label, list] of Object.entries(LISTS))
        for (const write of [PUBLISH, HAND_OVER, RENAME])
          await check(t, em, driver, `${label}: ${write}`, afterRead(em, list, write));
      await check(
        t,
        em,
        driver,
        'only the tenant',
        afterRead(
          em,
          drafts(() => {}),
          HAND_OVER,
        ),
      );
    },
  );

  onServersThat(mayWriteAfterRead)(
    `no row is pointed at a row that has gone to another tenant since the first read, ${at}`,
    async (t, em, driver) => {
      await reset(em);
      const race = afterRead(em, joining, 'update crew set firm_id = 2 where id = 3');
      const error = await race((query) => query.updateAll({ crew: 3 }, { ids: [1] }));
      t.true(keepsSnapshot(driver) ? error.code === '40001' : error instanceof GuardViolationError);
      t.deepEqual(await em.execute('select id from memo where crew_id = 3'), []);
    },
  );
}

onServers('a spared row counts against expect', async (t, em, driver) => {
  await reset(em);
  const other = await begun(em, PUBLISH);
  const outcome = settled(joining(em.fork()).deleteAll({ expect: 2 }));
  await blocked(em, driver, outcome);
  await other.commit();
  t.true((await outcome) instanceof UnexpectedCountError);
  t.deepEqual(await changed(em), []);
});

onServers('of two actions at once on the same rows, one changes the rows and neither fails', async (t, em) => {
  for (const list of Object.values(LISTS)) {
    await reset(em);
    const send = () => list(em.fork()).updateAll({ state: 'sent' }, { ids: [1, 2] });
    t.deepEqual((await Promise.all([send(), send()])).sort(), [0, 2]);
  }
});

// MySQL and MariaDB lock the rows that do not match too, so there a row cannot enter the list during the wait.
onServersThat((driver) => driver === 'postgresql')(
  'a row that enters the list during one wait, and leaves during the next, is spared',
  async (t, em, driver) => {
    await reset(em);
    const first = await begun(em, TOUCH);
    const outcome = settled(joining(em.fork()).deleteAll({ ids: [1, 2, 3] }));
    await blocked(em, driver, outcome);
    await em.execute("update memo set state = 'draft' where id = 3");
    const second = await begun(em, "update memo set state = 'sent' where id = 3");
    await first.commit();
    await blocked(em, driver, outcome);
    await second.commit();
    t.deepEqual([await outcome, await changed(em)], [2, [1, 2]]);
  },
);

onServersThat((driver) => driver === 'postgresql')(
  'a user who may delete, but may not lock, still deletes',
  async (t, em) => {
    await reset(em);
    const purge = async (inner) => {
      await inner.execute('grant delete on memo to pg_read_all_data');
      await inner.execute('set local role pg_read_all_data');
      return joining(inner).deleteAll({ expect: 2 });
    };
    await em.transactional(purge, { isolationLevel: IsolationLevel.REPEATABLE_READ });
    t.deepEqual(await changed(em), [1, 2]);
  },
);
