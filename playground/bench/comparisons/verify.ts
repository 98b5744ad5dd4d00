import assert from 'node:assert/strict';
import { defineEntity, p } from '@mikro-orm/sql';
import { param } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { verifyQuery } from 'siftscope/testing';
import type { Comparison } from '../bench.js';
import { numbers } from '../database.js';

const [ROWS, REQUESTS, SECONDS] = [1000, 200, 5];

const own = () => ({ id: p.integer().primary(), shop: p.integer(), name: p.string() });
const Agent = defineEntity({ name: 'Agent', properties: own() });
const Label = defineEntity({ name: 'Label', properties: own() });
const Ticket = defineEntity({
  name: 'Ticket',
  properties: {
    ...own(),
    points: p.integer(),
    agent: () => p.manyToOne(Agent).nullable(),
    labels: () => p.manyToMany(Label),
  },
});

const Tickets = EntityQuery.define(Ticket, (query) => {
  query.tenant('shop');
  query.filterBy('name', 'points', 'agent.name', 'labels.name');
  query.searchBy('q', ['name', 'agent.name']);
  query.sortBy('name', 'points', 'agent.name');
  query.selectBy('name', 'agent.name', field.count('labelCount', 'labels'));
  query.facetBy('points', 'labels.name');
  query.queryBy(param.integer('minPoints'), (_, least) => ({ points: { $gte: least } }));
});

export default {
  about: `verifyQuery with ${REQUESTS} requests on ${ROWS} rows, against its budget of ${SECONDS} seconds`,
  drivers: ['sqlite'],
  async run(bench) {
    // Every fifth row is another tenant's.
    const named = (table: string, count: number) =>
      `${numbers(count)} insert into ${table} (id, shop, name) select n, 1 + (n % 5 = 0), '${table} ' || n from numbers`;
    const { em } = await bench.scratch(
      [Agent, Label, Ticket],
      [
        named('agent', 30),
        named('label', 10),
        `${numbers(ROWS)} insert into ticket (id, shop, name, points, agent_id)
          select n, 1 + (n % 5 = 0), 'ticket ' || (n * 7 % 300), n % 8, nullif(n % 31, 0) from numbers`,
        `${numbers(ROWS)} insert into ticket_labels (ticket_id, label_id)
          select n, 1 + n % 7 from numbers union all select n, 8 + n % 3 from numbers where n % 2 = 0`,
      ],
    );
    // A test calls verifyQuery once, so the first call is the one to time.
    const start = performance.now();
    const { checks } = await verifyQuery(Tickets, {
      attributes: { em, shop: 1 },
      requests: bench.isTimed ? REQUESTS : 10,
    });
    const seconds = (performance.now() - start) / 1000;
    assert.ok(Object.values(checks).every((count) => count > 0));
    if (!bench.isTimed) return;
    const figures: [string, string] = [`${seconds.toFixed(1)} s`, `${SECONDS} s`];
    bench.judge(`${REQUESTS} requests on ${ROWS} rows, over the budget`, seconds / SECONDS, { atMost: 1 }, figures);
  },
} satisfies Comparison;
