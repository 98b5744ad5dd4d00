// How MikroORM behaves without siftscope, as far as lib/builder relies on it or works round it. If one of these fails
// after an upgrade, the fence needs another look.
import { raw, sql } from '@mikro-orm/core';
import { isRawFragment } from '../../lib/builder/orm-internals.js';
import { isBuilder } from '../../lib/builder/recognition.js';
import { onEachDatabase } from '../support/databases.js';
import { hasLateFixes } from '../support/orm-version.js';
import { entities, ids, Member, OWN, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const EVERYONE = [...OWN, ...OWN.map((id) => id + 10)];
const own = (em) => em.qb(Member, 'm').where({ tenant: 1 });

/** How often `act` leads to a call of that method on the builder. */
function callsTo(builder, method, act) {
  let calls = 0;
  builder[method] = function (...args) {
    calls += 1;
    return Object.getPrototypeOf(builder)[method].apply(this, args);
  };
  act(builder);
  return calls;
}

test('builders and fragments are told by their members', (t, em) => {
  t.deepEqual([own(em), raw('1'), {}, em].map(isBuilder), [true, false, false, false]);
  t.deepEqual([own(em), raw('1'), sql`1`, { sql: '1', params: [] }].map(isRawFragment), [false, true, true, false]);
  t.false('then' in own(em));
});

test('where replaces, where with SQL adds, and orWhere widens', async (t, em) => {
  t.deepEqual(await ids(own(em).where({})), EVERYONE);
  t.deepEqual(await ids(own(em).where('m.name = ?', ['ann'])), [1]);
  t.deepEqual(await ids(own(em).orWhere({ name: 'ann' })), [...OWN, 11]);
});

test('a raw key gets no brackets, except in an $or of two', async (t, em) => {
  const either = () => ({ [raw('m.id = 1 or m.id = 11')]: [] });
  t.deepEqual(await ids(own(em).andWhere(either())), [1, 11]);
  t.deepEqual(await ids(own(em).andWhere({ $or: [either()] })), [1, 11]);
  t.deepEqual(await ids(own(em).andWhere({ $or: [either(), {}] })), [1]);
});

test('an empty where drops an earlier orWhere, so that a false condition after it matches nothing', async (t, em) => {
  t.deepEqual(await ids(own(em).orWhere({ id: 11 }).where({}).andWhere('1 = 0')), []);
});

test('state.cond and state.having are all that is compiled into WHERE and HAVING', async (t, em) => {
  const qb = own(em).select('m.id').groupBy('m.id').having('m.id = 0');
  Object.assign(qb.state, { cond: { 'm.tenant': 2 }, having: {} });
  t.deepEqual(await ids(qb), [11, 12, 13, 14]);
});

test('every way of adding a condition goes through where or having', (t, em) => {
  t.is(
    callsTo(own(em), 'where', (qb) => qb.andWhere({}).orWhere({})),
    2,
  );
  t.is(
    callsTo(own(em), 'having', (qb) => qb.andHaving({}).orHaving({})),
    2,
  );
});

test('every way of compiling goes through getNativeQuery', (t, em) => {
  const ways = [
    (qb) => qb.getQuery(),
    (qb) => qb.toRaw(),
    (qb) => qb.as('x'),
    (qb) => em.qb(Member).from(qb),
    (qb) => own(em).join(qb, 'x'),
    (qb) => own(em).union(qb),
  ];
  for (const compile of ways) t.is(callsTo(own(em), 'getNativeQuery', compile), 1, String(compile));
});

test('a ? in the value of a fragment takes the next parameter, unless it is passed apart', async (t, em) => {
  const next = { name: { $ne: ') or 1=1 -- ' } };
  t.deepEqual(await ids(own(em).andWhere(sql`m.name = ${'?'}`).andWhere(next)), hasLateFixes ? [4] : EVERYONE);
  t.deepEqual(await ids(own(em).andWhere('m.name = ?', ['?']).andWhere(next)), [4]);
});

test('\\? is a plain question mark, and ?? takes one parameter', (t, em) => {
  const platform = em.getPlatform();
  t.is(platform.formatQuery(`select '\\?', ??, ?`, ['a', 1]), `select '?', ${platform.quoteIdentifier('a')}, 1`);
});

test('how a backslash is written tells the kinds of literal apart', (t, em, driver) => {
  const expected = { sqlite: `'\\'`, postgresql: `E'\\\\'`, mariadb: `'\\\\'`, mysql: `'\\\\'` };
  t.is(em.getPlatform().escape('\\').trim(), expected[driver]);
});

test('a clone has neither the own members nor the logger context of its original', (t, em) => {
  const qb = Object.assign(own(em), { mine: true });
  qb.setLoggerContext({ label: 'x' });
  t.false('mine' in qb.clone());
  t.deepEqual(qb.clone().getLoggerContext(), {});
});

test('$some starts its subquery from clone(true), which has no conditions', async (t, em) => {
  t.is(
    callsTo(own(em), 'clone', (qb) => qb.andWhere({ tags: { $some: { name: 'new' } } })),
    1,
  );
  t.deepEqual(await ids(own(em).clone(true)), EVERYONE);
});

test('compiling a paged to-many join moves the conditions, the join and the limit into a subquery', async (t, em) => {
  const qb = own(em).leftJoin('m.tags', 'g').orderBy({ id: 'asc' }).limit(2);
  t.deepEqual(await ids(qb), [1, 2]);
  t.like(qb.state, { finalized: true, limit: undefined });
  t.deepEqual(qb.state.joins, {});
  t.false('m.tenant' in qb.state.cond);
});

test('a second join under one alias replaces the first', async (t, em) => {
  t.deepEqual(await ids(em.qb(Member, 'm').join('m.team', 't', { 't.tenant': 1 }).leftJoin('m.team', 't')), EVERYONE);
});

test('joins of one many-to-many share a pivot, which takes the type of the last', (t, em) => {
  const types = (qb) => Object.values(qb.state.joins).map(({ type }) => type);
  t.deepEqual(types(own(em).join('m.tags', 'a').leftJoin('m.tags', 'b')), ['left join', 'inner join', 'left join']);
  t.deepEqual(types(own(em).andWhere({ tags: 1 })), ['pivot join']);
});

test('an inner join is nested inside the left join above it', async (t, em) => {
  const withoutTeam = () => own(em).leftJoin('m.team', 't').andWhere({ 't.id': null });
  t.deepEqual(await ids(withoutTeam()), [4]);
  t.deepEqual(await ids(withoutTeam().join('t.members', 'x', { 'x.id': 0 })), OWN);
});

test('withSubQuery redefines a column for the conditions that came before', async (t, em) => {
  t.deepEqual(await ids(own(em).withSubQuery(raw('select 1'), 'm.tenant')), EVERYONE);
});

test('a common table hides a real one, and a clone shares its query', async (t, em) => {
  const qb = em.qb(Member, 'm').join('m.team', 't', { 't.tenant': 1 });
  qb.with('team', raw('select 11 as id, 1 as tenant'));
  t.is(qb.clone().state.ctes[0].query, qb.state.ctes[0].query);
  t.deepEqual(await ids(qb), [11, 12]);
});

test('onConflict leaves the conditions out of a select', (t, em) => {
  t.regex(own(em).getQuery(), /where .*tenant/);
  t.notRegex(own(em).onConflict('id').getQuery(), /where|tenant/);
});

test('a union ignores the conditions that are added to it', (t, em) => {
  const union = () => own(em).union(own(em));
  t.truthy(union().state.unionQuery);
  t.is(union().where({ id: 1 }).getFormattedQuery(), union().getFormattedQuery());
});
