import { RequestContext, sql } from '@mikro-orm/core';
import { DeclarationError, GuardViolationError, Query } from 'siftscope';
import { EntityQuery, everyTenant, field, repositoryFor } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';
import { defineWorld } from './support/world.js';

const world = defineWorld({ isComposite: false });
const { Base, Firm, Land, Person, Team, Seat, Note, Ticket, Asset, Laptop, Vehicle, Car } = world;
const test = onEachDatabase(world.entities, (em) => world.load(em, 3));

const queryOf = (entity, declare = () => {}, parent = Base) =>
  parent.define((query) => {
    query.entity(entity);
    declare(query);
  });
const People = queryOf(Person, (query) => query.includeBy('boss', 'land.people'));
const idsOf = (rows) => rows.map(({ id }) => id);
const listed = async (query, options) => idsOf((await query.page({ paginate: false, ...options })).items);
const bySql = async (em, text) => idsOf(await em.execute(`${text} order by 1`));
const OURS = [1, 2, 3, 4, 5, 6, 7, 8];
const refuses = (t, call, message) => t.throwsAsync(async () => call(), { instanceOf: DeclarationError, message });

test('every kind of entity lists the rows that plain SQL finds', async (t, em) => {
  const ours = 'in (select id from person where firm_id = 1)';
  const expected = [
    [Firm, 'select id from firm where id = 1'],
    [Land, 'select id from land'],
    [Team, 'select id from team where firm_id = 1'],
    // A row that must refer to a hidden one is hidden, as under a global filter.
    [Note, `select id from note where team_id < 100 and about_id ${ours}`],
    [Asset, 'select id from asset where firm_id = 1'],
    [Laptop, `select id from asset where firm_id = 1 and kind = 'laptop'`],
    [Vehicle, 'select id from vehicle where firm_id = 1'],
    [Car, 'select id from vehicle where firm_id = 1'],
  ];
  for (const [entity, text] of expected) {
    t.deepEqual(await listed(new (queryOf(entity))('', { em, firm: 1 })), await bySql(em, text), text);
  }
  const totalOf = async (entity) => (await new (queryOf(entity))('', { em, firm: 1 }).page()).total;
  t.is(await totalOf(Seat), (await em.execute(`select 1 from seat where team_id < 100 and person_id ${ours}`)).length);
  t.is(await totalOf(Ticket), (await em.execute(`select 1 from ticket where firm_id = 1 and owner_id ${ours}`)).length);
});

test('the attribute is an entity, a reference, a key, or a list of such', async (t, em) => {
  const firm = await em.findOneOrFail(Firm, 1);
  for (const given of [
    firm,
    em.getReference(Firm, 1, { wrapped: true }),
    1,
    '1',
    1n,
    { id: 1 },
    [firm, 7],
    new Set([1]),
  ]) {
    t.deepEqual(await listed(new People('', { em, firm: given })), OURS);
  }
  t.deepEqual(await listed(new People('', { em, firm: [] })), []);
  t.is((await listed(new People('', { em, firm: [1, 2] }))).length, 16);
});

test('an attribute that names no tenant is refused before any SQL', async (t, em) => {
  const person = await em.findOneOrFail(Person, 2);
  const unsaved = em.create(Firm, { name: 'new' }, { persist: false, partial: true });
  const statements = await statementsOf(em, async () => {
    for (const firm of [
      undefined,
      null,
      [1, null],
      { $ne: null },
      '1 or so',
      '',
      true,
      Number.NaN,
      person,
      unsaved,
      Promise.resolve(1),
    ]) {
      await refuses(t, () => new People('', { em, firm }).page(), /the attribute 'firm'/);
    }
    await refuses(t, () => new (queryOf(Land))('', { em }).resolvedScope(), /the attribute 'firm' is undefined/);
  });
  t.deepEqual(statements, []);
});

