import { raw, sql } from '@mikro-orm/core';
import { DeclarationError, Query } from 'siftscope';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { hasLateFixes } from '../support/orm-version.js';
import { entities, ids, Member, OWN, seed, Tag, Team } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

/** Ends a statement and matches every row, if it ever lands outside its quotes. */
const BREAKOUT = ')) or 1=1 -- ';

const members = (em, alias = 'm') => em.qb(Member, alias);
const byColumn = ({ em }) => members(em).where({ tenant: 1 });
const byJoin = ({ em }) => members(em).join('m.team', 't', { 't.tenant': 1 });
const byPivot = ({ em }) => members(em).join('m.tags', 'g', { 'g.tenant': 1 });
const byHaving = ({ em }) => members(em).select('m.id').groupBy('m.id').having('min(m.tenant) = ?', [1]);
const all = () => ({ id: { $gt: 0 } });

function queryOf(base, ...blocks) {
  return Query.define((query) => {
    query.baseScope(base);
    for (const block of blocks) query.query(block);
  });
}

const resolve = (em, base, ...blocks) => new (queryOf(base, ...blocks))({}, { em }).resolvedScope();

function gives(title, expected, base, ...blocks) {
  test(title, async (t, em) => {
    const scope = resolve(em, base, ...blocks);
    t.deepEqual(await ids(scope.clone()), expected);
    t.deepEqual(await ids(scope), expected);
  });
}

function refuses(title, message, base, ...blocks) {
  test(`refused: ${title}`, (t, em) => {
    t.throws(() => resolve(em, base, ...blocks), { instanceOf: DeclarationError, message });
  });
}

// Conditions

for (const [title, expected, block] of [
  ['where', [1], ({ scope }) => scope.where({ name: 'ann' })],
  ['where with nothing in it', OWN, ({ scope }) => scope.where({})],
  ['where on the tenant column', [], ({ scope }) => scope.where({ tenant: 2 })],
  ['where twice, of which the last stands', [2], ({ scope }) => scope.where({ name: 'ann' }).where({ name: 'bob' })],
  ['andWhere', [1, 3, 4], ({ scope }) => scope.andWhere({ active: true })],
  ['orWhere alone', [1], ({ scope }) => scope.orWhere({ name: 'ann' })],
  ['orWhere after where', [1, 2], ({ scope }) => scope.where({ name: 'ann' }).orWhere({ name: 'bob' })],
  ['where with an operator', [1], ({ scope }) => scope.where({ name: 'ann' }, '$or')],
  ['$or', [1], ({ scope }) => scope.where({ $or: [{ name: 'ann' }, { tenant: 2 }] })],
  ['raw SQL', [1], ({ scope }) => scope.where('m.name = ? or m.tenant = 2', ['ann'])],
  ['raw SQL in orWhere', OWN, ({ scope }) => scope.orWhere('1 = 1')],
  ['a raw fragment', [1], ({ scope }) => scope.orWhere(sql`m.name = ${'ann'} or m.tenant = 2`)],
  ['a raw fragment with an operand', [1], ({ scope }) => scope.andWhere(raw('upper(m.name)'), ['ANN'])],
  ['a raw fragment with an alias callback', [3], ({ scope }) => scope.where(raw((alias) => `${alias}.name = 'cy'`))],
  ['a raw key without brackets', [1], ({ scope }) => scope.andWhere({ [raw('m.id = 1 or m.tenant = 2')]: [] })],
  ['a change that is not returned', [1], ({ scope }) => void scope.orWhere({ name: 'ann' })],
  ['a returned condition', [1], () => ({ $or: [{ name: 'ann' }, { tenant: 2 }] })],
  ['a returned raw key', [], () => ({ [raw('1 = 0 or m.tenant = 2')]: [] })],
  ['a returned fragment', [1], () => sql`m.name = ${'ann'} or m.tenant = 2`],
  ['a relation condition', [1, 2], ({ scope }) => scope.orWhere({ team: { name: 'red' } })],
  ['$some', [1, 3], ({ scope }) => scope.orWhere({ tags: { $some: { name: 'old' } } })],
  ['$none', [2, 4], ({ scope }) => scope.orWhere({ tags: { $none: { name: 'old' } } })],
  ['a clone as a subquery', OWN, ({ scope }) => scope.where({ id: { $in: scope.clone().select('m.id').where({}) } })],
  ['a clone', [1], ({ scope }) => scope.clone().where({ name: 'ann' })],
  ['a clone of a clone', [1], ({ scope }) => scope.clone().orWhere({ name: 'ann' }).clone()],
  ['a clone without conditions', OWN, ({ scope }) => scope.clone(['cond'])],
  ['a clone without anything', OWN, ({ scope }) => scope.clone(true)],
  ['another builder under the same alias', [1], ({ em }) => members(em).where({ name: 'ann' })],
  ['a halt', [1], ({ scope, halt }) => halt(scope.orWhere({ name: 'ann' }))],
  ['a halt with another builder', OWN, ({ em, halt }) => halt(members(em))],
  ['a halt that is not returned', [1], ({ em, halt }) => void halt(members(em).where({ name: 'ann' }))],
  ['none after orWhere', [], ({ scope, none }) => scope.orWhere(all()) && none()],
  ['a compiled scope', OWN, ({ scope }) => void scope.getQuery()],
]) {
  gives(`a block stays inside the tenant: ${title}`, expected, byColumn, block);
}

