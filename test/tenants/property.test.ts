// The measure of a tenant: whatever a client asks, the answer stays the same when another tenant's rows change.
import { serialize, sql } from '@mikro-orm/core';
import test from 'ava';
import * as fc from 'fast-check';
import { param } from 'siftscope';
import { respondCsv } from 'siftscope/http';
import { EntityQuery, everyTenant, field } from 'siftscope/mikro-orm';
import { drivers, openDatabase, quickPlanning } from '../support/databases.js';
import { COMPUTED, defineWorld, NAMES, SHARED_IDS } from './support/world.js';

const SEED = 11;
const REQUESTS = 45;

const RELATED =
  'boss boss.boss reports badge teams teams.members seats notes notes.team tickets assets cars land.people';
const TEXTS = ['name', 'boss.firm.name', ...RELATED.split(' ').map((path) => `${path}.name`)];
const NUMBERS = [
  'pay',
  'boss.pay',
  'reports.pay',
  'land.people.pay',
  'cars.doors',
  'bossPay',
  ...Object.keys(COMPUTED),
];
const RELATIONS = ['boss', 'reports', 'badge', 'teams', 'seats', 'notes', 'tickets', 'assets', 'cars'];
const SORTS = ['name', 'boss.name', 'boss.pay', 'badge.name', 'bossPay', ...Object.keys(COMPUTED)];
const INCLUDES = [...RELATED.split(' '), 'reports.cars', 'seats.team', 'firm'];
const GROUPS = ['boss', 'boss.boss', 'badge', 'teams', 'notes.team', 'cars', 'land.people'];
const SWITCHES = ['joined', 'leftJoined', 'some', 'none', 'pivot', 'custom', 'customSome', 'composed', 'loaded'];

function peopleOf({ Base, Person }) {
  const fields = { ...COMPUTED, bossPay: field.sql('bossPay', 'integer', (column) => sql`${column('boss.pay')} + 1`) };
  const sources = (names) => names.map((name) => fields[name] ?? name);
  const Composed = EntityQuery.define(Person, (query) =>
    query.filterBy('boss.pay', { as: 'composed', operators: ['present'] }),
  );
  return Base.define((query) => {
    query.entity(Person);
    query.filterBy(...sources([...TEXTS, ...NUMBERS, ...RELATIONS]));
    query.searchBy('q', ['boss.name', 'teams.name', 'notes.name'], { weights: { 'teams.name': 2 } });
    query.sortBy(...sources(SORTS));
    query.includeBy(...INCLUDES);
    query.includeBy('land.people', { limit: 2, orderBy: '-pay' });
    query.facetBy('boss.name', 'teams.name', 'cars.name', 'land', COMPUTED.reportCount);
    query.facetBy('boss', { label: 'boss.name' });
    for (const name of GROUPS) query.groupBy(name, { label: `${name}.name` });
    query.selectBy('name', 'boss.name', 'badge.name', ...Object.values(fields));
    query.summarizeBy('boss.pay', COMPUTED.matePay);
    query.queryBy('joined', ({ scope }) => scope.join('boss', 'b').andWhere({ 'b.pay': { $gt: 1 } }));
    query.queryBy('leftJoined', ({ scope }) => scope.leftJoin('teams', 't').andWhere({ 't.id': null }));
    query.queryBy('loaded', ({ scope }) =>
      scope.select('*').leftJoinAndSelect('assets', 'a').orderBy({ id: 'asc', 'a.id': 'asc' }),
    );
    query.queryBy('some', () => ({ reports: { $some: { pay: { $gt: 2 } } } }));
    query.queryBy('none', () => ({ notes: { $none: { name: { $ne: '' } } } }));
    query.queryBy('pivot', () => ({ teams: { $in: [1, 101, 102, 111] } }));
    query.filterBy(param.boolean('custom'), () => ({ boss: { pay: { $lt: 3 } } }));
    query.filterBy(param.boolean('customSome'), () => ({ teams: { $some: { name: { $like: '%n%' } } } }));
    query.use(Composed);
  });
}

