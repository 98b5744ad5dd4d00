import { toInteger, toNames } from '../core/params/casts.js';
import type { Limits } from '../core/params/read.js';
import { refuse } from '../core/params/refusal.js';
import { arrayResponses, totalOf } from './arrays.js';
import type { ParamKeys, Protocol } from './protocol.js';
import type { Rewrite } from './rewrite.js';

/** ra-data-json-server and Refine: `name_like=x&_start=10&_end=20&_sort=a,b&_order=asc,desc&_embed=album`. */
export const JSON_SERVER: Protocol = {
  name: 'json-server',
  hasNull: true,
  operators: { like: 'cont' },
  fetchesWithoutRange: true,

  read(params, keys, limits) {
    putSort(params, keys, limits);
    putRange(params, keys);
    params.put(keys.include, params.take('_embed'), '_embed');
  },

  links: {
    pageParams: ['_page'],
    toPage: (number, has) => (has('_page') ? { _page: number } : undefined),
    toOffset: (offset, perPage, has) =>
      has('_start', '_end', '_limit') ? { _start: offset, ...(has('_end') && { _end: offset + perPage }) } : undefined,
    toSort: (by, direction) => ({ _sort: by, _order: direction }),
  },

  ...arrayResponses('X-Total-Count', 'The rows on all pages.', (page) => String(totalOf(page))),
};

function putSort(params: Rewrite, keys: ParamKeys, limits: Limits): void {
  const listIn = (name: string) => toNames(params.take(name), name, limits.list);
  const [fields, orders] = [listIn('_sort'), listIn('_order')];
  if (orders.length > Math.max(fields.length, 1) || !orders.every((order) => /^(asc|desc)$/i.test(order))) {
    refuse('_order', 'invalid', 'must be asc or desc, once for each key of _sort');
  }
  const terms = fields.map((field, at) => (orders[at] ? { [field]: orders[at] } : field));
  if (terms.length > 0) params.put(keys.sort, terms, '_sort');
  else params.put(keys.direction, orders[0], '_order');
}

/** `_end` is the first row that is left out. */
function putRange(params: Rewrite, { page }: ParamKeys): void {
  const [start, end] = ['_start', '_end'].map((name) => {
    const raw = params.take(name);
    return raw === undefined ? undefined : toInteger(raw, name);
  });
  if (end !== undefined && end <= (start ?? 0)) refuse('_end', 'out_of_range', 'must be greater than _start');
  params.putPaging(page, 'offset', start, '_start');
  params.putPaging(page, 'limit', end === undefined ? end : end - (start ?? 0), '_end');
  params.putPaging(page, 'number', params.take('_page'), '_page');
  params.putPaging(page, 'limit', params.take('_limit'), '_limit');
}