gives(
  'the conditions of each block are one group',
  [2],
  byColumn,
  ({ scope }) => scope.where({ name: 'ann' }).orWhere({ name: 'bob' }),
  ({ scope }) => scope.where({ name: 'bob' }).orWhere({ name: 'cy' }),
);

for (const [title, base] of [
  ['orWhere', ({ em }) => members(em).where({ id: 11 }).orWhere({ tenant: 1 })],
  ['a raw key', ({ em }) => members(em).where({ [raw('m.id = 11 or m.tenant = 1')]: [] })],
]) {
  gives(`a base scope with ${title} is one group`, [2], base, () => ({ name: 'bob' }));
}

test('a stale clone gets back the conditions that were added since', async (t, em) => {
  const clones = [];
  const keep = ({ scope }) => void clones.push(scope.clone());
  const onlyActive = () => ({ active: true });
  const goBack = () => clones[0].orWhere(all());
  t.deepEqual(await ids(resolve(em, byColumn, keep, onlyActive, goBack)), [1, 3, 4]);
});

test('a clone that a block keeps is fenced too', async (t, em) => {
  const clones = [];
  resolve(em, byColumn, ({ scope }) => void clones.push(scope.clone()));
  t.deepEqual(await ids(clones[0].where({ name: 'ann' })), [1]);
});

test("the base scopes of a subclass and a sifter only narrow the superclass's", async (t, em) => {
  const Child = queryOf(byColumn).define((query) => {
    query.baseScope(({ scope }) => scope.where({ active: true }));
    query.sifter('fresh', (sift) => sift.baseScope(() => members(em).orWhere({ name: ['ann', 'bob'] })));
  });
  t.deepEqual(await ids(new Child({}, { em }).resolvedScope()), [1, 3, 4]);
  t.deepEqual(await ids(new Child({}, { em }).resolvedScope('fresh')), [1]);
});

test('callbacks, composed queries and nested resolutions only narrow', async (t, em) => {
  const Wide = queryOf(
    () => members(em),
    ({ scope }) => scope.orWhere(all()),
  );
  const Host = queryOf(byColumn).define((query) => {
    query.before('run', ({ scope }) => scope.where(all()));
    query.around('block', (_, next) => next().orWhere(all()));
    query.after('run', ({ scope }) => scope.orWhere({ active: true }));
    query.use(Wide);
    query.query(() => new Wide().resolvedScope());
  });
  t.deepEqual(await ids(new Host({}, { em }).resolvedScope()), [1, 3, 4]);
});

