import isEqual from 'lodash/isEqual.js';
import type { Refuse } from '../core/scope.js';
import { type Groups, isEmpty, valuesUnder } from './fence.js';
import { type Builder, type Join, stateOf } from './orm-internals.js';

export type Joins = Readonly<Record<string, Join>>;

const TARGET = ['subquery', 'table', 'schema'];
const INNER = 'inner join';
/** A `pivot join` is the left join that the ORM makes when it needs only the pivot table. */
const PLAIN = [INNER, 'left join', 'pivot join'];

/** Puts back the `earlier` joins that a step has loosened, or refuses the step. */
export function keepJoins(earlier: Joins, groups: Groups, builder: Builder, refuse: Refuse): void {
  const { joins } = stateOf(builder);
  for (const [key, before] of Object.entries(earlier)) {
    const now = joins[key];
    if (!now) refuse(`would drop the join '${before.alias}'; build on the scope that it is given`);
    if (now !== before) joins[key] = merged(before, now, refuse);
  }

  const aliases = new Set([builder.alias]);
  for (const [key, join] of Object.entries(joins)) {
    if (aliases.has(join.alias)) refuse(`joins as '${join.alias}', which is in use; use another alias`);
    aliases.add(join.alias);
    if (join.type === INNER && earlier[key]?.type !== INNER) checkNesting(join, joins, groups, refuse);
  }
}

/**
 * Merges two joins with one alias, as when two blocks need the same relation. The ORM would keep the second join. This
 * function keeps the narrower join.
 */
function merged(before: Join, now: Join, refuse: Refuse): Join {
  const isSameTarget = TARGET.every((part) => Reflect.get(now, part) === Reflect.get(before, part));
  const isPlain = PLAIN.includes(now.type) && PLAIN.includes(before.type);
  if (isSameTarget && isEqual(now.cond, before.cond)) {
    if (now.type === before.type) return now;
    if (isPlain) return before.type === INNER ? { ...now, type: INNER } : now;
  }
  const isNoTighter = now.type === before.type || before.type === INNER;
  if (isEmpty(now.cond) && now.prop.name !== '__subquery__' && isNoTighter) {
    return { ...before, cond: { ...before.cond } };
  }
  return refuse(`joins again as '${before.alias}', which would replace that join; use another alias`);
}

/**
 * The ORM nests an inner join inside the left join above it. The left join then gives NULLs where it gave a row before,
 * so an earlier test for NULL would match more rows.
 */
function checkNesting(join: Join, joins: Joins, groups: Groups, refuse: Refuse): void {
  const { kind, nullable } = join.prop;
  if (kind === 'm:1' && !nullable && isEmpty(join.cond)) return;
  const above = ({ ownerAlias }: Join) => Object.values(joins).find(({ alias }) => alias === ownerAlias);
  const seen = new Set([join]);
  for (let owner = above(join); owner && !seen.has(owner); owner = above(owner)) {
    seen.add(owner);
    const prefix = `${owner.alias}.`;
    if (owner.type !== INNER && valuesUnder(groups, (key) => key.startsWith(prefix)).some(matchesNull)) {
      refuse(`joins '${join.alias}' inside '${owner.alias}', which an earlier condition tests for NULL; use leftJoin`);
    }
  }
}

const matchesNull = (value: unknown): boolean =>
  value === null || isEqual(value, { $eq: null }) || isEqual(value, { $exists: false });
