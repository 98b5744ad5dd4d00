// For each law, classes that break it.
import { raw, sql } from '@mikro-orm/core';
import { DeclarationError, param } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { VerificationError } from 'siftscope/testing';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import {
  Agent,
  entities,
  findingsOf,
  Queue,
  Reply,
  seed,
  Ticket,
  ticketsWith,
  Visit,
  verify,
} from './support/helpdesk.js';

const test = onEachDatabase(entities, seed);
const onSqlite = test.on((driver) => driver === 'sqlite');

const randomOn = (driver) => (isMysqlFamily(driver) ? 'rand()' : 'random()');
const agents = field.sql('agents', 'integer', () => sql`(select count(*) from agent)`);
const replies = field.sql(
  'answers',
  'integer',
  (column) => sql`(select count(*) from reply where ticket_id = ${column('id')})`,
);

/** The law, what is wrong, the declarations, and the shortest URL. */
const IN_THE_DATABASE = [
  ['tenant', 'raw SQL in a selected field', (query) => query.selectBy(replies), /^$/],
  ['tenant', 'raw SQL in a facet', (query) => query.facetBy(agents), /^$/],
  ['tenant', 'raw SQL in a summary', (query) => query.summarizeBy(replies), /^$/],
  ['tenant', 'raw SQL in a group', (query) => query.groupBy(agents), /^group=agents$/],
  [
    'tenant',
    'raw SQL in a sort, which only the cursor shows',
    (query) => query.sortBy(agents),
    /^perPage=\d&sort=-?agents$/,
  ],
  [
    'tenant',
    'raw SQL on a pivot table',
    (query) =>
      query.selectBy(
        field.sql(
          'tags',
          'integer',
          (column) => sql`(select count(*) from ticket_labels where ticket_id = ${column('id')})`,
        ),
      ),
    /^$/,
  ],
  [
    'tenant',
    "raw SQL that names the table's schema",
    (query, schema) =>
      query.selectBy(field.sql('agents', 'integer', () => sql`(select count(*) from ${sql.ref(`${schema}.agent`)})`)),
    /^$/,
  ],
  ...[
    ['after a comment', () => '/* all */ -- of them\n agent'],
    [
      "in the database's own notation",
      (driver) => ({ sqlite: '[agent]', postgresql: 'only agent' })[driver] ?? '(select 1) one straight_join agent',
    ],
  ].map(([how, table]) => [
    'tenant',
    `raw SQL that names a table ${how}`,
    (query, _, driver) =>
      query.selectBy(field.sql('agents', 'integer', () => raw(`(select count(*) from ${table(driver)})`))),
    /^$/,
  ]),
  [
    'tenant',
    "a block's own subquery, without an example",
    (query) =>
      query.queryBy(param.string('replyText'), ({ em }, text) => ({
        id: { $in: em.qb(Reply).select('ticket').where({ text }) },
      })),
    /^replyText=[^&]+$/,
  ],
  [
    'tenant',
    'raw SQL in a scope that is grouped by its primary key',
    (query) =>
      query.queryBy(param.boolean('busy'), ({ scope }) =>
        scope
          .join(`${scope.alias}.replies`, 'r')
          .groupBy(`${scope.alias}.id`)
          .having('count(*) + 3 < (select count(*) from agent) + 1'),
      ),
    /^busy=\w+$/,
  ],
  ['paging', 'a random order', (query, _, driver) => query.sortBy('luck', () => randomOn(driver)), /^sort=-?luck$/],
  ['status', 'SQL that the database refuses', (query) => query.sortBy('size', () => 'no_such_column'), /^sort=-?size$/],
  [
    'filter',
    'a facet that counts another field than its filter tests',
    (query) => query.facetBy('agent.name', { as: 'name' }),
    /^$/,
  ],
];

