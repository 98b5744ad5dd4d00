// Questions about the shape of a scope, and changes to a builder that its own methods cannot make.
import { AbstractSqlDriver, type EntityMetadata, QueryFlag, SqlEntityManager } from '@mikro-orm/sql';
import { handedOver, isEmpty } from '../../builder/fence.js';
import { type Builder, type BuilderState, type Condition, type Join, stateOf } from '../../builder/orm-internals.js';
import type { Catalog } from '../model/catalog.js';
import { isCollection } from '../model/relations.js';
import { isStar, type Listed } from '../sql/listed.js';
import type { Bound } from '../sql/source.js';

/** The prefix of the `path` of a join that only the order needs. */
export const SORT_JOIN = '[sort]';

/** The parts of a builder's state that a statement written without the builder takes into account, or can ignore. */
const UNDERSTOOD = new Set(
  'type mainAlias aliases aliasCounter explicitAlias schema fields joins cond orderBy limit offset flags cache flushMode'.split(
    ' ',
  ),
);

const isSortJoin = ({ path }: Join): boolean => Boolean(path?.startsWith(SORT_JOIN));

export const listedBy = (scope: Builder): Listed => ({
  meta: scope.mainAlias.meta,
  alias: scope.alias,
  schema: stateOf(scope).schema,
  scope,
});

export const repeatsRows = (scope: Builder): boolean =>
  Object.values(stateOf(scope).joins).some(({ prop }) => isCollection(prop));

export const isGrouped = (scope: Builder): boolean => stateOf(scope).groupBy.length > 0;

/** Whether each row of the result is one row of the root table. */
export const isFlat = (scope: Builder): boolean =>
  !repeatsRows(scope) && !isGrouped(scope) && !scope.hasFlag(QueryFlag.DISTINCT) && !stateOf(scope).distinctOn;

/** Whether a scope selects the entity, and nothing else that a condition or the order could refer to. */
export const selectsOnlyEntity = (scope: Builder): boolean =>
  stateOf(scope).fields?.every((field) => isStar(field, scope)) ?? true;

/**
 * Whether a scope is only conditions on one real table, plus an order and the joins of that order. Any other state in
 * the builder gives false, including state that a later version of the ORM adds.
 */
export function isOneTable(scope: Builder): boolean {
  const state = stateOf(scope);
  const { meta, subQuery, rawTableName } = state.mainAlias;
  if (subQuery || rawTableName || meta.virtual || meta.root.inheritanceType || !selectsOnlyEntity(scope)) return false;
  if (state.flags.size !== 1 || !scope.hasFlag(QueryFlag.CONVERT_CUSTOM_TYPES)) return false;
  for (const name in state) if (!UNDERSTOOD.has(name) && !isBlank(state[name as keyof BuilderState])) return false;
  return Object.values(state.joins).every(isSortJoin);
}

export const newBuilder = (em: SqlEntityManager, meta: EntityMetadata): Builder =>
  handedOver(em.createQueryBuilder(meta.class));

/** Whether a new builder may be more than one table. An application's manager or driver may add to each builder. */
export const needsBuilder = ({ meta }: Catalog, em: SqlEntityManager): boolean =>
  Boolean(meta.virtual || meta.root.inheritanceType) ||
  em.createQueryBuilder !== SqlEntityManager.prototype.createQueryBuilder ||
  !makesPlainBuilders(em.getDriver());

/** MariaDB's driver has a builder class of its own. That driver is told by its name, as it may not be installed. */
function makesPlainBuilders(driver: object): boolean {
  if (!Object.hasOwn(driver, 'createQueryBuilder')) return makesPlainBuilders(Object.getPrototypeOf(driver));
  const isMariaDb = Object.hasOwn(driver, 'constructor') && driver.constructor.name === 'MariaDbDriver';
  return driver === AbstractSqlDriver.prototype || isMariaDb;
}

function isBlank(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return value === undefined || value === false;
  if (Array.isArray(value)) return value.length === 0;
  return value instanceof Map || value instanceof Set ? value.size === 0 : isEmpty(value as Condition);
}

export function limitOf(scope: Builder): Bound | undefined {
  const { limit, offset } = stateOf(scope);
  return (limit ?? undefined) === undefined && !offset ? undefined : { limit: limit ?? undefined, offset: offset ?? 0 };
}

export function limitTo(scope: Builder, limit: number | undefined, offset = 0): void {
  const state = stateOf(scope);
  state.limit = limit;
  state.offset = offset || undefined;
  // The ORM pages repeated rows in a grouped subquery. That makes them distinct, and DISTINCT would fail on PostgreSQL.
  if (limit !== undefined && repeatsRows(scope) && !isGrouped(scope)) scope.unsetFlag(QueryFlag.DISTINCT);
}

/** Removes what a count or a subquery does not need: the lock, the order, and the joins of that order. */
export function dropOrder(builder: Builder): void {
  const state = stateOf(builder);
  Object.assign(state, { lockMode: undefined });
  // DISTINCT ON picks its rows by the order.
  if (state.distinctOn) return;
  state.orderBy = [];
  if (builder.hasFlag(QueryFlag.DISTINCT)) return;
  state.joins = Object.fromEntries(Object.entries(state.joins).filter(([, join]) => !isSortJoin(join)));
}

/** Adds to the selection. If nothing is selected yet, the ORM's `addSelect` would drop the entity's columns. */
export function alsoSelect(scope: Builder, fields: readonly unknown[]): void {
  if (fields.length > 0) selectOnly(scope, [...(stateOf(scope).fields ?? ['*']), ...fields]);
}

export function selectOnly(scope: Builder, fields: readonly unknown[]): void {
  scope.select(fields as string[]);
}
