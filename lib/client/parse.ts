import { COUNTS, type ListParams, NAME_LISTS, type ParamValue } from './list-params.js';

/** All that a query string has under one name. */
interface Branch {
  values: string[];
  children: Map<string, Branch>;
  isList: boolean;
}

/** `name[a][b]` or `name[a][]`. Any other form, or more than 64 levels, stays one name for the server to judge. */
const BRACKETED = /^([^[\]]+)((?:\[[^[\]]+\]){0,64})(\[\])?$/;

/**
 * Reads the params of a query string, a path or a URL. It never throws, because a user can type any address.
 *
 * ```ts
 * parseQueryString('?filter[or][0][role]=admin&sort=-name,id&page=2');
 * // { filter: { or: [{ role: 'admin' }] }, sort: ['-name', 'id'], page: 2 }
 * ```
 */
export function parseQueryString(input: string | URL | URLSearchParams): ListParams {
  const root = newBranch();
  for (const [key, value] of new URLSearchParams(queryOf(String(input)))) {
    const [, head = key, brackets = '', appends] = BRACKETED.exec(key) ?? [];
    const path = [head, ...(brackets.match(/[^[\]]+/g) ?? [])];
    if (path.includes('__proto__')) continue;
    const branch = path.reduce(childOf, root);
    branch.values.push(value);
    if (appends) branch.isList = true;
  }
  const isGrouped = asksForGroups(root.children);
  return Object.fromEntries(
    [...root.children].map(([name, branch]) => [name, typed(name, contentOf(branch), isGrouped)]),
  );
}

const queryOf = (text: string): string =>
  /^(\/|https?:\/\/)/i.test(text) ? (/^[^?#]*(\?[^#]*)/.exec(text)?.[1] ?? '') : text;

const newBranch = (): Branch => ({ values: [], children: new Map(), isList: false });

function childOf({ children }: Branch, key: string): Branch {
  const child = children.get(key) ?? newBranch();
  children.set(key, child);
  return child;
}

function contentOf({ values, children, isList }: Branch): ParamValue {
  if (children.size === 0) return isList || values.length > 1 ? values : (values[0] ?? '');
  const members = Object.fromEntries([...children].map(([key, child]) => [key, contentOf(child)]));
  const isNumbered = Object.keys(members).every((key, position) => key === String(position));
  return isNumbered ? [...values, ...Object.values(members)] : members;
}

/** `group` alone may be the application's own filter, whose commas are part of its value. */
function asksForGroups(params: ReadonlyMap<string, Branch>): boolean {
  const hasUnit = (text: string) => /:(day|week|month|quarter|year)(,|$)/.test(text);
  const group = params.get('group');
  return group !== undefined && (params.has('groupSort') || params.has('groupLimit') || group.values.some(hasUnit));
}

function typed(name: string, value: ParamValue, isGrouped: boolean): ParamValue | number {
  const isCount = COUNTS.includes(name) || (isGrouped && name === 'groupLimit');
  const isNameList = NAME_LISTS.includes(name) || (isGrouped && (name === 'group' || name === 'groupSort'));
  if (isCount && typeof value === 'string' && /^\d{1,15}$/.test(value)) return Number(value);
  const items = [value].flat();
  if (!isNameList || !items.every((item) => typeof item === 'string')) return value;
  const names = items.flatMap((item) => item.split(',')).filter((item) => item !== '');
  // `sort=` clears the server's default. Keeping the blank lets `toQueryString` write it again.
  return names.length > 0 ? names : [''];
}
