import { DeclarationError } from '../errors.js';
import { isTimeZone } from '../params/dates.js';
import type { Limits } from '../params/read.js';
import { checkOptions, checkTypes, FUNCTION, type OptionType } from './arguments.js';

export interface Settings<Scope = unknown> {
  /** The IANA zone in which dates and times without an offset are read. */
  timeZone?: string;
  limits?: Partial<Limits>;
  /** Params that only `limits.queryString` bounds, and not `limits.value`. Adds to the inherited ones. */
  longParams?: readonly string[];
  /** Makes the result of `none()`, for a scope that is no builder, array, string, `Set` or `Map`. */
  empty?(scope: Scope): Scope;
}

const LIMITS: Limits = { queryString: 65_536, params: 2000, list: 1000, depth: 10, value: 4096, conditions: 100 };

export const SETTINGS = (entries: readonly Settings[]) => ({
  timeZone: entries.findLast((entry) => entry.timeZone)?.timeZone ?? 'UTC',
  limits: Object.assign({}, LIMITS, ...entries.map((entry) => entry.limits)) as Limits,
  longParams: entries.flatMap((entry) => entry.longParams ?? []),
  empty: entries.findLast((entry) => entry.empty)?.empty,
});

const NAMES: OptionType = [
  (names) => Array.isArray(names) && names.every((name) => typeof name === 'string'),
  'a list of names',
];

export function checkSettings(owner: string, settings: Settings): Settings {
  checkOptions(owner, 'configure', settings, ['timeZone', 'limits', 'longParams', 'empty']);
  checkTypes(owner, settings, { empty: FUNCTION, longParams: NAMES });
  for (const [name, limit] of Object.entries(checkOptions(owner, 'limits', settings.limits, Object.keys(LIMITS)))) {
    if (!Number.isInteger(limit) || (limit as number) < 1) {
      throw new DeclarationError(owner, `the limit '${name}' must be a whole number of at least 1`);
    }
  }
  if (settings.timeZone !== undefined && !isTimeZone(settings.timeZone)) {
    throw new DeclarationError(owner, `'${settings.timeZone}' is no time zone; use a name such as 'Europe/Oslo'`);
  }
  return settings;
}
