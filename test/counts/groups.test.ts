import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError, InvalidParamsError, param } from 'siftscope';
import { openApiParameters } from 'siftscope/http';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const id = () => p.integer().primary();
const Agent = defineEntity({ name: 'Agent', properties: { id: id(), company: p.integer(), name: p.string() } });
const Tag = defineEntity({
  name: 'Tag',
  properties: { id: id(), company: p.integer(), name: p.string(), colour: p.string().nullable() },
});
const Ticket = defineEntity({
  name: 'Ticket',
  properties: {
    id: id(),
    company: p.integer(),
    group: p.string(),
    openedAt: p.datetime().nullable(),
    dueOn: p.date().nullable(),
    hours: p.integer(),
    size: p.enum(['small', 'medium', 'large']),
    agent: () => p.manyToOne(Agent).nullable(),
    tags: () => p.manyToMany(Tag),
  },
});

const statements: string[] = [];
const test = onEachDatabase(
  [Agent, Tag, Ticket],
  async (em) => {
    for (const [id, company, name] of [
      [1, 1, 'Kim'],
      [2, 1, 'Kim'],
      [3, 2, 'Secret'],
    ] as const)
      em.create(Agent, { id, company, name });
    for (const [id, company, name, colour] of [
      [1, 1, 'bug', 'red'],
      [2, 1, 'urgent', 'red'],
      [3, 2, 'secret', 'blue'],
      [4, 1, 'idea', null],
    ] as const) {
      em.create(Tag, { id, company, name, colour });
    }
    const tickets = [
      [1, 1, 'a', '2024-01-10', 1, 1, [1, 2]],
      [2, 1, 'a', '2024-01-31T23:30Z', 2, 1, [1, 3, 4]],
      [3, 1, 'b', '2024-04-01', 4, 2, [3]],
      [4, 1, 'b', null, 8, 3, []],
      [5, 2, 'c', '2024-09-01', 16, 3, [1]],
    ] as const;
    for (const [id, company, group, at, hours, agent, tags] of tickets) {
      const size = ['small', 'medium', 'large'][id % 3];
      em.create(Ticket, { id, company, group, size, openedAt: at && new Date(at), hours, agent, tags: [...tags] });
    }
    await em.flush();
  },
  { debug: ['query'], logger: (line) => statements.push(line) },
);

const Tickets = EntityQuery.define(Ticket, (query) => {
  query.tenant('company');
  query.filterBy('hours', 'tags.name');
  query.groupBy('openedAt', 'tags.colour', field.count('tagCount', 'tags'));
  query.groupBy('agent', { label: 'agent.name' });
  query.groupBy('tags', { label: 'tags.name' });
  query.groupBy('hours', { if: () => false });
  query.summarizeBy('hours');
});
const open = (em, params, declare = (_query) => {}) => new (Tickets.define(declare))(params, { em, company: 1 });
/** The groups as `value/value:count:sum`. */
const brief = async (query, options = {}) =>
  (await query.groups(options))
    .map(({ group, count, summary }) => `${Object.values(group).map(String).join('/')}:${count}:${summary.hours.sum}`)
    .join(' ');

test('a group has its values, labels, count and summary, from one statement', async (t, em) => {
  const query = open(em, 'group=openedAt:year,agent', (query) => query.configure({ timeZone: 'Europe/Oslo' }));
  statements.length = 0;
  t.deepEqual(await query.groups(), [
    {
      group: { openedAt: '2024', agent: 1 },
      labels: { agent: 'Kim' },
      count: 2,
      summary: { hours: { min: 1, max: 2, sum: 3, avg: 1.5 } },
    },
    {
      group: { openedAt: '2024', agent: 2 },
      labels: { agent: 'Kim' },
      count: 1,
      summary: { hours: { min: 4, max: 4, sum: 4, avg: 4 } },
    },
    // The agent of this ticket is another tenant's.
    {
      group: { openedAt: null, agent: null },
      labels: { agent: null },
      count: 1,
      summary: { hours: { min: 8, max: 8, sum: 8, avg: 8 } },
    },
  ]);
  t.is(statements.length, 1);
});