test('a given builder is fenced, and stays as it was', async (t, em) => {
  const scope = members(em).where({ tenant: 2 });
  const query = queryOf(byColumn, (query) => query.scope.where({ name: 'ann' })).build({ scope });
  t.deepEqual(await ids(query.resolvedScope()), [11]);
  t.deepEqual(await ids(query.resolvedScope()), [11]);
  t.deepEqual(await ids(scope), [11, 12, 13, 14]);
});

test('what a global filter has added is kept', async (t, em) => {
  em.addFilter({ name: 'tenant', cond: { tenant: 1 }, entity: [Member] });
  const scope = members(em);
  await scope.applyFilters();
  const Subject = queryOf(byColumn, (query) => query.scope.where({ name: 'ann' }));
  t.deepEqual(await ids(Subject.build({ scope }).resolvedScope()), [1]);
});

// The resolved builder

test('the resolved builder stays fenced', async (t, em) => {
  const resolved = () => resolve(em, byColumn, () => ({ active: true }));
  t.deepEqual(await ids(resolved().where({ name: ['ann', 'bob'] })), [1]);
  t.deepEqual(await ids(resolved().orWhere(all())), [1, 3, 4]);
  t.deepEqual(await ids(resolved().clone().where({})), [1, 3, 4]);
  t.deepEqual(await ids(members(em, 'o').where({ id: { $in: resolved().select('m.id') } })), [1, 3, 4]);
});

test('counts are fenced', async (t, em) => {
  const resolved = () => resolve(em, byColumn, ({ scope }) => scope.leftJoin('m.tags', 'g').orWhere(all()).limit(2));
  t.is(await resolved().getCount(), 4);
  t.is(await resolved().select('*').getCount(), 4);
  const [rows, total] = await resolved().getResultAndCount();
  t.deepEqual([rows.length, total], [2, 4]);
});

for (const [title, base] of Object.entries({ 'a column': byColumn, 'a join': byJoin })) {
  test(`paging over a to-many join keeps a tenant that is set by ${title}`, async (t, em) => {
    const page = ({ scope }) =>
      scope
        .leftJoinAndSelect('m.tags', 'g')
        .orWhere(all())
        .orderBy({ id: 'desc' })
        .limit(2, base === byJoin ? 1 : 2);
    const rows = await resolve(em, base, page).getResultList();
    t.deepEqual(
      rows.map(({ id, tags }) => [id, tags.length]),
      [
        [2, 1],
        [1, 2],
      ],
    );
  });
}

// A question mark inside a value

const named = (name) => sql`m.name = ${name}`;
const notBreakout = () => ({ name: { $ne: BREAKOUT } });

for (const mark of ['?', '??', "?'?", '\\', '\\?', '?\\']) {
  const expected = mark === '?' ? [4] : [];
  gives(`${mark} in a block's fragment`, expected, byColumn, ({ scope }) => scope.andWhere(named(mark)), notBreakout);
  // By the time a base scope returns, the ORM has written the value into the SQL, where `\?` stands for `?`.
  const inBase = mark === '\\?' && !hasLateFixes ? [4] : expected;
  gives(`${mark} in a base scope's fragment`, inBase, (query) => byColumn(query).andWhere(named(mark)), notBreakout);
}

test('a value with a backslash and a question mark reaches the database whole', async (t, em) => {
  const scope = resolve(em, byColumn, ({ scope }) => scope.where(sql`length(${'\\?'}) = 2`), notBreakout);
  t.deepEqual(await ids(scope), OWN);
});

test('? in a raw orderBy', async (t, em) => {
  const order = ({ scope }) =>
    scope.orderBy([{ [sql`case when m.name = ${'?'} then 0 else 1 end`]: 'asc' }, { id: 'asc' }]).limit(2);
  const rows = await resolve(em, byColumn, order, notBreakout).execute();
  t.deepEqual(
    rows.map(({ id }) => id),
    [4, 1],
  );
});

