import { keysOf, type Linkable, type LinkOptions, percentEncoded, withParams } from './address.js';

/** `null` where there is no such page. Cursors have no `last`. */
export type PageLinks = { first: string; prev: string | null; next: string | null; last: string | null };

type Position = { page: number; pages: number } | { nextCursor: string | null; previousCursor: string | null };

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
  if (!Number.isInteger(page.page) || !Number.isInteger(page.pages)) {
    throw new TypeError('pageLinks needs the awaited result of page() or cursorPage(), or { page, pages }');
  }
  const to = (number: number) => withParams(url, { [keys.page]: number }, options);
  const last = Math.max(page.pages, 1);
  return {
    first: to(1),
    prev: page.page > 1 ? to(Math.min(page.page - 1, last)) : null,
    next: page.page < last ? to(page.page + 1) : null,
    last: to(last),
  };
}

/**
 * The value of a `Link` header, as in RFC 8288, from links by their relation. Past 3 KiB it holds only `next`, and
 * it is empty if that alone passes 8 KiB.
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
    .flatMap(([relation, link]) => (link ? `<${toTarget(link)}>; rel="${percentEncoded(relation)}"` : []))
    .join(', ');

/** Strict clients refuse brackets in a query, and lax ones split the header at any semicolon. */
const toTarget = (link: string): string =>
  percentEncoded(link).replace(/\?.*/, (query) => percentEncoded(query, /[[\];]/g));
