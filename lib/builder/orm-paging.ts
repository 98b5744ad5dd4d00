// Corrects, through MikroORM's private members, how a builder pages the rows that a join repeats.
import type { EntityMetadata } from '@mikro-orm/sql';
import { escapesWithBackslash } from './literals.js';
import { type Builder, type Compiled, platformOf, stateOf } from './orm-internals.js';

/**
 * Replaces the ORM's method. MariaDB's version compares primary keys as JSON, where different integers beyond 2^53
 * count as equal. So MariaDB gets the version of the base class.
 */
export function wrapPaginateSubQuery(this: Builder, meta: EntityMetadata): void {
  let base = Object.getPrototypeOf(this);
  while ('wrapPaginateSubQuery' in Object.getPrototypeOf(base)) base = Object.getPrototypeOf(base);
  base.wrapPaginateSubQuery.call(this, meta);
  const { $in: keys } = Object.values(stateOf(this).cond)[0] as { $in: Compiled };
  keys.sql = withoutAliasMarks(keys.sql, this);

  const mayBeMariaDb = escapesWithBackslash(platformOf(this));
  if (!mayBeMariaDb || stateOf(this).orderBy.length > 0) return;
  // MariaDB may run a grouped subquery without an order once for each outer row, and apply the limit to each row alone.
  // Another select around the subquery prevents that. Its own limit keeps the two selects from being merged.
  keys.sql = `select * from (${keys.sql} limit ${Number.MAX_SAFE_INTEGER}) as _keys`;
}

/**
 * The ORM has written the values of the order into the subquery's SQL, and will replace `[::alias::]` in that SQL once
 * more. By now only a value can contain that text, so its literal is split in two. The value stays the same.
 */
function withoutAliasMarks(sql: string, builder: Builder): string {
  return sql.replaceAll('[::alias::]', () => {
    // The servers join two literals across a line break. SQLite needs an operator.
    const isServer =
      escapesWithBackslash(platformOf(builder)) || platformOf(builder).getDefaultSchemaName() !== undefined;
    return `[::'${isServer ? '\n' : ' || '}'alias::]`;
  });
}
