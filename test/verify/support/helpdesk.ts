// Two shops whose rows touch: a ticket of one shop has an agent, a label, a reply and a customer of the other.
import { defineEntity, p, Type } from '@mikro-orm/core';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { verifyQuery } from 'siftscope/testing';

class Money {
  constructor(readonly cents) {}
}

class MoneyType extends Type {
  convertToDatabaseValue = (money) => (money instanceof Money ? money.cents : money);
  convertToJSValue = (cents) => (cents === null || cents instanceof Money ? cents : new Money(Number(cents)));
  getColumnType = () => 'int';
}

/** The entity has `T-7` where the column has 7. */
class CodeType extends Type {
  convertToDatabaseValue = (code) => (typeof code === 'string' ? Number(code.replace('T-', '')) : code);
  convertToJSValue = (number) => (typeof number === 'number' ? `T-${number}` : number);
  getColumnType = () => 'int';
}

const entity = (name, properties) => defineEntity({ name, properties: { id: p.integer().primary(), ...properties } });
const owned = () => ({ shop: p.integer(), name: p.string() });

export const Queue = entity('Queue', { ...owned(), closed: p.boolean() });
export const Agent = entity('Agent', { ...owned(), tickets: () => p.oneToMany(Ticket).mappedBy('agent') });
export const Label = entity('Label', owned());
export const Customer = entity('Customer', { shop: p.integer().nullable(), name: p.string(), vip: p.boolean() });
export const Visit = entity('Visit', { ...owned(), ticketId: p.integer(), minutes: p.integer() });
/** Belongs to the shop of its author. */
export const Reply = entity('Reply', {
  text: p.string(),
  stars: p.integer().nullable(),
  ticket: () => p.manyToOne(Ticket),
  author: () => p.manyToOne(Agent),
});
export const Ticket = entity('Ticket', {
  ...owned(),
  state: p.enum(['open', 'done', 'held']),
  due: p.date().nullable(),
  openedAt: p.datetime(),
  price: p.type(MoneyType).nullable(),
  code: p.type(CodeType),
  extra: p.json().nullable(),
  customerId: p.integer().nullable(),
  queue: () => p.manyToOne(Queue),
  agent: () => p.manyToOne(Agent).nullable(),
  labels: () => p.manyToMany(Label),
  replies: () => p.oneToMany(Reply).mappedBy('ticket'),
});
export const entities = [Queue, Agent, Label, Customer, Visit, Reply, Ticket];

const WORDS = ['door', 'Door lock', 'red door, blue', 'lamp', "o'clock?", 'Émile', '100% lamp'];
const cycle = (items, at) => items[at % items.length];
/** Every third row is of shop 2. */
const shopOf = (id) => (id % 3 === 0 ? 2 : 1);

export async function seed(em) {
  const insert = (target, count, make) =>
    em.insertMany(
      target,
      range(1, count + 1).map((id) => ({ id, ...make(id) })),
    );
  const named = (id) => ({ shop: shopOf(id), name: cycle(WORDS, id) });
  await insert(Queue, 4, (id) => ({ ...named(id), closed: id === 4 }));
  await insert(Agent, 5, named);
  await insert(Label, 5, named);
  await insert(Customer, 6, (id) => ({ ...named(id), ...(id === 5 && { shop: null }), vip: id % 2 === 0 }));
  await insert(Ticket, 24, (id) => ({
    ...named(id),
    state: cycle(['open', 'done', 'open', 'held', 'open'], id),
    due: cycle(['2024-01-31', null, '2024-03-01', '2024-03-02'], id),
    openedAt: new Date(Date.UTC(2024, id % 4, 1, id % 5)),
    price: cycle([new Money(150), new Money(99), null, new Money(0), new Money(150)], id),
    code: `T-${id % 7}`,
    extra: cycle([{ floor: 1 }, { floor: 2 }, {}, null], id),
    customerId: cycle([1, 2, 3, 4, 5, 99, null], id),
    queue: id === 20 ? 3 : shopOf(id) === 2 ? 3 : cycle([1, 2, 1, 2, 4], id),
    agent: cycle([1, 2, 3, 4, null, 5, 1], id),
  }));
  await insert(Visit, 20, (id) => ({ ...named(id), ticketId: 1 + ((id * 5) % 13), minutes: id % 4 }));
  await insert(Reply, 30, (id) => ({
    text: cycle(WORDS, id),
    stars: cycle([1, 5, null, 3], id),
    ticket: 1 + ((id * 7) % 17),
    author: 1 + (id % 5),
  }));
  const pairs = range(1, 20).flatMap((id) => range(id % 4).map((at) => `(${id}, ${1 + ((id + at) % 5)})`));
  await em.execute(`insert into ticket_labels (ticket_id, label_id) values ${pairs}`);
}

export const TENANT = { through: [[Reply, 'author']] };

/** A sound class with a tenant, and then `declare`. */
export const ticketsWith = (declare = (_query) => {}) =>
  EntityQuery.define(Ticket, (query) => {
    query.tenant('shop', TENANT);
    query.filterBy('name', 'state');
    query.sortBy('name');
    declare(query);
  });

export const verify = (queryClass, em, options) =>
  verifyQuery(queryClass, { attributes: { em, shop: 1 }, requests: 12, ...options });

/** The findings, or none if the class passes. */
export const findingsOf = (...args) =>
  verify(...args).then(
    () => [],
    (error) => error.findings ?? Promise.reject(error),
  );
