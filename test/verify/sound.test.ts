// Sound classes pass, however unusual they are, and the report tells what was not tried.
import { defineEntity, p, RequestContext, sql } from '@mikro-orm/core';
import { DeclarationError, param, Query } from 'siftscope';
import { EntityQuery, everyTenant, field } from 'siftscope/mikro-orm';
import { verifyQuery } from 'siftscope/testing';
import { isMysqlFamily, onEachDatabase, openDatabase } from '../support/databases.js';
import { Agent, entities, findingsOf, Label, Reply, seed, Ticket, ticketsWith, verify } from './support/helpdesk.js';

const test = onEachDatabase(entities, seed);
const onSqlite = test.on((driver) => driver === 'sqlite');

const pager = (query) => {
  query.defaults({ page: 1, perPage: 4 });
  const [page, size] = [param.integer('page', { min: 1, max: 99 }), param.integer('perPage', { min: 1, max: 99 })];
  query.queryBy(page, size, ({ scope }, number, rows) => scope.limit(rows, (number - 1) * rows));
};

const counted = (query) => {
  query.facetBy('state');
  query.groupBy('state');
};

const IN_THE_DATABASE = {
  'raw SQL that keeps to the tenant': (query) =>
    query.selectBy(
      field.sql('agents', 'integer', (column) => sql`(select count(*) from agent where shop = ${column('shop')})`),
    ),
  'a scope that is grouped by its primary key': (query) =>
    query.query(({ scope }) => scope.join(`${scope.alias}.replies`, 'r').groupBy(`${scope.alias}.id`)),
  'a joined collection, whose rows come in any order': (query) =>
    query.query(({ scope }) =>
      scope.leftJoinAndSelect(`${scope.alias}.replies`, 'r').leftJoinAndSelect(`${scope.alias}.labels`, 'l'),
    ),
  'a common table of its own': (query) =>
    query.query(({ scope, em, shop }) =>
      scope.with('staff', em.qb(Agent).select('id').where({ shop })).where(sql`agent_id in (select id from staff)`),
    ),
  'typed params of each kind': (query) => {
    query.queryBy(param.integer('minId'), param.number('maxId'), (_, $gte, max) => ({
      id: { $gte, $lte: Math.round(max) },
    }));
    query.queryBy(param.date('since'), (_, $gte) => ({ openedAt: { $gte } }));
    query.queryBy(param.list('names'), (_, name) => ({ name }));
  },
};

