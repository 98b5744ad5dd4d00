import { setImmediate, setTimeout } from 'node:timers/promises';
import { defineEntity, p, raw, ref, Type, UniqueConstraintViolationException } from '@mikro-orm/core';
import { DeclarationError, GuardViolationError } from 'siftscope';
import { problemDetails } from 'siftscope/http';
import { EntityQuery, everyTenant, QueryTimeoutError, UnexpectedCountError } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { column, undone } from '../support/tickets.js';

class Cents extends Type {
  convertToDatabaseValue = (value) => (value === null ? null : Math.round(value * 100));
  convertToJSValue = (value) => (value === null ? null : value / 100);
  getColumnType = () => 'integer';
}

const id = () => p.integer().primary().autoincrement(false);
const Desk = defineEntity({
  name: 'Desk',
  properties: { id: id(), org: p.integer(), isShut: p.boolean().default(false) },
  filters: { open: { cond: { isShut: false }, default: true } },
});
const Place = defineEntity({
  name: 'Place',
  embeddable: true,
  properties: { room: p.string().nullable(), desk: () => p.manyToOne(Desk).nullable() },
});
const Label = defineEntity({ name: 'Label', properties: { id: id(), org: p.integer() } });
const Ticket = defineEntity({
  name: 'Ticket',
  properties: {
    id: id(),
    org: p.integer(),
    state: p.string(),
    code: p.string().nullable(),
    price: p.type(Cents).nullable(),
    dueAt: p.datetime().nullable(),
    extra: p.json().nullable(),
    words: p.array().nullable(),
    version: p.integer().version(),
    place: () => p.embedded(Place).nullable(),
    desk: () => p.manyToOne(Desk).nullable(),
    parent: () => p.manyToOne(Ticket).nullable(),
    labels: () => p.manyToMany(Label),
  },
  uniques: [{ properties: ['org', 'code'] }],
});
const Reply = defineEntity({
  name: 'Reply',
  properties: {
    id: id(),
    ticket: () => p.manyToOne(Ticket).nullable(),
    to: () => p.manyToOne(Reply).nullable().deleteRule('cascade'),
  },
});
const Device = defineEntity({
  name: 'Device',
  inheritance: 'tpt',
  properties: { id: id(), org: p.integer(), name: p.string() },
});
const Phone = defineEntity({ name: 'Phone', extends: Device, properties: { line: p.integer() } });

const test = onEachDatabase([Desk, Place, Label, Ticket, Reply, Device, Phone], async (em) => {
  await em.insertMany(Desk, [
    { id: 1, org: 1, isShut: false },
    { id: 2, org: 1, isShut: true },
    { id: 11, org: 2, isShut: false },
  ]);
  await em.insertMany(Label, [
    { id: 1, org: 1 },
    { id: 2, org: 1 },
  ]);
  const tickets = [
    { id: 1, org: 1, state: 'open', labels: [1, 2] },
    { id: 2, org: 1, state: 'open', parent: 1, labels: [1] },
    { id: 3, org: 1, state: 'open', parent: 2 },
    { id: 4, org: 1, state: 'done' },
    { id: 11, org: 2, state: 'open', code: 'taken' },
  ];
  for (const ticket of tickets) await em.insert(Ticket, ticket);
  for (const reply of [1, 2, 3]) await em.insert(Reply, { id: reply, ticket: 4, to: reply > 1 ? reply - 1 : null });
  for (const [phone, org] of [
    [1, 1],
    [2, 1],
    [11, 2],
  ])
    em.create(Phone, { id: phone, org, name: 'old', line: phone % 10 });
  await em.flush();
});

const tickets = (declare = (_query) => {}) =>
  EntityQuery.define(Ticket, (query) => {
    query.tenant('org');
    query.filterBy('id', 'state', 'parent', 'parent.state', 'labels');
    declare(query);
  });
const Tickets = tickets();
const ask = (em, params = 'state=open', queryClass = Tickets, more = {}) =>
  new queryClass(params, { em, org: 1, ...more });
const marked = (em) => column(em, "select id from ticket where state = 'new' order by id");
const MARK = { state: 'new' };

