import isEqual from 'lodash/isEqual.js';
import { DeclarationError } from '../core/errors.js';
import { isPlainObject } from '../core/params/values.js';
import { type Groups, isEmpty, seal, takenOver, valuesUnder } from './fence.js';
import { type Joins, keepJoins, type Refuse } from './joins.js';
import {
  type Builder,
  type BuilderState,
  entityManagerOf,
  isBuilder,
  isRawFragment,
  stateOf,
} from './orm-internals.js';

/** All that restricts a builder's rows, as it stood after the last step. */
interface Restrictions {
  groups: Groups;
  joins: Joins;
  groupBy: readonly unknown[];
  subQueries: Readonly<Record<string, string>>;
  commonTables: BuilderState['ctes'];
  source: ReturnType<typeof sourceOf>;
  type: string;
}

const USE_THE_SCOPE = 'build on the scope that it is given';

/** The scope of a resolution. If that is a QueryBuilder, each step can only narrow it; any other is passed along. */
export class NarrowingScope {
  value: unknown;
  #held: Restrictions | undefined;

  /** Takes what a step returned, or `undefined` if it returned nothing. */
  advance(returned: unknown, owner: string, step: string): void {
    const next = returned ?? this.value;
    if (!this.#held && !isBuilder(next)) {
      this.value = next;
      return;
    }
    const refuse: Refuse = (problem) => {
      throw new DeclarationError(owner, `${step} ${problem}`);
    };
    const builder = isBuilder(next) ? this.#own(next, refuse) : this.#withCondition(next, refuse);
    if (this.#held) keep(this.#held, builder, refuse);
    const { joins, groupBy } = stateOf(builder);
    this.#held = {
      groups: seal(builder, this.#held?.groups),
      joins: { ...joins },
      groupBy,
      subQueries: { ...stateOf(builder).subQueries },
      commonTables: [...stateOf(builder).ctes],
      source: sourceOf(builder),
      type: builder.type,
    };
    this.value = builder;
  }

  /** A builder from anywhere else is copied, so that its owner never sees it change. */
  #own(builder: Builder, refuse: Refuse): Builder {
    const { finalized, joins, unionQuery } = stateOf(builder);
    if (unionQuery) refuse('gives a union, which ignores conditions; select from it with em.qb(Entity).from(union)');
    // Finalizing rewrites joins and paging, so that a clone would give other rows.
    if (finalized && Object.keys(joins).length > 0) {
      refuse('gives a builder that was run or compiled already; do that to a clone()');
    }
    return builder === this.value && !finalized ? builder : takenOver(builder);
  }

  #withCondition(condition: unknown, refuse: Refuse): Builder {
    if (!isPlainObject(condition) && !isRawFragment(condition)) {
      refuse('must return the builder, a condition object or nothing');
    }
    return this.#own(this.value as Builder, refuse).andWhere(condition as never);
  }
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

function keep(held: Restrictions, builder: Builder, refuse: Refuse): void {
  const state = stateOf(builder);
  // After `onConflict` the ORM leaves out the whole WHERE clause, even of a SELECT.
  if (![held.type, 'SELECT', 'COUNT'].includes(builder.type) || (builder.type !== 'INSERT' && 'onConflict' in state)) {
    refuse('turns the query into a write; only narrow it');
  }

  const { meta, alias, from, schema } = sourceOf(builder);
  if (held.source.schema !== undefined && schema !== held.source.schema) refuse(`changes the schema; ${USE_THE_SCOPE}`);

  const { cond, having } = held.groups;
  const isRestricted = cond.length + having.length > 0 || !isEmpty(held.joins) || held.source.from;
  const isSameSource = meta === held.source.meta && alias === held.source.alias && isEqual(from, held.source.from);
  if (isRestricted && !isSameSource) refuse(`would drop earlier conditions, as it selects anew; ${USE_THE_SCOPE}`);

  if (!isEmpty(held.joins) || !isEmpty(state.joins)) keepJoins(held.joins, held.groups, builder, refuse);
  keepMeanings(held, builder, refuse);
  keepTables(held, builder, refuse);
}

/** An earlier condition can be left as it is and still come to mean something else. */
function keepMeanings(held: Restrictions, builder: Builder, refuse: Refuse): void {
  const { groupBy } = stateOf(builder);
  const isKept = (key: unknown) => groupBy.some((other) => isEqual(key, other));
  if (held.groups.having.length > 0 && !held.groupBy.every(isKept)) {
    refuse('regroups the rows under an earlier having; keep the earlier keys in groupBy');
  }

  const subQueries = stateOf(builder).subQueries;
  for (const name in { ...held.subQueries, ...subQueries }) {
    if (subQueries[name] !== held.subQueries[name] && valuesUnder(held.groups, (key) => key === name).length > 0) {
      refuse(`redefines '${name}', which an earlier condition uses; give the subquery another name`);
    }
  }
}

/** A common table hides a real one of its name, and may itself be where the earlier conditions are. */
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
