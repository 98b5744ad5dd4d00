import 'reflect-metadata';
import { FilterOperator, type PaginateConfig, type PaginateQuery, PaginationType, paginate } from 'nestjs-paginate';
import { FilterQuantifier } from 'nestjs-paginate/lib/filter.js';
import { DataSource, EntitySchema } from 'typeorm';

interface Book {
  id: number;
  [column: string]: unknown;
}

const id = { type: 'int', primary: true } as const;
const text = { type: 'varchar' } as const;
const integer = { type: 'int' } as const;

const Author = new EntitySchema({ name: 'author', columns: { id, name: text, country: text } });
const Tag = new EntitySchema({ name: 'tag', columns: { id, name: text } });
const Book = new EntitySchema<Book>({
  name: 'book',
  columns: { id, title: text, status: text, year: integer, pages: integer, price: { type: 'decimal' } },
  relations: {
    author: { type: 'many-to-one', target: 'author', nullable: false, joinColumn: { name: 'author_id' } },
    tags: {
      type: 'many-to-many',
      target: 'tag',
      joinTable: { name: 'book_tags', joinColumn: { name: 'book_id' }, inverseJoinColumn: { name: 'tag_id' } },
    },
  },
});

const CONFIG: PaginateConfig<Book> = {
  sortableColumns: ['id', 'price'],
  defaultLimit: 20,
  throwOnInvalidFilter: true,
  filterableColumns: {
    id: true,
    status: true,
    year: true,
    pages: true,
    'author.country': true,
    'tags.name': [FilterOperator.EQ, FilterQuantifier.NONE],
  },
};

/** Its settings that bear on speed. The benchmark takes the quickest. */
const OFFSET_CONFIGS: Record<string, Partial<PaginateConfig<Book>>> = {
  default: {},
  limit: { paginationType: PaginationType.LIMIT_AND_OFFSET },
  'limit, optimized count': { paginationType: PaginationType.LIMIT_AND_OFFSET, optimizedCount: true },
};

/** nestjs-paginate on the benchmark's database. */
export async function openPeer(driver: string, location: string) {
  const connection =
    driver === 'sqlite'
      ? ({ type: 'better-sqlite3', database: location } as const)
      : ({ type: 'postgres', url: location } as const);
  const source = await new DataSource({ ...connection, entities: [Author, Tag, Book] }).initialize();
  const books = source.getRepository(Book);

  const side = (queryString: string, config: Partial<PaginateConfig<Book>>) => {
    const settings = { ...CONFIG, ...config };
    return async () => {
      const { data, meta } = await paginate(toQuery(queryString), books, settings);
      return { ids: data.map((book) => book.id), total: meta.totalItems };
    };
  };
  const cursorWay = async (queryString: string, afterId: number) => {
    const config = { paginationType: PaginationType.CURSOR };
    const { links } = await paginate(toQuery(`${queryString}&filter.id=${afterId}`), books, { ...CONFIG, ...config });
    const cursor = side(`${queryString}&cursor=${new URL(links.next as string).searchParams.get('cursor')}`, config);
    await cursor();
    return { cursor };
  };
  return {
    async waysTo(queryString: string, afterId: number | undefined) {
      if (afterId === undefined) {
        return Object.fromEntries(
          Object.entries(OFFSET_CONFIGS).map(([name, config]) => [name, side(queryString, config)]),
        );
      }
      return cursorWay(queryString, afterId).catch((error) => {
        // Its cursor multiplies each number by 10,000, which overflows PostgreSQL's integer from 214,749 on.
        if (error.code !== '22003') throw error;
      });
    },
    close: () => source.destroy(),
  };
}

/** The work of its `@Paginate()` decorator, which only runs inside NestJS. */
function toQuery(queryString: string): PaginateQuery {
  const params = new URLSearchParams(queryString);
  const filters = [...params].filter(([name]) => name.startsWith('filter.'));
  return {
    path: 'http://localhost/books',
    page: Number(params.get('page') ?? 1),
    cursor: params.get('cursor') ?? undefined,
    sortBy: params.getAll('sortBy').map((term) => term.split(':') as [string, string]),
    filter:
      filters.length > 0
        ? Object.fromEntries(filters.map(([name, value]) => [name.slice('filter.'.length), value]))
        : undefined,
  };
}