const onServers = test.on((driver) => driver !== 'sqlite');
const onSqlite = test.on((driver) => driver === 'sqlite');

test('values are converted as nativeUpdate converts them', async (t, em) => {
  const cases = [
    { state: "it's ? \\? ?? $1", price: 1.5, dueAt: new Date('2024-03-01T10:00:00Z'), words: ['a', 'b?'] },
    { extra: { list: [1, 'x?'], $gt: null }, desk: 1, parent: null },
    { extra: [1, 2], place: { room: 'hall', desk: 1 }, desk: ref(em.getReference(Desk, 1)) },
    { code: raw('case when id = ? then ? end', [2, 'two?']), price: null, version: 7 },
  ];
  for (const values of cases) {
    const after = (update) =>
      undone(em, async (inner) => [await update(inner), await inner.execute('select * from ticket order by id')]);
    const ours = await after((inner) => ask(inner).updateAll(values));
    t.deepEqual(ours, await after((inner) => inner.nativeUpdate(Ticket, { org: 1, state: 'open' }, values)));
  }
});

test('undefined leaves a column alone, null clears an embeddable, and what has no column is refused', (t, em) =>
  undone(em, async (inner) => {
    await ask(inner, 'id=1').updateAll({ code: 'kept', place: { room: 'hall' } });
    await ask(inner, 'id=1').updateAll({ code: undefined, place: null });
    t.deepEqual(await inner.execute('select code, place_room from ticket where id = 1'), [
      { code: 'kept', place_room: null },
    ]);
    const refused = [
      undefined,
      [],
      {},
      { code: undefined },
      { stat: 'x' },
      { desk_id: 11 },
      { place: { desk_id: 11 } },
    ];
    const unsaved = inner.create(Desk, { org: 1 }, { persist: false });
    const unsafe = [
      { labels: [1] },
      { id: 9 },
      { state: ['a', 'b'] },
      { desk: raw('11') },
      { desk: unsaved },
      { code: Promise.resolve('x') },
    ];
    for (const values of [...refused, ...unsafe])
      await t.throwsAsync(ask(inner).updateAll(values), { instanceOf: DeclarationError });
  }));

test('the rows are fixed before the first one changes', async (t, em) => {
  await undone(em, async (inner) => {
    t.is(await ask(inner, 'parent.state=open').updateAll(MARK), 2);
    t.deepEqual(await marked(inner), [2, 3]);
  });
  await undone(em, async (inner) => {
    // Deleting 1 takes the parent from 2.
    t.is(await ask(inner, 'parent_present=0&state=open').deleteAll(), 1);
    t.deepEqual(await column(inner, 'select id from ticket order by id'), [2, 3, 4, 11]);
  });
  await undone(em, async (inner) => {
    t.is(await new (EntityQuery.define(Reply))('', { em: inner }).deleteAll({ expect: 3 }), 3);
  });
});

test('the joins, groups and limit of a scope decide which rows change', async (t, em, driver) => {
  const cases = [
    [(scope) => scope.select('*').joinAndSelect('t.labels', 'l'), [1, 2]],
    [(scope) => scope.orderBy({ id: 'desc' }).limit(2), [2, 3]],
    [(scope) => scope.select('t.id').join('t.labels', 'l').groupBy('t.id').having('count(*) > 1'), [1]],
    [(scope) => scope.where({ parent: { parent: null } }).cache(60_000), undefined],
    [(scope) => scope.distinctOn('t.state').orderBy({ state: 'asc', id: 'desc' }), [3], 'postgresql'],
  ];
  for (const [narrow, expected, only = driver] of cases) {
    if (only !== driver) continue;
    for (const action of ['updateAll', 'updateAll', 'deleteAll']) {
      await undone(em, async (inner) => {
        // A builder from outside the transaction still joins it.
        const query = (manager) => ask(inner, 'state=open', Tickets, { scope: narrow(manager.qb(Ticket, 't')) });
        const ids = expected ?? (await query(inner).page()).items.map((row) => row.id);
        const changed = await (action === 'deleteAll' ? query(em).deleteAll() : query(em).updateAll(MARK));
        const left = await column(inner, "select id from ticket where state = 'open'");
        t.deepEqual([changed, [1, 2, 3, 11].filter((one) => !left.includes(one))], [ids.length, ids], String(narrow));
      });
    }
  }
  const unsafe = [
    em.qb(Ticket, 't').select('t.state').groupBy('t.state'),
    em.qb(Ticket, 't').select('t.state').groupBy(raw('t.state')),
    em.qb(Ticket, 't').select('t.state', true),
    em.qb(Ticket).from(em.qb(Ticket, 'own'), 't'),
  ];
  for (const scope of unsafe)
    await t.throwsAsync(ask(em, 'state=open', Tickets, { scope }).deleteAll(), { instanceOf: DeclarationError });
});

