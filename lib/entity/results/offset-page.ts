import { entityManagerOf, stateOf } from '../../builder/orm-internals.js';
import type { Meta } from '../../core/query.js';
import type { Window } from '../request/window.js';
import { selectCount } from '../sql/count.js';
import { FOR_A_PAGE, FOR_ALL_ROWS, type Purpose } from '../sql/filters.js';
import { isWithin } from '../sql/select.js';
import type { Source } from '../sql/source.js';
import type { ItemReader } from './items.js';
import type { Row, Runner } from './runner.js';

export interface Page<Item, Total extends number | null = number> {
  items: Item[];
  /** The rows on all pages; `null` if they were not counted. */
  total: Total;
  page: number;
  perPage: number;
  pages: Total;
  /** The rows before this page. It is there if the client has asked by `limit` or `offset`. */
  offset?: number;
  meta: Meta;
}

/** What a page also has if it is asked for with `total`. */
export interface PageEnd {
  hasNext: boolean;
  /** Not so if there is no total, or if more rows match than it says. */
  isTotalExact: boolean;
}

/** `false` for no count at all, `upTo` for one that stops there. */
export type TotalOption = boolean | { readonly upTo: number };

interface Bounds {
  readonly limit: number;
  readonly offset: number;
}

interface Reading {
  readonly rows: Row[];
  /** The server may still be counting. */
  readonly count: number | Promise<number> | null;
}

/** Up to this many matches for each row that is wanted, listing them all beats testing row after row. */
const FEW_MATCHES = 250;
/** From this offset on, skipping only keys pays for its subquery. */
const DEEP = 2000;

export async function offsetPage(
  source: Source,
  runner: Runner,
  reader: ItemReader,
  { page, perPage, offset, isByOffset }: Window,
  option: TotalOption | undefined,
): Promise<Omit<Page<object, number | null>, 'meta'> & Partial<PageEnd>> {
  const upTo = typeof option === 'object' ? option.upTo : Infinity;
  const pager = new Pager(source, runner, reader, upTo);
  // Without an exact total, one row more than the page tells whether there is another.
  const isProbing = option === false || upTo < Infinity;
  const bounds = perPage === undefined ? undefined : { limit: perPage + Number(isProbing), offset };
  const reading = await (!bounds
    ? pager.readAllRows()
    : option === false
      ? pager.readUncounted(bounds)
      : pager.read(bounds));
  const rows = reading.rows.slice(0, perPage);
  const items = await reader.toItems(rows);
  const count = await reading.count;

  const total = count === null || option === false ? null : Math.min(count, upTo);
  const size = perPage ?? rows.length;
  const result = {
    items,
    total,
    page,
    perPage: size,
    pages: total && Math.ceil(total / size),
    ...(isByOffset && { offset }),
  };
  if (option === undefined) return result;
  const hasNext = isProbing ? reading.rows.length > rows.length : offset + size < Number(total);
  return { ...result, hasNext, isTotalExact: total !== null && total === count };
}

/** Reads the rows of a page and counts the list, in the order that costs this database least. */
class Pager {
  constructor(
    private readonly source: Source,
    private readonly runner: Runner,
    private readonly reader: ItemReader,
    private readonly upTo: number,
  ) {}

  read(bounds: Bounds): Promise<Reading> {
    const { scope, catalog, hasChoiceOfShape } = this.source;
    if (hasChoiceOfShape && this.upTo === Infinity) return this.#countThenRead(bounds);
    // A transaction has one connection.
    const mayOverlap = catalog.database.dialect.hasPool && !entityManagerOf(scope).isInTransaction();
    return mayOverlap ? this.#readWhileCounting(bounds) : this.#readThenCount(bounds);
  }

  async readAllRows(): Promise<Reading> {
    const rows = await this.reader.fetch({ purpose: FOR_ALL_ROWS });
    return { rows, count: rows.length };
  }

  async readUncounted(bounds: Bounds): Promise<Reading> {
    return { rows: await this.#rows(bounds), count: null };
  }

  /** The server goes on counting while the rows become entities. */
  async #readWhileCounting(bounds: Bounds): Promise<Reading> {
    const count = this.#count();
    // It may fail before anyone waits for it.
    count.catch(() => {});
    return { rows: await this.#rows(bounds), count };
  }

  /** The last page tells the total by itself. */
  async #readThenCount(bounds: Bounds): Promise<Reading> {
    const rows = await this.#rows(bounds);
    const isLast = rows.length < bounds.limit && (rows.length > 0 || bounds.offset === 0);
    return { rows, count: isLast ? bounds.offset + rows.length : await this.#count() };
  }

  /** The total tells which shape of subquery finds the rows sooner. */
  async #countThenRead(bounds: Bounds): Promise<Reading> {
    const count = await this.#count();
    if (bounds.offset >= count) return { rows: [], count };
    const purpose = count > FEW_MATCHES * (bounds.offset + bounds.limit) ? FOR_A_PAGE : FOR_ALL_ROWS;
    return { rows: await this.#rows(bounds, purpose), count };
  }

  /** One more than `upTo` shows that the total is not exact. */
  async #count(): Promise<number> {
    const most = this.upTo === Infinity ? undefined : this.upTo + 1;
    const [row] = await this.runner.run(await this.runner.written(() => selectCount(this.source, most)));
    return Number(row?.count);
  }

  async #rows(bounds: Bounds, purpose: Purpose = FOR_A_PAGE): Promise<Row[]> {
    const { source, reader, runner } = this;
    const isPlain = source.isOneTable && Object.keys(stateOf(source.scope).joins).length === 0;
    if (bounds.offset < DEEP || !isPlain || source.catalog.primaryKey.length === 0)
      return reader.fetch({ purpose, ...bounds });
    // An offset reads every row that it skips, unless an index holds all that is selected.
    const where = await runner.written(() => isWithin(source, source.newTables(), { purpose, ...bounds }));
    return reader.fetch({ purpose: FOR_A_PAGE, where });
  }
}