test('a facet has labels, and keeps two values with one label apart', async (t, em) => {
  const query = open(em, '', (query) => {
    query.facetBy('hours', { limit: 1 });
    query.facetBy('agent', { label: 'agent.name' });
    query.facetBy('tags.colour', { label: 'tags.name' });
  });
  t.deepEqual(await query.facets(), {
    hours: [{ value: 1, count: 1 }],
    agent: [
      { value: 1, label: 'Kim', count: 2 },
      { value: 2, label: 'Kim', count: 1 },
      { value: null, label: null, count: 1 },
    ],
    'tags.colour': [
      { value: 'red', label: 'bug', count: 2 },
      { value: null, label: null, count: 1 },
    ],
  });
});

test('along a to-many path a row counts once in each of its groups, or under null if it has no value', async (t, em) => {
  t.is(await brief(open(em, 'group=tags')), '1:2:3 2:1:1 4:1:2 null:2:12');
  t.is(await brief(open(em, 'group=tags.colour')), 'red:2:3 null:2:12');
  t.is(await brief(open(em, 'group=agent&tags.name_in[]=bug&tags.name_in[]=urgent')), '1:2:3');
  t.is(await brief(open(em, 'group=tagCount')), '0:2:12 2:2:3');
  const labels = (await open(em, 'group=tags').groups()).map(({ labels }) => labels.tags);
  t.deepEqual(labels, ['bug', 'urgent', 'idea', null]);
});

test("a block's join repeats no row, and its limit bounds the rows", async (t, em) => {
  const joining = (query) => query.query(({ scope }) => scope.join(`${scope.alias}.tags`, 't'));
  t.is(await brief(open(em, 'group=agent', joining)), '1:2:3');
  const bounding = (query) => query.query(({ scope }) => scope.orderBy({ hours: 'desc' }).limit(2));
  t.is(await brief(open(em, 'group=agent', bounding)), '2:1:4 null:1:8');
});

test('one date in its own order has the empty periods too', async (t, em) => {
  t.is(await brief(open(em, 'group=openedAt:month')), '2024-01:2:3 2024-02:0:0 2024-03:0:0 2024-04:1:4 null:1:8');
  t.is(await brief(open(em, 'group=openedAt:month&groupSort=-openedAt&groupLimit=2')), '2024-04:1:4 2024-03:0:0');
  t.is(await brief(open(em, 'group=openedAt:month&groupSort=-count')), '2024-01:2:3 2024-04:1:4 null:1:8');
  t.is(await brief(open(em, 'group=openedAt:month&hours=99')), '');
  t.deepEqual((await open(em, 'group=openedAt:month').groups())[1]?.summary, await open(em, 'hours=99').summary());
});

test('groups are sorted and cut as the client, a default or the call asks', async (t, em) => {
  t.is(await brief(open(em, 'group=agent&groupSort=-hours.sum&groupLimit=2')), 'null:1:8 2:1:4');
  t.is(await brief(open(em, 'group=agent&groupSort=count,-agent')), '2:1:4 null:1:8 1:2:3');
  t.is(await brief(open(em, '', (query) => query.defaults({ group: 'hours', groupLimit: 1 }))), '1:1:1');
  t.is(await brief(open(em, 'group=tags'), { overrides: { group: 'agent', groupLimit: 1 } }), '1:2:3');
});

test('the groups of an enum are in the order of a list that is sorted by it', async (t, em) => {
  const declare = (query) => void [query.groupBy('size'), query.sortBy('size')];
  const { items } = await open(em, 'sort=size', declare).page();
  const groups = await open(em, 'group=size', declare).groups();
  t.deepEqual(
    groups.map(({ group }) => group.size),
    [...new Set(items.map(({ size }) => size))],
  );
});

test('OpenAPI has the params of groups, the sort by relevance and the names of periods', (t, em) => {
  const Searched = Tickets.define((query) => {
    query.filterBy('openedAt');
    query.searchBy('q', ['tags.name'], { weights: {} });
  });
  const parameters = openApiParameters(Searched, { attributes: { em, company: 1 } });
  const textOf = (name) => JSON.stringify(parameters.find((parameter) => parameter.name === name));
  t.regex(textOf('group'), /openedAt:month/);
  t.regex(textOf('groupSort'), /-hours.sum/);
  t.regex(textOf('groupLimit'), /"maximum":1000/);
  t.regex(textOf('sort'), /-relevance/);
  t.regex(textOf('openedAt'), /last_7_days/);
});

