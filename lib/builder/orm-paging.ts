// Corrects, through MikroORM's private members, how a builder pages the rows that a join repeats.
import type { EntityMetadata, RawQueryFragment } from '@mikro-orm/sql';
import escapeRegExp from 'lodash/escapeRegExp.js';
import pickBy from 'lodash/pickBy.js';
import { escapesWithBackslash } from './literals.js';
import {
  type Builder,
  type Compiled,
  type Condition,
  type Join,
  plainClone,
  platformOf,
  stateOf,
} from './orm-internals.js';

/**
 * Replaces the ORM's method. MariaDB's version compares primary keys as JSON, where different integers beyond 2^53
 * count as equal. So MariaDB gets the version of the base class.
 */
export function wrapPaginateSubQuery(this: Builder, meta: EntityMetadata): void {
  let base = Object.getPrototypeOf(this);
  while ('wrapPaginateSubQuery' in Object.getPrototypeOf(base)) base = Object.getPrototypeOf(base);
  withRawOrder(this, () => base.wrapPaginateSubQuery.call(this, meta));
  const { $in: keys } = Object.values(stateOf(this).cond)[0] as { $in: Compiled };
  keys.sql = withoutAliasMarks(keys.sql, this);

  const mayBeMariaDb = escapesWithBackslash(platformOf(this));
  if (!mayBeMariaDb || stateOf(this).orderBy.length > 0) return;
  // MariaDB may run a grouped subquery without an order once for each outer row, and apply the limit to each row alone.
  // Another select around the subquery prevents that. Its own limit keeps the two selects from being merged.
  keys.sql = `select * from (${keys.sql} limit ${Number.MAX_SAFE_INTEGER}) as _keys`;
}

const isOnPostgresql = (builder: Builder): boolean => platformOf(builder).getDefaultSchemaName() !== undefined;

/**
 * The ORM does not look into the SQL of a sort term. If the term reads a to-one join, the ORM would drop that join from
 * the outer statement. PostgreSQL would also refuse the term in the subquery, which is grouped by the primary key.
 */
function withRawOrder(builder: Builder, wrap: () => void): void {
  const state = stateOf(builder);
  const [order, joins] = [state.orderBy, { ...state.joins }];
  const isToOneJoin = ({ prop }: Join) => ['m:1', '1:1'].includes(prop.kind);
  if (!Object.values(joins).some(isToOneJoin)) {
    wrap();
    return;
  }
  // The class comes from a fragment, since this module must load without the ORM.
  const Fragment = plainClone(builder, true).toRaw().constructor as typeof RawQueryFragment;
  const pathTo = (alias: string | undefined): Join[] =>
    Object.values(joins).flatMap((join) => (join.alias === alias ? [join, ...pathTo(join.ownerAlias)] : []));
  const needed = new Set<unknown>();

  const grouped = (term: Condition, name: string | symbol): Condition => {
    const fragment = Fragment.getKnownFragment(name);
    const isNamed = (alias: string) =>
      new RegExp(`(?<![\\w.])${escapeRegExp(alias)}["\`]?\\.`).test(fragment?.sql ?? '');
    const read = Object.values(joins).flatMap(({ alias }) => (isNamed(alias) ? pathTo(alias) : []));
    const isToOne = read.length > 0 && read.every(isToOneJoin);
    for (const join of isToOne ? read : []) needed.add(join);
    // All rows of a group have the same value. Unlike `min`, this aggregate takes every type.
    const key =
      fragment && isToOne && isOnPostgresql(builder)
        ? new Fragment(`(array_agg(${fragment.sql}))[1]`, [...fragment.params])
        : name;
    return Object.fromEntries([[key, term[name]]]);
  };
  state.orderBy = order.flatMap((term) => Reflect.ownKeys(term).map((name) => grouped(term, name)));
  wrap();
  state.orderBy = order;
  if (needed.size > 0) state.joins = pickBy(joins, (join, key) => needed.has(join) || key in state.joins);
}

/**
 * The ORM has written the values of the order into the subquery's SQL, and will replace `[::alias::]` in that SQL once
 * more. By now only a value can contain that text, so its literal is split in two. The value stays the same.
 */
function withoutAliasMarks(sql: string, builder: Builder): string {
  return sql.replaceAll('[::alias::]', () => {
    // The servers join two literals across a line break. SQLite needs an operator.
    const isServer = escapesWithBackslash(platformOf(builder)) || isOnPostgresql(builder);
    return `[::'${isServer ? '\n' : ' || '}'alias::]`;
  });
}
