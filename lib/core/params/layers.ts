import type { ParamIssue } from '../errors.js';
import { toBoolean, toNumber } from './casts.js';
import type { ParamSources } from './criteria.js';
import { parentsOf } from './keys.js';
import { problemsOf } from './read.js';
import { collect } from './refusal.js';
import { frozenCopy, isPlainObject, isUnfilled, type Params, paramAt } from './values.js';

/** The arguments of `resolvedScope`: flags, each of which is set to `true`, then overrides. */
export type ResolveArguments = readonly string[] | readonly [...keys: string[], overrides: object];

/** The sources of a resolution's params, strongest first: overrides, flags, the client's params, defaults. */
export class ParamLayers {
  /** The params in effect. */
  effective: Params;
  /** Input that could not be read, and values that do not fit the type of their default. */
  issues: ParamIssue[];
  readonly defaults = new Map<string, { value: unknown; owner: string }>();
  readonly sources: ParamSources;
  readonly #called: Record<string, unknown> = {};
  readonly #defaultValues: Record<string, unknown> = {};
  #internal: Params | undefined;

  constructor(
    readonly given: Params,
    readonly call: ResolveArguments,
  ) {
    for (const argument of call) {
      if (typeof argument === 'string') this.#called[argument] = true;
      else if (isPlainObject(argument)) Object.assign(this.#called, Object.fromEntries(entriesOf(argument)));
      else throw new TypeError('resolvedScope takes keys, then one plain object of overrides');
    }
    this.sources = { overrides: this.#called, sent: given, defaults: this.#defaultValues };
    this.issues = [...problemsOf(given)];
    this.effective = call.length === 0 ? given : this.#merge(given, []);
  }

  /** A later default replaces an earlier default of the same param. */
  addDefaults(values: Params, owner: string): void {
    for (const [key, value] of entriesOf(values)) {
      this.defaults.set(key, { value, owner });
      this.#defaultValues[key] = value;
    }
    this.#internal = undefined;
    this.issues = [...problemsOf(this.given)];
    this.effective = this.#merge(this.given, this.issues);
  }

  /** The params as they would be if the client had sent none. */
  get internal(): Params {
    this.#internal ??= this.#merge({}, []);
    return this.#internal;
  }

  /** The params as they would be if the client had also sent `changes`. A change to `undefined` takes a param out. */
  withSent(changes: ReadonlyMap<string, unknown>): Params {
    const sent = Object.entries({ ...this.given, ...Object.fromEntries(changes) });
    return this.#merge(Object.fromEntries(sent.filter(([, value]) => value !== undefined)), []);
  }

  /** Whether a flag or an override sets this param. An override of `filter` also sets `filter[name]`. */
  isCalled(key: string): boolean {
    return Object.hasOwn(this.#called, key) || parentsOf(key).some((parent) => Object.hasOwn(this.#called, parent));
  }

  sourceOf(key: string): string {
    if (this.isCalled(key)) return this.call.includes(key) && this.#called[key] === true ? 'key' : 'override';
    if (paramAt(this.given, key) !== undefined) return 'params';
    return `default of ${(this.defaults.get(key) ?? this.defaults.get(parentsOf(key)[0] ?? key))?.owner}`;
  }

  #merge(given: Params, issues: ParamIssue[]): Params {
    const params: Record<string, unknown> = { ...given, ...this.#called };
    for (const [key, { value }] of this.defaults) {
      const sent = paramAt(params, key);
      const cast = typeof value === 'boolean' ? toBoolean : typeof value === 'number' ? toNumber : undefined;
      if (sent === undefined) params[key] = value;
      else if (cast && isText(sent)) params[key] = collect(issues, () => cast(sent, key));
    }
    return Object.freeze(params);
  }
}

/** Whether a value may have come from a URL. A number or a boolean comes from code, and needs no cast. */
function isText(value: unknown): boolean {
  return (typeof value === 'string' || Array.isArray(value) || isPlainObject(value)) && !isUnfilled(value);
}

function entriesOf(values: Params): [string, unknown][] {
  return Object.entries(values)
    .filter(([key, value]) => value !== undefined && key !== '__proto__')
    .map(([key, value]) => [key, frozenCopy(value)]);
}