test('a ranked search decides which rows a limit leaves', async (t, em) => {
  const Ranked = tickets((query) => {
    query.searchBy('q', ['state', 'parent.state'], { weights: { 'parent.state': 2 } });
    query.query(({ scope }) => scope.join('labels', 'l').limit(1));
  });
  await undone(em, async (inner) => {
    t.is(await ask(inner, 'q=open', Ranked).updateAll(MARK), 1);
    t.deepEqual(await marked(inner), [2]);
    t.is(await ask(inner, 'q=open', Ranked).deleteAll(), 1);
    t.deepEqual(await column(inner, 'select id from ticket order by id'), [1, 3, 4, 11]);
  });
});

test('a condition that is always false or always true may stand beside a subquery on the same table', (t, em) =>
  undone(em, async (inner) => {
    const Emptied = tickets((query) => query.query(({ none }) => none(), { index: 'last' }));
    const Open = tickets((query) =>
      query.restrict(Ticket, () => ({ $or: [{ org: everyTenant }, { parent: { state: 'open' } }] })),
    );
    const params = 'parent.state=open';
    const calls = [
      [ask(inner, params), { ids: [] }, 0],
      [ask(inner, params, Tickets, { org: [] }), {}, 0],
      [ask(inner, params, Emptied), {}, 0],
      [ask(inner, 'id=3', Open), {}, 1],
    ];
    for (const [query, options, count] of calls)
      t.deepEqual([await query.updateAll({ code: null }, options), await query.deleteAll(options)], [count, count]);
  }));

test('what is no value is refused before the database makes something of it', async (t, em) => {
  for (const values of [{ code: () => 'now()' }, { dueAt: new Date('soon') }, { price: Number.NaN }])
    await t.throwsAsync(ask(em).updateAll(values), { instanceOf: DeclarationError, message: /was given/ });
});

test('with a table per type, each table changes', async (t, em) => {
  const of = (entity) =>
    EntityQuery.define(entity, (query) => {
      query.tenant('org');
      query.filterBy('name', 'id');
    });
  await undone(em, async (inner) => {
    t.is(await ask(inner, 'name=old', of(Phone)).updateAll({ name: 'new', line: 9 }), 2);
    t.deepEqual(
      await column(inner, "select id from device natural join phone where name = 'new' and line = 9 order by id"),
      [1, 2],
    );
    await t.throwsAsync(ask(inner, 'id=1', of(Phone)).updateAll({ org: 2 }), { instanceOf: GuardViolationError });
    t.deepEqual(
      [await ask(inner, 'id=1,11', of(Phone)).deleteAll(), await ask(inner, 'id=2', of(Device)).deleteAll()],
      [1, 1],
    );
    t.deepEqual(
      [await column(inner, 'select id from device'), await column(inner, 'select id from phone')],
      [[11], [11]],
    );
  });
});

test('with a table per type, a rule and a global filter may read the table of the superclass', (t, em) =>
  undone(em, async (inner) => {
    inner.addFilter({ name: 'ours', entity: Phone, cond: { org: 1 } });
    const Phones = EntityQuery.define(Phone, (query) => query.restrict(Phone, () => ({ name: { $ne: 'theirs' } })));
    await t.throwsAsync(ask(inner, '', Phones).updateAll({ name: 'theirs' }, { expect: 2 }), {
      instanceOf: GuardViolationError,
    });
    t.is(await ask(inner, '', Phones).updateAll({ name: 'new' }, { ids: [1, 11] }), 1);
    t.is(await ask(inner, '', Phones).deleteAll({ ids: [2, 11] }), 1);
    t.deepEqual(await column(inner, 'select name from device order by id'), ['new', 'old']);
  }));

