// Prints what some queries give on an empty database. Once minified, no class here or in a library has its name.
import { defineEntity, p } from '@mikro-orm/core';
import * as mariadb from '@mikro-orm/mariadb';
import * as mysql from '@mikro-orm/mysql';
import * as postgresql from '@mikro-orm/postgresql';
import * as sqlite from '@mikro-orm/sqlite';
import { respond } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';

const [driver, clientUrl] = process.argv.slice(2);

const Shelf = defineEntity({
  name: 'Shelf',
  properties: {
    id: p.bigint('string').primary().autoincrement(false),
    tenant: p.integer(),
    code: p.uuid(),
    price: p.decimal().precision(6).scale(2),
    builtOn: p.date(),
    books: () => p.oneToMany(Book).mappedBy('shelf'),
  },
});
const Book = defineEntity({
  name: 'Book',
  properties: { id: p.integer().primary(), title: p.string(), shelf: () => p.manyToOne(Shelf) },
});

class ShelfQuery extends EntityQuery {
  static {
    this.entity(Shelf);
    this.baseScope(({ scope }) => scope.where({ tenant: 1 }));
    this.filterBy('code', 'price', 'builtOn', 'books.title');
    this.sortBy('price');
    this.queryBy('joined', ({ scope }) => scope.leftJoinAndSelect(`${scope.alias}.books`, 'b'));
    this.queryBy('costs', ({ scope }, price) => scope.where({ price }));
  }
}
class NamelessQuery extends EntityQuery {}

const { MikroORM } = { mariadb, mysql, postgresql, sqlite }[driver];
const orm = await MikroORM.init({ entities: [Shelf, Book], ...(clientUrl ? { clientUrl } : { dbName: ':memory:' }) });
await orm.schema.create();

// Neighbours this large are equal as doubles. SQLite's driver would round them.
const keyOf = (number) => String((driver === 'sqlite' ? 0n : 2n ** 60n) + BigInt(number));
for (const number of [1, 2, 3, 4, 5]) {
  const code = `00000000-0000-4000-8000-00000000000${number}`;
  const shelf = { tenant: number === 5 ? 2 : 1, code, price: `${number % 4}.50`, builtOn: `2024-01-0${number}` };
  await orm.em.fork().insert(Shelf, { ...shelf, id: keyOf(number) });
  await orm.em.fork().insert(Book, { id: number, title: `Volume ${number}`, shelf: keyOf(number) });
}

const answers = {};
for (const search of process.argv.slice(4)) {
  const { status, body } = await respond(new ShelfQuery(search, { em: orm.em.fork() }), `/?${search}`);
  answers[search] = status === 200 ? body.items.map(({ code }) => Number(code.at(-1))) : status;
}
const nameless = await new NamelessQuery('', { em: orm.em.fork() }).page().catch(String);
console.log(JSON.stringify({ answers, nameless, className: EntityQuery.name }));
await orm.close();