test('a guard speaks before a missing tenant does, and describe() needs none', async (t, em) => {
  const Guarded = People.define((query) => query.guard(({ firm }) => firm !== undefined));
  await t.throwsAsync(new Guarded('', { em }).page(), { instanceOf: GuardViolationError });
  t.deepEqual(
    new Guarded('', { em }).describe().map(({ name }) => name),
    ['include'],
  );
});

test('nothing lifts the tenant: no scope, halt, override, composed query or setting', async (t, em) => {
  const ask = (declare, attributes = {}) => new (People.define(declare))('', { em, firm: 1, ...attributes });
  const Repository = repositoryFor(People);
  const queries = [
    ask(() => {}, {
      scope: em
        .qb(Person)
        .where({ id: 1 })
        .orWhere({ id: { $gt: 1 } }),
    }),
    ask(() => {}).withScope(em.qb(Person, 'other')),
    new Repository(em, Person).filter('', { firm: 1, scope: em.qb(Person) }),
    ask((query) => query.baseScope(() => em.qb(Person, 'fresh'))),
    ask((query) => query.baseScope(({ halt }) => halt(em.qb(Person)))),
    ask((query) => query.query(({ halt }) => halt(em.qb(Person)))),
    ask((query) => query.query(({ scope }) => scope.where({}).orWhere({ firm: 2 }).orWhere({ firm: 1 }))),
    ask((query) => query.around('run', () => {})),
    ask((query) => query.configure({ globalFilters: false })),
    ask((query) => query.use(EntityQuery.define(Person, () => {}))),
    new (EntityQuery.define(Person, (query) => query.use(People)))('', { em, firm: 1 }),
  ];
  for (const [at, query] of queries.entries()) {
    t.deepEqual((await listed(query)).sort(), OURS, `page ${at}`);
    t.deepEqual(idsOf(await query.resolvedScope().getResultList()).sort(), OURS, `scope ${at}`);
  }
  t.deepEqual(
    await listed(
      ask((query) => query.filterBy('firm')),
      { overrides: { firm: 2 } },
    ),
    [],
  );
});

test('a plain Query that composes one with a tenant keeps it, even if it halts first', async (t, em) => {
  const Host = Query.define((query) => {
    query.queryBy('stop', ({ halt }) => halt());
    query.use(People);
  });
  for (const params of ['', 'stop=1']) {
    const scope = new Host(params, { em, firm: 1, scope: em.qb(Person) }).resolvedScope();
    t.deepEqual(idsOf(await scope.getResultList()).sort(), OURS);
  }
});

test('a join that is made after the resolution is restricted too', async (t, em) => {
  const scope = new People('', { em, firm: 1 }).resolvedScope();
  const expected = await bySql(em, 'select id from person where firm_id = 1 and boss_id < 100');
  t.deepEqual(idsOf(await scope.clone().join('boss', 'b').getResultList()), expected);
  t.notDeepEqual(expected, await bySql(em, 'select id from person where firm_id = 1 and boss_id is not null'));
});

