import { isRejection } from '../core/errors.js';
import type { Linkable, LinkOptions } from './address.js';
import { linkHeader, pageLinks } from './page-links.js';
import { problemDetails } from './problem-details.js';

/** What to send. `body` is ready for `JSON.stringify`. */
export interface Reply {
  status: 200 | 400 | 403 | 503;
  headers: Record<string, string>;
  body: object;
}

interface Pageable extends Linkable {
  page(options?: object): Promise<{ page: number; pages: number }>;
}

/**
 * Runs `query.page(options)` and gives the whole response. Bad params, a guard violation and a time limit become
 * responses too; any other error is thrown.
 *
 * ```ts
 * const { status, headers, body } = await respond(new UserQuery(request.url, { company }), request.url);
 * ```
 */
export async function respond<Query extends Pageable>(
  query: Query,
  url: string | URL,
  options?: Parameters<Query['page']>[0] & LinkOptions,
): Promise<Reply> {
  if (typeof query?.page !== 'function') {
    throw new TypeError('respond takes an instance of an EntityQuery, as in (new UserQuery(url, attributes), url)');
  }
  const { base, ...pageOptions } = options ?? {};
  try {
    const page = await query.page(pageOptions);
    const link = linkHeader(pageLinks(query, page, url, { base }));
    return { status: 200, headers: { 'Content-Type': 'application/json', ...(link && { Link: link }) }, body: page };
  } catch (error) {
    if (!isRejection(error) && Object(error).status !== 503) throw error;
    const problem = problemDetails(error);
    const status = problem.status as Reply['status'];
    return { status, headers: { 'Content-Type': 'application/problem+json' }, body: problem };
  }
}
