import { PROTOCOL, type ProtocolName } from '../core/presentation.js';

/** An `EntityQuery`, or any query that has its own `paramKeys` or goes by the usual names. */
export interface Linkable {
  readonly params: Readonly<Record<string, unknown>>;
  readonly paramKeys?: Partial<typeof USUAL_KEYS>;
  readonly [PROTOCOL]?: ProtocolName | undefined;
}

/** Params to set, or to drop where the value is `undefined`. */
export type Changes = Record<string, string | number | undefined>;

export interface LinkOptions {
  /** Goes before the path, as in `https://api.example.com/v1`. Without it, links name no host. */
  base?: string | URL;
}

const USUAL_KEYS = { page: 'page', after: 'after', before: 'before', sort: 'sort', direction: 'direction' };

/** JSON:API fixes these names, whatever the class calls its params. */
const JSON_API_KEYS = { page: 'page', sort: 'sort' };

export const keysOf = (query: Linkable) => ({
  ...USUAL_KEYS,
  ...query.paramKeys,
  ...(query[PROTOCOL] === 'json-api' && JSON_API_KEYS),
});

/** What may not stand in a URL, or could end an attribute or a header; and a `%` that starts no escape. */
const UNSAFE = /[^\w\-.~!$&()*+,;=:@/?#[\]%]|%(?![\dA-Fa-f]{2})/gu;
const PATH_AND_QUERY = /^(?=\/|https?:\/\/)(?:https?:\/\/[^/?#]*)?([^?#]*)\??([^#]*)/i;

export function percentEncoded(text: string, characters = UNSAFE): string {
  return text.replace(characters, (character) =>
    Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
}

/**
 * `url` with some params changed. The others keep their order and spelling, which a trip through `URLSearchParams`
 * would change.
 */
export function withParams(url: string | URL, changes: Changes, { base }: LinkOptions): string {
  const { path, query } = partsOf(url);
  const kept = query.split('&').filter((pair) => pair !== '' && !isReplaced(nameOf(pair), changes));
  const added = Object.entries(changes).flatMap(([name, value]) =>
    value === undefined ? [] : String(new URLSearchParams({ [name]: String(value) })),
  );
  const pairs = [...kept, ...added].join('&').replaceAll('#', '%23');
  const start = base ? String(base).replace(/\/$/, '') : '';
  // A browser would take `//other.example` for a host. The dot keeps it a path, and is gone once it is resolved.
  const prefix = start === '' && path.startsWith('//') ? '/.' : start;
  return percentEncoded(`${prefix}${path}${pairs === '' && path !== '' ? '' : '?'}${pairs}`);
}

/** The host is left out, as it is the client who names it. Text that is no path or URL is a query string. */
function partsOf(url: string | URL): { path: string; query: string } {
  if (typeof url !== 'string' && typeof url?.href !== 'string') {
    throw new TypeError(`A link needs the request's URL, as text or a URL, such as '/users?page=2'`);
  }
  const [, path, query = ''] = PATH_AND_QUERY.exec(String(url)) ?? [];
  return path === undefined ? { path: '', query: String(url).replace(/^\?/, '') } : { path: path || '/', query };
}

/** A new `sort` replaces `sort[0][name]` too, but a new `page` leaves the size in `page[size]` alone. */
function isReplaced(name: string, changes: Changes): boolean {
  const parent = name.replace(/\[.*\]$/s, '');
  const isSize = Object.hasOwn(changes, `${parent}[number]`) && /\[(size|limit)\]$/.test(name);
  return Object.hasOwn(changes, name) || (Object.hasOwn(changes, parent) && !isSize);
}

export const namesIn = (url: string | URL): Set<string> =>
  new Set(new URLSearchParams(`&${partsOf(url).query}`).keys());

function nameOf(pair: string): string {
  const [name = ''] = new URLSearchParams(`&${pair}`).keys();
  return name;
}

/** Strict clients refuse brackets in a query, and lax ones split a header at any semicolon. */
export const strictUri = (link: string): string =>
  percentEncoded(link).replace(/\?.*/, (query) => percentEncoded(query, /[[\];]/g));
