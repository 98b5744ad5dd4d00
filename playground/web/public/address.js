import { parseQueryString, toQueryString } from './client.js';

export function currentParams() {
  const params = parseQueryString(location.search);
  return { ...params, company: params.company || '1' };
}

/** What the address has for a control. A value with brackets, such as `role[not_eq]=admin`, fits no control. */
export const valuesOf = (name) => [currentParams()[name]].flat().filter((value) => typeof value === 'string' && value);

/** The present address with some params changed. Params that have no control, such as a filter group, stay. */
export const addressWith = (changes) => `?${toQueryString({ ...currentParams(), page: undefined, ...changes })}`;

/** A URL of the API, which has the company in its path. */
export function usersUrl(part, params) {
  const search = toQueryString({ ...params, company: undefined });
  return `/api/companies/${encodeURIComponent(currentParams().company)}/users${part}${search && `?${search}`}`;
}

/** The export and the bulk action are about all pages. */
export function withoutPaging({ page, perPage, ...params }) {
  return params;
}
