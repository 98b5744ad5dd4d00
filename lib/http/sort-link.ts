import escapeHtml from 'lodash/escape.js';
import { protocolOf } from '../protocols/internals.js';
import type { Changes } from '../protocols/protocol.js';
import { keysOf, type Linkable, type LinkOptions, withParams } from './address.js';
import { PagingSpelling } from './paging-spelling.js';

type Direction = 'asc' | 'desc';

interface SortLinkOptions extends LinkOptions {
  /** The name to sort by, as clients write it. */
  by: string;
  /** The text of the link in `html`; `by` by default. */
  label?: string;
  /** The direction of a first click; ascending by default. */
  first?: Direction;
  /** The link's CSS class for each state of the column: sorted ascending, sorted descending, or not sorted. */
  classes?: Partial<typeof CLASSES>;
}

export interface SortLink {
  href: string;
  /** The direction that following the link gives. */
  direction: Direction;
  className: string;
  /** For the column's `<th>`. */
  ariaSort: (typeof ARIA_SORTS)[keyof typeof ARIA_SORTS];
  /** An `<a>` element, with everything in it escaped. */
  html: string;
}

const CLASSES = { asc: 'sorted-asc', desc: 'sorted-desc', none: '' };
const ARIA_SORTS = { asc: 'ascending', desc: 'descending', none: 'none' } as const;
const OPPOSITES = { asc: 'desc', desc: 'asc' } as const;

/**
 * The link for a column's heading. It sorts by that column alone, turns the direction round if the rows are sorted by
 * it already, and leads to the first page.
 *
 * ```ts
 * sortLink(query, await query.page(), '/users?sort=name&page=3', { by: 'name', label: 'Name' }).html;
 * // '<a href="/users?sort=-name" class="sorted-asc">Name</a>'
 * ```
 */
export function sortLink(
  query: Linkable,
  page: { meta: Readonly<Record<string, unknown>>; offset?: number; perPage?: number },
  url: string | URL,
  options: SortLinkOptions,
): SortLink {
  if (!page?.meta) throw new TypeError('sortLink needs the awaited result of page(), cursorPage() or safeResolve()');
  if (!options?.by) throw new TypeError(`sortLink needs a sort key, as in { by: 'name' }`);
  const { by, label = by, first = 'asc', classes } = options;
  const [leading] = [page.meta.sort].flat();
  const current = leading === by ? 'asc' : leading === `-${by}` ? 'desc' : 'none';
  const direction = current === 'none' ? first : OPPOSITES[current];

  const keys = keysOf(query);
  const changes = {
    ...sortChanges(query, by, direction),
    ...new PagingSpelling(query, url).toStart(page),
    [keys.after]: undefined,
    [keys.before]: undefined,
  };
  const href = withParams(url, changes, options);

  const className = classes?.[current] ?? CLASSES[current];
  const attributes = `href="${escapeHtml(href)}"${className && ` class="${escapeHtml(className)}"`}`;
  const html = `<a ${attributes}>${escapeHtml(label)}</a>`;
  return { href, direction, className, ariaSort: ARIA_SORTS[current], html };
}

function sortChanges(query: Linkable, by: string, direction: Direction): Changes {
  const keys = keysOf(query);
  const changes = protocolOf(query)?.links?.toSort?.(by, direction);
  if (changes) return { [keys.sort]: undefined, [keys.direction]: undefined, ...changes };
  // If the query has a direction param, the link sets it. A default direction would otherwise reverse the link's sort.
  const isSpelledOut = query.params[keys.direction] !== undefined;
  return {
    [keys.sort]: direction === 'desc' && !isSpelledOut ? `-${by}` : by,
    [keys.direction]: isSpelledOut ? direction : undefined,
  };
}