test('it fails closed on an entity that nothing answers for', async (t, em) => {
  const Open = EntityQuery.define((query) => query.tenant('firm'));
  const reaching = [
    (query) => query.filterBy('land.name'),
    (query) => query.sortBy('land'),
    (query) => query.includeBy('boss.land'),
    (query) => query.query(({ scope }) => scope.join('land', 'l')),
    (query) => query.query(() => ({ land: { name: 'land1' } })),
  ];
  const message = /reaches Land, which has no 'firm'; list Land under 'shared' or 'through'.*restrict\(Land/;
  for (const declare of reaching) {
    for (const firm of [1, everyTenant])
      await refuses(t, () => new (queryOf(Person, declare, Open))('', { em, firm }).page(), message);
  }
  await refuses(t, () => new (queryOf(Land, undefined, Open))('', { em, firm: 1 }).page(), message);
  await refuses(
    t,
    () => new (queryOf(Person, undefined, Open))('', { em, firm: 1 }).page({ include: ['land'] }),
    message,
  );
  const Sharing = queryOf(Person, (query) => query.tenant('firm', { shared: [Land] }), Open);
  t.deepEqual(await listed(new Sharing('', { em, firm: 1 }), { include: ['land'] }), OURS);
});

test('rules add up, work in sifters, and outlast everyTenant', async (t, em) => {
  const Paid = People.define((query) => {
    query.restrict(Person, () => ({ pay: { $gt: 1 } }));
    query.siftBy('modest', (sift) => sift.restrict(Person, () => sql`pay < 4`));
  });
  const where = (text) => bySql(em, `select id from person where ${text}`);
  t.deepEqual(await listed(new Paid('', { em, firm: 1 })), await where('firm_id = 1 and pay > 1'));
  t.deepEqual(await listed(new Paid('modest=1', { em, firm: 1 })), await where('firm_id = 1 and pay in (2, 3)'));
  t.deepEqual(await listed(new Paid('', { em, firm: everyTenant })), await where('pay > 1'));
  t.deepEqual(await listed(new (queryOf(Note))('', { em, firm: everyTenant })), await bySql(em, 'select id from note'));
});

test('a rule on a subclass holds where its superclass is listed, and the other way round', async (t, em) => {
  const hiding = (entity, rule) => (query) => query.restrict(entity, () => rule);
  const ask = (entity, declare) => listed(new (queryOf(entity, declare))('', { em, firm: 1 }));
  t.deepEqual(
    await ask(Asset, hiding(Laptop, { id: 0 })),
    await bySql(em, `select id from asset where id < 100 and kind = 'asset'`),
  );
  t.deepEqual(
    await ask(Vehicle, hiding(Car, { doors: 2 })),
    await bySql(em, 'select id from car where id < 100 and doors = 2'),
  );
  t.deepEqual(await ask(Car, hiding(Vehicle, { id: { $gt: 4 } })), [5, 6]);
});

test('a mistake in a rule or a tenant names the class and the remedy', async (t, em) => {
  const ask = (declare) => () => new (People.define(declare))('', { em, firm: 1 }).page();
  await refuses(
    t,
    ask((query) => query.restrict(Person, () => {})),
    /the rule for Person must return a condition/,
  );
  await refuses(
    t,
    ask((query) => query.restrict(Person, ({ user }) => ({ boss: user }))),
    /compares 'boss' with undefined/,
  );
  await refuses(
    t,
    ask((query) => query.restrict('Persen', () => ({}))),
    /'Persen', which is no entity/,
  );
  await refuses(
    t,
    ask((query) => query.tenant('firm', { through: [[Land, 'people']] })),
    /'people' does not lead from Land/,
  );
  await refuses(
    t,
    ask((query) => query.tenant('firm', { shared: [undefined] })),
    /'shared' must be a list/,
  );
});

test('two requests at once on one class each keep their tenant', async (t, em) => {
  const firms = [1, 2, 1, 2, 2, 1];
  const pages = await Promise.all(
    firms.map((firm) => new People('include=land.people', { em: em.fork(), firm }).page({ plain: true })),
  );
  for (const [at, { items }] of pages.entries()) {
    t.deepEqual(
      [...new Set(items.flatMap(({ firm, land }) => [firm, ...land.people.map((person) => person.firm)]))],
      [firms[at]],
    );
  }
});

test('an include shows no hidden row that the entity manager holds already, and a flush writes nothing', async (t, em) => {
  await new People('include=boss,land.people', { em, firm: everyTenant }).page();
  const { items } = await new People('include=boss,land.people', { em, firm: 1 }).page();
  t.notRegex(JSON.stringify(items), /secret/);
  t.deepEqual(await statementsOf(em, () => em.flush()), []);
});

test("the manager is the attribute, else a given scope's, else the setting, else the request context's", async (t, em) => {
  const [attribute, scopes, setting] = [em.fork(), em.fork(), em.fork()];
  const seen = [];
  const Seeing = People.define((query) => query.query(({ em: own }) => void seen.unshift(own)));
  const Configured = Seeing.define((query) => query.configure({ em: () => setting }));
  const managerOf = async (query) => {
    const [first] = (await query.page()).items;
    t.is(seen[0].getUnitOfWork().getById(Person, 1), first);
    return seen[0].id;
  };
  await RequestContext.create(em, async () => {
    t.is(await managerOf(new Configured('', { firm: 1, em: attribute, scope: scopes.qb(Person) })), attribute.id);
    t.is(await managerOf(new Configured('', { firm: 1, scope: scopes.qb(Person) })), scopes.id);
    t.is(await managerOf(new Configured('', { firm: 1 })), setting.id);
    t.is(await managerOf(new Seeing('', { firm: 1 })), RequestContext.getEntityManager().id);
  });
  await refuses(t, () => new Seeing('', { firm: 1 }).page(), /pass \{ em \}.*configure.*RequestContext/);
});

test('a collection as the scope lists its rows under the tenant, and stays unloaded', async (t, em) => {
  const [land, team] = [await em.findOneOrFail(Land, 1), await em.findOneOrFail(Team, 101)];
  t.deepEqual(
    await listed(new People('', { firm: 1, scope: land.people })),
    await bySql(em, 'select id from person where land_id = 1 and firm_id = 1'),
  );
  const members = await bySql(em, 'select person_id as id from seat where team_id = 101');
  t.deepEqual(
    idsOf(await new People('', { firm: [1, 2], em }).withScope(team.members).resolvedScope().getResultList()),
    members,
  );
  t.false(land.people.isInitialized() || team.members.isInitialized());
});

test('a repository takes another query class for one call', async (t, em) => {
  const repository = new (repositoryFor(People))(em, Person);
  const Few = People.define((query) => query.query(() => ({ id: { $lt: 3 } })));
  t.deepEqual(await listed(repository.filter('', { firm: 1 }, { query: Few })), [1, 2]);
  t.deepEqual(await listed(repository.filter('', { firm: 1 })), OURS);
});

test('an aggregate leaves out a row that must refer to a hidden one, as an include does', async (t, em) => {
  const Lands = queryOf(Land, (query) => {
    query.restrict(Firm, () => ({ id: 2 }));
    query.filterBy(field.max('top', 'people.pay'));
    query.selectBy(field.count('heads', 'people'));
  });
  const lands = (params) => new Lands(params, { em, firm: everyTenant });
  const expected = await em.execute(
    'select id, (select count(*) from person where land_id = land.id and firm_id = 2) as heads from land order by id',
  );
  const { items } = await lands('').page({ sparse: true });
  t.deepEqual(
    items,
    expected.map(({ id, heads }) => ({ id, heads: Number(heads) })),
  );
  const included = await lands('').page({ include: ['people'], plain: true });
  t.deepEqual(
    included.items.map(({ id, people }) => ({ id, heads: people.length })),
    items,
  );
  for (const { pay } of await em.execute('select distinct pay from person')) {
    const rich = `select distinct land_id as id from person where firm_id = 2 and pay >= ${pay}`;
    t.deepEqual(await listed(lands(`top_gteq=${pay}`)), await bySql(em, rich));
  }
});

test('a rule on a subclass with its own table holds in a join that the ORM has named', async (t, em) => {
  const Drivers = queryOf(Person, (query) => {
    query.restrict(Car, () => ({ doors: { $gt: 2 } }));
    query.query(() => ({ vehicles: { name: { $ne: '' } } }));
  });
  const expected = `select distinct driver_id as id from vehicle where firm_id = 1 and driver_id < 100
    and id not in (select id from car where doors <= 2)`;
  t.deepEqual(await listed(new Drivers('', { em, firm: 1 })), await bySql(em, expected));
});
