/** A URL has no types, so each value comes back as text. */
export type ParamValue = string | ParamValue[] | { [name: string]: ParamValue };

/** The state of a list, as `parseQueryString` finds it in a URL. */
export interface ListParams {
  sort?: string[];
  include?: string[];
  fields?: string[];
  page?: number;
  perPage?: number;
  limit?: number;
  offset?: number;
  /** Two lists of names and a number, if the URL plainly asks for `groups()`. A lone `group=a` may be a filter, and stays text. */
  group?: ParamValue;
  groupSort?: ParamValue;
  groupLimit?: ParamValue | number;
  /** Filters, the groups under `filter`, cursors, and the params of the application's own blocks. */
  [name: string]: ParamValue | number | undefined;
}

/** Params that hold a list of names, however many there are. */
export const NAME_LISTS = ['sort', 'include', 'fields'];
export const COUNTS = ['page', 'perPage', 'limit', 'offset'];
