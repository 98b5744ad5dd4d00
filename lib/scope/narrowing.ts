import isEqual from 'lodash/isEqual.js';
import { DeclarationError } from '../errors.js';
import { isPlainObject } from '../params/values.js';
import { fencedCopy, type Groups, isEmpty, seal } from './fence.js';
import { type Builder, entityManagerOf, isBuilder, isRawFragment, type Join, stateOf } from './orm-internals.js';

/** All that restricts a builder's rows, as it stood after the last step. */
interface Restrictions {
  groups: Groups;
  joins: Readonly<Record<string, Join>>;
  source: ReturnType<typeof sourceOf>;
  type: string;
}

type Refuse = (problem: string) => never;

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
    const groups = seal(builder, this.#held?.groups);
    this.#held = { groups, joins: { ...stateOf(builder).joins }, source: sourceOf(builder), type: builder.type };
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
    return builder === this.value && !finalized ? builder : fencedCopy(builder);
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
  if (![held.type, 'SELECT', 'COUNT'].includes(builder.type)) refuse('turns the query into a write; only narrow it');

  const { meta, alias, from, schema } = sourceOf(builder);
  if (held.source.schema !== undefined && schema !== held.source.schema) refuse(`changes the schema; ${USE_THE_SCOPE}`);

  const joins = Object.entries(held.joins);
  const isRestricted = held.groups.cond.length + held.groups.having.length + joins.length > 0 || held.source.from;
  const isSameSource = meta === held.source.meta && alias === held.source.alias && isEqual(from, held.source.from);
  if (isRestricted && !isSameSource) refuse(`would drop earlier conditions, as it selects anew; ${USE_THE_SCOPE}`);
  if (joins.length > 0) keepJoins(joins, builder, refuse);
}

function keepJoins(earlier: [string, Join][], builder: Builder, refuse: Refuse): void {
  const { joins } = stateOf(builder);
  for (const [key, before] of earlier) {
    const now = joins[key];
    if (now === before) continue;
    if (!now) refuse(`would drop the join '${before.alias}'; ${USE_THE_SCOPE}`);
    const isSameKind = now.type === before.type && now.subquery === before.subquery;
    if (isSameKind && isEqual(now.cond, before.cond)) continue;
    // Two blocks may well need the same relation; the second join then adds nothing, and the first one stands.
    const addsNothing = isEmpty(now.cond) && !now.subquery && (isSameKind || before.type === 'inner join');
    if (!addsNothing) refuse(`joins again as '${before.alias}', which would replace that join; use another alias`);
    joins[key] = { ...before, cond: { ...before.cond } };
  }
  const aliases = [builder.alias, ...Object.values(joins).map((join) => join.alias)];
  const taken = aliases.find((alias, position) => aliases.indexOf(alias) < position);
  if (taken) refuse(`joins as '${taken}', which is in use; use another alias`);
}
