// Paths through links, which one annotation tells the compiler about.
import { snippetTests } from '../support/compiler.js';

const { compiles, fails } = snippetTests(`
  import { defineEntity, type EntityManager, type InferEntity, p, type Ref } from '@mikro-orm/sqlite';
  import { EntityQuery, field, type Linked } from 'siftscope/mikro-orm';

  declare const em: EntityManager;
  class Customer { id!: number; name!: string }
  class Queue { id!: number; ownerId!: number }
  class Ticket { id!: number; subject!: string; customerId!: number | null; queue!: Ref<Queue> }
  const Reply = defineEntity({
    name: 'Reply',
    properties: { id: p.integer().primary(), text: p.string(), ticketId: p.integer(), authorId: p.integer() },
  });
  type Reply = InferEntity<typeof Reply>;
  type LinkedTicket = Linked<Ticket, {
    customer: Customer;
    replies: Linked<Reply, { author: Customer }>[];
    queue: Linked<Queue, { owner: Customer }>;
  }>;
  class Tickets extends EntityQuery<LinkedTicket> {
    static {
      this.entity(Ticket);
      this.link(Ticket, 'customer', { entity: Customer, from: 'customerId' });
      this.link(Ticket, 'replies', { entity: Reply, to: 'ticketId', many: true });
      this.link(Reply, 'author', { entity: Customer, from: ['authorId'], to: ['id'] });
    }
  }
`);

compiles(
  'paths through links, in a subclass and in define',
  `Tickets.define((query) => {
    query.filterBy('subject', 'customer', 'customer.name', 'replies.author.name', 'queue.owner.name');
    query.sortBy(field.count('replyCount', 'replies'));
    query.searchBy('q', ['replies.text']);
    query.queryBy('door', ({ scope }) => scope.andWhere({ subject: 'door' }));
    // @ts-expect-error
    query.filterBy('replies.author.nmae');
    // @ts-expect-error
    query.filterBy('queue.onwer');
  });
  EntityQuery.define<Linked<Reply, { author: Customer }>>(Reply, (query) => query.filterBy('author.name'));`,
);

compiles(
  'select types the rows through links, and an item is still the entity',
  `const select = ['customer.name', 'replies.author.name', 'queue.owner', field.max('last', 'replies.author.name')] as const;
  const { items } = await new Tickets('', { em }).page({ select });
  same<(typeof items)[number], {
    id: number;
    customer: { id: number; name: string } | null;
    replies: { id: number; author: { id: number; name: string } | null }[];
    queue: { id: number; owner: { id: number } | null };
    last: string | null;
  }>(true);
  const ticket = await new Tickets('', { em }).findOneOrFail(1);
  const entity: Ticket = ticket;
  // @ts-expect-error
  ticket.customer;
  // @ts-expect-error
  await new Tickets('', { em }).page({ include: ['customer'] });`,
);

compiles(
  'a class keeps a static method link of its own',
  `class Own extends EntityQuery<Ticket> {
    static override link(id: number): string { return '/tickets/' + id; }
  }
  const url: string = Own.link(1);`,
);

fails('a misspelt path through a link', /customer\.name/, `Tickets.filterBy('customer.nmae');`);
fails('a misspelt from', /customerId/, `Tickets.link(Ticket, 'a', { entity: Customer, from: 'custmerId' });`);
fails('a misspelt to', /ticketId/, `Tickets.link(Ticket, 'a', { entity: Reply, to: 'tikcetId', many: true });`);