test('an update cannot hand a row over, or point it at a hidden one', (t, em) =>
  undone(em, async (inner) => {
    const refusal = async (values, query = ask(inner, 'id=1')) =>
      (await t.throwsAsync(query.updateAll({ ...MARK, ...values }), { instanceOf: GuardViolationError })).message;
    for (const org of [2, '2', null, raw('org + 1')]) await refusal({ org });
    // The unique index would tell that the other tenant has this code.
    await refusal({ org: 2, code: 'taken' });
    const messages = [];
    for (const desk of [11, 2, 99, 'abc', '1abc', em.getReference(Desk, 11), { id: 1 }])
      messages.push(await refusal({ desk }));
    t.deepEqual([...new Set(messages)], ['desk must be a row that you may see']);
    await refusal({ place: { desk: 11 } });

    const Coded = tickets((query) => query.restrict(Ticket, () => ({ $or: [{ code: null }, { code: 'mine' }] })));
    await refusal({ code: 'theirs' }, ask(inner, 'id=1', Coded));
    const Replies = EntityQuery.define(Reply, (query) => query.tenant('org', { through: [[Reply, 'ticket']] }));
    for (const ticket of [11, null])
      await t.throwsAsync(ask(inner, '', Replies).updateAll({ ticket }, { ids: [1] }), {
        instanceOf: GuardViolationError,
      });
    t.deepEqual([await marked(inner), await column(inner, 'select distinct ticket_id from reply')], [[], [4]]);

    t.is(await ask(inner, 'id=1', Coded).updateAll({ code: 'mine', org: 1, desk: '1' }), 1);
    t.is(await ask(inner, '', Replies).updateAll({ ticket: 1 }, { expect: 3 }), 3);
    t.is(await ask(inner, 'id=2', Tickets, { org: [1, 2] }).updateAll({ org: 2 }), 1);
    t.is(await ask(inner, 'id=3', Tickets, { org: everyTenant }).updateAll({ org: 3 }), 1);
  }));

test('a global filter is asked for the action, and cannot widen it', (t, em) =>
  undone(em, async (inner) => {
    const conditions = { read: { id: { $ne: 1 } }, update: { id: { $ne: 2 } }, delete: { id: { $ne: 3 } } };
    inner.addFilter({ name: 'locks', entity: Ticket, args: false, cond: async (_, action) => conditions[action] });
    t.is(await ask(inner).updateAll({ code: null }), 1);
    t.deepEqual(await column(inner, 'select id from ticket where version > 1'), [3]);
    t.is(await ask(inner).deleteAll(), 1);
    t.deepEqual(await column(inner, 'select id from ticket order by id'), [1, 3, 4, 11]);
    t.is(await new (EntityQuery.define(Desk))('', { em: inner }).updateAll({ isShut: true }, { ids: [1, 2] }), 1);
  }));

test('a global filter with arguments keeps its rows, as a tenant does', (t, em) =>
  undone(em, async (inner) => {
    inner.addFilter({ name: 'tenant', entity: Desk, cond: async ({ org }) => ({ org }) });
    inner.setFilterParams('tenant', { org: 1 });
    const update = (values) => new (EntityQuery.define(Desk))('', { em: inner }).updateAll(values, { expect: 1 });
    await t.throwsAsync(update({ org: 2 }), { instanceOf: GuardViolationError });
    t.is(await update({ org: 1, isShut: true }), 1);
    t.deepEqual(await column(inner, 'select org from desk order by id'), [1, 1, 2]);
  }));

