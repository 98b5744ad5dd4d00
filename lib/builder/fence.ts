import { DeclarationError } from '../core/errors.js';
import {
  type Builder,
  type Clause,
  type Compiled,
  type Condition,
  compilingWith,
  isRawFragment,
  ormMethod,
  plainClone,
  rawKey,
  stateOf,
} from './orm-internals.js';
import { wrapPaginateSubQuery } from './orm-paging.js';
import { mendPlaceholders } from './placeholders.js';

/**
 * Keeps the conditions of each step in brackets of their own, so that a step can only narrow. The conditions of earlier
 * steps are sealed groups, which nothing can change. `where`, `orWhere` and `having` work as usual on one open group.
 * The SQL joins all groups with `and`, at every moment and in every clone.
 *
 * ```ts
 * scope.where({ name: 'ann' }).orWhere({ name: 'bob' });
 * // where (company_id = 1) and (name = 'ann' or name = 'bob')
 * ```
 */
interface Fence {
  sealed: Sealed;
  open: Record<Clause, Condition>;
  /** True while the ORM itself works on the conditions. */
  lifted: boolean;
  /** True for a builder that was made for one resolution, until that resolution takes the builder over. */
  isNew: boolean;
  isLate?: true;
}

export type Groups = Readonly<Record<Clause, readonly Condition[]>>;

/** Gets a builder just before it is compiled, and may restrict its joins. For `isLate`, see `toRaw` below. */
export type CompileHook = (builder: Builder, isLate: boolean) => void;

/** What a step cannot take off a builder. */
export interface Sealed extends Groups {
  readonly hooks: readonly CompileHook[];
  readonly notes?: WeakMap<Compiled, unknown>;
  readonly isSubquery?: true;
}

const FENCE = Symbol('fence');
const CLAUSES = ['cond', 'having'] as const;
const NO_GROUPS: Sealed = { cond: [], having: [], hooks: [] };

type Fenced = Builder & { [FENCE]: Fence };

/** A raw fragment is a symbol property of a condition. `Reflect.ownKeys` would find symbols too, but is much slower. */
export const isEmpty = (condition: Condition): boolean =>
  hasNoNames(condition) && Object.getOwnPropertySymbols(condition).length === 0;

export function hasNoNames(object: object): boolean {
  for (const _name in object) return false;
  return true;
}

/**
 * Puts a condition in brackets. The ORM writes brackets only for an `$or` of two branches, and omits an empty branch.
 */
export const bracketed = (condition: Condition): Condition[] => (isEmpty(condition) ? [] : [{ $or: [condition, {}] }]);

/** The values that the sealed conditions compare the chosen properties with, at any depth. */
export function valuesUnder(groups: Groups, isChosen: (key: string) => boolean): unknown[] {
  const search = (condition: Condition): unknown[] =>
    Object.entries(condition).flatMap(([key, value]) => {
      if (key.startsWith('$')) return ([value].flat() as Condition[]).flatMap(search);
      return isChosen(key) ? [value] : [];
    });
  return [...groups.cond, ...groups.having].flatMap(search);
}

/** Fences a builder that no other code refers to. The resolution can then use the builder without a clone. */
export function handedOver(builder: Builder): Builder {
  (install(builder, NO_GROUPS) as Fenced)[FENCE].isNew = true;
  return builder;
}

/** A fenced builder that the resolution may change: a clone, unless the builder comes from `handedOver`. */
export function takenOver(builder: Builder): Builder {
  const fence: Fence | undefined = (builder as Fenced)[FENCE];
  if (!fence?.isNew) return fencedCopy(builder);
  fence.isNew = false;
  return builder;
}

/** A fenced clone of any builder. */
function fencedCopy(builder: Builder, ...cloneArguments: unknown[]): Builder {
  const state = stateOf(builder);
  // Another copy of siftscope may have replaced our methods with its own fence.
  const fence = builder.clone === METHODS.clone ? (builder as Fenced)[FENCE] : undefined;
  if (!fence || fence.lifted) {
    const copy = install(plainClone(builder, ...cloneArguments), NO_GROUPS);
    seal(copy);
    return copy;
  }
  // Sealed groups never change, so the clone shares them.
  const { cond, having } = state;
  Object.assign(state, fence.open);
  try {
    return install(plainClone(builder, ...cloneArguments), fence.sealed);
  } finally {
    Object.assign(state, { cond, having });
  }
}

