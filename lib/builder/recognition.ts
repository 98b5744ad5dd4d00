// The fence works through members that MikroORM does not promise to keep. Where they have moved, it would be off
// without a sign, so each kind of builder is tried once before it is trusted.
import { isPlainObject } from '../core/params/values.js';
import { bracketed } from './fence.js';
import { type Builder, isRawFragment, ormMethod, stateOf } from './orm-internals.js';

const OBJECTS = ['cond', 'having', 'joins', 'aliases', 'subQueries', 'mainAlias'] as const;
const LISTS = ['orderBy', 'groupBy', 'ctes', 'populate'] as const;

const TRUSTED = new WeakSet<object>();

/** By public methods alone, which every version of MikroORM's builder has and no other library's does. */
export function isBuilder(scope: unknown): scope is Builder {
  return typeof scope === 'object' && scope !== null && 'getFormattedQuery' in scope && 'getResultList' in scope;
}

export function hasKnownInternals(builder: Builder): boolean {
  const prototype = Object.getPrototypeOf(builder);
  if (TRUSTED.has(prototype)) return true;
  try {
    if (![hasKnownState, obeysItsState, showsItsSource, takesAnyStatement].every((holds) => holds(builder)))
      return false;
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

const blankOf = (builder: Builder) => ormMethod(builder, 'clone').call(builder, true) as Builder;

/**
 * Whether conditions come in through `where` and `having`, live in the state, and leave through `getNativeQuery`, each
 * sealed group in brackets of its own.
 */
function obeysItsState(builder: Builder): boolean {
  const probe = blankOf(builder);
  const calls: string[] = [];
  for (const name of ['where', 'having', 'getNativeQuery'] as const) {
    const method = ormMethod(probe, name);
    const counted = (...args: unknown[]) => calls.push(name) && method.apply(probe, args);
    Object.assign(probe, { [name]: counted });
  }
  probe.andWhere('2 = 2').orWhere('2 = 2').andHaving('2 = 2').orHaving('2 = 2');
  if (String(calls) !== 'where,where,having,having') return false;

  const { cond, having } = stateOf(blankOf(builder).where('1 = 0').having('1 = 0'));
  Object.assign(stateOf(probe), { cond: { $and: bracketed(cond) }, having: { $and: bracketed(having) } });
  const statements = [probe.clone().getQuery(), probe.getQuery()];
  const obeys = (sql: string) => !sql.includes('2 = 2') && /where \(\(1 = 0\)\).* having \(\(1 = 0\)\)/s.test(sql);
  return calls.includes('getNativeQuery') && statements.every(obeys);
}

/** Whether the state tells what else restricts the rows: a join's conditions, the schema and the bounds. */
function showsItsSource(builder: Builder): boolean {
  const fragment = blankOf(builder).toRaw();
  const probe = blankOf(builder).join(fragment, 'joined', { 'joined.a': 1 }).withSchema('probed').limit(2, 3);
  const { joins, schema, limit, offset } = stateOf(probe);
  const [join] = Object.values(joins);
  const showsJoin = join?.alias === 'joined' && join.type === 'inner join' && 'joined.a' in join.cond;
  return isRawFragment(fragment) && showsJoin && schema === 'probed' && limit === 2 && offset === 3;
}

/** A count is run as a union's statement. If that were ignored, a blank builder would read the whole table. */
function takesAnyStatement(builder: Builder): boolean {
  const probe = blankOf(builder);
  stateOf(probe).unionQuery = { sql: 'select 1', params: [] };
  return probe.toQuery().sql === 'select 1';
}
