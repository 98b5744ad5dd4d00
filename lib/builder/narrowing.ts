import isEqual from 'lodash/isEqual.js';
import { isPlainObject } from '../core/params/values.js';
import { holdsPromise, USE_A_LOADER } from '../core/promises.js';
import type { Refuse, ScopeKind } from '../core/scope.js';
import { hasNoNames, type Sealed, seal, sealedOf, takenOver, valuesUnder } from './fence.js';
import { type Joins, keepJoins } from './joins.js';
import { type Builder, type BuilderState, entityManagerOf, isRawFragment, stateOf } from './orm-internals.js';
import { isBuilder, problemWithBuilder } from './recognition.js';

/** All that restricts a builder's rows, as it stood after the last step. */
interface Restrictions {
  groups: Sealed;
  joins: Joins;
  groupBy: readonly unknown[];
  subQueries: Readonly<Record<string, string>>;
  commonTables: BuilderState['ctes'];
  source: ReturnType<typeof sourceOf>;
  type: string;
}

const HAS_PROMISE = `has a promise in its condition; ${USE_A_LOADER}`;
const USE_THE_SCOPE = 'build on the scope that it is given';

/** MikroORM's QueryBuilder as a scope that each step can only narrow. */
export const BUILDER_KIND: ScopeKind<Builder, Restrictions> = {
  recognises: isBuilder,

  copy(builder, isHeld, refuse) {
    const problem = !isHeld && problemWithBuilder(builder);
    if (problem) refuse(problem);
    const { finalized, joins, unionQuery } = stateOf(builder);
    if (unionQuery) refuse('gives a union, which ignores conditions; select from it with em.qb(Entity).from(union)');
    // Finalizing rewrites joins and paging, so that a clone would give other rows.
    if (finalized && !hasNoNames(joins))
      refuse('gives a builder that was run or compiled already; do that to a clone()');
    // A builder from anywhere else is copied, so that its owner never sees it change.
    return isHeld && !finalized ? builder : takenOver(builder);
  },

  seal(builder, condition, earlier, refuse) {
    if (condition !== undefined) {
      if (!isPlainObject(condition) && !isRawFragment(condition)) {
        refuse('must return the builder, a condition object or nothing');
      }
      if (holdsPromise(condition)) refuse(HAS_PROMISE);
      builder.andWhere(condition as Record<string, unknown>);
    }
    if (earlier) keep(earlier, builder, refuse);
    keepEntitySelected(builder);
    const { joins, groupBy, subQueries, ctes } = stateOf(builder);
    const groups = seal(builder, earlier?.groups);
    // Only the application's groups are bracketed with `$or`. Reading a built-in group would write its SQL early.
    const added = groups.cond.slice(earlier?.groups.cond.length);
    if (added.some((group) => holdsPromise(group.$or))) refuse(HAS_PROMISE);
    return {
      groups,
      joins: { ...joins },
      groupBy,
      subQueries: { ...subQueries },
      commonTables: [...ctes],
      source: sourceOf(builder),
      type: builder.type,
    };
  },

  narrowed: (builder, earlier) => ({ ...earlier, groups: sealedOf(builder) }),

  // `where({})` clears the running block's own conditions, because an `orWhere` among them could let rows through.
  empty: (builder) => builder.clone().where({}).andWhere('1 = 0'),
  limitOf(builder) {
    const { limit, offset } = stateOf(builder);
    return limit == null && !offset ? undefined : `${limit} ${offset}`;
  },
  describe: (builder) => builder.clone().getFormattedQuery(),
  repositoryOf: (builder) => entityManagerOf(builder).getRepository(builder.mainAlias.entityName),
};

/**
 * For `{ card: null }` on an inverse one-to-one, the ORM selects the card's primary key and nothing else. This adds
 * `*`.
 */
