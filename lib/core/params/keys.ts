const BRACKETED = /^([^[\]]*)((?:\[[^[\]]*\])+)$/;

/** `['filter', 'name']` for `filter[name]`. A param name whose brackets do not pair up is one segment. */
export function segmentsOf(key: string): string[] {
  const [, head = key, brackets] = (key.endsWith(']') && BRACKETED.exec(key)) || [];
  return brackets === undefined ? [key] : [head, ...brackets.slice(1, -1).split('][')];
}

/** The params that contain a param: `filter` and `filter[name]` for `filter[name][cont]`. */
export function parentsOf(key: string): string[] {
  return !key.endsWith(']') || segmentsOf(key).length === 1
    ? []
    : [...key.matchAll(/\[/g)].map(({ index }) => key.slice(0, index));
}

/** The names of the filter groups, as in `or[0][name]=x`. */
export const GROUP_KEYS = ['and', 'or', 'not'];
