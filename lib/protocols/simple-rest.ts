import { toInteger } from '../core/params/casts.js';
import { GROUP_KEYS, segmentsOf } from '../core/params/keys.js';
import { refuse } from '../core/params/refusal.js';
import { isPlainObject } from '../core/params/values.js';
import { arrayResponses, offsetOf, totalOf } from './arrays.js';
import { parseJson } from './json.js';
import type { ParamKeys, Protocol } from './protocol.js';
import type { Rewrite } from './rewrite.js';
import { percentEncoded } from './uri.js';

/** ra-data-simple-rest: `filter={"q":"x"}&range=[0,19]&sort=["id","ASC"]&embed=["album"]`. */
export const SIMPLE_REST: Protocol = {
  name: 'simple-rest',
  longParams: ['filter'],
  hasNull: true,
  fetchesWithoutRange: true,

  read(params, keys, limits) {
    const json = (name: string) => {
      const raw = params.take(name);
      return raw === undefined ? undefined : parseJson(raw, name, limits);
    };
    // The native `filter[name]=x` and `sort=-name` are not JSON, and stay as they are.
    const filter = isPlainObject(params.sent.filter) ? undefined : json('filter');
    const sort = typeof params.sent.sort === 'string' && /^\s*["[{]/.test(params.sent.sort) ? json('sort') : undefined;
    const [range, embed] = [json('range'), json('embed')];

    if (sort !== undefined) params.put(keys.sort, toSort(sort), 'sort');
    if (range !== undefined) putRange(params, range, keys);
    params.put(keys.include, embed, 'embed');
    if (filter !== undefined) putFilter(params, filter, keys);
  },

  links: {
    toOffset: (offset, perPage, has) => (has('range') ? { range: `[${offset},${offset + perPage - 1}]` } : undefined),
    toSort: (by, direction) => ({ sort: JSON.stringify([by, direction.toUpperCase()]) }),
  },

  ...arrayResponses('Content-Range', 'The rows of this page, and the total.', (page, { type }) => {
    const first = offsetOf(page);
    const range = page.items.length > 0 ? `${first}-${first + page.items.length - 1}` : '*';
    return `${percentEncoded(type, /[^\w-]/gu)} ${range}/${totalOf(page)}`;
  }),
};

function toSort(sort: unknown): object {
  const [field, order, ...rest] = Array.isArray(sort) ? sort : [];
  if (typeof field === 'string' && rest.length === 0) return { [field]: order || 'asc' };
  return refuse('sort', 'invalid', 'must be a field and a direction, as in ["id","ASC"]');
}

function putRange(params: Rewrite, range: unknown, keys: ParamKeys): void {
  const [first = -1, last = -1] =
    Array.isArray(range) && range.length === 2 ? range.map((end) => toInteger(end, 'range')) : [];
  if (first < 0 || last < first) refuse('range', 'invalid', 'must be the first and the last row, as in [0,19]');
  params.putPaging(keys.page, 'offset', first, 'range');
  params.putPaging(keys.page, 'limit', last - first + 1, 'range');
}

/**
 * Makes each member of `filter` a top-level param, which blocks and sifters can read. A name that is taken stays
 * nested.
 */
function putFilter(params: Rewrite, filter: unknown, keys: ParamKeys): void {
  if (!isPlainObject(filter)) refuse('filter', 'invalid', 'must be a JSON object, as in {"name":"x"}');
  // These clients page by a range, so `after` and `before` are free to be filters.
  const reserved = [...GROUP_KEYS, ...Object.values(keys).filter((key) => key !== keys.after && key !== keys.before)];
  const nested: [string, unknown][] = [];
  for (const [name, value] of Object.entries(filter)) {
    if (params.has(name) || reserved.includes(segmentsOf(name)[0] ?? name)) nested.push([name, value]);
    else params.put(name, value, `filter[${name}]`);
  }
  if (nested.length > 0) params.putMembers(keys.filter, Object.fromEntries(nested), 'filter');
}
