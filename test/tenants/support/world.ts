// Two firms whose rows touch in every way that a schema allows. `tenantKey` decides whether a firm's key is composite.
import { defineEntity, p } from '@mikro-orm/core';
import * as fc from 'fast-check';
import { EntityQuery, field } from 'siftscope/mikro-orm';

// With `hasShared`, some teams and assets belong to no firm.
export function defineWorld({ isComposite, hasShared = false }) {
  const id = () => p.integer().primary().autoincrement(false);
  const entity = (name, properties, more = {}) => defineEntity({ name, properties, ...more });

  const firmOrNone = () => (hasShared ? p.manyToOne(Firm).nullable() : p.manyToOne(Firm));

  const Firm = entity('Firm', {
    ...(isComposite && { region: p.string().length(8).primary() }),
    id: id(),
    name: p.string(),
  });
  const Land = entity('Land', { id: id(), name: p.string(), people: () => p.oneToMany(Person).mappedBy('land') });
  const Person = entity('Person', {
    id: id(),
    name: p.string(),
    pay: p.integer(),
    firm: () => p.manyToOne(Firm),
    land: () => p.manyToOne(Land),
    boss: () => p.manyToOne(Person).nullable(),
    reports: () => p.oneToMany(Person).mappedBy('boss'),
    badge: () => p.oneToOne(Badge).mappedBy('holder').nullable(),
    teams: () =>
      p
        .manyToMany(Team)
        .owner()
        .pivotEntity(() => Seat)
        .inversedBy('members'),
    seats: () => p.oneToMany(Seat).mappedBy('person'),
    notes: () => p.oneToMany(Note).mappedBy('about'),
    tickets: () => p.oneToMany(Ticket).mappedBy('owner'),
    assets: () => p.oneToMany(Asset).mappedBy('user'),
    cars: () => p.oneToMany(Car).mappedBy('driver'),
    vehicles: () => p.oneToMany(Vehicle).mappedBy('driver'),
  });
  const Badge = entity('Badge', {
    id: id(),
    name: p.string(),
    firm: () => p.manyToOne(Firm),
    holder: () => p.oneToOne(Person).owner().inversedBy('badge'),
  });
  const Team = entity('Team', {
    id: id(),
    name: p.string(),
    firm: firmOrNone,
    members: () => p.manyToMany(Person).mappedBy('teams'),
  });
  /** A pivot entity, which belongs to the firm of its team. */
  const Seat = entity('Seat', {
    person: () => p.manyToOne(Person).primary(),
    team: () => p.manyToOne(Team).primary(),
    name: p.string(),
  });
  /** Restricted by a rule. */
  const Note = entity('Note', {
    id: id(),
    name: p.string(),
    team: () => p.manyToOne(Team),
    about: () => p.manyToOne(Person),
  });
  /** The tenant is part of its key, and both firms use the same numbers. */
  const Ticket = entity('Ticket', {
    firm: () => p.manyToOne(Firm).primary(),
    no: id(),
    name: p.string(),
    owner: () => p.manyToOne(Person),
  });
  /** One table for the hierarchy. */
  const Asset = entity(
    'Asset',
    {
      id: id(),
      kind: p.string(),
      name: p.string(),
      firm: firmOrNone,
      user: () => p.manyToOne(Person).nullable(),
    },
    { discriminatorColumn: 'kind', discriminatorValue: 'asset' },
  );
  // Given the schema and not its class, MikroORM 7.0.10 leaves a subclass's rows out of its superclass's.
  const Laptop = entity(
    'Laptop',
    { inches: p.integer().nullable() },
    { extends: Asset.meta.class, discriminatorValue: 'laptop' },
  );
  // The ORM cannot create a superclass's table with a composite reference.
  const owned = isComposite ? { team: () => p.manyToOne(Team) } : { firm: () => p.manyToOne(Firm) };
  /** A table per type, with the tenant and the foreign key in the superclass's. */
  const Vehicle = entity(
    'Vehicle',
    { id: id(), name: p.string(), ...owned, driver: () => p.manyToOne(Person).nullable() },
    { inheritance: 'tpt' },
  );
  const Car = entity('Car', { doors: p.integer() }, { extends: Vehicle });

  const keyOf = (firm) => (isComposite ? [firm === 1 ? 'north' : 'south', 1] : firm);
  const entities = { Firm, Land, Person, Badge, Team, Seat, Note, Ticket, Asset, Laptop, Vehicle, Car };

  const Base = EntityQuery.define((query) => {
    query.tenant('firm', {
      shared: [Land],
      sharedWhenNull: hasShared ? [Team, Asset] : [],
      through: [
        [Seat, 'team'],
        [Vehicle, 'team'],
      ],
    });
    query.restrict(Note, ({ firm }) => ({ team: { firm } }));
  });

  /** Firm 1 has the ids below 100, and firm 2 those above, with 'secret' in every name. */
  async function load(em, seed) {
    const dice = await diceOf(seed);
    const firmRow = (firm, name) => ({ ...(isComposite ? { region: keyOf(firm)[0], id: 1 } : { id: firm }), name });
    await em.insertMany(Firm, [firmRow(1, 'ours'), firmRow(2, 'secret firm')]);
    await em.insertMany(
      Land,
      [1, 2, 3].map((land) => ({ id: land, name: `land${land}` })),
    );
    for (const firm of [1, 2]) await addPeople(em, dice, firm, idsOf(firm, 8));
    const people = [...idsOf(1, 8), ...idsOf(2, 8)];
    for (const person of people) await em.nativeUpdate(Person, person, { boss: dice.pick([null, ...people]) });
    for (const firm of [1, 2]) await addBelongings(em, dice, firm, idsOf(firm, 6), people);
    for (const [at, holder] of [1, 2, 101, 3, 102, 4].entries()) {
      const firm = at < 3 ? 1 : 2;
      await em.insert(Badge, { id: idsOf(firm, 6)[at], name: nameIn(firm, dice), firm: keyOf(firm), holder });
    }
    for (const one of hasShared ? SHARED_IDS : []) {
      const row = () => ({ id: one, name: dice.pick(NAMES), firm: null });
      await em.insert(Team, row());
      await em.insert(Asset, { ...row(), kind: 'laptop', user: one - 50 });
      for (const person of [one - 50, one - 47, one + 50])
        await em.insert(Seat, { person, team: one, name: dice.pick(NAMES) });
    }
  }

  const nameIn = (firm, dice) => (firm === 2 ? 'secret ' : '') + dice.pick(NAMES);
  const addPeople = (em, dice, firm, ids) =>
    em.insertMany(
      Person,
      ids.map((one) => ({
        id: one,
        name: nameIn(firm, dice),
        pay: dice.pick([1, 2, 3, 4]),
        firm: keyOf(firm),
        land: dice.pick([1, 2, 3]),
      })),
    );

  async function addBelongings(em, dice, firm, ids, people) {
    for (const one of ids) {
      const row = () => ({ id: one, name: nameIn(firm, dice), firm: keyOf(firm) });
      await em.insert(Team, row());
      for (const person of new Set([0, 1, 2, 3].map(() => dice.pick(people))))
        await em.insert(Seat, { person, team: one, name: nameIn(firm, dice) });
      await em.insert(Note, { id: one, name: nameIn(firm, dice), team: one, about: dice.pick(people) });
      await em.insert(Ticket, { firm: keyOf(firm), no: one % 100, name: nameIn(firm, dice), owner: dice.pick(people) });
      await em.insert(Asset, { ...row(), kind: dice.pick(['asset', 'laptop']), user: dice.pick(people) });
      const fork = em.fork();
      const owner = isComposite ? { team: one } : { firm };
      fork.create(Car, {
        id: one,
        name: nameIn(firm, dice),
        ...owner,
        doors: dice.pick([2, 4]),
        driver: dice.pick(people),
      });
      await fork.flush();
    }
  }

  /** Changes, adds and deletes rows of firm 2, and no others. */
  async function disturb(em, seed) {
    const dice = await diceOf(seed);
    const ours = idsOf(1, 8);
    await em.execute('delete from seat where team_id > 100');
    await em.execute('delete from note where id > 103');
    await em.execute('delete from badge where id > 100');
    await addPeople(em, dice, 2, [111, 112, 113]);
    await addBelongings(em, dice, 2, [111, 112, 113, 114], [...ours, 111]);
    await em.insert(Badge, { id: 111, name: 'secret', firm: keyOf(2), holder: 5 });
    for (const person of [...idsOf(2, 8), 111, 112]) {
      await em.nativeUpdate(Person, person, {
        name: dice.pick(NAMES),
        pay: dice.pick([0, 9]),
        land: dice.pick([1, 2, 3]),
        boss: dice.pick(ours),
      });
    }
    for (const table of ['team', 'note', 'asset', 'vehicle'])
      await em.execute(`update ${table} set name = 'ann' where id > 100`);
    await em.execute('update asset set user_id = 1 where id > 100');
    await em.execute('update vehicle set driver_id = 2 where id > 100');
  }

  return { ...entities, entities: Object.values(entities), Base, keyOf, load, disturb };
}

export const SHARED_IDS = [51, 52];
export const NAMES = ['ann', 'bob', 'cy', 'di'];

const idsOf = (firm, count) => Array.from({ length: count }, (_, at) => (firm - 1) * 100 + at + 1);

async function diceOf(seed) {
  const rolls = await fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 2000 });
  return { pick: (choices) => choices[rolls.pop() % choices.length] };
}

export const COMPUTED = {
  reportCount: field.count('reportCount', 'reports'),
  teamCount: field.count('teamCount', 'teams'),
  mateCount: field.count('mateCount', 'teams.members'),
  matePay: field.sum('matePay', 'teams.members.pay'),
  topPay: field.max('topPay', 'land.people.pay'),
  meanPay: field.avg('meanPay', 'land.people.pay', { where: { boss: { pay: { $gt: 1 } } } }),
  noteCount: field.count('noteCount', 'notes'),
  carCount: field.count('carCount', 'cars'),
  ticketCount: field.count('ticketCount', 'tickets'),
};
