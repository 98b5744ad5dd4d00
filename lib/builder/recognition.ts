// The fence relies on members that MikroORM does not promise to keep. If a release moved those members, the fence would
// stop working without a sign. So each class of builder is tested once before it is trusted.
import { isPlainObject } from '../core/params/values.js';
import { bracketed } from './fence.js';
import { type Builder, isRawFragment, ormMethod, stateOf } from './orm-internals.js';

const OBJECTS = ['cond', 'having', 'joins', 'aliases', 'subQueries', 'mainAlias'] as const;
const LISTS = ['orderBy', 'groupBy', 'ctes', 'populate'] as const;

const PROBES = [hasKnownState, obeysItsState, showsItsSource, takesAnyStatement];
const TRUSTED = new WeakSet<object>();

/** Looks for two public methods that every version of MikroORM's builder has, and that other libraries lack. */
export function isBuilder(scope: unknown): scope is Builder {
  return typeof scope === 'object' && scope !== null && 'getFormattedQuery' in scope && 'getResultList' in scope;
}

export function hasKnownInternals(builder: Builder): boolean {
  const prototype = Object.getPrototypeOf(builder);
  if (TRUSTED.has(prototype)) return true;
  try {
    if (!PROBES.every((passes) => passes(builder))) return false;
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
 * Whether conditions enter through `where` and `having`, are kept in the state, and are compiled by `getNativeQuery`.
 * Each sealed group must get brackets of its own.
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

/** Whether the state shows what else restricts the rows: a join's conditions, the schema, the limit and the offset. */
function showsItsSource(builder: Builder): boolean {
  const fragment = blankOf(builder).toRaw();
  const probe = blankOf(builder).join(fragment, 'joined', { 'joined.a': 1 }).withSchema('probed').limit(2, 3);
  const { joins, schema, limit, offset } = stateOf(probe);
  const [join] = Object.values(joins);
  const showsJoin = join?.alias === 'joined' && join.type === 'inner join' && 'joined.a' in join.cond;
  return isRawFragment(fragment) && showsJoin && schema === 'probed' && limit === 2 && offset === 3;
}

/** Whether a builder runs any SQL that is put in `unionQuery`. If not, `lineOfBuilder` would compile a statement for nothing. */
function takesAnyStatement(builder: Builder): boolean {
  const probe = blankOf(builder);
  stateOf(probe).unionQuery = { sql: 'select 1', params: [] };
  return probe.toQuery().sql === 'select 1';
}
