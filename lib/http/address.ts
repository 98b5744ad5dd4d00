import { protocolOf } from '../protocols/internals.js';
import type { Changes } from '../protocols/protocol.js';
import { percentEncoded } from '../protocols/uri.js';

/** An `EntityQuery`, or any query that has its own `paramKeys` or uses the default param names. */
export interface Linkable {
  readonly params: Readonly<Record<string, unknown>>;
  readonly paramKeys?: Partial<typeof USUAL_KEYS>;
}

export interface LinkOptions {
  /** Goes before the path, as in `https://api.example.com/v1`. Without it, links name no host. */
  base?: string | URL;
}

const USUAL_KEYS = { page: 'page', after: 'after', before: 'before', sort: 'sort', direction: 'direction' };

export const keysOf = (query: Linkable) => ({ ...USUAL_KEYS, ...query.paramKeys, ...protocolOf(query)?.links?.keys });

const PATH_AND_QUERY = /^(?=\/|https?:\/\/)(?:https?:\/\/[^/?#]*)?([^?#]*)\??([^#]*)/i;

/**
 * Returns `url` with some params changed. The other params keep their order and spelling, which `URLSearchParams` would
 * not preserve.
 */
export function withParams(url: string | URL, changes: Changes, { base }: LinkOptions): string {
  const { path, query } = partsOf(url);
  const kept = query.split('&').filter((pair) => pair !== '' && !isReplaced(nameOf(pair), changes));
  const added = Object.entries(changes).flatMap(([name, value]) =>
    value === undefined ? [] : String(new URLSearchParams({ [name]: String(value) })),
  );
  const pairs = [...kept, ...added].join('&').replaceAll('#', '%23');
  const start = base ? String(base).replace(/\/$/, '') : '';
  // A browser would take `//other.example` for a host. With `/.` in front it stays a path, and resolves unchanged.
  const prefix = start === '' && path.startsWith('//') ? '/.' : start;
  return percentEncoded(`${prefix}${path}${pairs === '' && path !== '' ? '' : '?'}${pairs}`);
}

/**
 * Splits a URL and drops its host, which the client can forge. Text that is no path or URL is taken as a query string.
 */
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