test('another number than expected changes nothing, and the transaction goes on', async (t, em) => {
  const error = await t.throwsAsync(ask(em).updateAll(MARK, { expect: 2 }), { instanceOf: UnexpectedCountError });
  t.deepEqual([error.expected, error.actual, problemDetails(error).status, await marked(em)], [2, 3, 409, []]);
  await undone(em, async (inner) => {
    const outcomes = await Promise.allSettled([
      ask(inner).deleteAll({ expect: 0 }),
      ask(inner, 'id=4').updateAll(MARK, { expect: 1 }),
      ask(inner).updateAll({ code: 'same' }, { expect: 3 }),
      ask(inner, 'id=1').updateAll({ state: 'open' }, { expect: 1 }),
    ]);
    t.deepEqual(
      outcomes.map(({ value, reason }) => value ?? reason.constructor),
      [UnexpectedCountError, 1, UniqueConstraintViolationException, 1],
    );
    t.deepEqual([await marked(inner), await ask(inner, '').count()], [[4], 4]);
  });
  t.deepEqual(await marked(em), []);
});

// SQLite has one writer at a time.
onServers(
  'a row that another writer takes out of the list meanwhile is spared, and counts against expect',
  async (t, em) => {
    const joined = () => ({ scope: em.qb(Ticket, 't').leftJoin('t.labels', 'l') });
    for (const [more, theirs] of [
      [{}, { state: 'done' }],
      [joined(), { state: 'done' }],
      [joined(), { org: 2 }],
    ]) {
      const other = em.fork();
      await other.begin();
      await other.nativeUpdate(Ticket, 3, theirs);
      const waiting = t.throwsAsync(ask(em, 'state=open', Tickets, more).deleteAll({ expect: 3 }), {
        instanceOf: UnexpectedCountError,
      });
      await setTimeout(60);
      await other.commit();
      t.is((await waiting).actual, 2);
      await em.nativeUpdate(Ticket, 3, { state: 'open', org: 1 });
    }
    t.is(await ask(em).count(), 3);
  },
);

test("an aborted call leaves the rest of the caller's transaction alone", (t, em) =>
  undone(em, async (inner) => {
    for (const verb of ['savepoint', 'update']) {
      const controller = new AbortController();
      const logger = em.config.getLogger();
      logger.logQuery = ({ query }) => query.startsWith(verb) && controller.abort();
      await t.throwsAsync(ask(inner).updateAll(MARK, { signal: controller.signal }), { name: 'AbortError' });
      delete logger.logQuery;
      await inner.nativeUpdate(Ticket, 4, MARK);
      t.deepEqual(await marked(inner), [4]);
    }
  }));

// A statement on a server takes longer than any number of ticks.
onSqlite(
  'at whichever moment a signal comes, the call either changes all rows or rejects and changes none',
  async (t, em) => {
    const outcomes = new Set();
    for (let ticks = 0; ticks < 250; ticks += 1) {
      const controller = new AbortController();
      const call = ask(em)
        .updateAll(MARK, { signal: controller.signal })
        .catch(() => 0);
      for (let tick = 0; tick < ticks; tick += 1) await Promise.resolve();
      controller.abort();
      const changed = await call;
      await setImmediate();
      outcomes.add(`${changed} of ${await em.nativeUpdate(Ticket, MARK, { state: 'open' })}`);
    }
    t.deepEqual([...outcomes], ['0 of 0', '3 of 3']);
  },
);

test('a call that is aborted or runs out of time has changed nothing', async (t, em, driver) => {
  await t.throwsAsync(ask(em).updateAll(MARK, { signal: AbortSignal.abort() }), { name: 'AbortError' });

  // The signal comes when the database has done the update.
  const controller = new AbortController();
  const logger = em.config.getLogger();
  logger.logQuery = ({ query }) => query.startsWith('update') && controller.abort();
  await t.throwsAsync(ask(em).updateAll(MARK, { signal: controller.signal }), { name: 'AbortError' });
  delete logger.logQuery;
  t.deepEqual(await marked(em), []);
  if (driver === 'sqlite') return;

  const other = em.fork();
  await other.begin();
  await other.nativeUpdate(Ticket, 3, { code: 'locked' });
  const Hasty = tickets((query) => query.configure({ timeout: 50 }));
  const waiting = t.throwsAsync(ask(em, 'state=open', Hasty).updateAll(MARK), { instanceOf: QueryTimeoutError });
  await setTimeout(150);
  await other.rollback();
  await waiting;
  t.deepEqual(await marked(em), []);
});
