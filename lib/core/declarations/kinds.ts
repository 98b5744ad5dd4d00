import groupBy from 'lodash/groupBy.js';
import type { Violation } from '../errors.js';
import type { Param } from '../params/criteria.js';
import type { NarrowingScope } from '../scope.js';
import type { Registry, Viewer } from './registry.js';

/** The seam at which the types of a class's blocks are erased, so that one engine can call them all. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Erased = any;
export type Callback = (query: Erased, ...values: Erased[]) => unknown;
export type BlockCondition = Callback | string;

export interface Declared<Run = Callback> {
  readonly run: Run;
  /** The name of the class or sifter that made the declaration. */
  readonly owner: string;
  /** Set on a step of siftscope's own. Such a step keeps no scope from an earlier step, and may return `Deferred`. */
  readonly isBuiltIn?: boolean | undefined;
}

/** A `queryBy`, a `siftBy` or a composed query. */
export interface Block extends Declared {
  readonly name: string;
  readonly criteria: readonly Param[];
  readonly index: number;
  readonly if?: BlockCondition | undefined;
  readonly unless?: BlockCondition | undefined;
  readonly allowBlank?: boolean | undefined;
  readonly internal?: boolean | undefined;
  /** Set on a built-in block, which reads its params itself. The block runs unless the value is `undefined`. */
  readonly read?: Param['compute'];
  /** The composed query class, which replaces `run`. */
  readonly composes?: object;
  /**
   * Set on a built-in block. `explain()` lists the declarations that this function returns, and not the block itself.
   */
  readonly explainedAs?: (values: readonly unknown[]) => readonly { name: string; owner: string }[];
}

interface BaseScope extends Declared {
  /** Whether this base scope also runs on a given scope. A given scope replaces the other base scopes of a class. */
  readonly isKept?: boolean;
}

interface Guard extends Declared {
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

/** The sort is stable, so entries with equal indexes keep the order of their declarations. */
function byIndex<Entry extends { index: number }>(entries: readonly Entry[]): readonly Entry[] {
  return entries.toSorted((a, b) => (a.index === b.index ? 0 : a.index < b.index ? -1 : 1));
}

/** A later entry of the same name replaces the earlier entry, and takes its position. */
export const lastOfEachName = <Entry extends { name: string }>(entries: readonly Entry[]): Entry[] => [
  ...new Map(entries.map((entry) => [entry.name, entry])).values(),
];

const inOrder =
  <Entry>() =>
  (entries: readonly Entry[]) =>
    entries;

const byMoment =
  () =>
  (hooks: readonly Hook[]): Hooks => ({ before: [], around: [], after: [], ...groupBy(byIndex(hooks), 'moment') });

/** The registries of the core. */
export const DEFAULTS = inOrder<Declared<Callback | object>>();
export const SIFTERS = inOrder<Block>();
export const GUARDS = inOrder<Guard>();
export const BASE_SCOPES = inOrder<BaseScope>();
export const BLOCKS: Registry<Block, readonly Block[]> = Object.assign((blocks: readonly Block[]) => byIndex(blocks), {
  // Nearly every request adds the paging block. Its index is `'last'`, so no sorting is needed.
  extend: (sorted: readonly Block[], added: readonly Block[]) =>
    added.every(({ index }) => index === Infinity) ? [...sorted, ...added] : byIndex([...sorted, ...added]),
});
export const HOOKS = { run: byMoment(), block: byMoment() };
/** Functions that run after all callbacks of the outermost query, with its scope. A halt does not skip them. */
export const CLOSINGS = inOrder<(query: Erased, scope: NarrowingScope) => void>();
export const CONTEXTS = inOrder<AttributeStore>();
/** The query classes that `use` has added. */
export const COMPOSED = inOrder<object>();
export const MAPPINGS = inOrder<string>();

/** Tests for whether a computed param casts a param itself, as a filter does. A default does not type such a param. */
export const SELF_CAST = inOrder<(name: string, view: Viewer, sent: unknown) => boolean>();
