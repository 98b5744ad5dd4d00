import type { FilterOptions, SqlEntityManager } from '@mikro-orm/sql';
import { toCallback } from '../../core/declarations/arguments.js';
import { checkOptions, evenUndefined, is, refusing, unchecked } from '../../core/declarations/options.js';
import { DeclarationError } from '../../core/errors.js';
import { withoutPromise } from '../../core/promises.js';
import { type ProtocolName, toProtocol } from '../../protocols/index.js';
import type { ParamKeys, Protocol } from '../../protocols/protocol.js';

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

/**
 * These control params are read only by a class with `selectBy` or `groupBy`. Other classes may use the names freely.
 */
const OPTIONAL_KEYS = { fields: 'fields', group: 'group', groupSort: 'groupSort', groupLimit: 'groupLimit' };

const ALL_KEYS: ParamKeys & typeof OPTIONAL_KEYS = { ...KEYS, ...OPTIONAL_KEYS };

const POLICIES = ['typos', 'all', 'none'] as const;
const SHORTEST_SECRET = 16;
/** Node fires a longer timer at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

export interface EntitySettings<Query = never> {
  /** Renames control params: `{ perPage: 'size' }`. `fields` needs `selectBy`, and the group params need `groupBy`. */
  keys?: Partial<ParamKeys & typeof OPTIONAL_KEYS>;
  /** The protocol of the params and of the responses of `respond`. `undefined` removes an inherited protocol. */
  protocol?: ProtocolName | Protocol | undefined;
  /** The entity manager for a query without an `em` attribute. It is not needed inside MikroORM's `RequestContext`. */
  em?: () => SqlEntityManager;
  /** Milliseconds that a call may take, with all its statements; `false` lifts an inherited limit. */
  timeout?: number | false;
  /** How many rows a client's `include` may add to a page or to a batch of a stream, with repeats; 50,000 by default. */
  maxIncluded?: number;
  /** How many groups `groups()` may give; 1,000 by default. A request for more is refused. */
  maxGroups?: number;
  /** What clients write between the parts of a path; a dot by default. */
  separator?: string;
  /** Which unknown params are invalid input. By default, those that look like a filter, a sort or an include. */
  refuseUnknown?: (typeof POLICIES)[number];
  /** Turns MikroORM's global filters on or off, like the option `filters` of `em.find`. */
  globalFilters?: FilterOptions | ((query: Query) => FilterOptions);
  /** Whether searches and the operators that ignore case also ignore the accents of Latin and Greek letters. */
  ignoreAccents?: boolean;
  /** Encrypts cursors. In a list, the first secret encrypts new cursors, and every secret opens old cursors. */
  cursorSecret?: string | readonly string[];
}

const isName = (name: unknown) => typeof name === 'string' && /^[^[\]]+$/.test(name);
const isStrong = (secret: unknown) => typeof secret === 'string' && secret.length >= SHORTEST_SECRET;
const isSecret = (secrets: unknown) => [secrets].flat().length > 0 && [secrets].flat().every(isStrong);
const isSeparator = (text: unknown) => isName(text) && !/[,\s]/.test(text as string);
const isTimeout = (time: unknown) => time === false || (is.positive(time) && Number(time) <= LONGEST_TIMER);
const setting = (...rule: Parameters<typeof refusing>) => evenUndefined(refusing(...rule));

export const ENTITY_SETTING_OPTIONS = {
  ...unchecked('keys', 'protocol'),
  separator: setting(isSeparator, `the separator must be text without brackets, commas or spaces, such as '__'`),
  refuseUnknown: setting(is.oneOf(POLICIES), `refuseUnknown must be one of: ${POLICIES.join(', ')}`),
  globalFilters: {},
  // An environment variable that is not set must not quietly turn encryption off.
  cursorSecret: setting(
    isSecret,
    `cursorSecret must be text of at least ${SHORTEST_SECRET} characters, or a list of such`,
  ),
  em: setting(is.function, 'em must be a function, such as () => orm.em'),
  timeout: setting(isTimeout, 'timeout must be a whole number of milliseconds, or false'),
  maxIncluded: setting(is.positive, 'maxIncluded must be a whole number of rows'),
  maxGroups: setting(is.positive, 'maxGroups must be a whole number of groups'),
  ignoreAccents: refusing(is.oneOf([true, false, null]), 'ignoreAccents must be true or false'),
};

