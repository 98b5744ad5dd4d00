import { type EntityName, type FilterQuery, type QueryBuilder, raw, type SqlEntityManager } from '@mikro-orm/sql';
import { DAYS, type Database, type Driver, dayAt } from './database.js';
import { Author, Book } from './entities.js';
import { AuthorQuery, BookQuery } from './queries.js';

export const PAGE_SIZE = 20;

/** A row of either list, as far as a hand-written query needs its type. */
export type Listed = Book & Author;
export type Builder = QueryBuilder<Listed, 'b'>;

/** A way to write a condition by hand: for the ORM, or as SQL about `b`. */
export type Form = FilterQuery<Listed> | [sql: string, ...values: unknown[]];

export interface Workload {
  name: string;
  /** Books by default. */
  list?: { entity: EntityName; Query: typeof AuthorQuery };
  queryString: string;
  /** The same request to nestjs-paginate, if it has one. */
  peerQueryString?: string;
  /** The drivers on which entities, and not only plain rows, must be as quick as the peer. */
  matchesPeerOn?: Driver[];
  forms: Record<string, Form>;
  /** More ways to the total, as whole statements. */
  counts?: Record<string, [sql: string, ...values: unknown[]]>;
  /** One order, or several ways to write it. */
  order: Record<string, 'asc' | 'desc'> | { ways: Record<string, (builder: Builder) => Builder> };
  offset?: number;
  /** For a cursor page: the row before it. */
  afterId?: number;
}

const AUTHORS = { entity: Author, Query: AuthorQuery };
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

function byReviewCount(page: number): Workload {
  const descending = (builder: Builder, count: string) => builder.orderBy([{ [raw(count)]: 'desc' }, { id: 'desc' }]);
  const counts = raw('(select author_id, count(*) as n from review group by author_id)');
  return {
    name: 'Sort by a count',
    list: AUTHORS,
    queryString: `sort=-reviewCount&page=${page}`,
    offset: (page - 1) * PAGE_SIZE,
    forms: { all: {} },
    order: {
      ways: {
        subquery: (builder) => descending(builder, '(select count(*) from review r where r.author_id = b.id)'),
        grouped: (builder) => descending(builder.leftJoin('b.reviews', 'r').groupBy('b.id') as Builder, 'count(r.id)'),
        derived: (builder) =>
          descending(builder.leftJoin(counts, 'c', { [raw('c.author_id = b.id')]: [] }) as Builder, 'coalesce(c.n, 0)'),
      },
    },
  };
}

function byLastReview(before: Date): Workload {
  const since = 'select 1 from review r where r.author_id = b.id';
  const latest = '(select max(r.written_at) from review r where r.author_id = b.id) < ?';
  const inKeyOrder = `select 1 from author b where ${latest} order by b.id limit ${Number.MAX_SAFE_INTEGER}`;
  const quiet = 'select author_id from review group by author_id having max(written_at) < ?';
  return {
    name: 'Filter on a latest date',
    list: AUTHORS,
    queryString: `lastReview_lt=${before.toISOString()}`,
    order: BY_ID.order,
    forms: {
      subquery: [latest, before],
      grouped: [`b.id in (${quiet})`, before],
      'not exists': [`not exists (${since} and r.written_at >= ?) and exists (${since})`, before],
    },
    counts: { 'in key order': [`select count(*) as count from (${inKeyOrder}) as quiet`, before] },
  };
}

/** Each `variant` from 0 to 3 asks the same with other values. */
export async function workloadsFor(database: Database, variant: number): Promise<Workload[]> {
  const offset = deepRow(database) + variant * PAGE_SIZE;
  return workloadsAt({ offset, ...(await placeAt(database, offset)) }, database.driver, variant);
}

export const workloadNames = (): string[] =>
  workloadsAt({ offset: 0, id: 0, price: '0', cursor: null }, 'sqlite', 0).map(({ name }) => name);

/** Where the deep pages start. */
type Depth = { offset: number } & Awaited<ReturnType<typeof placeAt>>;

function workloadsAt({ offset, id, price, cursor }: Depth, driver: Driver, variant: number): Workload[] {
  const [year, country] = [1999 + variant, `country ${7 + variant}`];
  const [commonTag, rareTag] = [`tag ${1 + variant}`, `tag ${500 + variant}`];
  // PostgreSQL can take minutes over `not in`.
  const notIn: Workload['forms'] = {
    $none: { tags: { $none: { name: commonTag } } },
    'not in': [`b.id not in (select bt.book_id ${TAGGED})`, commonTag],
    'in is not true': [`(b.id in (select bt.book_id ${TAGGED})) is not true`, commonTag],
  };
  return [
    {
      name: 'Three scalar filters, sorted',
      queryString: `status=published&year=${year}&pages_gteq=300&sort=-price`,
      peerQueryString: `filter.status=published&filter.year=${year}&filter.pages=$gte:300&sortBy=price:DESC&sortBy=id:DESC`,
      matchesPeerOn: ['sqlite'],
      order: { price: 'desc', id: 'desc' },
      forms: {
        object: { status: 'published', year, pages: { $gte: 300 } },
        sql: ['b.status = ? and b.year = ? and b.pages >= ?', 'published', year, 300],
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
    tagged('To-many filter, common value', commonTag),
    tagged('To-many filter, rare value', rareTag),
    {
      name: 'Negated to-many filter',
      queryString: `tags.name_not_eq=${commonTag}`,
      peerQueryString: `filter.tags.name=$none:$eq:${commonTag}&${BY_ID.peerSort}`,
      order: BY_ID.order,
      forms: {
        'not exists': [`not exists (select 1 ${TAGGED} and bt.book_id = b.id)`, commonTag],
        'not exists, by id': [
          `not exists (select 1 from book_tags bt where ${TAG_ID} and bt.book_id = b.id)`,
          commonTag,
        ],
        ...(driver === 'sqlite' && notIn),
      },
      counts: { subtraction: [`select (select count(*) from book) - (${JOINED}) as count`, commonTag] },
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
    byReviewCount(1 + variant),
    byLastReview(dayAt(0.8 * DAYS + variant)),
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
