import { narrow } from '../../builder/fence.js';
import { type Builder, entityManagerOf, stateOf } from '../../builder/orm-internals.js';
import type { Meta } from '../../core/query.js';
import type { Listing } from '../listing.js';
import type { Window } from '../request/window.js';
import { listOf, rowOf, sql } from '../schema/fragment.js';
import { isOneTable, limitTo } from '../sql/builders.js';
import { counterFor } from '../sql/count.js';
import { FOR_A_PAGE, FOR_ALL_ROWS } from '../sql/drafts.js';
import { fetchRows, type Loading, type Row, subquery, toItems } from './rows.js';

export interface Page<Item> {
  items: Item[];
  /** The rows on all pages. */
  total: number;
  page: number;
  perPage: number;
  pages: number;
  meta: Meta;
}

interface Bounds {
  readonly perPage: number;
  readonly offset: number;
}

/** Up to this many matches for each row that is wanted, listing them all beats testing row after row. */
const FEW_MATCHES = 250;
/** From this offset on, skipping only keys pays for its subquery. */
const DEEP = 2000;

export async function offsetPage(
  scope: Builder,
  listing: Listing,
  window: Window,
  loading: Loading,
): Promise<Omit<Page<object>, 'meta'>> {
  const { page, perPage } = window;
  const read = perPage === undefined ? whole : readerFor(scope, listing);
  const { rows, total: counted } = await read(scope, listing, window as Bounds);
  const [items, total] = await Promise.all([toItems(rows, scope, listing, loading), counted]);
  return {
    items,
    total,
    page,
    perPage: perPage ?? total,
    pages: total === 0 ? 0 : Math.ceil(total / (perPage ?? total)),
  };
}

function readerFor(scope: Builder, { catalog, writers }: Listing) {
  if (writers.tables.hasChoiceOfShape) return totalFirst;
  // A transaction has one connection.
  return catalog.database.dialect.hasPool && !entityManagerOf(scope).isInTransaction() ? atOnce : rowsFirst;
}

async function whole(scope: Builder, listing: Listing) {
  listing.writers.drafts.useFor(FOR_ALL_ROWS);
  limitTo(scope, undefined);
  const rows = await fetchRows(scope, listing);
  return { rows, total: rows.length };
}

/** The server goes on counting while the rows become entities. */
async function atOnce(scope: Builder, listing: Listing, bounds: Bounds) {
  const total = counterFor(scope, listing)();
  // It may fail before anyone waits for it.
  total.catch(() => {});
  return { rows: await rowsWithin(scope, listing, bounds), total };
}

/** The last page tells the total. */
async function rowsFirst(scope: Builder, listing: Listing, { perPage, offset }: Bounds) {
  const count = counterFor(scope, listing);
  const rows = await rowsWithin(scope, listing, { perPage, offset });
  const isLast = rows.length < perPage && (rows.length > 0 || offset === 0);
  return { rows, total: isLast ? offset + rows.length : await count() };
}

/** The total tells which shape of subquery finds the rows sooner. */
async function totalFirst(scope: Builder, listing: Listing, { perPage, offset }: Bounds) {
  const total = await counterFor(scope, listing)();
  if (offset >= total) return { rows: [], total };
  listing.writers.drafts.useFor(total > FEW_MATCHES * (offset + perPage) ? FOR_A_PAGE : FOR_ALL_ROWS);
  return { rows: await rowsWithin(scope, listing, { perPage, offset }), total };
}

async function rowsWithin(scope: Builder, listing: Listing, { perPage, offset }: Bounds): Promise<Row[]> {
  limitTo(scope, perPage, offset);
  // A lock may skip rows, which would leave a page short once its keys are picked.
  const mayPick = listing.catalog.primaryKey.length > 0 && !stateOf(scope).lockMode;
  if (offset >= DEEP && mayPick && isOneTable(scope)) skipByKeys(scope, listing);
  return fetchRows(scope, listing);
}

/** An offset reads every row that it skips, unless an index holds all that is selected. */
function skipByKeys(scope: Builder, { catalog: { primaryKey }, writers: { tables, drafts } }: Listing): void {
  const keys = primaryKey.map((column) => tables.column(column, scope.alias));
  const picker: Builder = scope.clone().select(keys as never);
  const names = listOf(primaryKey.map(({ name }) => tables.name(name as string)));
  // MariaDB takes no limit right inside IN.
  narrow(scope, sql`${rowOf(keys)} in (select ${names} from (${subquery(picker)}) as ${tables.name('_page')})`);
  limitTo(scope, undefined);
  drafts.useFor(FOR_A_PAGE);
}
