import type { ParamIssue } from '../errors.js';
import { spelledBoolean, tidy, toBare } from './casts.js';
import type { Calendar } from './date-names.js';
import type { Limits } from './read.js';
import { isBlank, type Params } from './values.js';

export type JsonSchema = Readonly<Record<string, unknown>>;

/** One param that a query takes, for documentation such as OpenAPI. */
export interface ParamDescription {
  name: string;
  schema: JsonSchema;
  description?: string | undefined;
  required?: boolean | undefined;
}

/** What a cast may need to know besides the value. */
export interface CastContext extends Calendar {
  readonly limits: Limits;
  /** The setting `trim`, under which a non-breaking space equals a space. */
  readonly trim?: boolean;
}

/** The params of each source, before they are merged and cast. The flags of a call count as overrides. */
export type ParamSources = Readonly<Record<'overrides' | 'sent' | 'defaults', Params>>;

/** What `param.computed` can tell the resolution about the params that it reads by itself. */
export interface ComputeContext extends CastContext {
  /** Whether this query is composed into a host, through `use`. */
  readonly composed: boolean;
  readonly sources: ParamSources;
  /** Where a param came from: `override`, `key` (a flag), `params` or `default of …`. */
  sourceOf(name: string): string;
  /** Whether a block or a sifter takes this param's value, in any query of the composition. */
  isCriterion(name: string): boolean;
  /** Whether any query of the composition declares this name: as a criterion, a default or a filter. */
  isDeclared(name: string): boolean;
  /** The param names that the blocks and sifters of the composition take from this caller. */
  criterionNames(): string[];
  /**
   * Shows guards and blocks a value under its main name, such as `perPage` when the client sent `limit`. A value of
   * `undefined` means that the param was not sent.
   */
  showAs(mainName: string, value: unknown): void;
  /** Has the guards also check a value that blocks must not take for a param, such as one alternative of an `or`. */
  showToGuards(mainName: string, value: unknown): void;
  /** Marks a param as read, so that it is neither listed as unused nor refused as unknown. */
  claim(name: string): void;
  /**
   * Refuses a param unless another declaration reads the param. A default counts as reading, except with
   * `despiteDefault`.
   */
  refuseUnlessClaimed(issue: ParamIssue, options?: { despiteDefault?: boolean }): void;
  /**
   * Throws a `DeclarationError` that ends in `remedy`, unless a declaration names the override or a block reads it. No
   * error is thrown if some sifter did not apply, because the override may be meant for a block of that sifter.
   * `despiteSifters` turns that exception off.
   */
  failUnlessRead(override: string, remedy: string, options?: { despiteSifters?: boolean }): void;
}

/** A registered symbol, so that a class from one copy of siftscope takes params made by another. */
export const PARAM: unique symbol = Symbol.for('siftscope.param');

/** One criterion of a block or sifter. Bare names and exact values become a `Param` too. */
export interface Param<Value = unknown> {
  readonly [PARAM]: true;
  readonly key: string;
  /** The name of the criterion in `explain()`. */
  readonly label: string;
  /** Whether the param, as it was sent, meets the criterion. */
  fits(raw: unknown): boolean;
  /** The value for the block, if the criterion is met. Throws `InvalidParamsError`. */
  cast(raw: unknown, name: string, context: CastContext): Value;
  /**
   * What happens if the criterion is not met. `exclude` skips the block and ignores its other params. `skip` skips the
   * block, but reports problems with its other params. `run` runs the block anyway. `refuse` refuses the request, and
   * `empty` gives an empty result.
   */
  readonly otherwise: 'exclude' | 'skip' | 'run' | 'refuse' | 'empty';
  /** Why the block was skipped, in `explain()`. */
  readonly unmet: string;
  /** The value for a block that runs although the criterion is not met. */
  fallback?(raw: unknown): unknown;
  /** Takes the value from the query in place of a param. */
  compute?(query: unknown, context: ComputeContext): unknown;
  describe(query?: unknown): readonly ParamDescription[];
}

export const isParam = (value: unknown): value is Param => PARAM in Object(value);

export function bareKey(key: string): Param {
  return {
    [PARAM]: true,
    key,
    label: key,
    fits: (raw) => !isBlank(raw),
    cast: toBare,
    otherwise: 'skip',
    unmet: `${key} is blank`,
    fallback: (raw) => raw,
    describe: () => [{ name: key, schema: {} }],
  };
}

export function exactValue(key: string, expected: unknown): Param {
  const spelling = String(expected);
  const schema = typeof expected === 'boolean' ? { type: 'boolean' } : { examples: [spelling] };
  return {
    [PARAM]: true,
    key,
    label: `${key}=${spelling}`,
    fits: (raw) => raw === expected || spells(raw, expected),
    cast: () => expected,
    otherwise: 'exclude',
    unmet: `${key} is not ${spelling}`,
    describe: () => [{ name: key, schema }],
  };
}

function spells(raw: unknown, expected: unknown): boolean {
  const isFromUrl = typeof raw === 'string' || Array.isArray(raw);
  if (typeof expected === 'boolean') return isFromUrl && spelledBoolean(raw) === expected;
  if (Array.isArray(raw)) return raw.length > 1 && raw.every((item) => item === expected || spells(item, expected));
  const isNumeric = typeof expected === 'number' || typeof expected === 'bigint';
  return isNumeric && typeof raw === 'string' && tidy(raw) === String(expected);
}
