// Sparse rows and plain rows, for drawn fields and options, against the entities that em.find loads. The expected rows
// are worked out once, and must hold again after another tenant's rows have changed.
import { helper, Utils } from '@mikro-orm/core';
import test from 'ava';
import * as fc from 'fast-check';
import { drivers, openDatabase, quickPlanning } from '../support/databases.js';
import { defineWorld, NAMES } from '../tenants/support/world.js';

const SEED = 28;
const DRAWS = 20;

/** The relations of each entity, and where they lead. */
const RELATIONS = {
  Person: {
    boss: 'Person',
    land: 'Land',
    badge: 'Badge',
    reports: ['Person'],
    teams: ['Team'],
    seats: ['Seat'],
    notes: ['Note'],
    tickets: ['Ticket'],
    assets: ['Asset'],
    cars: ['Car'],
  },
  Land: { people: ['Person'] },
  Badge: { holder: 'Person' },
  Team: { members: ['Person'] },
  Seat: { team: 'Team' },
  Note: { team: 'Team' },
  Ticket: { owner: 'Person' },
  Asset: { user: 'Person' },
  Car: { driver: 'Person' },
};

const cut = fc.record(
  {
    limit: fc.integer({ min: 1, max: 3 }),
    orderBy: fc.constantFrom('name', '-name'),
    without: fc.constantFrom(...NAMES),
  },
  { requiredKeys: [] },
);

/** `{ teams: { cut, tree: { members: … } } }` */
function treeOf(entity, depth) {
  if (depth === 0) return fc.constant({});
  const branches = Object.entries(RELATIONS[entity]).map(([name, target]) =>
    fc.tuple(
      fc.constant(name),
      fc.record({ cut: Array.isArray(target) ? cut : fc.constant({}), tree: treeOf(String(target), depth - 1) }),
    ),
  );
  return fc.array(fc.oneof(...branches), { minLength: depth === 3 ? 1 : 0, maxLength: 2 }).map(Object.fromEntries);
}
const trees = await fc.sample(fc.noBias(treeOf('Person', 3)), { seed: SEED, numRuns: DRAWS });

/** Each relation's path, with its options. */
const pathsOf = (tree, prefix = '') =>
  Object.entries(tree).flatMap(([name, branch]) => {
    const { without, ...options } = branch.cut;
    const where = without && { where: () => ({ name: { $ne: without } }) };
    return [[prefix + name, { ...options, ...where }], ...pathsOf(branch.tree, `${prefix}${name}.`)];
  });

/** A row is firm 1's, and so is each row that it must refer to. */
function isVisible(entity) {
  const { firm, team, person, about, owner, holder } = entity;
  return (!firm || firm.name === 'ours') && [team, person, about, owner, holder].every((one) => !one || isVisible(one));
}

const keyOf = (row) => (row.person ? [row.person, row.team].map((part) => part.id ?? part) : [row.no ?? row.id]);
const compare = (one, other) => (one < other ? -1 : Number(one > other));
const byKey = (one, other) => keyOf(one).reduce((found, part, at) => found || part - keyOf(other)[at], 0);

function itemsOf(collection, { limit, orderBy, without }) {
  const items = collection.getItems().filter((item) => isVisible(item) && item.name !== without);
  items.sort((one, other) => (orderBy ? compare(one.name, other.name) : 0) || byKey(one, other));
  return (orderBy === '-name' ? items.reverse() : items).slice(0, limit);
}

/** The key and the name of each row of the tree, from an entity, a plain row or a sparse row. */
function outline(row, tree) {
  const related = Object.entries(tree).map(([name, branch]) => {
    const value = Utils.isCollection(row[name]) ? itemsOf(row[name], branch.cut) : row[name];
    if (Array.isArray(value)) return [name, value.map((item) => outline(item, branch.tree))];
    return [name, value && (!helper(value) || isVisible(value)) ? outline(value, branch.tree) : null];
  });
  return { key: keyOf(row), name: row.name, ...Object.fromEntries(related) };
}

for (const driver of drivers) {
  for (const isComposite of [false, true]) {
    // SQLite never yields, so a test beside it could time out while it connects to a server.
    test.serial(
      `${driver}: related rows are em.find's visible rows${isComposite ? ', under a composite tenant' : ''}`,
      async (t) => {
        const world = defineWorld({ isComposite });
        const { orm, drop } = await openDatabase(driver, world.entities, quickPlanning(driver));
        t.teardown(drop);
        await world.load(orm.em.fork(), SEED);
        const em = orm.em.fork();
        for (const [name, relations] of Object.entries({ Firm: {}, ...RELATIONS })) {
          await em.find(world[name], {}, { populate: Object.keys(relations), strategy: 'select-in' });
        }
        const people = (await em.find(world.Person, {}, { orderBy: { id: 'asc' } })).filter(isVisible);
        const expected = trees.map((tree) => people.map((person) => outline(person, tree)));

        // The ORM adds each item that it loads to the other side of a many-to-many relation.
        const Cut = world.Base.define((query) => {
          query.entity(world.Person);
          query.includeBy('teams', { limit: 1 });
          query.includeBy('teams.members', 'seats.team.members');
        });
        const include = 'teams.members,seats.team.members';
        const { items } = await new Cut({ include }, { em: orm.em.fork(), firm: world.keyOf(1) }).page();
        t.deepEqual(
          items.map(({ teams }) => teams.getItems().map(keyOf)),
          people.map(({ teams }) => itemsOf(teams, { limit: 1 }).map(keyOf)),
        );

        for (const stage of ['as loaded', "after the other firm's changes"]) {
          for (const [at, tree] of trees.entries()) {
            const paths = pathsOf(tree);
            const People = world.Base.define((query) => {
              query.entity(world.Person);
              query.selectBy('name');
              for (const [path, options] of paths) query.selectBy(`${path}.name`, options);
              for (const [path, options] of paths) query.includeBy(path, options);
            });
            // Under a subscriber, every value comes from an entity.
            const own = orm.em.fork({ freshEventManager: true });
            if (at % 2 === Number(isComposite)) own.getEventManager().registerSubscriber({ onLoad() {} });
            const ask = (params) => new People(params, { em: own, firm: world.keyOf(1) });
            const outlines = ({ items }) => items.map((item) => outline(item, tree));
            const about = `${stage}: ${JSON.stringify(tree)}`;
            t.deepEqual(outlines(await ask('').page({ sparse: true })), expected[at], `sparse, ${about}`);
            // Entities share one collection between the paths that reach it, and some plain rows are made from entities.
            const names = paths.map(([path]) => path.split('.').at(-1));
            if (new Set(names).size < names.length) continue;
            const plain = await ask(`include=${paths.map(([path]) => path)}`).cursorPage({ plain: true });
            t.deepEqual(outlines(plain), expected[at], `plain, ${about}`);
          }
          if (stage === 'as loaded') await world.disturb(orm.em.fork(), SEED);
        }
      },
    );
  }
}