export const ENTITY_SETTINGS = (entries: readonly EntitySettings[]) => {
  const merged: EntitySettings = Object.assign({}, ...entries);
  const given: typeof ALL_KEYS = Object.assign({}, ALL_KEYS, ...entries.map((entry) => entry.keys));
  const { fields: fieldsKey, group, groupSort, groupLimit, ...keys } = given;
  const perPageKeys = keys.perPage === KEYS.perPage ? [keys.perPage, 'per_page'] : [keys.perPage];
  return {
    keys: Object.freeze(keys),
    perPageKeys,
    fieldsKey,
    groupKeys: { group, groupSort, groupLimit },
    maxGroups: merged.maxGroups ?? 1000,
    protocol: merged.protocol as Protocol | undefined,
    em: merged.em,
    timeout: merged.timeout || undefined,
    maxIncluded: merged.maxIncluded ?? 50_000,
    reserved: new Set([...Object.values(keys), ...perPageKeys]),
    separator: merged.separator ?? '.',
    // A protocol refuses all unknown params, because its client would assume that an ignored filter was applied.
    refuseUnknown: merged.refuseUnknown ?? (merged.protocol ? 'all' : 'typos'),
    globalFilters: merged.globalFilters ?? {},
    ignoreAccents: merged.ignoreAccents ?? false,
    cursorSecrets: [merged.cursorSecret ?? []].flat(),
  };
};

/** Checks what the table of options leaves open, and wraps the settings that are functions. */
export function checkEntitySettings(owner: string, settings: EntitySettings, inherited: ParamKeys): EntitySettings {
  const given = checkOptions(owner, 'keys', settings.keys, unchecked(...Object.keys(ALL_KEYS)));
  const keys = Object.values({ ...inherited, ...given });
  if (!keys.every(isName) || new Set(keys).size < keys.length) {
    throw new DeclarationError(owner, 'keys must be different names without brackets');
  }
  const { em, globalFilters } = settings;
  const checkFilters = (options: FilterOptions) => checkGlobalFilters(owner, options);
  const checked = { ...settings };
  if (settings.protocol !== undefined) checked.protocol = toProtocol(owner, settings.protocol);
  if (em) checked.em = checkedCallback(owner, 'em', em);
  if (typeof globalFilters === 'function') {
    checked.globalFilters = checkedCallback(owner, 'globalFilters', globalFilters, checkFilters);
  } else if (globalFilters !== undefined) checkFilters(globalFilters);
  return checked;
}

/** Wraps a setting that is a function, so that each of its results is checked as the plain setting would be. */
function checkedCallback<Args extends unknown[], Value>(
  owner: string,
  name: string,
  callback: (...args: Args) => Value,
  check = (value: Value) => value,
): (...args: Args) => Value {
  toCallback(owner, `the setting '${name}'`, callback);
  return (...args) => check(withoutPromise(callback(...args), owner, `the setting '${name}'`));
}

/** Refuses other forms. MikroORM would ignore them, or would read the text 'false' as "on". */
function checkGlobalFilters(owner: string, options: FilterOptions): FilterOptions {
  // Two levels are searched for a promise, because the second level has the arguments of a filter.
  withoutPromise(options, owner, `the setting 'globalFilters'`, 2);
  const isSetting = (value: unknown) => ['boolean', 'object', 'undefined'].includes(typeof value);
  const isSwitch = typeof (options ?? true) === 'boolean';
  if (isSwitch || is.listOf(is.text)(options) || is.recordOf(isSetting)(options)) return options;
  const forms = `true, false, a list of names such as ['published'], or an object such as { published: false }`;
  throw new DeclarationError(owner, `globalFilters must be, or return, ${forms}`);
}
