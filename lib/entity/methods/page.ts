import { is, refusing } from '../../core/declarations/options.js';
import type { Inlined } from '../../core/inlined.js';
import { isPlainObject } from '../../core/params/values.js';
import type { Meta } from '../../core/query.js';
import type { Total as TotalOption } from '../../protocols/response.js';
import type { Call, Method, Opened } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import { verbatim } from '../expressions/fragment.js';
import { ownPager, windowOfPager } from '../request/paging/own-pager.js';
import type { Window } from '../request/paging/window.js';
import type { ItemReader } from '../rows/items.js';
import type { Row } from '../running/runner.js';
import { FOR_A_PAGE, FOR_ALL_ROWS, type Purpose } from '../sql/filters.js';
import { RELEVANCE_ID } from '../sql/keys.js';
import { countIn } from './count.js';
import { ITEM_OPTIONS, itemReaderOf } from './item-reader.js';

export interface Page<Item, Total extends number | null = number> {
  items: Item[];
  /** The rows on all pages; `null` if they were not counted. */
  total: Total;
  page: number;
  perPage: number;
  pages: Total;
  /** The number of rows before this page. Set only if the client has asked by `limit` or `offset`. */
  offset?: number;
  meta: Meta;
}

/** What a page also has if the call passes the option `total`. */
type PageEnd = Inlined<{
  hasNext: boolean;
  /** False if the rows were not counted, or if more rows match than `total` says. */
  isTotalExact: boolean;
}>;

export type PageOf<Item, Total> = [Total] extends [undefined]
  ? Page<Item>
  : Page<Item, Total extends false ? null : number> & (undefined extends Total ? Partial<PageEnd> : PageEnd);

interface PageOptions extends AnyItemOptions {
  paginate?: boolean;
  total?: TotalOption | undefined;
}

interface Bounds {
  readonly limit: number;
  readonly offset: number;
}

interface Reading {
  readonly items: object[];
  /** Whether a row beyond the page was found. */
  readonly hasMore: boolean;
  readonly count: number | null;
}

/**
 * With at most this many matches for each row that is wanted, listing all matches is faster than testing row after row.
 */
const FEW_MATCHES = 250;
const ALL_ROWS: Window = { page: 1, perPage: undefined, offset: 0 };

const isTotal = (total: unknown) => typeof total === 'boolean' || (isPlainObject(total) && is.count(total.upTo));

export const PAGE: Method<PageOptions, Promise<Page<object, number | null>>> = {
  name: 'page',
  options: {
    ...ITEM_OPTIONS,
    paginate: {},
    total: refusing(isTotal, 'total must be true, false, or a bound such as { upTo: 1000 }'),
  },
  key: ({ paginate }) => (paginate === false ? undefined : 'paginated'),
  run: async (call) => ({ ...(await offsetPage(call)), meta: call.meta }),
};

async function offsetPage(call: Call<PageOptions>) {
  const { total: option } = call.options;
  const { page, perPage, offset, isByOffset } = windowOf(call);
  const readerOf = itemReaderOf(call);
  const opened = await call.open();
  const reader = readerOf(opened);
  const upTo = typeof option === 'object' ? option.upTo : Infinity;
  const pager = new Pager(opened, reader, upTo, perPage);
  // Without an exact total, one extra row is read to learn whether there is a next page.
  const isProbing = option === false || upTo < Infinity;
  const bounds = perPage === undefined ? undefined : { limit: perPage + Number(isProbing), offset };
  const { items, hasMore, count } = await pager.read(bounds, option !== false);

  const total = count === null || option === false ? null : Math.min(count, upTo);
  const size = perPage ?? items.length;
  const pages = total && Math.ceil(total / size);
  const result = { items, total, page, perPage: size, pages, ...(isByOffset && { offset }) };
  if (option === undefined) return result;
  const hasNext = isProbing ? hasMore : offset + size < Number(total);
  return { ...result, hasNext, isTotalExact: total !== null && total === count };
}

