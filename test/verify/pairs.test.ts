// Runs verifyQuery on a class for each pair of siftscope's own features. For a deeper search, set SEED and REQUESTS.
import { sql } from '@mikro-orm/core';
import { param } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { verifyQuery } from 'siftscope/testing';
import { onEachDatabase } from '../support/databases.js';
import { Agent, Customer, entities, Queue, Reply, seed, TENANT, Ticket, Visit } from './support/helpdesk.js';

const test = onEachDatabase(entities, seed);

/** Offers fields in every declaration that takes a field with one value. */
function offer(query, ...fields) {
  for (const method of ['filterBy', 'sortBy', 'facetBy', 'groupBy', 'selectBy']) query[method](...fields);
}

const FEATURES = {
  tenants(query) {
    query.tenant('shop', { ...TENANT, sharedWhenNull: [Customer] });
    offer(query, 'agent.name', 'queue');
  },
  rules(query) {
    query.restrict(Queue, () => ({ closed: false }));
    query.restrict(Agent, () => ({ id: { $ne: 2 } }));
    query.restrict(Reply, () => ({ text: { $ne: 'lamp' } }));
    query.restrict(Visit, () => ({ minutes: { $gt: 0 } }));
    offer(query, 'agent', 'queue.name');
  },
  links(query) {
    query.link(Ticket, 'customer', { entity: Customer, from: 'customerId' });
    query.link(Ticket, 'visits', { entity: Visit, to: 'ticketId', many: true });
    offer(query, 'customer', 'customer.name', field.sum('minutes', 'visits.minutes'));
    for (const method of ['filterBy', 'facetBy', 'selectBy']) query[method]('visits.name');
    for (const method of ['filterBy', 'facetBy', 'groupBy']) query[method]('replies.ticket.customer.shop');
    query.searchBy('who', ['customer.name', 'visits.name']);
  },
  'blocks that join'(query) {
    query.queryBy(param.integer('stars'), ({ scope }, stars) =>
      scope.join(`${scope.alias}.replies`, 'r').where({ 'r.stars': { $gte: stars } }),
    );
    query.queryBy(param.boolean('withLabels'), ({ scope }) => scope.leftJoinAndSelect(`${scope.alias}.labels`, 'l'));
    query.query(({ scope }) => scope.leftJoin(`${scope.alias}.agent`, 'a'));
    query.queryBy(
      param.integer('minReplies'),
      ({ scope }, least) =>
        scope
          .leftJoin(`${scope.alias}.replies`, 'n')
          .groupBy([`${scope.alias}.id`, 'a.name'])
          .having('count(n.id) >= ?', [least]),
      { unless: ({ params }) => params.withLabels },
    );
    query.sortBy('agentName', () => 'a.name');
  },
  'ranked search'(query) {
    query.searchBy('q', ['name', 'agent.name', 'replies.text'], { weights: { name: 3 } });
    query.defaults({ q: 'o' });
    query.sortBy('agent.name', { as: 'agentLetters', ignoreCase: true, nulls: 'highest' });
  },
  'computed fields'(query) {
    const best = field.max('best', 'replies.stars', { where: { author: { name: { $ne: 'lamp' } } } });
    const length = field.sql('length', 'integer', (column) => sql`length(${column('agent.name')})`);
    offer(query, field.count('labelCount', 'labels'), best, length, field.json('floor', 'extra.floor', 'integer'));
    query.summarizeBy(field.avg('rating', 'replies.stars'), best);
  },
  collections(query) {
    for (const method of ['filterBy', 'facetBy', 'groupBy']) query[method]('labels.name', 'replies.stars');
    query.selectBy('labels.name', 'agent.tickets.name');
    query.selectBy('replies.text', 'replies.author.name', { limit: 2, orderBy: '-stars' });

    query.includeBy('labels', 'replies.author');
    query.includeBy('agent.tickets', { limit: 2, orderBy: '-due', where: { state: 'open' } });
  },
  'custom types'(query) {
    offer(query, 'price', 'code');
    query.filterBy('agent.tickets.code');
    query.summarizeBy('code');
  },
};

const names = Object.keys(FEATURES);
const pairs = names.flatMap((one, at) => names.slice(at + 1).map((other) => [one, other]));
const { SEED = 1, REQUESTS } = process.env;
const servers = ['postgresql', 'mariadb', 'mysql'];

for (const [at, pair] of pairs.entries()) {
  // SQLite gets every pair. The servers take turns, unless the search is a deep one.
  const canRun = (driver) => REQUESTS || driver === 'sqlite' || driver === servers[at % servers.length];
  test.on(canRun)(pair.join(' with '), async (t, em, driver) => {
    const Tickets = EntityQuery.define(Ticket, (query) => {
      offer(query, 'state', 'due');
      query.filterBy('openedAt');
      query.groupBy('openedAt');
      for (const name of pair) FEATURES[name](query);
    });
    const { checks } = await verifyQuery(Tickets, {
      attributes: { em, shop: 1 },
      seed: Number(SEED) * 1000 + at * 10 + servers.indexOf(driver),
      requests: Number(REQUESTS ?? 20),
    });
    t.true(checks.paging > 0 && checks.filter > 0);
    t.is(checks.tenant > 0, pair.includes('tenants'));
  });
}