const IN_THE_CLASS = [
  ['declaration', 'a wrong path', (query) => query.filterBy('nmae'), /^$/],
  [
    'declaration',
    'a wrong path in a sifter',
    (query) => query.sifter('more', (sift) => sift.sortBy('nmae')),
    /^more=\w+$/,
  ],
  [
    'declaration',
    'a wrong path in a nested sifter, for one choice',
    (query) =>
      query.siftBy({ view: 'full' }, (outer) =>
        outer.siftBy(param.oneOf('by', ['a', 'b', 'c']), (inner, by) =>
          inner.filterBy(by === 'c' ? 'agent.nmae' : 'due'),
        ),
      ),
    /^view=full&by=c$/,
  ],
  [
    'declaration',
    'a wrong option in a sifter that only the server turns on',
    (query) => query.siftBy('export', (sift) => sift.filterBy('due', { operator: 'cont' }), { internal: true }),
    /^$/,
  ],
  ['declaration', 'a default that nothing reads', (query) => query.defaults({ stat: 'open' }), /^$/],
  ['declaration', 'a default include without includeBy', (query) => query.defaults({ include: 'agent' }), /^$/],
  ['declaration', 'a default group without groupBy', (query) => query.defaults({ group: 'state' }), /^$/],
  ['declaration', 'a default that its filter refuses', (query) => query.defaults({ state: 'opne' }), /^$/],
  [
    'declaration',
    "a sifter's default that nothing reads",
    (query) => query.sifter('mine', (sift) => sift.defaults({ owner: 1 })),
    /^mine=true$/,
  ],
  [
    'status',
    'a block that a list crashes',
    (query) => query.queryBy('nick', (_, nick) => ({ name: nick.toLowerCase() })),
    /^nick(\[\])?=/,
  ],
  [
    'status',
    'a block that text crashes',
    (query) => query.queryBy(param.string('ref'), (_, ref) => ({ id: Number(BigInt(ref)) })),
    /^ref=[^&]+$/,
  ],
  [
    'filter',
    'a custom filter whose inner join drops rows from its negation too',
    (query) =>
      query.filterBy(param.integer('agentId'), ({ scope }, id) => {
        scope.join(`${scope.alias}.agent`, 'a');
        return { 'a.id': id };
      }),
    /^agentId=\d+$/,
  ],
  [
    'filter',
    'a group whose filter is inexact',
    (query) => {
      query.filterBy(param.string('title'), (_, text) => ({ name: { $like: `%${text}%` } }));
      query.groupBy('name', { as: 'title' });
    },
    /^group=title$/,
  ],
  [
    'paging',
    'a pager of its own that reverses the later pages',
    (query) =>
      query.sifter('paginated', (sift) => {
        sift.defaults({ page: 1 });
        sift.queryBy(param.integer('page'), ({ scope }, page) =>
          scope.orderBy({ id: page > 1 ? 'desc' : 'asc' }).limit(5, (page - 1) * 5),
        );
      }),
    /^$/,
  ],
];

const SCHEMA = { sqlite: `'main'`, postgresql: 'current_schema()', mariadb: 'database()', mysql: 'database()' };

for (const [cases, declareTest] of [
  [IN_THE_DATABASE, test],
  [IN_THE_CLASS, onSqlite],
]) {
  for (const [law, fault, declare, url] of cases) {
    declareTest(`'${law}': ${fault}`, async (t, em, driver) => {
      const [{ name }] = await em.execute(`select ${SCHEMA[driver]} as name`);
      const findings = await findingsOf(
        ticketsWith((query) => declare(query, name, driver)),
        em,
      );
      t.deepEqual([...new Set(findings.map((finding) => finding.law))], [law]);
      t.regex(findings[0].url, url);
    });
  }
}

test("'tenant': the finding has both answers, and the message shows them", async (t, em) => {
  const error = await t.throwsAsync(
    verify(
      ticketsWith((query) => query.selectBy(agents)),
      em,
      { requests: 1 },
    ),
    { instanceOf: VerificationError },
  );
  const [own, all] = [await em.count(Agent, { shop: 1 }), await em.count(Agent)];
  t.like(error.findings, [{ url: '', expected: { id: 1, agents: own }, actual: { id: 1, agents: all } }]);
  t.regex(
    error.message,
    /seed 1\.\n\nThe law 'tenant', .*items\.0\n {2}expected: \{ id: 1, agents: 4 \}\n {2}actual: +\{ id: 1, agents: 5 \}$/,
  );
});

