// Whatever a client asks, each part of a screen has the same rows, and none of them is another tenant's.
import test from 'ava';
import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import isEqual from 'lodash/isEqual.js';
import { param } from 'siftscope';
import { respondCsv } from 'siftscope/http';
import { drivers, openDatabase, quickPlanning } from '../support/databases.js';
import { undone } from '../support/tickets.js';
import { COMPUTED, defineWorld, NAMES, SHARED_IDS } from '../tenants/support/world.js';

const SEED = Number(process.env.SEED ?? 20);
const REQUESTS = Number(process.env.REQUESTS ?? 6);

/** `key` has the key's columns, `table` has the column `name`, and `person` leads from a row to people. */
const subjectsOf = (isComposite) => [
  { entity: 'Person', table: 'person', key: ['id'], person: 'boss', isReferredTo: true },
  {
    entity: 'Ticket',
    table: 'ticket',
    key: [...(isComposite ? ['firm_region'] : []), 'firm_id', 'no'],
    person: 'owner',
  },
  { entity: 'Seat', table: 'seat', key: ['person_id', 'team_id'], person: 'person' },
  { entity: 'Note', table: 'note', key: ['id'], person: 'about' },
  { entity: 'Laptop', table: 'asset', key: ['id'], person: 'user' },
  { entity: 'Car', table: 'vehicle', key: ['id'], person: 'driver' },
];
const BEYOND = ['name', 'boss.name', 'reports.name', 'teams.name', 'teams.members.name', 'notes.name', 'cars.name'];

function classOf(world, { entity, person }) {
  return world.Base.define((query) => {
    query.entity(world[entity]);
    query.filterBy('name');
    for (const [at, path] of BEYOND.entries()) query.filterBy(`${person}.${path}`, { as: `far${at}` });
    query.filterBy(entity === 'Person' ? COMPUTED.reportCount : `${person}.pay`, { as: 'number' });
    query.filterBy(param.boolean('custom'), () =>
      entity === 'Car' ? { name: { $ne: 'bob' } } : { [person]: { pay: { $lt: 4 } } },
    );
    query.searchBy('q', ['name', `${person}.name`]);
    query.sortBy('name');
    query.selectBy('name');
    // The ORM cannot join a relation that a table per type inherits.
    query.queryBy('joined', ({ scope }) =>
      entity === 'Car' ? { doors: 4 } : scope.join(person, 'p').leftJoin('p.teams', 't'),
    );
    query.queryBy('top', ({ scope }) => scope.limit(3));
  });
}

const among = (choices) => fc.constantFrom(...choices);
const condition = fc.oneof(
  fc.tuple(
    among(['name', ...BEYOND.map((_, at) => `far${at}`)]),
    among(['cont', 'not_cont', 'not_eq']),
    among([...NAMES, 'secret']),
  ),
  fc.tuple(among(['number']), among(['gt', 'lt', 'not_eq']), among([0, 1, 2, 3])),
);
const request = fc
  .tuple(
    fc.array(fc.tuple(among(['filter[and]', 'filter[or]', 'filter[not]']), condition), { minLength: 1, maxLength: 2 }),
    fc.subarray(['q=n', 'custom=1', 'joined=1', 'top=1', 'sort=-name'], { maxLength: 2 }),
  )
  .map(([tests, others]) =>
    [
      ...tests.map(([group, [name, operator, value]], at) => `${group}[${at}][${name}_${operator}]=${value}`),
      ...others,
    ].join('&'),
  );

const valuesIn = (part) => (typeof part === 'object' ? Object.values(part).flatMap(valuesIn) : [part]);
const sorted = (keys) => keys.map(String).sort();

async function compare(t, em, world, subject, params) {
  const { entity, table, key, isReferredTo } = subject;
  const ask = (manager = em.fork()) => new subject.queryClass(params, { em: manager, firm: world.keyOf(1) });
  const rowsIn = (manager) => manager.execute(`select * from ${table}`);
  const keyOf = (row) => key.map((name) => row[name]).join();
  const before = await rowsIn(em);
  const differing = (after) => before.filter((row) => !after.some((other) => isEqual(row, other)));
  const about = `${entity}?${params}`;

  const { items } = await ask().page({ paginate: false, sparse: true });
  const listed = sorted(items.map(({ name: _, ...parts }) => valuesIn(parts)));
  t.deepEqual([await ask().count(), await ask().exists()], [listed.length, listed.length > 0], about);
  t.false(
    before.some((row) => listed.includes(keyOf(row)) && row.name.includes('secret')),
    about,
  );

  const found = [];
  for (const id of before.map(keyOf)) if (await ask().findOne(id, { sparse: true })) found.push(id);
  t.deepEqual(sorted(found), listed, about);

  const csv = await new Response((await respondCsv(ask())).body).text();
  t.deepEqual(sorted(parse(csv, { bom: true, from_line: 2 }).map((cells) => cells.slice(0, -1))), listed, about);

  const owned = listed.filter((id) => !SHARED_IDS.includes(Number(id.split(',').at(-1))));
  const actions = [
    [(query) => query.updateAll({ name: 'changed' }), owned],
    [
      (query) => query.updateAll({ name: 'changed' }, { ids: before.map(keyOf).filter((id) => id !== owned[0]) }),
      owned.slice(1),
    ],
    ...(isReferredTo ? [] : [[(query) => query.deleteAll({ expect: owned.length }), owned]]),
  ];
  for (const [action, expected] of actions) {
    await undone(em, async (inner) => {
      t.is(await action(ask(inner)), expected.length, about);
      t.deepEqual(sorted(differing(await rowsIn(inner)).map(keyOf)), expected, about);
    });
  }
  return { size: listed.length, shared: listed.length - owned.length };
}

for (const driver of drivers) {
  for (const isComposite of [false, true]) {
    const kind = isComposite ? 'composite' : 'simple';
    test.serial(`list, count, findOne, export and bulk actions agree, by a ${kind} key (${driver})`, async (t) => {
      const world = defineWorld({ isComposite, hasShared: true });
      const { orm, drop } = await openDatabase(driver, world.entities, quickPlanning(driver));
      t.teardown(drop);
      await world.load(orm.em.fork(), SEED);

      for (const [at, subject] of subjectsOf(isComposite).entries()) {
        const seed = SEED + at + (isComposite ? 100 : 0);
        const withClass = { ...subject, queryClass: classOf(world, subject) };
        const lists = [];
        for (const params of await fc.sample(fc.noBias(request), { seed, numRuns: REQUESTS }))
          lists.push(await compare(t, orm.em.fork(), world, withClass, params));
        // Lists that were all empty, or all whole, would prove nothing.
        t.true(new Set(lists.map(({ size }) => size)).size > 1, subject.entity);
        t.is(
          lists.some(({ shared }) => shared > 0),
          ['Seat', 'Laptop'].includes(subject.entity),
          subject.entity,
        );
      }
    });
  }
}
