import { QueryFlag, ReferenceKind } from '@mikro-orm/sql';
import { isEmpty } from '../../builder/fence.js';
import { type Builder, type Join, stateOf } from '../../builder/orm-internals.js';

/** How the path of a join starts that only the order needs. */
export const SORT_JOIN = '[sort]';

export const isToManyJoin = ({ prop }: Join): boolean =>
  prop.kind === ReferenceKind.ONE_TO_MANY || prop.kind === ReferenceKind.MANY_TO_MANY;

export const repeatsRows = (scope: Builder): boolean => Object.values(stateOf(scope).joins).some(isToManyJoin);

export const isGrouped = (scope: Builder): boolean => stateOf(scope).groupBy.length > 0;

/** Whether each row of the result is one row of the root table. */
export const isFlat = (scope: Builder): boolean =>
  !repeatsRows(scope) && !isGrouped(scope) && !scope.hasFlag(QueryFlag.DISTINCT) && !stateOf(scope).distinctOn;

/** Whether it reads one real table, and selects nothing that a condition or the order could refer to. */
export function isOneTable(scope: Builder): boolean {
  const { joins, fields = ['*'], ctes, having, mainAlias } = stateOf(scope);
  const { meta, subQuery, rawTableName } = mainAlias;
  const isTable = !subQuery && !rawTableName && !meta.virtual && meta.root.inheritanceType !== 'tpt';
  const isPlain = fields.every((field) => field === '*' || field === `${scope.alias}.*`);
  return isTable && isPlain && isFlat(scope) && isEmpty(joins) && isEmpty(having) && ctes.length === 0;
}

export function limitTo(scope: Builder, limit: number | undefined, offset = 0): void {
  Object.assign(stateOf(scope), { limit, offset: offset || undefined });
  // The ORM pages such rows in a grouped subquery, which makes them distinct, and fails on PostgreSQL if told to.
  if (limit !== undefined && repeatsRows(scope) && !isGrouped(scope)) scope.unsetFlag(QueryFlag.DISTINCT);
}

/** A clone for counting: without a window, an order, or the joins of that order. */
export function unorderedClone(scope: Builder): Builder {
  const clone: Builder = scope.clone();
  const state = stateOf(clone);
  Object.assign(state, { limit: undefined, offset: undefined, lockMode: undefined });
  // DISTINCT ON picks its rows by the order.
  if (state.distinctOn) return clone;
  state.orderBy = [];
  if (!scope.hasFlag(QueryFlag.DISTINCT)) {
    state.joins = Object.fromEntries(
      Object.entries(state.joins).filter(([, join]) => !join.path?.startsWith(SORT_JOIN)),
    );
  }
  return clone;
}

/** Without a selection of its own, the ORM would take `addSelect` for the only one. */
export function alsoSelect(scope: Builder, fields: readonly unknown[]): void {
  scope.select([...(stateOf(scope).fields ?? ['*']), ...fields] as never);
}
