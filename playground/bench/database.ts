import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as postgresql from '@mikro-orm/postgresql';
import type { SqlEntityManager } from '@mikro-orm/sql';
import * as sqlite from '@mikro-orm/sqlite';
import partition from 'lodash/partition.js';
import { Author, Book, Offer, Review, Shop, Tag } from './entities.js';

export const DRIVERS = ['sqlite', 'postgresql'] as const;
export type Driver = (typeof DRIVERS)[number];
export type Rows = Record<string, unknown>[];

export type Entities = NonNullable<postgresql.Options['entities']>;

export interface Scratch {
  driver: Driver;
  /** A file or a URL. */
  location: string;
  em: SqlEntityManager;
  /** Runs SQL on the ORM's own connections, with nothing but the driver. */
  query(sql: string): Rows | Promise<Rows>;
  drop(): Promise<void>;
}

export interface Database extends Scratch {
  books: number;
}

export const SHOPS = 1000;
/** Reviews are spread over this many days from 2020 on. */
export const DAYS = 2000;
export const dayAt = (day: number): Date => new Date(Date.UTC(2020, 0, 1 + day));

/** Starts a statement that reads `n` from `numbers`, 1 to `count`, on either database. */
export const numbers = (count: number): string =>
  `with recursive numbers(n) as (select cast(1 as bigint) union all select n + 1 from numbers where n < ${count})`;

/** SQL for a number below `range` that looks random, but depends only on `n` and `salt`. */
export const spread = (salt: number, range: number): string =>
  `(n * ${salt} % 1000003 * (n % 9973 + ${salt}) % 999983 % ${range})`;

export async function openBooks(driver: Driver, books: number): Promise<Database> {
  return { books, ...(await openScratch(driver, [Author, Book, Offer, Review, Shop, Tag], seedFor(driver, books))) };
}

export async function openScratch(driver: Driver, entities: Entities, seed: readonly string[]): Promise<Scratch> {
  const { orm, ...opened } = await (driver === 'sqlite' ? openSqlite(entities) : openPostgresql(entities));
  try {
    const schema = (await orm.schema.getCreateSchemaSQL({ wrap: false })).split(/;\n/).filter((sql) => sql.trim());
    // PostgreSQL checks a foreign key many times quicker for a whole table than row by row.
    const [foreignKeys, tables] = partition(schema, (sql) => /^\s*alter table .* foreign key/.test(sql));
    const analyze = driver === 'sqlite' ? 'analyze' : 'vacuum analyze';
    for (const statement of [...tables, ...seed, ...foreignKeys, analyze]) await orm.em.execute(statement);
  } catch (error) {
    await opened.drop();
    throw error;
  }
  return { driver, em: orm.em, ...opened };
}

/** Arithmetic in place of random numbers, so that both databases get the same rows. */
function seedFor(driver: Driver, books: number): string[] {
  const authors = Math.ceil(books / 10);
  const tagged = (tag: string) =>
    `${numbers(books)} insert into book_tags (book_id, tag_id) select n, ${tag} from numbers`;
  const seconds = `(${dayAt(0).getTime() / 1000} + ${spread(27644, DAYS * 24)} * 3600)`;
  const moment = driver === 'sqlite' ? `${seconds} * 1000` : `to_timestamp(${seconds})`;
  return [
    `${numbers(authors)} insert into author (id, name, country) select n, 'author ' || n, 'country ' || ${spread(7919, 50)} from numbers`,
    `${numbers(1050)} insert into tag (id, name) select n, 'tag ' || n from numbers`,
    `${numbers(books)} insert into book (id, title, status, year, pages, price, author_id)
      select n, 'book ' || n, case ${spread(104729, 4)} when 0 then 'draft' else 'published' end, 1901 + ${spread(15485, 125)},
        50 + ${spread(32452, 800)}, (500 + ${spread(49979, 9500)}) / 100.0, 1 + ${spread(67867, authors)} from numbers`,
    // Three tags a book: one of 5, one of 45 and one of 1,000.
    tagged(`1 + ${spread(86028, 5)}`),
    tagged(`6 + ${spread(11113, 45)}`),
    tagged(`51 + ${spread(22229, 1000)}`),
    `${numbers(books)} insert into review (id, author_id, written_at) select n, 1 + ${spread(57719, authors)}, ${moment} from numbers`,
    `${numbers(SHOPS)} insert into shop (id) select n from numbers`,
    `${numbers(SHOPS * 100)} insert into offer (id, shop_id, title, status, cents)
      select n, 1 + n % ${SHOPS}, 'offer ' || n, case ${spread(104729, 4)} when 0 then 'closed' else 'open' end,
        ${spread(49979, 10_000)} from numbers`,
    'create index review_by_author on review (author_id, written_at)',
    'create index offer_by_shop on offer (shop_id, status, cents, id)',
    'create index book_by_price on book (price, id)',
    'create index book_by_year on book (year, status, price, id)',
    'create index if not exists book_author_id_index on book (author_id)',
    'create index book_by_tag on book_tags (tag_id, book_id)',
  ];
}

async function openSqlite(entities: Entities) {
  const folder = mkdtempSync(join(tmpdir(), 'siftscope-bench-'));
  const location = join(folder, 'books.sqlite');
  const orm = await sqlite.MikroORM.init({ dbName: location, entities });
  await orm.connect();
  const client = await orm.em.getConnection().getNativeClient();
  const drop = async () => {
    await orm.close(true);
    rmSync(folder, { recursive: true });
  };
  return { location, orm, query: (sql: string) => client.prepare(sql).all() as Rows, drop };
}

async function openPostgresql(entities: Entities) {
  const server = process.env.POSTGRESQL_URL as string;
  const admin = await postgresql.MikroORM.init({ clientUrl: server, discovery: { warnWhenNoEntities: false } });
  const name = `siftscope_bench_${randomBytes(6).toString('hex')}`;
  await admin.em.execute(`create database ${name}`);
  const location = Object.assign(new URL(server), { pathname: name }).href;
  const orm = await postgresql.MikroORM.init({ clientUrl: location, entities });
  await orm.connect();
  const pool = await orm.em.getConnection().getNativeClient();
  const drop = async () => {
    await orm.close(true);
    await admin.em.execute(`drop database ${name} with (force)`);
    await admin.close(true);
  };
  return { location, orm, query: async (sql: string) => (await pool.query(sql)).rows as Rows, drop };
}