test('bad input names the param and what is allowed, and the list ignores it', async (t, em) => {
  const strict = (query) => query.configure({ maxGroups: 4, refuseUnknown: 'all' });
  const problems = {
    '': /^group is required; allowed: openedAt, tags.colour, tagCount, agent, tags$/,
    'group=hours': /^group has the unknown group 'hours'; allowed: openedAt/,
    'group=openedAt': /^group needs a unit.*day, week, month, quarter, year$/,
    'group=openedAt:decade': /^group has the unknown unit 'decade'.*day, week/,
    'group=agent:month': /^group has a unit for 'agent', which is no date/,
    'group=openedAt:day,openedAt:year': /^group is ambiguous/,
    'group=agent&groupSort=tags':
      /^groupSort has the unknown key 'tags'.*agent, count, hours.min, hours.max, hours.sum, hours.avg$/,
    'group=agent&groupLimit=5': /^groupLimit must be between 1 and 4$/,
    'group=agent&groupLimit=0': /^groupLimit must be between 1 and 4$/,
    'group=openedAt:month': /^group gives more than 4 groups/,
    'group=tags,openedAt:day': /^group gives more than 4 groups/,
  };
  for (const [params, problem] of Object.entries(problems)) {
    const error = await t.throwsAsync(open(em, params, strict).groups(), { instanceOf: InvalidParamsError }, params);
    t.regex(error.issues[0]?.message ?? '', problem);
    t.is((await open(em, params, strict).page()).total, 4);
  }
});

