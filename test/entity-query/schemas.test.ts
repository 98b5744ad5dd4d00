import { defineEntity, p } from '@mikro-orm/core';
import test from 'ava';
import { param } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { drivers, openDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

const named = (name, schema, properties = {}) =>
  defineEntity({ name, schema, properties: { id: p.integer().primary(), name: p.string(), ...properties } });

const Plan = named('Plan', 'shared');
const Topic = named('Topic', '*');
const Land = named('Land', undefined);
const Client = named('Client', '*', { plan: () => p.manyToOne(Plan), land: () => p.manyToOne(Land) });
const Ticket = named('Ticket', '*', {
  state: p.enum(['open', 'closed']).nativeEnumName('shared.state'),
  client: () => p.manyToOne(Client),
  topics: () => p.manyToMany(Topic),
});

const Office = named('Office', 'north', { topic: () => p.manyToOne(Topic).createForeignKeyConstraint(false) });

const Tickets = EntityQuery.define(Ticket, (query) => {
  query.filterBy('state', 'client.name', 'client.plan.name', 'topics.name');
  query.filterBy(param.string('about'), (_, name) => ({ topics: { name } }));
  query.searchBy('q', ['state']);
  query.sortBy('client.name', 'client.plan.name', 'client.land.name');
});

/** The same names in both schemas, on opposite rows. */
const TENANTS = { north: [1, 2], south: [2, 1] };

test.before(async (t) => {
  if (!drivers.includes('postgresql')) return;
  const { orm } = Object.assign(
    t.context,
    await openDatabase('postgresql', [Plan, Land, Topic, Client, Ticket, Office]),
  );
  await orm.em.fork().insertMany(
    Plan,
    [1, 2].map((id) => ({ id, name: `plan ${id}` })),
  );
  await orm.em.fork().insertMany(Land, [
    { id: 1, name: 'Peru' },
    { id: 2, name: 'Chad' },
  ]);
  for (const [schema, ids] of Object.entries(TENANTS)) {
    await orm.schema.update({ schema });
    const em = orm.em.fork({ schema });
    for (const [position, id] of ids.entries()) {
      const [name, state] = [
        ['a', 'open'],
        ['b', 'closed'],
      ][position];
      const client = em.create(Client, { id, name, plan: position + 1, land: position + 1 });
      em.create(Ticket, { id, name, state, client, topics: [em.create(Topic, { id, name })] });
    }
    await em.flush();
  }
});
test.after.always((t) => t.context.drop?.());

const WAYS = {
  'the entity manager': (em, schema) => [Tickets, { em: em.fork({ schema }) }],
  'a given scope': (em, schema) => [Tickets, { scope: em.fork().qb(Ticket).withSchema(schema) }],
  'a base scope': (em, schema) => [
    Tickets.define((query) => query.baseScope(({ scope }) => scope.withSchema(schema))),
    { em: em.fork() },
  ],
  'a late block': (em, schema) => [
    Tickets.define((query) => query.query(({ scope }) => scope.withSchema(schema), { index: 'last' })),
    { em: em.fork() },
  ],
};

for (const [way, setUp] of drivers.includes('postgresql') ? Object.entries(WAYS) : []) {
  test.serial(`a global filter is told the schema that ${way} names`, async (t) => {
    for (const [schema, id] of [
      ['north', 1],
      ['south', 2],
    ]) {
      const em = t.context.orm.em.fork();
      const cond = (_args, _type, _em, options) => ({ id: { north: 1, south: 2 }[options.schema] ?? 0 });
      em.addFilter({ name: 'home', entity: Ticket, args: false, cond });
      t.deepEqual(
        (await em.find(Ticket, {}, { schema })).map((ticket) => ticket.id),
        [id],
      );
      await client(t, ...setUp(em, schema)).finds({ '': [id] });
    }
  });

  test.serial(`related tables are read in the schema that ${way} names`, async (t) => {
    for (const [schema, [a, b]] of Object.entries(TENANTS)) {
      await client(t, ...setUp(t.context.orm.em, schema)).finds({
        'client.name=a': [a],
        'client.plan.name=plan+2': [b],
        'topics.name_not_eq=a': [b],
        'about=a': [a],
        'state=closed&q=clo': [b],
        'sort=-client.name': [b, a],
        'sort=client.plan.name': [a, b],
        'sort=client.land.name': [b, a],
      });
    }
  });
}

if (drivers.includes('postgresql')) {
  test.serial('if nothing names a schema, a table of every schema is read beside the listed one', async (t) => {
    const em = t.context.orm.em.fork();
    await em.execute(`insert into north.office (id, name, topic_id) values (1, 'x', 2), (2, 'y', 1)`);
    const Offices = EntityQuery.define(Office, (query) => {
      query.filterBy('topic.name');
      query.sortBy('topic.name');
    });
    const found = async (...args) => (await em.find(Office, ...args)).map(({ id }) => id);
    await client(t, Offices, { em }).finds({
      'topic.name=a': await found({ topic: { name: 'a' } }),
      'sort=topic.name': await found({}, { orderBy: { topic: { name: 'asc' } } }),
    });
  });
}
