import { internalsOf } from '../protocols/internals.js';
import type { Page } from '../protocols/response.js';
import { serialised } from '../protocols/rows.js';
import { type Linkable, type LinkOptions, withParams } from './address.js';
import { type FailureStatus, replyToFailure } from './failure.js';
import { NATIVE } from './native.js';
import { pageLinks } from './page-links.js';

/** What to send. `body` is ready for `JSON.stringify`. */
export interface Reply {
  status: 200 | FailureStatus;
  headers: Record<string, string>;
  body: object;
}

interface Pageable extends Linkable {
  page(options?: object): Promise<Page>;
}

type PageOptions<Query extends Pageable> = NonNullable<Parameters<Query['page']>[0]>;

/** `page` checks a path such as 'album.artist' only when it is given one: its parameter type alone has just the first step. */
interface Including<Paths> {
  page: (options: { include: Paths }) => unknown;
}

/**
 * Runs `query.page(options)` and gives the whole response, in the protocol of the query's class. Bad params, a guard
 * violation and a time limit become responses too; any other error is thrown.
 *
 * ```ts
 * const { status, headers, body } = await respond(new UserQuery(request.url, { company }), request.url);
 * ```
 */
export async function respond<Query extends Pageable, const Paths extends readonly string[] = []>(
  query: Query & Including<NoInfer<Paths>>,
  url: string | URL,
  options?: (PageOptions<Query> | (Omit<PageOptions<Query>, 'include'> & { include: Paths })) & LinkOptions,
): Promise<Reply> {
  if (typeof query?.page !== 'function') {
    throw new TypeError('respond takes an instance of an EntityQuery, as in (new UserQuery(url, attributes), url)');
  }
  const { base, ...pageOptions } = options ?? {};
  const internals = internalsOf(query);
  const { protocol } = internals ?? {};
  const response = internals?.asResponse(pageOptions);
  try {
    const page = await query.page(response?.options ?? pageOptions);
    const request = {
      rows: () => serialised(page.items),
      links: () => pageLinks(query, page, url, { base }),
      self: () => withParams(url, {}, { base }),
    };
    const written = response && protocol?.page?.(page, { ...request, shape: response.shape });
    return { status: 200, ...(written ?? NATIVE.page(page, request)) };
  } catch (error) {
    return replyToFailure(error, protocol);
  }
}