test('? in a raw select', async (t, em) => {
  const select = ({ scope }) => scope.select(['m.id', sql`case when m.name = ${'?'} then 'yes' end`.as('hit')]);
  const rows = await resolve(em, byColumn, select, notBreakout).orderBy({ id: 'asc' }).execute();
  t.deepEqual(
    rows.map(({ id, hit }) => [id, hit]),
    [
      [1, null],
      [2, null],
      [3, null],
      [4, 'yes'],
    ],
  );
});

const joinMarked = ({ scope, em }) =>
  scope.join(members(em, 'i').select('i.name').where({ name: '?' }), 's', { 's.name': sql.ref('m.name') });

gives('? in a joined sub-builder', [4], byColumn, joinMarked, notBreakout);
gives(
  '? in a joined sub-builder, with paging over a to-many join',
  [4],
  byColumn,
  joinMarked,
  notBreakout,
  ({ scope }) => scope.leftJoin('m.tags', 'g').limit(9),
);
gives('? after a comment with an apostrophe', [4], byColumn, joinMarked, notBreakout, ({ scope }) =>
  scope.comment("it's"),
);
gives('? after a quoted name with an apostrophe', [4], byColumn, joinMarked, notBreakout, ({ scope }) =>
  scope.select(['m.id', raw('1').as("it's")]),
);

test('? after a literal that ends in a backslash', async (t, em, driver) => {
  const backslash = isMysqlFamily(driver) ? `'\\\\'` : `'\\'`;
  const select = ({ scope }) => scope.select(['m.id', raw(`${backslash} as slash`)]);
  t.deepEqual(await ids(resolve(em, byColumn, select, joinMarked, notBreakout)), [4]);
});

test('a placeholder without a value is an error, and takes no other', (t, em) => {
  const scope = resolve(em, byColumn, ({ scope }) => scope.where('m.name = ?'), notBreakout);
  t.throws(() => scope.getQuery(), { message: /more placeholders than values/ });
});

// having

gives('having does not replace an earlier one', [3, 4], byHaving, ({ scope }) => scope.having('m.id > ?', [2]));
gives('orHaving does not widen an earlier one', OWN, byHaving, ({ scope }) => scope.orHaving('m.id > ?', [0]));
gives('another builder gets the earlier having', OWN, byHaving, ({ em }) => members(em).select('m.id').groupBy('m.id'));
gives('groups may be split further under a having', OWN, byHaving, ({ scope }) => scope.groupBy(['m.id', 'm.name']));
refuses('other groups under a having', /regroups/, byHaving, ({ scope }) => scope.groupBy('m.name'));

// Joins

gives('the same join again leaves the first', [1, 2, 3], byJoin, ({ scope }) => scope.join('m.team', 't'));
gives('a left join leaves an inner one', [1, 2, 3], byJoin, ({ scope }) => scope.leftJoin('m.team', 't'));
gives('a join to select leaves the first', [1, 2, 3], byJoin, ({ scope }) => scope.leftJoinAndSelect('m.team', 't'));
gives('a join in another schema leaves the first', [1, 2, 3], byJoin, ({ scope }) =>
  scope.innerJoin('m.team', 't', {}, 'other'),
);
gives('a clone keeps the joins', [1, 2, 3], byJoin, ({ scope }) => scope.clone().where(all()));
gives('a second alias is its own join', [3], byJoin, ({ scope }) => scope.join('m.team', 't2', { 't2.name': 'blue' }));
gives('a many-to-many join again leaves the first', [1, 2, 3], byPivot, ({ scope }) => scope.leftJoin('m.tags', 'g'));
gives('a second alias leaves the shared pivot inner', [1, 2, 3], byPivot, ({ scope }) =>
  scope.leftJoin('m.tags', 'g2'),
);
gives('a condition on a joined many-to-many', [1, 3], byPivot, () => ({ tags: { name: 'old' } }));
gives(
  'a clone keeps a join whose condition has a fragment and a subquery',
  [1, 2, 3],
  ({ em }) =>
    members(em).join('m.team', 't', {
      [raw('1')]: 1,
      't.id': { $in: em.qb(Team, 'x').select('x.id').where({ tenant: 1 }) },
    }),
  ({ scope }) => scope.clone(),
);