const IN_THE_CLASS = {
  'a pager of its own': pager,
  'a pager in the sifter paginated': (query) => query.sifter('paginated', pager),
  'no paging': (query) => query.paginate(false),
  'a fixed size of a page': (query) => query.paginate({ perPage: 3, adjustable: false }),
  'the five latest rows': (query) => query.query(({ scope }) => scope.orderBy({ id: 'desc' }).limit(5)),
  'a scope that is grouped by another column': (query) =>
    query.query(({ scope }) => scope.select('state').groupBy('state')),
  'defaults for filters, the sort and the page': (query) =>
    query.defaults({ state_not_eq: 'done', name_cont: 'o', sort: '-name', perPage: 3 }),
  'a default filter in brackets': (query) => query.defaults({ filter: { state: { in: ['open', 'held'] } } }),
  'a default filter group': (query) => query.defaults({ filter: { and: [{ state: 'open' }] } }),
  'a blank default': (query) => query.defaults({ name: '', state: null }),
  'a default that a block reads from params': (query) => {
    query.defaults({ least: 2 });
    query.queryBy(param.boolean('late'), ({ params }) => ({ id: { $gte: params.least } }));
  },
  'a default that a block in a sifter takes': (query) => {
    query.defaults({ least: 2 });
    query.sifter('late', (sift) => sift.queryBy(param.integer('least'), (_, $gte) => ({ id: { $gte } })));
  },
  'a block that halts before the filters': (query) =>
    query.queryBy(param.integer('only'), ({ scope, halt }, id) => halt(scope.where({ id })), { index: 'first' }),
  'a custom filter that ignores a value': (query) =>
    query.filterBy(param.boolean('urgent'), (_, isOn) => (isOn ? { state: 'open' } : undefined)),
  'a guard against a filter': (query) => query.guard(({ params }) => params.state !== 'held'),
  'a required param': (query) => query.queryBy(param.integer('queue', { required: true }), (_, queue) => ({ queue })),
  'a param without which the list is empty': (query) =>
    query.queryBy(param.integer('queue', { required: 'empty' }), (_, queue) => ({ queue })),
  "an application's own 403": (query) =>
    query.queryBy('secret', () => {
      throw Object.assign(new Error('Forbidden'), { status: 403 });
    }),
  'a loader that reads all tenants': (query) => {
    query.loadAttribute('agents', ({ em }) => em.count(Agent));
    query.query(({ agents }) => ({ id: { $gt: agents } }));
  },
  'a value that changes with each call': (query) => query.selectBy(field.sql('nonce', 'float', () => sql`random()`)),
  'renamed params, and a refusal of all others': (query) => {
    query.configure({
      keys: { filter: 'where', sort: 'order', perPage: 'size' },
      separator: '__',
      refuseUnknown: 'all',
    });
    query.filterBy('agent.name');
    query.selectBy('agent.name');
    query.includeBy('agent');
  },
  'a composed query': (query) => query.use(EntityQuery.define(Ticket, (part) => part.filterBy('due', 'labels.name'))),
  'a time limit and secret cursors': (query) =>
    query.configure({ timeout: 60_000, cursorSecret: 'sixteen characters' }),
  'methods of its own with our names': (query) =>
    Object.assign(query.prototype, { count: () => -1, groups: () => 'none' }),
  ...Object.fromEntries(
    ['simple-rest', 'json-server', 'json-api'].map((protocol) => [
      `the protocol ${protocol}`,
      (query) => query.configure({ protocol }),
    ]),
  ),
};

for (const [cases, declareTest] of [
  [IN_THE_DATABASE, test],
  [IN_THE_CLASS, onSqlite],
]) {
  for (const [trait, declare] of Object.entries(cases)) {
    declareTest(`a class passes with ${trait}`, async (t, em) => {
      const Tickets = ticketsWith((query) => {
        declare(query);
        if (!trait.includes('another column')) counted(query);
      });
      const { checks, untried } = await verify(Tickets, em);
      t.true(checks.paging > 0 && checks.tenant > 0);
      if (cases === IN_THE_DATABASE) t.notRegex(String(untried), /The tenant in/);
    });
  }
}

onSqlite('a class passes if one rule reads rows that another rule hides', async (t, em) => {
  const Tickets = EntityQuery.define(Ticket, (query) => {
    query.tenant('shop');
    query.restrict(Reply, () => ({ stars: 5 }));
    query.restrict(Ticket, () => ({ replies: { stars: 1, author: { shop: 1 } } }));
  });
  const { untried } = await verify(Tickets, em);
  t.regex(String(untried), /entities that have only a rule: the rule for Ticket reads their rows/);
});

test('it sends no statement but selects, and leaves pending changes and the settings of the ORM alone', async (t, em) => {
  const sent = [];
  const before = em.config.get('onQuery');
  const listener = (statement) => sent.push(statement) && statement;
  em.config.set('onQuery', listener);
  t.teardown(() => em.config.set('onQuery', before));
  em.create(Label, { id: 99, shop: 1, name: 'unsaved' });

  await Promise.all([verify(ticketsWith(counted), em), verify(ticketsWith(), em)]);
  t.deepEqual([...new Set(sent.map((statement) => /\w+/.exec(statement)[0]))].sort(), ['select', 'with']);
  t.is(em.config.get('onQuery'), listener);
  t.is(await em.fork().count(Label, { id: 99 }), 0);
});

test("it sees the rows of the test's transaction, which outlives a failed statement", async (t, em) => {
  await em.begin();
  try {
    await em.insert(Label, { id: 98, shop: 8, name: 'new' });
    const Labels = EntityQuery.define(Label, (query) => {
      query.tenant('shop');
      query.sortBy('size', () => 'no_such_column');
    });
    const findings = await findingsOf(Labels, em, { attributes: { em, shop: 8 } });
    t.deepEqual(
      findings.map(({ law, url }) => [law, url.replace('-', '')]),
      [['status', 'sort=size']],
    );
    t.is(await em.count(Label, { shop: 8 }), 1);
  } finally {
    await em.rollback();
  }
});

