import { parseQueryString, toQueryString } from './client.js';

/** Every spelling of a page and of its size. */
const PAGING = ['page', 'offset', 'perPage', 'per_page', 'limit', 'pageSize', 'page_size'];
const NO_FILTERS = [...PAGING, 'company', 'sort', 'direction', 'fields', 'group', 'groupSort', 'groupLimit'];

const without = (names, params) => Object.fromEntries(Object.entries(params).filter(([name]) => !names.includes(name)));

export function currentParams() {
  const params = parseQueryString(location.search);
  return { ...params, company: params.company || '1' };
}

/** What the address has for a control. A value with brackets, such as `role[not_eq]=admin`, fits no control. */
export const valuesOf = (name) => [currentParams()[name]].flat().filter((value) => typeof value === 'string' && value);

/** The present address with some params changed. Params that have no control, such as a filter group, stay. */
export const addressWith = (changes) =>
  `?${toQueryString({ ...currentParams(), page: undefined, offset: undefined, ...changes })}`;

/** A URL of the API, which has the company in its path. */
export function usersUrl(part, { company, ...params }) {
  const search = toQueryString(params);
  return `/api/companies/${encodeURIComponent(company)}/users${part}${search && `?${search}`}`;
}

/** The export is about all pages. */
export const withoutPaging = (params) => without(PAGING, params);

/** The params that decide who is in the list. */
export const filtersOf = (params) => without(NO_FILTERS, params);
