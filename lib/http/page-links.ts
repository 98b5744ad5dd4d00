import type { NumberedPage, PageLinks } from '../protocols/response.js';
import { percentEncoded, strictUri } from '../protocols/uri.js';
import { keysOf, type Linkable, type LinkOptions, withParams } from './address.js';
import { PagingSpelling } from './paging-spelling.js';

type Position = NumberedPage | { nextCursor: string | null; previousCursor: string | null };

/** Each link repeats the query string, and a proxy may fail a response whose headers together pass 4 KiB. */
const LONGEST_HEADER = 3072;
/** Node's `fetch` fails a response whose headers together pass 16 KiB. */
const LONGEST_LINK = 8192;

/**
 * The pages around the result of `page()` or `cursorPage()`, with the other params of `url` as they were sent.
 *
 * ```ts
 * pageLinks(query, await query.page(), '/users?role=admin&page=2').next; // '/users?role=admin&page=3'
 * ```
 */
export function pageLinks(query: Linkable, page: Position, url: string | URL, options: LinkOptions = {}): PageLinks {
  const keys = keysOf(query);
  if ('nextCursor' in page) {
    const to = (after?: string, before?: string) =>
      withParams(url, { [keys.after]: after, [keys.before]: before }, options);
    const { nextCursor, previousCursor } = page;
    return {
      first: to(),
      prev: previousCursor ? to(undefined, previousCursor) : null,
      next: nextCursor ? to(nextCursor) : null,
      last: null,
    };
  }
  if (!Number.isInteger(page.page) || !(page.pages === null || Number.isInteger(page.pages))) {
    throw new TypeError('pageLinks needs the awaited result of page() or cursorPage(), or { page, pages }');
  }
  const spelling = new PagingSpelling(query, url);
  const { offset, perPage, total } = page;
  if (offset === undefined || perPage === undefined) {
    const last = page.pages === null ? undefined : Math.max(page.pages, 1);
    const steps = { first: 1, current: page.page, step: 1, last };
    return linksAround(page, steps, (number) => withParams(url, spelling.toPage(number), options));
  }
  // `last` is the page that following `next` ends on, even from an offset that is no multiple of the page size.
  const shift = offset % perPage;
  const last =
    typeof total === 'number' ? Math.max(shift + Math.floor((total - 1 - shift) / perPage) * perPage, 0) : undefined;
  const steps = { first: 0, current: offset, step: perPage, last };
  return linksAround(page, steps, (start) => withParams(url, spelling.toOffset(start, perPage), options));
}

/** Positions count pages or rows. A `last` that comes from a capped total is only a lower bound, and gets no link. */
function linksAround(
  { hasNext, isTotalExact }: NumberedPage,
  { first, current, step, last: counted }: { first: number; current: number; step: number; last: number | undefined },
  linkTo: (position: number) => string,
): PageLinks {
  const last = isTotalExact === false ? undefined : counted;
  return {
    first: linkTo(first),
    prev: current > first ? linkTo(Math.max(first, Math.min(current - step, last ?? Infinity))) : null,
    next: (hasNext ?? current + step <= (last ?? first)) ? linkTo(current + step) : null,
    last: last === undefined ? null : linkTo(last),
  };
}

/**
 * The value of a `Link` header, as in RFC 8288, from links by their relation. A header over 3 KiB is reduced to `next`.
 * The header is empty if `next` alone is over 8 KiB.
 *
 * ```ts
 * linkHeader({ prev: null, next: '/users?page=2' }); // '</users?page=2>; rel="next"'
 * ```
 */
export function linkHeader(links: Readonly<Record<string, string | null | undefined>>): string {
  const header = listed(links);
  if (header.length <= LONGEST_HEADER) return header;
  const next = listed({ next: links.next });
  return next.length <= LONGEST_LINK ? next : '';
}

const listed = (links: Parameters<typeof linkHeader>[0]): string =>
  Object.entries(links)
    .flatMap(([relation, link]) => (link ? `<${strictUri(link)}>; rel="${percentEncoded(relation)}"` : []))
    .join(', ');