/** Closes the open group. Puts back any of the `earlier` groups that the builder lacks. */
export function seal(builder: Builder, earlier = NO_GROUPS): Sealed {
  const fence = (builder as Fenced)[FENCE];
  for (const hook of earlier.hooks) beforeCompiling(builder, hook);
  for (const clause of CLAUSES) {
    const sealed = fence.sealed[clause];
    if (sealed === earlier[clause] && isEmpty(fence.open[clause])) continue;
    const lost = sealed === earlier[clause] ? [] : earlier[clause].filter((group) => !sealed.includes(group));
    fence.sealed = { ...fence.sealed, [clause]: [...lost, ...sealed, ...bracketed(fence.open[clause])] };
    fence.open[clause] = {};
    publish(builder as Fenced, clause);
  }
  return fence.sealed;
}

export const sealedOf = (builder: Builder): Sealed => (builder as Fenced)[FENCE].sealed;

/** Wraps finished SQL as a condition of the ORM. An `or` in that SQL must be in brackets. */
export const asCondition = (fragment: Compiled): Condition => ({ [rawKey(fragment)]: [] });

/** Adds a sealed group to a fenced builder. The group is not copied, so `groupsOf` returns the same object. */
export function narrow(builder: Builder, group: Condition, clause: Clause = 'cond'): void {
  const fence = (builder as Fenced)[FENCE];
  fence.sealed = { ...fence.sealed, [clause]: [...fence.sealed[clause], group] };
  publish(builder as Fenced, clause);
}

/** The groups of a fenced builder's `where`. A row must match every group. */
export function groupsOf(builder: Builder): readonly Condition[] {
  const { sealed, open } = (builder as Fenced)[FENCE];
  return [...sealed.cond, ...bracketed(open.cond)];
}

/** A clone of a fenced builder with other groups in its `where`. */
export function cloneWithGroups(builder: Builder, groups: readonly Condition[]): Builder {
  const clone = builder.clone() as Fenced;
  const fence = clone[FENCE];
  fence.sealed = { ...fence.sealed, cond: groups };
  fence.open.cond = {};
  publish(clone, 'cond');
  return clone;
}

/** Calls `hook` before compiling a fenced builder, a clone of it, or a subquery for `$some`, `$none` or `$every`. */
export function beforeCompiling(builder: Builder, hook: CompileHook): void {
  const fence = (builder as Fenced)[FENCE];
  if (!fence.sealed.hooks.includes(hook)) fence.sealed = { ...fence.sealed, hooks: [...fence.sealed.hooks, hook] };
}

/**
 * Values that belong to fragments of a fenced builder. Later clones share the values, which are freed with the builders.
 * A property of the fragment would not be freed: the ORM's global map keeps each fragment that has been used as a key.
 */
export function notesOf<Note>(builder: Builder): WeakMap<Compiled, Note> {
  const fence = (builder as Fenced)[FENCE];
  if (!fence.sealed.notes) fence.sealed = { ...fence.sealed, notes: new WeakMap() };
  return fence.sealed.notes as WeakMap<Compiled, Note>;
}

function install(builder: Builder, sealed: Sealed): Builder {
  const { cond, having } = stateOf(builder);
  const fence: Fence = { sealed, open: { cond, having }, lifted: false, isNew: false };
  const fenced: Fenced = Object.assign(builder, METHODS, { [FENCE]: fence });
  for (const clause of CLAUSES) publish(fenced, clause);
  return fenced;
}

function publish(builder: Fenced, clause: Clause): void {
  const { sealed, open } = builder[FENCE];
  const groups = sealed[clause];
  stateOf(builder)[clause] = groups.length === 0 ? open[clause] : { $and: [...groups, ...bracketed(open[clause])] };
}

