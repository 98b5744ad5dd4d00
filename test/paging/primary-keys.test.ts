import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { assertVisits } from './support/walks.js';

const Hall = defineEntity({
  name: 'Hall',
  properties: { code: p.string().primary(), ledgers: () => p.manyToMany(Ledger).mappedBy('halls') },
});
const Seat = defineEntity({
  name: 'Seat',
  properties: {
    hall: () => p.manyToOne(Hall).primary(),
    number: p.integer().primary(),
    price: p.integer().nullable(),
  },
});
const Ticket = defineEntity({
  name: 'Ticket',
  properties: { seat: () => p.manyToOne(Seat).primary(), day: p.date().primary() },
});
const Ledger = defineEntity({
  name: 'Ledger',
  properties: { id: p.bigint().primary(), halls: () => p.manyToMany(Hall) },
});

const SEATS = ['a', 'b', 'c'].flatMap((hall) => [1, 2, 10].map((number) => ({ hall, number })));
const DAYS = ['2024-01-01', '2024-01-02'];
const BIG = Array.from({ length: 9 }, (_, position) => 2n ** 53n + BigInt(position));

const test = onEachDatabase([Hall, Seat, Ticket, Ledger], async (em) => {
  await em.insertMany(Hall, [{ code: 'c' }, { code: 'b' }, { code: 'a' }]);
  for (const { hall, number } of SEATS.toReversed()) {
    await em.insert(Seat, { hall, number, price: number === 2 ? null : 5 });
    for (const day of DAYS) await em.insert(Ticket, { seat: [hall, number], day });
  }
  await em.execute(`insert into ledger (id) values ${BIG.map((id) => `(${id})`)}`);
  await em.execute('insert into ledger_halls (ledger_id, hall_code) select id, code from ledger, hall');
});

const SeatQuery = EntityQuery.define(Seat, (query) => query.sortBy('hall', 'number', 'price'));
const seatsOf = (items) => items.map(({ hall, number }) => hall.code + number);

const ORDERS = {
  '': 'a1 a2 a10 b1 b2 b10 c1 c2 c10',
  '-number': 'c10 b10 a10 c2 b2 a2 c1 b1 a1',
  '-hall,number,price': 'c1 c2 c10 b1 b2 b10 a1 a2 a10',
  '-price': 'c10 c1 b10 b1 a10 a1 c2 b2 a2',
};

for (const [sort, expected] of Object.entries(ORDERS)) {
  test(`a composite key breaks the ties of sort=${sort}`, async (t, em) => {
    await assertVisits(t, (params) => new SeatQuery({ sort, ...params }, { em }), expected.split(' '), seatsOf);
  });
}

test('a key may hold a relation with a composite key', async (t, em) => {
  const TicketQuery = EntityQuery.define(Ticket, (query) => query.sortBy('day', 'seat.price'));
  const ticketsOf = (items) => items.map(({ seat, day }) => `${seatsOf([seat])} ${day}`);
  const expected = ORDERS['-price'].split(' ').flatMap((seat) => DAYS.toReversed().map((day) => `${seat} ${day}`));
  const queryFor = (params) => new TicketQuery({ sort: '-seat.price', ...params }, { em });
  await assertVisits(t, queryFor, expected, ticketsOf);
});

test('keys above 2^53 stay apart', async (t, em) => {
  const LedgerQuery = EntityQuery.define(Ledger, () => {});
  await assertVisits(t, (params) => new LedgerQuery(params, { em }), BIG);
});

test('so they do on the pages of a scope whose join repeats rows', async (t, em) => {
  const Joined = EntityQuery.define(Ledger, (query) => query.baseScope(({ scope }) => scope.join('halls', 'h')));
  const { items, total } = await new Joined('perPage=2&page=2', { em }).page();
  t.deepEqual([items.map(({ id }) => id), total], [BIG.slice(2, 4), BIG.length]);
});

test('included rows keep keys beyond 2^53, and so do their owners', async (t, em) => {
  const Halls = EntityQuery.define(Hall, (query) => query.includeBy('ledgers.halls'));
  const [hall] = (await new Halls('include=ledgers.halls&perPage=1', { em }).page()).items;
  t.deepEqual(
    hall.ledgers.map(({ id, halls }) => [id, halls.length]),
    BIG.map((id) => [id, 3]),
  );
});