function windowOf({ options, participant }: Call<PageOptions>): Window {
  const { request, listed, offering, paramUses } = participant;
  if (options.paginate === false || !request.window) return ALL_ROWS;
  const cut = listed.scope && participant.writer.pageOfClass(listed.scope);
  const pager = cut && ownPager(paramUses(), offering);
  return pager ? windowOfPager(pager, cut, request.window, offering) : request.window;
}

/** Reads the rows of a page and counts the list, in the order that costs this database least. */
class Pager {
  constructor(
    private readonly opened: Opened,
    private readonly reader: ItemReader,
    private readonly upTo: number,
    private readonly perPage: number | undefined,
  ) {}

  read(bounds: Bounds | undefined, isCounted: boolean): Promise<Reading> {
    if (!bounds) return this.#readAllRows();
    if (!isCounted) return this.#readUncounted(bounds);
    const { source } = this.opened;
    const { catalog } = source;
    if (source.order[0]?.id === RELEVANCE_ID && source.traits.isText.inOwnOrder) return this.#readWithCount(bounds);
    if (source.hasChoiceOfShape && this.upTo === Infinity) return this.#countThenRead(bounds);
    // A transaction has one connection.
    const mayOverlap = catalog.database.dialect.hasPool && !this.opened.runner.isInTransaction;
    return mayOverlap ? this.#readWhileCounting(bounds) : this.#readThenCount(bounds);
  }

  async #readAllRows(): Promise<Reading> {
    const rows = await this.reader.fetch({ purpose: FOR_ALL_ROWS });
    return this.#reading(rows, rows.length);
  }

  async #readUncounted(bounds: Bounds): Promise<Reading> {
    return this.#reading(await this.#rows(bounds), null);
  }

  /** Ranking has to find every match, so the same statement can count them. */
  async #readWithCount(bounds: Bounds): Promise<Reading> {
    const also = [verbatim('count(*) over () as _total')];
    const rows = await this.reader.fetch({ purpose: FOR_ALL_ROWS, ...bounds, also });
    const isBeyondEnd = rows.length === 0 && bounds.offset > 0;
    return this.#reading(rows, isBeyondEnd ? await this.#count() : Number(rows[0]?._total ?? 0));
  }

  /** The server goes on counting while the rows become entities. */
  async #readWhileCounting(bounds: Bounds): Promise<Reading> {
    const [count, reading] = await this.opened.runner.together(
      () => this.#count(),
      () => this.#readUncounted(bounds),
    );
    return { ...reading, count };
  }

  /** A page that is not full is the last page, and gives the total without a count. */
  async #readThenCount(bounds: Bounds): Promise<Reading> {
    const rows = await this.#rows(bounds);
    const isLast = rows.length < bounds.limit && (rows.length > 0 || bounds.offset === 0);
    return this.#reading(rows, isLast ? bounds.offset + rows.length : await this.#count());
  }

  /** The total tells which shape of subquery finds the rows sooner. */
  async #countThenRead(bounds: Bounds): Promise<Reading> {
    const count = await this.#count();
    if (bounds.offset >= count) return this.#reading([], count);
    const purpose = count > FEW_MATCHES * (bounds.offset + bounds.limit) ? FOR_A_PAGE : FOR_ALL_ROWS;
    return this.#reading(await this.#rows(bounds, purpose), count);
  }

  async #reading(found: Row[], count: number | null): Promise<Reading> {
    const rows = found.slice(0, this.perPage);
    return { items: await this.reader.toItems(rows), hasMore: found.length > rows.length, count };
  }

  /** Counts one row more than `upTo`, which shows whether the total is exact. */
  #count(): Promise<number> {
    return countIn(this.opened, this.upTo === Infinity ? undefined : this.upTo + 1);
  }

  #rows(bounds: Bounds, purpose: Purpose = FOR_A_PAGE): Promise<Row[]> {
    return this.reader.fetch({ purpose, ...bounds, maySkipByKey: true });
  }
}