test('a filter, block or attribute keeps a name that it has', async (t, em) => {
  const filtering = (query) => query.filterBy('group');
  t.is((await open(em, 'group=a', filtering).page()).total, 2);
  await t.throwsAsync(open(em, 'group=a', filtering).groups(), {
    instanceOf: DeclarationError,
    message: /keys: \{ group:/,
  });
  const renamed = (query) => {
    query.filterBy('group');
    query.queryBy(param.integer('groupLimit'), (_, hours) => ({ hours: { $gte: hours } }));
    query.configure({ keys: { group: 'by' } });
  };
  t.is(await brief(open(em, 'group=b&by=agent&groupLimit=1', renamed)), '2:1:4 null:1:8');
  t.deepEqual(
    open(em, '', renamed)
      .describe()
      .find(({ name }) => name === 'groupLimit')?.schema,
    { type: 'integer' },
  );

  const Mine = Tickets.define((query) => query.query(({ groups }) => ({ group: groups })));
  t.is((await new Mine('', { em, company: 1, groups: ['b'] }).page()).total, 2);
});

test('describe() has what this caller may ask for', (t, em) => {
  const schemas = Object.fromEntries(
    open(em, '')
      .describe()
      .map(({ name, schema }) => [name, schema]),
  );
  const periods = ['day', 'week', 'month', 'quarter', 'year'].map((unit) => `openedAt:${unit}`);
  t.like(schemas.group, { items: { enum: [...periods, 'tags.colour', 'tagCount', 'agent', 'tags'] } });
  t.regex(JSON.stringify(schemas.groupSort), /"-count".*"-hours.sum"/);
  t.deepEqual(schemas.groupLimit, { type: 'integer', minimum: 1, maximum: 1000 });
});

test('a label with many values for a row is a mistake', async (t, em) => {
  const query = open(em, '', (query) => query.groupBy('agent', { label: 'tags.name' }));
  await t.throwsAsync(query.page(), { instanceOf: DeclarationError, message: /the label of 'agent' has many values/ });
});

const ranged = (query) => {
  query.filterBy('openedAt', 'id');
  query.groupBy('openedAt', { fillRange: true });
};
/** The first and the last period, and the count of each period. */
async function axis(query, options = {}) {
  const groups = await query.groups(options);
  return [groups[0]?.group.openedAt, groups.at(-1)?.group.openedAt, groups.map(({ count }) => count).join('')].join(
    ' ',
  );
}

test('fillRange gives the empty periods up to the ends of the filter', async (t, em) => {
  const cases = {
    'openedAt=2024': '2024-01 2024-12 200100000000',
    'openedAt=2023-Q4': '2023-10 2023-12 000',
    'openedAt=2023-12,2024-02': '2023-12 2024-02 000',
    'openedAt_between=2023-12-31,2024-05-01': '2023-12 2024-05 020010',
    'openedAt_between=2023-12-31,': '2023-12 2024-04 02001',
    'openedAt_gt=2023-11&openedAt_lt=2024-06': '2023-12 2024-05 020010',
    'openedAt_gt=2023-11-30T23:59:59.999Z&openedAt_lt=2024-06-01T00:00Z': '2023-12 2024-05 020010',
    'openedAt_gteq=2023-11-30T23:00Z&openedAt_lteq=2024-06-01T00:00Z': '2023-11 2024-06 00200100',
    'openedAt=2024&openedAt_lteq=2024-02': '2024-01 2024-02 20',
    'openedAt=2024&groupSort=-openedAt&groupLimit=9': '2024-12 2024-04 000000001',
    'openedAt_gteq=2023-12&groupLimit=2': '2023-12 2024-01 02',
    'filter[or][0][openedAt]=2023-12&filter[or][1][openedAt]=2024-Q2': '2023-12 2024-06 0000100',
    'filter[or][0][openedAt]=2023-12&filter[or][1][id]=3': '2024-04 2024-04 1',
    'filter[or][0][openedAt]=2023-12&filter[or][1][openedAt_gteq]=2030&filter[or][1][openedAt_lteq]=2026':
      '2023-12 2023-12 0',
    'filter[or][0][openedAt_gteq]=2030&filter[or][0][openedAt_lteq]=2026': '  ',
    'openedAt_not_eq=2023': '2024-01  20011',
    'openedAt_gt=2024-03&openedAt_lt=2024-02': '  ',
    'openedAt=2024&groupSort=-count': '2024-01 2024-04 21',
  };
  for (const [params, expected] of Object.entries(cases)) {
    t.is(await axis(open(em, `group=openedAt:month&${params}`, ranged)), expected, params);
  }
  const overrides = { openedAt: [new Date('2023-12-05'), null] };
  t.is(await axis(open(em, 'group=openedAt:month', ranged), { overrides }), '  1');
  t.is(
    await axis(open(em, 'group=openedAt:month', ranged), { overrides: { openedAt: '2024-Q2' } }),
    '2024-04 2024-06 100',
  );
});

test("fillRange follows the caller's time zone, and is bounded by maxGroups", async (t, em) => {
  const inOslo = (query) => {
    ranged(query);
    query.configure({ timeZone: 'Europe/Oslo' });
  };
  const params = 'group=openedAt:day&openedAt_between=2024-01-29T23:30Z,2024-02-01T23:30Z';
  t.is(await axis(open(em, params, inOslo)), '2024-01-30 2024-02-02 0010');
  const empty = (await open(em, params, inOslo).groups())[0];
  t.deepEqual(empty.summary, { hours: { min: null, max: null, sum: 0, avg: null } });
  const refusal = { instanceOf: InvalidParamsError, message: /gives more than \d+ groups/ };
  await t.throwsAsync(open(em, 'group=openedAt:day&openedAt_between=0001,9999', ranged).groups(), refusal);
});

test('fillRange reads the ends for a column of days as its filter does', async (t, em) => {
  const query = open(em, 'group=dueOn&dueOn_gt=2024-03-01T00:00:00.000Z&dueOn_lteq=2024-03-04T01:00Z', (query) => {
    query.configure({ timeZone: 'America/New_York' });
    query.filterBy('dueOn');
    query.groupBy('dueOn', { fillRange: true });
  });
  t.is(await brief(query), '2024-03-02:0:0 2024-03-03:0:0');
});

test('fillRange takes the filter of a used query, and only a date', async (t, em) => {
  const Dated = EntityQuery.define(Ticket, (query) => query.filterBy('openedAt', { as: 'when' }));
  const using = (query) => {
    query.use(Dated);
    query.groupBy('openedAt', { fillRange: true });
  };
  t.is(await axis(open(em, 'group=openedAt:month&when=2024-Q2', using)), '2024-04 2024-06 100');
  const ofText = open(em, 'group=size', (query) => query.groupBy('size', { fillRange: true }));
  await t.throwsAsync(ofText.groups(), {
    instanceOf: DeclarationError,
    message: /'size' is no date; drop its fillRange/,
  });
});