const among = (choices) => fc.constantFrom(...choices);
const condition = fc.oneof(
  fc.tuple(among(TEXTS), among(['cont', 'not_cont', 'eq', 'not_eq']), among([...NAMES, 'secret'])),
  fc.tuple(among(NUMBERS), among(['gt', 'lt', 'eq', 'not_eq']), among([0, 1, 2, 3])),
  fc.tuple(among(RELATIONS), among(['present', 'null']), fc.boolean()),
);
const request = fc
  .record({
    tests: fc.array(fc.tuple(among(['filter', 'filter[or][0]', 'filter[or][1]', 'filter[not]']), condition), {
      maxLength: 2,
    }),
    q: among(['', '', '', '', 'n', 'secret']),
    sort: fc.tuple(among(['', '-']), among([...SORTS, 'relevance'])),
    group: fc.oneof(among([[]]), fc.uniqueArray(among(GROUPS), { minLength: 1, maxLength: 2 })),
    include: fc.uniqueArray(among(INCLUDES), { maxLength: 3 }),
  })
  .map(({ tests, q, sort, group, include }) => ({
    filters: [...tests.map(([group, [name, operator, value]]) => `${group}[${name}_${operator}]=${value}`), `q=${q}`],
    rest: `sort=${sort.join('')}&perPage=3`,
    group: String(group),
    include: `include=${include}`,
  }));

const requests = [
  ...(await fc.sample(fc.noBias(request), { seed: SEED, numRuns: REQUESTS })),
  ...SWITCHES.map((name) => ({
    filters: [name === 'composed' ? 'composed_present=1' : `${name}=1`],
    rest: 'perPage=3',
    group: 'teams',
    include: '',
  })),
];

/** What every method answers. Each is a call of its own on a new entity manager. */
async function answers(People, em, firm, { filters, rest, group, include }) {
  const ask = (more = include) => new People([...filters, rest, more].join('&'), { em: em.fork(), firm });
  const page = await ask().page();
  const cursor = await ask().cursorPage({ plain: true });
  const all = {
    page: { ...page, items: page.items },
    everyRow: serialize((await ask().page({ paginate: false })).items, {
      populate: include.slice(8).split(',').filter(Boolean),
    }),
    cursor,
    next: cursor.nextCursor && (await ask(`after=${cursor.nextCursor}`).cursorPage({ plain: true })),
    stream: await Array.fromAsync(ask().stream({ plain: true, batchSize: 5 })),
    sparse: await ask('').page({ sparse: true, total: { upTo: 4 } }),
    facets: await ask().facets(),
    summary: await ask().summary(),
    // Only some requests have a group, which keeps the test quick.
    ...(group && {
      groups: await ask(`group=${group}`).groups(),
      count: await ask().count(),
      one: await ask().findOne(page.items[0]?.id, { plain: true }),
      theirs: await ask().findOne(101),
      csv: await new Response((await respondCsv(ask('fields=boss.name,mateCount'))).body).text(),
    }),
    scope: (await ask().resolvedScope('paginated').getResultList()).map(({ id }) => id),
  };
  return JSON.parse(JSON.stringify(all));
}

for (const driver of drivers) {
  for (const isComposite of [false, true]) {
    test.serial(
      `no answer changes with another tenant's rows, by a ${isComposite ? 'composite' : 'simple'} key (${driver})`,
      async (t) => {
        const world = defineWorld({ isComposite, hasShared: true });
        const { orm, drop } = await openDatabase(driver, world.entities, quickPlanning(driver));
        t.teardown(drop);
        await world.load(orm.em.fork(), SEED);
        const People = peopleOf(world);
        const ours = world.keyOf(1);
        const totalsOfAll = () =>
          Promise.all(
            requests.map(
              async ({ filters }) =>
                (await new People(filters.join('&'), { em: orm.em.fork(), firm: everyTenant }).page()).total,
            ),
          );

        const before = [];
        for (const asked of requests) before.push(await answers(People, orm.em, ours, asked));
        const totalsBefore = await totalsOfAll();
        await world.disturb(orm.em.fork(), SEED + 1);

        for (const [at, asked] of requests.entries()) {
          const { page, cursor, next, sparse, ...rest } = before[at];
          const shown = JSON.stringify([page.items, cursor.items, next?.items, sparse.items, rest]);
          t.notRegex(shown, /secret/, JSON.stringify(asked));
          t.deepEqual(
            page.items.map(({ id }) => id),
            rest.scope,
            JSON.stringify(asked),
          );
          t.deepEqual(await answers(People, orm.em, ours, asked), before[at], JSON.stringify(asked));
        }
        // Neither an empty list nor a change that nothing could see would prove anything.
        t.true(before.some(({ groups }) => JSON.stringify(groups ?? '').includes(`:${SHARED_IDS[0]}`)));
        t.true(before.filter(({ page }) => page.total > 0).length > requests.length / 2);
        const changed = (await totalsOfAll()).filter((total, at) => total !== totalsBefore[at]);
        t.true(changed.length > requests.length / 2);
      },
    );
  }
}
