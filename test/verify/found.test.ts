// Faults that the pairs of features have shown, each against an answer from plain SQL.
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { entities, seed, ticketsWith } from './support/helpdesk.js';

const test = onEachDatabase(entities, seed);

/** The tickets that shop 1 sees. Queue 3 is of shop 2. */
const OWN = 't.shop = 1 and t.queue_id <> 3';

test('a sort expression may read a to-one join while another join repeats the rows', async (t, em) => {
  const Tickets = ticketsWith((query) => {
    query.query(({ scope }) => scope.leftJoin(`${scope.alias}.agent`, 'a').join(`${scope.alias}.replies`, 'r'));
    query.sortBy('agentName', () => 'a.name');
    query.sortBy('hasAgent', () => 'a.id is not null');
  });
  for (const [sort, order] of [
    ['agentName', 'a.name is null, a.name, t.id'],
    ['-hasAgent', 'a.id is null, t.id desc'],
  ]) {
    const expected = idsOf(
      await em.execute(`select t.id from ticket t left join agent a on a.id = t.agent_id and a.shop = 1
        where ${OWN} and t.id in (select ticket_id from reply where author_id <> 3) order by ${order}`),
    );
    const list = (params) => new Tickets({ sort, perPage: 4, ...params }, { em: em.fork(), shop: 1 });
    t.deepEqual(idsOf((await list({ page: 2 }).page()).items), expected.slice(4, 8));
    t.deepEqual(idsOf(await list({ page: 2 }).resolvedScope('paginated').getResultList()), expected.slice(4, 8));
    const { nextCursor } = await list().cursorPage();
    t.deepEqual(idsOf((await list({ after: nextCursor }).cursorPage()).items), expected.slice(4, 8));
  }
});

test('behind a collection, a facet counts a missing or hidden row as NULL', async (t, em) => {
  const Tickets = ticketsWith((query) => query.facetBy('replies.ticket.agent', 'replies.ticket.agent.name'));
  const [{ n }] = await em.execute(`select count(*) as n from ticket t where ${OWN}
    and coalesce(t.agent_id, 3) = 3 and t.id in (select ticket_id from reply where author_id <> 3)`);
  t.true(Number(n) > 0);
  for (const values of Object.values(await new Tickets('', { em, shop: 1 }).facets())) {
    t.is(values.find(({ value }) => value === null)?.count, Number(n));
  }
});
