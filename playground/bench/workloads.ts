import { type FilterQuery, raw, type SqlEntityManager } from '@mikro-orm/sql';
import { BookQuery } from './book-query.js';
import { COMMON_TAG, type Database, RARE_TAG } from './database.js';
import { Book } from './entities.js';

export const PAGE_SIZE = 20;

/** A way to write a condition by hand: for the ORM, or as SQL about `b`. */
export type Form = FilterQuery<Book> | [sql: string, ...values: unknown[]];

export interface Workload {
  name: string;
  queryString: string;
  /** The same request to nestjs-paginate. */
  peerQueryString: string;
  forms: Record<string, Form>;
  /** More ways to the total, as whole statements. */
  counts?: Record<string, [sql: string, ...values: unknown[]]>;
  order: Record<string, 'asc' | 'desc'>;
  offset?: number;
  /** For a cursor page: the row before it. */
  afterId?: number;
}

const BY_ID = { order: { id: 'asc' }, peerSort: 'sortBy=id:ASC' } as const;
const BY_PRICE = { order: { price: 'asc', id: 'asc' }, peerSort: 'sortBy=price:ASC&sortBy=id:ASC' } as const;

const TAGGED = 'from book_tags bt join tag t on t.id = bt.tag_id where t.name = ?';
const TAG_ID = 'bt.tag_id = (select id from tag where name = ?)';

const JOINED = `select count(*) as count from book b join book_tags bt on bt.book_id = b.id where ${TAG_ID}`;

function tagged(name: string, tag: string): Workload {
  return {
    name,
    queryString: `tags.name=${tag}`,
    peerQueryString: `filter.tags.name=$eq:${tag}&${BY_ID.peerSort}`,
    order: BY_ID.order,
    forms: {
      $some: { tags: { $some: { name: tag } } },
      in: [`b.id in (select bt.book_id ${TAGGED})`, tag],
      exists: [`exists (select 1 ${TAGGED} and bt.book_id = b.id)`, tag],
      'in, by id': [`b.id in (select bt.book_id from book_tags bt where ${TAG_ID})`, tag],
      'exists, by id': [`exists (select 1 from book_tags bt where ${TAG_ID} and bt.book_id = b.id)`, tag],
    },
    counts: { join: [JOINED, tag] },
  };
}

export async function workloadsFor(database: Database): Promise<Workload[]> {
  const country = 'country 7';
  const offset = deepRow(database);
  const { id, price, cursor } = await placeAt(database, offset);
  // PostgreSQL can take minutes over `not in`.
  const notIn: Workload['forms'] = {
    $none: { tags: { $none: { name: COMMON_TAG } } },
    'not in': [`b.id not in (select bt.book_id ${TAGGED})`, COMMON_TAG],
    'in is not true': [`(b.id in (select bt.book_id ${TAGGED})) is not true`, COMMON_TAG],
  };
  return [
    {
      name: 'Three scalar filters, sorted',
      queryString: 'status=published&year=1999&pages_gteq=300&sort=-price',
      peerQueryString:
        'filter.status=published&filter.year=1999&filter.pages=$gte:300&sortBy=price:DESC&sortBy=id:DESC',
      order: { price: 'desc', id: 'desc' },
      forms: {
        object: { status: 'published', year: 1999, pages: { $gte: 300 } },
        sql: ['b.status = ? and b.year = ? and b.pages >= ?', 'published', 1999, 300],
      },
    },
    {
      name: 'To-one filter',
      queryString: `author.country=${country}`,
      peerQueryString: `filter.author.country=$eq:${country}&${BY_ID.peerSort}`,
      order: BY_ID.order,
      forms: {
        join: { author: { country } },
        in: ['b.author_id in (select id from author where country = ?)', country],
        exists: ['exists (select 1 from author a where a.id = b.author_id and a.country = ?)', country],
      },
    },
    tagged('To-many filter, common value', COMMON_TAG),
    tagged('To-many filter, rare value', RARE_TAG),
    {
      name: 'Negated to-many filter',
      queryString: `tags.name_not_eq=${COMMON_TAG}`,
      peerQueryString: `filter.tags.name=$none:$eq:${COMMON_TAG}&${BY_ID.peerSort}`,
      order: BY_ID.order,
      forms: {
        'not exists': [`not exists (select 1 ${TAGGED} and bt.book_id = b.id)`, COMMON_TAG],
        'not exists, by id': [
          `not exists (select 1 from book_tags bt where ${TAG_ID} and bt.book_id = b.id)`,
          COMMON_TAG,
        ],
        ...(database.driver === 'sqlite' && notIn),
      },
      counts: { subtraction: [`select (select count(*) from book) - (${JOINED}) as count`, COMMON_TAG] },
    },
    {
      name: 'Deep offset page',
      queryString: `sort=price&page=${offset / PAGE_SIZE + 1}`,
      peerQueryString: `page=${offset / PAGE_SIZE + 1}&${BY_PRICE.peerSort}`,
      order: BY_PRICE.order,
      offset,
      forms: { all: {} },
    },
    {
      name: 'Deep cursor page',
      queryString: `sort=price&after=${cursor}`,
      peerQueryString: BY_PRICE.peerSort,
      order: BY_PRICE.order,
      afterId: id,
      forms: {
        'row value': ['(b.price, b.id) > (?, ?)', raw(price), id],
        bounded: { price: { $gte: price }, $or: [{ price: { $gt: price } }, { id: { $gt: id } }] },
      },
    },
  ];
}

/** 95% of the way, at the start of a page. */
export const deepRow = ({ books }: Database): number => Math.floor((books * 0.95) / PAGE_SIZE) * PAGE_SIZE;

/** The last of the first `rows` books by price, and the cursor after it. */
export async function placeAt({ em }: { em: SqlEntityManager }, rows: number) {
  const pair = await em.fork().findAll(Book, { orderBy: BY_PRICE.order, offset: rows - 1, limit: 2 });
  const { id, price } = pair[0] as Book;
  const params = { id: pair.map((book) => book.id), sort: 'price', perPage: 1 };
  const { nextCursor } = await new BookQuery(params, { em: em.fork() }).cursorPage();
  return { id, price, cursor: nextCursor };
}
