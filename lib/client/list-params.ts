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
  /**
   * `group` and `groupSort` are lists of names, and `groupLimit` is a number, if the URL plainly asks for `groups()`. A
   * lone `group=a` may be a filter, and stays text.
   */
  group?: ParamValue;
  groupSort?: ParamValue;
  groupLimit?: ParamValue | number;
  /** Filters, the filter groups under `filter`, cursors, and the params of the application's own blocks. */
  [name: string]: ParamValue | number | undefined;
}

/** Params that are always a list of names, even with a single name. */
export const NAME_LISTS = ['sort', 'include', 'fields'];
export const COUNTS = ['page', 'perPage', 'limit', 'offset'];