onSqlite('it finds the entity manager of the request context', async (t, em) => {
  const { checks } = await RequestContext.create(em, () => verify(ticketsWith(), em, { attributes: { shop: 1 } }));
  t.true(checks.tenant > 0);
});

onSqlite('a seed decides the requests', async (t, em) => {
  const urlsOf = async (seed) => {
    const urls = new Set();
    await verify(
      ticketsWith((query) => query.query(({ params }) => void urls.add(JSON.stringify(params)))),
      em,
      { seed },
    );
    return [...urls];
  };
  t.deepEqual(await urlsOf(5), await urlsOf(5));
  t.notDeepEqual(await urlsOf(5), await urlsOf(6));
});

onSqlite('the report names what was not tried, and examples and flags fill the gaps', async (t, em) => {
  class Tickets extends ticketsWith() {
    static {
      this.queryBy(
        param.custom('ref', (text) => /^#(\d+)$/.exec(text)[1]),
        (_, id) => ({ id }),
      );
      this.sortBy(/mod(\d)/, (_, [, divisor]) => sql`id % ${Number(divisor)}`);
      this.siftBy('export', (sift) => sift.paginate({ maxPerPage: 5000 }), { internal: true });
    }
  }
  const { untried } = await verify(Tickets, em, { examples: ['ref=1'], requests: 50 });
  t.deepEqual(untried.map((line) => line.split(': ')[0]).sort(), [
    "The block 'ref' of Tickets",
    "The example 'ref=1'",
    "The sifter 'export' of Tickets",
    'The sort /^(?:mod(\\d))$/',
  ]);
  const examples = ['/tickets?ref=%231', '?sort=mod3'];
  t.deepEqual((await verify(Tickets, em, { examples, keys: ['export'], requests: 50 })).untried, []);
});

onSqlite('the report says when the tenant was not tested', async (t, em) => {
  const untriedOf = async (...args) => (await verify(...args)).untried.filter((line) => line.includes('tenant'));
  t.deepEqual(await untriedOf(EntityQuery.define(Ticket), em), [`The law 'tenant': the class declares no tenant`]);
  t.deepEqual(await untriedOf(ticketsWith(), em, { attributes: { em, shop: everyTenant } }), [
    `The law 'tenant': this caller sees every tenant`,
  ]);
  const ByRowid = ticketsWith((query) => query.query(() => sql`rowid > 0`));
  t.regex(String(await untriedOf(ByRowid, em)), /^The tenant of the listed table itself, .*rowid$/);
  const OfAgent = ticketsWith((query) => query.query(() => sql`agent_id in (select a.rowid from agent a)`));
  t.regex(String(await untriedOf(OfAgent, em)), /calls of page\(\): without the hidden rows, .*rowid/);
});

onSqlite('it takes composite and hidden primary keys, inheritance, and rows without a primary key', async (t) => {
  const own = { shop: p.integer(), name: p.string() };
  const Seat = defineEntity({
    name: 'Seat',
    properties: { row: p.integer().primary(), place: p.string().primary(), ...own },
  });
  const Token = defineEntity({ name: 'Token', properties: { id: p.bigint().primary().hidden(), ...own } });
  const id = () => p.integer().primary();
  const Pet = defineEntity({
    name: 'Pet',
    discriminatorColumn: 'kind',
    abstract: true,
    properties: { id: id(), kind: p.string(), ...own },
  });
  const Dog = defineEntity({ name: 'Dog', extends: Pet, discriminatorValue: 'dog', properties: {} });
  const Asset = defineEntity({ name: 'Asset', inheritance: 'tpt', abstract: true, properties: { id: id(), ...own } });
  const Van = defineEntity({ name: 'Van', extends: Asset, properties: { wheels: p.integer().default(4) } });
  const Name = defineEntity({ name: 'Name', expression: 'select distinct shop, name from seat', properties: own });
  const { orm, drop } = await openDatabase('sqlite', [Seat, Token, Pet, Dog, Asset, Van, Name]);
  t.teardown(drop);
  const em = orm.em.fork();
  for (const [at, name] of [...'abcabcab'].entries()) {
    const row = { shop: at % 4 === 3 ? 2 : 1, name };
    em.create(Seat, { ...row, row: at % 2, place: `p${at}` });
    for (const entity of [Token, Dog, Van]) em.create(entity, row);
  }
  await em.flush();

  for (const [entity, table] of [
    [Seat, 'seat'],
    [Token, 'token'],
    [Dog, 'pet'],
    [Van, 'van'],
    [Name, 'seat'],
  ]) {
    const Sound = EntityQuery.define(entity, (query) => {
      query.tenant('shop');
      query.filterBy('name');
      query.sortBy('name');
    });
    const { checks } = await verify(Sound, em);
    t.true(checks.paging > 0 && checks.filter > 0 && checks.tenant > 0, table);
    const Leaking = Sound.define((query) =>
      query.facetBy(field.sql('all', 'integer', () => sql`(select count(*) from ${sql.ref(table)})`)),
    );
    t.like(await findingsOf(Leaking, em, { requests: 1 }), [{ law: 'tenant' }], table);
  }
});

onSqlite('a wrong call is refused', async (t, em) => {
  for (const [queryClass, options, message] of [
    [Query, {}, /needs a class that extends EntityQuery/],
    [new (ticketsWith())('', { em }), {}, /pass the class itself/],
    [class Tickets extends ticketsWith() {}, { em }, /^Tickets: verifyQuery has no option 'em'; use attributes/],
    [ticketsWith(), { attributes: () => ({ em }) }, /'attributes' must be an object/],
    [ticketsWith(), { requests: 0 }, /'requests' must be/],
    [ticketsWith(), { examples: 'a=1' }, /'examples' must be a list/],
  ]) {
    await t.throwsAsync(verifyQuery(queryClass, options), { instanceOf: DeclarationError, message });
  }
});

test.on((driver) => driver === 'postgresql')(
  'it tells tables of one name in two schemas apart',
  async (t, _, driver) => {
    const own = () => ({ id: p.integer().primary(), shop: p.integer() });
    const Old = defineEntity({ name: 'Old', tableName: 'note', schema: 'archive', properties: own() });
    const Note = defineEntity({ name: 'Note', properties: { ...own(), old: () => p.manyToOne(Old).nullable() } });
    const { orm, drop } = await openDatabase(driver, [Old, Note]);
    t.teardown(drop);
    const em = orm.em.fork();
    await em.execute(
      'insert into archive.note values (1, 1), (2, 2); insert into note values (1, 1, 1), (2, 1, 2), (3, 2, 2)',
    );
    const Sound = EntityQuery.define(Note, (query) => {
      query.tenant('shop');
      query.selectBy('old.shop');
    });
    t.notRegex(String((await verify(Sound, em)).untried), /tenant/);
    const Leaking = Sound.define((query) =>
      query.selectBy(field.sql('all', 'integer', () => sql`(select count(*) from archive.note)`)),
    );
    t.like(await findingsOf(Leaking, em), [{ law: 'tenant', expected: { all: 1 }, actual: { all: 2 } }]);
  },
);

test.on(isMysqlFamily)('a class passes on a collation that ignores case', async (t, _, driver) => {
  const name = p.string().columnType('varchar(20) collate utf8mb4_general_ci');
  const Word = defineEntity({ name: 'Word', properties: { id: p.integer().primary(), shop: p.integer(), name } });
  const { orm, drop } = await openDatabase(driver, [Word]);
  t.teardown(drop);
  const em = orm.em.fork();
  const names = ['ANN', 'ann', 'Ann', 'émile', 'Emile', 'bo ', 'bo', 'cy'];
  await em.insertMany(
    Word,
    names.map((text, at) => ({ id: at + 1, shop: at === 0 ? 2 : 1, name: text })),
  );
  const Words = EntityQuery.define(Word, (query) => {
    query.tenant('shop');
    for (const method of ['filterBy', 'sortBy', 'facetBy', 'groupBy', 'summarizeBy']) query[method]('name');
  });
  t.true((await verify(Words, em)).checks.filter > 0);
});
