// The fence works through members that MikroORM does not promise to keep. Where they have moved, it would be off
// without a sign, so each kind of builder is tried once before it is trusted.
import { isPlainObject } from '../core/params/values.js';
import { type Builder, ormMethod, stateOf } from './orm-internals.js';

const OBJECTS = ['cond', 'having', 'joins', 'aliases', 'subQueries', 'mainAlias'] as const;
const LISTS = ['orderBy', 'groupBy', 'ctes', 'populate'] as const;
const NO_ROWS = '1 = 0';

const TRUSTED = new WeakSet<object>();

/** By public methods alone, which every version of MikroORM's builder has and no other library's does. */
export function isBuilder(scope: unknown): scope is Builder {
  return typeof scope === 'object' && scope !== null && 'getFormattedQuery' in scope && 'getResultList' in scope;
}

export function hasKnownInternals(builder: Builder): boolean {
  const prototype = Object.getPrototypeOf(builder);
  if (TRUSTED.has(prototype)) return true;
  try {
    if (!hasKnownState(builder) || !obeysItsState(builder)) return false;
  } catch {
    return false;
  }
  TRUSTED.add(prototype);
  return true;
}

function hasKnownState(builder: Builder): boolean {
  const state = stateOf(builder);
  return (
    OBJECTS.every((name) => isPlainObject(state[name])) &&
    LISTS.every((name) => Array.isArray(state[name])) &&
    typeof state.finalized === 'boolean'
  );
}

/** Whether conditions come in through `where` and `having`, live in the state, and leave through `getNativeQuery`. */
function obeysItsState(builder: Builder): boolean {
  const probe = ormMethod(builder, 'clone').call(builder, true) as Builder;
  const calls: string[] = [];
  for (const name of ['where', 'having', 'getNativeQuery'] as const) {
    const method = ormMethod(probe, name);
    const counted = (...args: unknown[]) => calls.push(name) && method.apply(probe, args);
    Object.assign(probe, { [name]: counted });
  }
  probe.andWhere('2 = 2').orWhere('2 = 2').andHaving('2 = 2').orHaving('2 = 2');
  if (String(calls) !== 'where,where,having,having') return false;

  Object.assign(stateOf(probe), { cond: { $or: [] }, having: { $or: [] } });
  const statements = [probe.clone().getQuery(), probe.getQuery()];
  const obeys = (sql: string) => !sql.includes('2 = 2') && sql.split(NO_ROWS).length > 2;
  return calls.includes('getNativeQuery') && statements.every(obeys);
}
