import { DeclarationError, isRejection } from '../core/errors.js';
import { FOR_RESPONSE, PROTOCOL, type ProtocolName, type ResponseOption, type Shape } from '../core/presentation.js';
import { type Linkable, type LinkOptions, withParams } from './address.js';
import { pageLinks } from './page-links.js';
import { problemDetails } from './problem-details.js';
import { JSON_SERVER, SIMPLE_REST } from './writers/arrays.js';
import { JSON_API } from './writers/json-api.js';
import { NATIVE } from './writers/native.js';
import type { Page, Writer } from './writers/writer.js';

const WRITERS: Record<ProtocolName, Writer> = {
  'simple-rest': SIMPLE_REST,
  'json-server': JSON_SERVER,
  'json-api': JSON_API,
};

/** What to send. `body` is ready for `JSON.stringify`. */
export interface Reply {
  status: 200 | 400 | 403 | 503;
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
  const protocol = query[PROTOCOL];
  const writer = protocol ? WRITERS[protocol] : NATIVE;
  let shapeOf = (): Shape => {
    throw new DeclarationError(query.constructor.name, 'its page() must pass its options on to that of EntityQuery');
  };
  const asResponse: ResponseOption = {
    [FOR_RESPONSE]: (given) => {
      shapeOf = given;
    },
  };
  try {
    const page = await query.page({ ...pageOptions, ...asResponse });
    const written = writer.page(page, {
      links: () => pageLinks(query, page, url, { base }),
      self: () => withParams(url, {}, { base }),
      shape: shapeOf,
    });
    return { status: 200, ...written };
  } catch (error) {
    if (!isRejection(error) && Object(error).name !== 'QueryTimeoutError') throw error;
    const problem = problemDetails(error);
    return { status: problem.status as Reply['status'], ...writer.problem(problem) };
  }
}
