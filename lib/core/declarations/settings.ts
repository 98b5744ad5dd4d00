import { DeclarationError } from '../errors.js';
import { isTimeZone } from '../params/dates.js';
import type { Limits } from '../params/read.js';
import { excerpt } from '../params/refusal.js';
import { isAsync, notSynchronous, settled } from '../promises.js';
import { checkOptions, evenUndefined, FUNCTION, is, mustBe, type OptionTable, refusing, SWITCH } from './options.js';
import { ownerOf } from './registry.js';

export interface Settings<Scope = unknown, Query = never> {
  /** The IANA zone for dates and times without an offset. UTC by default, and also if the function returns no zone. */
  timeZone?: string | ((query: Query) => string | null | undefined);
  /** The clock for `today`, `now-7d` and the like. It is read at most once a call. */
  now?: () => Date;
  /** The first day of `this_week`: 1, the default, is Monday and 7 is Sunday. `2024-W10` always starts on a Monday. */
  weekStart?: number;
  /** For params that people type: cuts white space and invisible marks from the ends of each text that a client sends. */
  trim?: boolean;
  limits?: Partial<Limits>;
  /** Params that may be longer than `limits.value`, up to `limits.queryString`. The list adds to the inherited list. */
  longParams?: readonly string[];
  /** Makes the result of `none()`, for a scope that is no builder, array, string, `Set` or `Map`. */
  empty?(scope: Scope): Scope;
}

const LIMITS: Limits = { queryString: 65_536, params: 2000, list: 1000, depth: 10, value: 4096, conditions: 100 };

export const SETTINGS = (entries: readonly Settings[]) => ({
  timeZone: entries.findLast((entry) => entry.timeZone)?.timeZone ?? 'UTC',
  now: entries.findLast((entry) => entry.now)?.now,
  weekStart: entries.findLast((entry) => entry.weekStart)?.weekStart ?? 1,
  trim: entries.findLast((entry) => entry.trim !== undefined)?.trim ?? false,
  limits: Object.assign({}, LIMITS, ...entries.map((entry) => entry.limits)) as Limits,
  longParams: entries.flatMap((entry) => entry.longParams ?? []),
  empty: entries.findLast((entry) => entry.empty)?.empty,
});

const LIMIT = refusing(is.positive, (name) => `the limit '${name}' must be a whole number of at least 1`);
const LIMIT_OPTIONS = Object.fromEntries(Object.keys(LIMITS).map((name) => [name, evenUndefined(LIMIT)]));

export const SETTING_OPTIONS: OptionTable = {
  timeZone: { check: (zone, _, owner) => is.function(zone) || checkTimeZone(owner, zone) },
  limits: { check: (limits, name, owner) => checkOptions(owner, name, limits, LIMIT_OPTIONS) },
  longParams: mustBe(is.listOf(is.text), 'a list of names'),
  trim: SWITCH,
  empty: FUNCTION,
  now: refusing(is.function, 'now must be a function, such as () => new Date()'),
  weekStart: refusing(is.oneOf([1, 2, 3, 4, 5, 6, 7]), 'weekStart must be a day from 1 (Monday) to 7 (Sunday)'),
};

export function checkSettings(owner: string, settings: Settings): Settings {
  checkOptions(owner, 'configure', settings, SETTING_OPTIONS);
  for (const name of ['timeZone', 'now'] as const) {
    if (isAsync(settings[name])) throw notSynchronous(owner, `the setting '${name}'`);
  }
  return settings;
}

function checkTimeZone(owner: string, timeZone: unknown): string {
  if (typeof timeZone === 'string' && isTimeZone(timeZone)) return timeZone;
  throw new DeclarationError(owner, `'${excerpt(String(timeZone))}' is no time zone; use a name such as 'Europe/Oslo'`);
}

export function timeZoneOf(query: object, { timeZone }: Required<Pick<Settings, 'timeZone'>>): string {
  if (typeof timeZone === 'string') return timeZone;
  const owner = ownerOf(query.constructor);
  return checkTimeZone(owner, settled(timeZone(query as never), owner, 'timeZone') || 'UTC');
}

export function readClock(query: object, clock = () => new Date()): number {
  const owner = ownerOf(query.constructor);
  const now = settled(clock(), owner, 'now');
  if (now instanceof Date && !Number.isNaN(now.getTime())) return now.getTime();
  throw new DeclarationError(owner, 'now must return a valid Date, as () => new Date() does');
}