onSqlite("'tenant': a rule that stands for the tenant hides rows too", async (t, em) => {
  const Tickets = EntityQuery.define(Ticket, (query) => {
    query.tenant('shop');
    query.restrict(Reply, ({ shop }) => ({ author: { shop } }));
    query.selectBy(replies);
  });
  t.like(await findingsOf(Tickets, em), [{ law: 'tenant' }]);
});

onSqlite(
  "'tenant': a subquery is tried with the values of hidden rows, whatever its param is called",
  async (t, em) => {
    await em.begin();
    t.teardown(() => em.rollback());
    await em.insert(Visit, { id: 99, shop: 2, name: 'secret', ticketId: 1, minutes: 77 });
    await em.nativeDelete(Visit, { shop: 2, id: { $ne: 99 } });
    await em.nativeUpdate(Ticket, { shop: 2 }, { name: 'secret' });
    const sameAgent = (_, text) =>
      sql`agent_id in (select other.agent_id from ticket other where other.name = ${text})`;
    const visited = (column) => (_, value) =>
      sql`id in (select ticket_id from visit where ${sql.ref(column)} in (${value}))`;
    for (const [declare, url] of [
      [(query) => query.queryBy(param.string('who'), visited('name')), 'who=secret'],
      [(query) => query.queryBy(param.list('who'), visited('name')), 'who=secret'],
      [(query) => query.filterBy(param.integer('long'), visited('minutes')), 'long=77'],
      [(query) => query.queryBy(param.string('near'), sameAgent), 'near=secret'],
    ]) {
      t.like(await findingsOf(ticketsWith(declare), em, { requests: 1 }), [{ law: 'tenant', url }]);
    }
  },
);

onSqlite("'tenant': the result cache hides no leak, and keeps no rewritten answer", async (t, em) => {
  const Tickets = ticketsWith((query) => {
    query.selectBy(agents);
    query.query(({ scope }) => scope.cache(60_000));
  });
  t.teardown(() => em.config.getResultCacheAdapter().clear());
  t.like(await findingsOf(Tickets, em), [{ law: 'tenant' }]);
  t.like(await new Tickets('', { em, shop: 1 }).page({ sparse: true }), { items: [{ agents: await em.count(Agent) }] });
});

onSqlite("'status': the finding has the error", async (t, em) => {
  const failure = new RangeError('too far');
  const fail = () => {
    throw failure;
  };
  const findings = await findingsOf(
    ticketsWith((query) => query.queryBy({ far: 'away' }, fail)),
    em,
  );
  t.like(findings, [{ law: 'status', url: 'far=away', actual: failure }]);
});

onSqlite("'declaration': a caller without the tenant's attribute", async (t, em) => {
  const [{ law, actual }, ...others] = await findingsOf(ticketsWith(), em, { attributes: { em } });
  t.deepEqual([law, others], ['declaration', []]);
  t.true(actual instanceof DeclarationError);
});

onSqlite("'declaration': a default sort without sortBy", async (t, em) => {
  const Tickets = EntityQuery.define(Ticket, (query) => query.defaults({ sort: '-openedAt' }));
  const [{ law, message }] = await findingsOf(Tickets, em);
  t.regex(`${law}: ${message}`, /^declaration: nothing reads the default 'sort'/);
});

test("'data': a caller who sees no row", async (t, em) => {
  t.like(await findingsOf(ticketsWith(), em, { attributes: { em, shop: 7 } }), [{ law: 'data', actual: 'none' }]);
});

test("'data': a listed table without a row of another tenant", async (t, em) => {
  const Queues = EntityQuery.define(Queue, (query) => query.tenant('shop'));
  const [{ law, message }] = await findingsOf(Queues, em, { attributes: { em, shop: [1, 2] } });
  t.deepEqual([law, message], ['data', 'no row of Queue belongs to another tenant; add some']);
});

onSqlite("'data': a class that refuses every request", async (t, em) => {
  const findings = await findingsOf(
    ticketsWith((query) => query.guard(() => false)),
    em,
  );
  t.like(findings, [{ law: 'data' }]);
});