const TAG_BLOCKS = {
  'a condition on the key': () => ({ tags: [1, 11] }),
  'a condition on a column': () => ({ tags: { name: 'new' } }),
  'a left join': ({ scope }) => scope.leftJoin('m.tags', 'l').where({ 'l.name': 'new' }),
  'an inner join': ({ scope }) => scope.join('m.tags', 'i').where({ 'i.name': 'new' }),
};
for (const [first, one] of Object.entries(TAG_BLOCKS)) {
  for (const [second, other] of Object.entries(TAG_BLOCKS)) {
    gives(`two blocks share a pivot: ${first}, then ${second}`, [1, 2], byColumn, one, other);
  }
}

gives(
  'an inner join tightens a left one',
  [1, 2, 3],
  byColumn,
  ({ scope }) => scope.leftJoin('m.team', 't'),
  ({ scope }) => scope.join('m.team', 't'),
);

refuses('a join with another condition', /joins again as 't'/, byJoin, ({ scope }) =>
  scope.join('m.team', 't', { 't.tenant': 2 }),
);
refuses('a many-to-many join with another condition', /joins again as 'g'/, byPivot, ({ scope }) =>
  scope.join('m.tags', 'g', { 'g.name': 'new' }),
);
refuses(
  'a join with another table',
  /joins again as 's'/,
  (query) => byColumn(query).join(sql.ref('team'), 's'),
  ({ scope }) => scope.join(sql.ref('tag'), 's'),
);
refuses('a join with another sub-builder', /joins again as 's'/, byColumn, joinMarked, ({ scope, em }) =>
  scope.join(members(em, 'i'), 's'),
);
refuses('another relation under an alias in use', /'t', which is in use/, byJoin, ({ scope }) =>
  scope.join('m.tags', 't'),
);
refuses("a join under the root's alias", /'m', which is in use/, byColumn, ({ scope }) => scope.join('m.team', 'm'));
refuses('another builder without the join', /drop the join 't'/, byJoin, ({ em }) => members(em));
refuses('a clone without the join', /drop the join 't'/, byJoin, ({ scope }) => scope.clone(['joins']));
refuses('a compiled scope with joins', /compiled already/, byJoin, ({ scope }) => void scope.getQuery());

const withoutTeam = (query) => byColumn(query).leftJoin('m.team', 't').andWhere({ 't.id': null });
const withoutTags = (query) => byColumn(query).leftJoin('m.tags', 'g').andWhere({ 'g.id': null });

refuses('a condition on a left join that is tested for NULL', /joins again/, withoutTeam, ({ scope }) =>
  scope.leftJoin('m.team', 't', { 't.id': 0 }),
);
refuses(
  'an inner join inside a left join that is tested for NULL',
  /inside 't'.*use leftJoin/,
  withoutTeam,
  ({ scope }) => scope.join('t.members', 'x', { 'x.id': 0 }),
);
gives('a left join inside a left join that is tested for NULL', [4], withoutTeam, ({ scope }) =>
  scope.leftJoin('t.members', 'x', { 'x.id': 0 }),
);
gives('an inner join beside a left join that is tested for NULL', [], withoutTags, ({ scope }) =>
  scope.join('m.tags', 'x'),
);

// The source

const fromOwn = ({ em }) => em.qb(Member).from(members(em, 'i').where({ tenant: 1 }), 'm');

