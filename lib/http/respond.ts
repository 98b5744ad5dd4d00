import { internalsOf } from '../protocols/internals.js';
import type { AnsweredPage } from '../protocols/response.js';
import { type ItemData, serialised } from '../protocols/rows.js';
import { type Linkable, type LinkOptions, withParams } from './address.js';
import { type FailureStatus, replyToFailure, replyToMissingRow } from './failure.js';
import { NATIVE } from './native.js';
import { pageLinks } from './page-links.js';

/** What to send. `body` is ready for `JSON.stringify`. */
export interface Reply<OtherStatus extends number = never> {
  status: 200 | FailureStatus | OtherStatus;
  headers: Record<string, string>;
  body: object;
}

interface Pageable extends Linkable {
  page(options?: object): Promise<AnsweredPage>;
}

type PageOptions<Query extends Pageable> = NonNullable<Parameters<Query['page']>[0]>;

/**
 * Asks `page` whether it takes these paths. The type of its parameter alone has only the first step of an include such
 * as `album.artist`, and takes any text in `select`.
 */
interface Taking<Paths, Fields> {
  page: (options: { include: Paths; select: Fields }) => unknown;
}

type Options<Own, Paths> = LinkOptions & (Own | (Omit<Own, 'include'> & { include: Paths }));

/**
 * Gives the list's row with the primary key `id` as a whole response, in the protocol of the query's class. If the list
 * has no such row, the status is 404.
 *
 * ```ts
 * const { status, headers, body } = await respond(new UserQuery(request.url, { company }), request.url, { id: '7' });
 * ```
 */
export function respond<
  Query extends Pageable,
  const Paths extends readonly string[] = [],
  const Fields extends readonly unknown[] = [],
>(
  query: Query & Taking<NoInfer<Paths>, NoInfer<Fields>>,
  url: string | URL,
  options: Options<Omit<PageOptions<Query>, 'paginate' | 'total' | 'select'>, Paths> & {
    id: unknown;
    by?: string;
    select?: Fields;
  },
): Promise<Reply<404>>;
/**
 * Runs `query.page(options)` and gives the whole response, in the protocol of the query's class. Bad params, a guard
 * violation and a time limit become responses too; any other error is thrown.
 *
 * ```ts
 * const { status, headers, body } = await respond(new UserQuery(request.url, { company }), request.url);
 * ```
 */
export function respond<
  Query extends Pageable,
  const Paths extends readonly string[] = [],
  const Fields extends readonly unknown[] = [],
>(
  query: Query & Taking<NoInfer<Paths>, NoInfer<Fields>>,
  url: string | URL,
  options?: Options<PageOptions<Query>, Paths> & { select?: Fields },
): Promise<Reply>;
export async function respond(query: Pageable, url: string | URL, options?: LinkOptions & { id?: unknown }) {
  // An `id` that is `undefined` still asks for one row, so that a route's missing param never gives the whole list.
  const isForOne = 'id' in Object(options);
  const internals = internalsOf(Object(query));
  if (typeof query?.page !== 'function' || (isForOne && !internals)) {
    throw new TypeError('respond takes an instance of an EntityQuery, as in (new UserQuery(url, attributes), url)');
  }
  const { base, id, ...callOptions } = options ?? {};
  const { protocol } = internals ?? {};
  const response = internals?.asResponse(callOptions);
  const self = () => withParams(url, {}, { base });
  try {
    if (isForOne && response) {
      const item = await internals?.findOne(id, response.options);
      if (!item) return replyToMissingRow(protocol);
      const request = { row: () => serialised([item])[0] as ItemData, self, shape: response.shape };
      return { status: 200, ...(protocol?.one?.(item, request) ?? NATIVE.one(item)) };
    }
    const page = await query.page(response?.options ?? callOptions);
    const request = { rows: () => serialised(page.items), links: () => pageLinks(query, page, url, { base }), self };
    const written = response && protocol?.page?.(page, { ...request, shape: response.shape });
    return { status: 200, ...(written ?? NATIVE.page(page, request)) };
  } catch (error) {
    return replyToFailure(error, protocol);
  }
}
