import type { Meta } from '../../query.js';
import type { Builder } from '../../scope/orm-internals.js';
import type { Listing } from '../listing.js';
import { limitTo } from '../sql/builders.js';
import type { Window } from './read.js';
import { counterFor, fetchRows, type Loading, toItems } from './rows.js';

export interface Page<Item> {
  items: Item[];
  /** The rows on all pages. */
  total: number;
  page: number;
  perPage: number;
  pages: number;
  meta: Meta;
}

export async function offsetPage(
  scope: Builder,
  listing: Listing,
  window: Window,
  loading: Loading,
): Promise<Omit<Page<object>, 'meta'>> {
  const { page, perPage, offset } = window;
  const count = counterFor(scope, listing);
  limitTo(scope, perPage, offset);
  const rows = await fetchRows(scope, listing);
  const isLast = perPage === undefined || (rows.length < perPage && (rows.length > 0 || offset === 0));
  const total = isLast ? offset + rows.length : await count();
  const items = await toItems(rows, scope, listing, loading);
  return {
    items,
    total,
    page,
    perPage: perPage ?? total,
    pages: total === 0 ? 0 : Math.ceil(total / (perPage ?? total)),
  };
}