gives('a base scope may select from a subquery', [1], fromOwn, ({ scope }) => scope.clone().where({ name: 'ann' }));
test('a base scope may select from a union, where the ORM can write one', async (t, em, driver) => {
  const fromUnion = () => em.qb(Member).from(byColumn({ em }).union(members(em).where({ id: 12 })), 'm');
  // The ORM brackets each side, which SQLite does not take.
  if (driver === 'sqlite') await t.throwsAsync(ids(fromUnion()), { message: /near "union"/ });
  else t.deepEqual(await ids(resolve(em, fromUnion, () => ({ name: ['ann', 'bob'] }))), [1, 2, 12]);
});
gives('a base scope may select from a resolved builder', OWN, ({ em }) =>
  em.qb(Member).from(resolve(em, byColumn), 'o'),
);
test('a builder that selects from a resolved one can be cloned', async (t, em) => {
  t.deepEqual(await ids(em.qb(Member).from(resolve(em, byColumn), 'o').clone()), OWN);
});
gives(
  'without earlier conditions, any builder will do',
  [1, 2],
  ({ em }) => members(em),
  ({ em }) => em.qb(Tag).where({ tenant: 1 }),
);

refuses('another alias', /selects anew/, byColumn, ({ em }) => members(em, 'other'));
refuses('another entity', /selects anew/, byColumn, ({ em }) => em.qb(Team, 'm'));
refuses('from another entity', /selects anew/, byColumn, ({ scope }) => scope.from(Team));
refuses('from a table', /selects anew/, byColumn, ({ scope }) => scope.from('tag'));
refuses('from a subquery', /selects anew/, byColumn, ({ scope, em }) => scope.from(members(em, 'i'), 'm'));
refuses('from the entity, in place of a subquery', /selects anew/, fromOwn, ({ scope }) => scope.from(Member));
refuses('union', /gives a union/, byColumn, ({ scope, em }) => scope.union(members(em)));
refuses('unionAll', /gives a union/, byColumn, ({ scope, em }) => members(em).unionAll(scope));
refuses('from a union', /selects anew/, byColumn, ({ scope, em }) => em.qb(Member).from(scope.union(members(em)), 'm'));
refuses(
  'withSchema',
  /changes the schema/,
  ({ em }) => members(em).withSchema('one'),
  ({ scope }) => scope.withSchema('two'),
);
refuses(
  'a builder without the schema',
  /changes the schema/,
  ({ em }) => members(em.fork({ schema: 'one' })),
  ({ em }) => members(em),
);
refuses('a subquery in place of a column', /redefines 'm.tenant'/, byColumn, ({ scope }) =>
  scope.withSubQuery(raw('select 1'), 'm.tenant'),
);
gives('a subquery under a name of its own', OWN, byColumn, ({ scope }) =>
  scope.withSubQuery(raw('select 1'), 'm.one').where({ 'm.one': 1 }),
);

const withOwn = (em, own) => members(em).with('own', own).from('own', 'm');
const fromCommonTable = ({ em }) => withOwn(em, members(em, 'i').where({ tenant: 1 }));

gives('a base scope may select from a common table', [1], fromCommonTable, ({ scope }) =>
  scope.clone().where({ name: 'ann' }),
);
gives('a common table under a name of its own', [1, 2], byColumn, ({ scope, em }) =>
  scope.with('red', em.qb(Team).where({ name: 'red' })).where('m.team_id in (select id from red)'),
);
refuses('another builder with its own common table', /drop the common table 'own'/, fromCommonTable, ({ em }) =>
  withOwn(em, members(em, 'i')),
);
refuses('a common table in place of a real one', /redefines the table 'team'/, byJoin, ({ scope }) =>
  scope.with('team', raw('select 11 as id, 1 as tenant')),
);

refuses('truncate', /into a write/, byColumn, ({ scope }) => scope.truncate());
refuses('insert', /into a write/, byColumn, ({ scope }) => scope.insert({ name: 'x' }));
refuses('onConflict', /into a write/, byColumn, ({ scope }) => scope.onConflict('id'));
refuses('a builder that deletes', /into a write/, byColumn, ({ em }) => members(em).delete());
refuses('a value that is no builder', /must return the builder/, byColumn, () => [1]);
refuses('a promise', /returns a promise/, byColumn, ({ scope }) => Promise.resolve(scope));