function keepEntitySelected(builder: Builder): void {
  const state = stateOf(builder);
  const { aliasName, meta } = state.mainAlias;
  const isInverseKey = (field: unknown) => {
    const prop = typeof field === 'string' ? meta.properties[field.replace(`${aliasName}.`, '')] : undefined;
    return prop?.kind === '1:1' && !prop.owner;
  };
  if (state.fields?.length && state.fields.every(isInverseKey)) state.fields = ['*', ...state.fields];
}

function sourceOf(builder: Builder) {
  const { mainAlias, schema } = stateOf(builder);
  return {
    meta: mainAlias.meta,
    alias: mainAlias.aliasName,
    from: mainAlias.rawTableName ?? mainAlias.subQuery,
    schema: schema ?? entityManagerOf(builder)?.schema,
  };
}

/** Restores the earlier restrictions that a step has loosened, or refuses the step. */
function keep(held: Restrictions, builder: Builder, refuse: Refuse): void {
  const state = stateOf(builder);
  // After `onConflict` the ORM leaves out the whole WHERE clause, even of a SELECT.
  if (![held.type, 'SELECT', 'COUNT'].includes(builder.type) || (builder.type !== 'INSERT' && 'onConflict' in state)) {
    refuse('turns the query into a write; only narrow it');
  }

  const { meta, alias, from, schema } = sourceOf(builder);
  if (held.source.schema !== undefined && schema !== held.source.schema) refuse(`changes the schema; ${USE_THE_SCOPE}`);

  const { cond, having } = held.groups;
  const isRestricted = cond.length + having.length > 0 || !hasNoNames(held.joins) || held.source.from;
  const isSameSource = meta === held.source.meta && alias === held.source.alias && isEqual(from, held.source.from);
  if (isRestricted && !isSameSource) refuse(`would drop earlier conditions, as it selects anew; ${USE_THE_SCOPE}`);

  if (!hasNoNames(held.joins) || !hasNoNames(state.joins)) keepJoins(held.joins, held.groups, builder, refuse);
  keepMeanings(held, builder, refuse);
  keepTables(held, builder, refuse);
}

/** Refuses a step that changes what an earlier condition means: by another `groupBy`, or by redefining a subquery. */
function keepMeanings(held: Restrictions, builder: Builder, refuse: Refuse): void {
  const { groupBy } = stateOf(builder);
  const isKept = (key: unknown) => groupBy.some((other) => isEqual(key, other));
  if (held.groups.having.length > 0 && !held.groupBy.every(isKept)) {
    refuse('regroups the rows under an earlier having; keep the earlier keys in groupBy');
  }

  const subQueries = stateOf(builder).subQueries;
  if (hasNoNames(held.subQueries) && hasNoNames(subQueries)) return;
  for (const name in { ...held.subQueries, ...subQueries }) {
    if (subQueries[name] !== held.subQueries[name] && valuesUnder(held.groups, (key) => key === name).length > 0) {
      refuse(`redefines '${name}', which an earlier condition uses; give the subquery another name`);
    }
  }
}

/**
 * Refuses a step that drops a common table, which may have earlier conditions, or that hides a real table behind one.
 */
function keepTables(held: Restrictions, builder: Builder, refuse: Refuse): void {
  const tables = stateOf(builder).ctes;
  for (const { name, query } of held.commonTables) {
    const isKept = tables.some((table) => table.name === name && table.query === query);
    if (!isKept) refuse(`would drop the common table '${name}'; ${USE_THE_SCOPE}`);
  }
  if (tables.length === held.commonTables.length) return;

  const entities = [...(entityManagerOf(builder)?.getMetadata().getAll().values() ?? [])];
  const taken = new Set(entities.map(({ tableName }) => tableName?.toLowerCase()));
  for (const { name, query } of tables) {
    if (taken.has(name.toLowerCase()) && !held.commonTables.some((table) => table.query === query)) {
      refuse(`redefines the table '${name}'; give the common table another name`);
    }
  }
}
