import type { FilterOptions } from '@mikro-orm/sql';
import { checkOptions } from '../../core/declarations/arguments.js';
import type { Erased } from '../../core/declarations/kinds.js';
import { DeclarationError } from '../../core/errors.js';

const KEYS = {
  filter: 'filter',
  sort: 'sort',
  direction: 'direction',
  page: 'page',
  perPage: 'perPage',
  after: 'after',
  before: 'before',
  include: 'include',
};

/** The names of the params that are not fields. */
export type ParamKeys = Readonly<typeof KEYS>;

const POLICIES = ['typos', 'all', 'none'] as const;
const SHORTEST_SECRET = 16;

export interface EntitySettings<Query = Erased> {
  keys?: Partial<ParamKeys>;
  /** What clients write between the parts of a path; a dot by default. */
  separator?: string;
  /** Which params that nothing reads are errors; by default those that look like a filter, a sort or an include. */
  refuseUnknown?: (typeof POLICIES)[number];
  /** Turns MikroORM's global filters on or off, like the option `filters` of `em.find`. */
  globalFilters?: FilterOptions | ((query: Query) => FilterOptions);
  /** Signs cursors. Of several, the first signs and all are accepted. */
  cursorSecret?: string | readonly string[];
}

export const ENTITY_SETTING_NAMES = ['keys', 'separator', 'refuseUnknown', 'globalFilters', 'cursorSecret'];

export const ENTITY_SETTINGS = (entries: readonly EntitySettings[]) => {
  const merged: EntitySettings = Object.assign({}, ...entries);
  const keys: ParamKeys = Object.assign({}, KEYS, ...entries.map((entry) => entry.keys));
  const perPageKeys = keys.perPage === KEYS.perPage ? [keys.perPage, 'per_page'] : [keys.perPage];
  return {
    keys: Object.freeze(keys),
    perPageKeys,
    reserved: new Set([...Object.values(keys), ...perPageKeys]),
    separator: merged.separator ?? '.',
    refuseUnknown: merged.refuseUnknown ?? 'typos',
    globalFilters: merged.globalFilters ?? {},
    cursorSecrets: [merged.cursorSecret ?? []].flat(),
  };
};

export function checkEntitySettings(owner: string, settings: EntitySettings, inherited: ParamKeys): EntitySettings {
  const fail = (problem: string) => {
    throw new DeclarationError(owner, problem);
  };
  const isName = (name: unknown) => typeof name === 'string' && /^[^[\]]+$/.test(name);
  const keys = Object.values({ ...inherited, ...checkOptions(owner, 'keys', settings.keys, Object.keys(KEYS)) });
  if (!keys.every(isName) || new Set(keys).size < keys.length) fail('keys must be different names without brackets');
  if ('separator' in settings && (!isName(settings.separator) || /[,\s]/.test(settings.separator as string))) {
    fail(`the separator must be text without brackets, commas or spaces, such as '__'`);
  }
  if ('refuseUnknown' in settings && !POLICIES.includes(settings.refuseUnknown as never)) {
    fail(`refuseUnknown must be one of: ${POLICIES.join(', ')}`);
  }
  // An environment variable that is not set must not quietly turn signing off.
  const secrets = [settings.cursorSecret].flat();
  const isStrong = (secret: unknown) => typeof secret === 'string' && secret.length >= SHORTEST_SECRET;
  if ('cursorSecret' in settings && (secrets.length === 0 || !secrets.every(isStrong))) {
    fail(`cursorSecret must be text of at least ${SHORTEST_SECRET} characters, or a list of such`);
  }
  return settings;
}
