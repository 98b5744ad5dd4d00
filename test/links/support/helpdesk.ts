// One schema in two forms: with MikroORM's relations, and with bare columns that a class links.
import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';

const own = () => ({ id: p.integer().primary().autoincrement(false), name: p.string() });
const ofShop = () => ({ ...own(), shop: p.integer(), gone: p.boolean() });
const filters = { present: { cond: { gone: false }, default: true } };

/** The relations have no constraints, so that both forms can have values that name no row. */
function defineTables(isBare) {
  const prefix = isBare ? 'Bare' : 'Real';
  const entity = (name, properties, more = {}) => defineEntity({ name: prefix + name, properties, ...more });
  const toOne = (target) => p.manyToOne(target).nullable().createForeignKeyConstraint(false);
  const Customer = entity(
    'Customer',
    {
      ...ofShop(),
      id: p.uuid().primary(),
      banned: p.boolean(),
      ...(!isBare && { card: () => p.oneToOne(Card).mappedBy('holder') }),
      // A relation behind a link.
      queue: () => toOne(Queue),
    },
    { filters },
  );
  const Card = entity('Card', {
    ...ofShop(),
    ...(isBare
      ? { holderId: p.uuid().nullable().unique() }
      : { holder: () => p.oneToOne(Customer).owner().nullable().createForeignKeyConstraint(false) }),
  });
  const Queue = entity('Queue', {
    ...ofShop(),
    id: p.string().primary(),
    // A link behind a relation, and the inverse side of a relation.
    ...(isBare
      ? { ownerId: p.uuid().nullable() }
      : { owner: () => toOne(Customer), tickets: () => p.oneToMany(Ticket).mappedBy('queue') }),
  });
  const Ticket = entity(
    'Ticket',
    {
      ...ofShop(),
      queue: () => toOne(Queue),
      ...(isBare
        ? { customerId: p.uuid().nullable(), deskId: p.string().nullable() }
        : {
            customer: () => toOne(Customer),
            desk: () => toOne(Queue),
            replies: () => p.oneToMany(Reply).mappedBy('ticket'),
          }),
    },
    { filters },
  );
  // A reply has its tenant through its ticket.
  const Reply = entity(
    'Reply',
    {
      ...own(),
      gone: p.boolean(),
      stars: p.integer(),
      ...(isBare
        ? { ticketId: p.integer().nullable(), authorId: p.uuid().nullable() }
        : { ticket: () => toOne(Ticket), author: () => toOne(Customer) }),
    },
    { filters },
  );
  const Base = EntityQuery.define((query) => {
    query.tenant('shop', { through: [[Reply, 'ticket']] });
    query.restrict(Customer, ({ seesBanned }) => (seesBanned ? {} : { banned: false }));
    if (!isBare) return;
    query.link(Ticket, 'customer', { entity: Customer, from: 'customerId' });
    query.link(Ticket, 'desk', { entity: Queue, from: 'deskId' });
    query.link(Ticket, 'replies', { entity: Reply, to: 'ticketId', many: true });
    query.link(Reply, 'ticket', { entity: Ticket, from: 'ticketId' });
    query.link(Reply, 'author', { entity: Customer, from: 'authorId' });
    query.link(Customer, 'card', { entity: Card, to: 'holderId' });
    query.link(Queue, 'owner', { entity: Customer, from: 'ownerId' });
    query.link(Queue, 'tickets', { entity: Ticket, to: 'queue', many: true });
  });
  return { Base, tables: { Customer, Card, Queue, Ticket, Reply } };
}

export const real = defineTables(false);
export const bare = defineTables(true);
export const entities = [real, bare].flatMap(({ tables }) => Object.values(tables));

export const NAMES = ['ann', 'bo', 'cy'];
export const uuid = (n) => `00000000-0000-4000-8000-${String(n).padStart(12, '0')}`;

/** The same rows on every run. A reference may be NULL, name no row, or name a row of the other shop. */
function drawRows() {
  let state = 7;
  const below = (count) => {
    state = (state * 48271) % 2147483647;
    return state % count;
  };
  const some = (count, make) => Array.from({ length: count }, (_, at) => make(at + 1));
  const reference = (count, key = (n) => n) => (below(8) === 0 ? null : key(1 + below(count + 1)));
  const row = (id) => ({ id, name: NAMES[below(3)], gone: below(7) === 0 });
  const ofShop = (id) => ({ ...row(id), shop: below(4) === 0 ? 2 : 1 });
  const code = (n) => `q${n}`;
  return {
    customer: some(8, (n) => ({ ...ofShop(uuid(n)), banned: n % 4 === 0, queue_id: reference(4, code) })),
    card: some(5, (n) => ({ ...ofShop(n), holder_id: uuid(2 * n - 1) })),
    queue: some(4, (n) => ({ ...ofShop(code(n)), owner_id: reference(8, uuid) })),
    ticket: some(20, (n) => ({
      ...ofShop(n),
      queue_id: reference(4, code),
      desk_id: reference(4, code),
      customer_id: reference(8, uuid),
    })),
    reply: some(36, (n) => ({ ...row(n), stars: below(4), ticket_id: reference(20), author_id: reference(8, uuid) })),
  };
}

export const rows = drawRows();

export async function seed(em) {
  for (const prefix of ['real', 'bare']) {
    for (const [table, list] of Object.entries(rows)) {
      const values = list.map((row) => `(${Object.keys(row).map(() => '?')})`);
      const statement = `insert into ${prefix}_${table} (${Object.keys(list[0])}) values ${values}`;
      await em.execute(statement, list.flatMap(Object.values));
    }
  }
}