function onOpenGroup(builder: Fenced, clause: Clause, method: 'where' | 'having', args: unknown[]): unknown {
  const fence = builder[FENCE];
  if (fence.lifted) return ormMethod(builder, method).apply(builder, args);
  const state = stateOf(builder);
  state[clause] = fence.open[clause];
  fence.lifted = true;
  try {
    return ormMethod(builder, method).apply(builder, args);
  } finally {
    fence.lifted = false;
    fence.open[clause] = state[clause];
    publish(builder, clause);
  }
}

/** Splits a raw fragment into SQL and values. Given the fragment, the ORM would write the values into the SQL early. */
function withValuesApart(fragment: Compiled, operand: unknown, operator: unknown): unknown[] {
  const operands = [operand ?? []].flat();
  if (operands.length === 0) return [fragment.sql, fragment.params, operator];
  return [`(${fragment.sql}) = ?`, [...fragment.params, operands[0]], operator];
}

/**
 * Refuses a write on a narrowed builder. The ORM drops a write's joins and a `truncate`'s conditions, so other rows
 * would change.
 */
const unlessNarrowed = (method: 'delete' | 'update' | 'truncate') =>
  function (this: Builder, ...args: unknown[]) {
    const { cond, having, joins, limit, offset, groupBy, distinctOn, mainAlias } = stateOf(this);
    const isCut = (limit ?? undefined) !== undefined || offset || groupBy.length > 0 || distinctOn?.length;
    const isOtherSource = mainAlias.subQuery || mainAlias.rawTableName;
    if (isEmpty(cond) && isEmpty(having) && hasNoNames(joins) && !isCut && !isOtherSource) {
      return Object.getPrototypeOf(this)[method].apply(this, args);
    }
    const problem = `${method}() would turn it into a write that does not keep to its rows`;
    const remedy = 'use deleteAll() or updateAll() of an EntityQuery';
    throw new DeclarationError(`the scope of ${mainAlias.meta?.className}`, `${problem}; ${remedy}`);
  };

/** The methods that the fence replaces. The ORM's `andWhere` and `orWhere` call `where`, and likewise for `having`. */
const METHODS = {
  where(this: Fenced, ...args: unknown[]) {
    const apart = isRawFragment(args[0]) ? withValuesApart(args[0], args[1], args[2]) : args;
    return onOpenGroup(this, 'cond', 'where', apart);
  },
  having(this: Fenced, ...args: unknown[]) {
    return onOpenGroup(this, 'having', 'having', args);
  },
  clone(this: Fenced, reset?: unknown, preserve?: unknown): Builder {
    if (reset !== true) return fencedCopy(this, reset, preserve);
    // `clone(true)` is how the ORM starts a subquery, which has none of these conditions.
    const { hooks } = this[FENCE].sealed;
    const blank = plainClone(this, reset, preserve);
    return hooks.length > 0 ? install(blank, { ...NO_GROUPS, hooks, isSubquery: true }) : blank;
  },
  /**
   * MikroORM 7.2.5 writes the subquery of `$some` at once. 7.2.16 writes it late, with the outer statement, so that
   * global filters reach its joins. Each statement gets a copy, since a filter may have been pending for an earlier one.
   */
  toRaw(this: Fenced) {
    const builder = this[FENCE].sealed.isSubquery ? (this.clone() as Fenced) : this;
    if (builder !== this) builder[FENCE].isLate = true;
    return ormMethod(builder, 'toRaw').call(builder);
  },
  delete: unlessNarrowed('delete'),
  update: unlessNarrowed('update'),
  truncate: unlessNarrowed('truncate'),
  wrapPaginateSubQuery,
  ...compilingWith((builder) => {
    const fence = (builder as Fenced)[FENCE];
    if (!stateOf(builder).finalized) for (const hook of fence.sealed.hooks) hook(builder, fence.isLate === true);
    // Finalizing may move the conditions into a subquery, and then replaces them.
    fence.lifted = true;
  }, mendPlaceholders),
};
