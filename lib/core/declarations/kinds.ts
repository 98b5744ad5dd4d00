import groupBy from 'lodash/groupBy.js';
import type { Violation } from '../errors.js';
import type { Param } from '../params/criteria.js';
import type { Registry, Viewer } from './registry.js';

/** The seam at which the types of a class's blocks are erased, so that one engine can call them all. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Erased = any;
export type Callback = (query: Erased, ...values: Erased[]) => unknown;
export type Condition = Callback | string;

export interface Declared<Run = Callback> {
  readonly run: Run;
  /** The class or sifter that declared it. */
  readonly owner: string;
  /** For the library's own steps that do no more than add conditions or a limit. The fence need not check such a step. */
  readonly onlyNarrows?: boolean | undefined;
}

/** A `queryBy`, a `siftBy` or a composed query. */
export interface Block extends Declared {
  readonly name: string;
  readonly criteria: readonly Param[];
  readonly index: number;
  readonly if?: Condition | undefined;
  readonly unless?: Condition | undefined;
  readonly allowBlank?: boolean | undefined;
  readonly internal?: boolean | undefined;
  /** The query class that stands in place of `run`. */
  readonly composes?: object;
  /** For the library's own: `explain()` lists it only if it fits, and then as the declarations that this names. */
  readonly explainedAs?: (values: readonly unknown[]) => readonly { name: string; owner: string }[];
}

export interface BaseScope extends Declared {
  /** Whether it runs on a given scope too, which takes the place of the others. */
  readonly isKept?: boolean;
}

export interface Guard extends Declared {
  readonly violation: Violation;
}

export interface Hook extends Declared {
  readonly moment: 'before' | 'around' | 'after';
  readonly index: number;
}

export type Hooks = Readonly<Record<Hook['moment'], readonly Hook[]>>;

export interface AttributeStore<Attributes = object> {
  getStore(): Attributes | undefined;
}

/** Stable, so that declaration order breaks ties. */
function byIndex<Entry extends { index: number }>(entries: readonly Entry[]): readonly Entry[] {
  return entries.toSorted((a, b) => (a.index === b.index ? 0 : a.index < b.index ? -1 : 1));
}

const inOrder =
  <Entry>() =>
  (entries: readonly Entry[]) =>
    entries;

const byMoment =
  () =>
  (hooks: readonly Hook[]): Hooks => ({
    before: [],
    around: [],
    after: [],
    ...groupBy(byIndex(hooks), (hook) => hook.moment),
  });

/** The registries of the core. */
export const DEFAULTS = inOrder<Declared<Callback | object>>();
export const SIFTERS = inOrder<Block>();
export const GUARDS = inOrder<Guard>();
export const BASE_SCOPES = inOrder<BaseScope>();
export const BLOCKS: Registry<Block, readonly Block[]> = Object.assign((blocks: readonly Block[]) => byIndex(blocks), {
  // The pager's block, which nearly every request adds, comes last as it is.
  extend: (sorted: readonly Block[], added: readonly Block[]) =>
    added.every(({ index }) => index === Infinity) ? [...sorted, ...added] : byIndex([...sorted, ...added]),
});
export const HOOKS = { run: byMoment(), block: byMoment() };
/** Each gets the final scope, once all callbacks of the outermost query have run. No halt skips one. */
export const CLOSINGS = inOrder<Callback>();
export const CONTEXTS = inOrder<AttributeStore>();
/** The query classes that `use` has added. */
export const COMPOSED = inOrder<object>();
export const MAPPINGS = inOrder<string>();

/** Each tells the params that a computed param casts by itself, so that they need not fit the type of their default. */
export const SELF_CAST = inOrder<(name: string, view: Viewer, sent: unknown) => boolean>();
