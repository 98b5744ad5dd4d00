import { defineEntity, type InferEntity, p } from '@mikro-orm/sql';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import type { Bench, Comparison } from '../bench.js';
import { numbers, spread } from '../database.js';

const own = { id: p.integer().primary(), shop: p.integer(), name: p.string() };
const Customer = defineEntity({ name: 'Customer', properties: own });
// Both sides read the same tables, with the same indexes. The links use the columns of the relations.
const Ticket = defineEntity({
  name: 'Ticket',
  properties: {
    ...own,
    customer: () => p.manyToOne(Customer).nullable().index(),
    replies: () => p.oneToMany(Reply).mappedBy('ticket'),
  },
});
const Reply = defineEntity({
  name: 'Reply',
  properties: { ...own, ticket: () => p.manyToOne(Ticket).nullable().index() },
});

const ticketsWith = (toOne: string, toMany: string) =>
  class Tickets extends EntityQuery<InferEntity<typeof Ticket>, { shop: number }> {
    static {
      this.entity(Ticket);
      this.tenant('shop');
      if (toOne !== 'customer') {
        this.link(Ticket, toOne, { entity: Customer, from: 'customer' });
        this.link(Ticket, toMany, { entity: Reply, to: 'ticket', many: true });
      }
      const name: string = `${toOne}.name`;
      this.filterBy(name, { as: 'by' });
      this.filterBy(field.count('replyCount', toMany));
      this.sortBy(name, { as: 'by' });
    }
  };
const Related = ticketsWith('customer', 'replies');
const Linking = ticketsWith('linkedCustomer', 'linkedReplies');

const REQUESTS = { 'A filter': 'by=customer 7', 'A sort': 'sort=by', 'A count': 'replyCount_gteq=2' };

export default {
  about: 'A page through a link, against the same page through a relation',
  run: compareLinks,
} satisfies Comparison;

async function compareLinks(bench: Bench): Promise<void> {
  const tickets = bench.size({ full: 20_000, quick: 2000, check: 200 });
  const customers = tickets / 10;
  const { em } = await bench.scratch(
    [Customer, Ticket, Reply],
    [
      `${numbers(customers)} insert into customer (id, shop, name) select n, 1, 'customer ' || n from numbers`,
      `${numbers(tickets)} insert into ticket (id, shop, name, customer_id) select n, 1, 'ticket', 1 + ${spread(7, customers)} from numbers`,
      `${numbers(tickets)} insert into reply (id, shop, name, ticket_id) select n, 1, 'reply', 1 + ${spread(7, tickets / 2)} from numbers`,
    ],
  );
  for (const [what, params] of Object.entries(REQUESTS)) {
    const pageOf = (Class: typeof Related) => async () => {
      const { items, total } = await new Class(params, { em: em.fork(), shop: 1 }).page({ plain: true });
      return { items, total };
    };
    await bench.compare(`${what} through a link, over a relation`, {
      ours: pageOf(Linking),
      against: pageOf(Related),
      target: { atMost: 1.05 },
    });
  }
}
