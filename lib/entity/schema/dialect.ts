// What differs between the databases. `sql/dialects` has a record for each, and no other module asks which one it is on.
import type { Sql } from './fragment.js';
import type { Pattern } from './patterns.js';

/** What a column holds, as far as filters and sorts care. */
export type Kind =
  | 'text'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'time'
  | 'uuid'
  | 'enum'
  | 'binary'
  | 'other';

export interface Subquery {
  negated: boolean;
  /** Whether a unique value names the one related row that can match. */
  isLookup: boolean;
  /** Whether the statement stops after a page of matches, or has to find them all. */
  stopsEarly: boolean;
}

/** `exists (select …)`, `key in (select …)` or `key = (select …)` */
type Shape = 'exists' | 'in' | 'equals';

export interface Dialect {
  /** Whether NULL sorts as if it were below every value. */
  nullsAreLowest: boolean;
  /** Whether `(a, b) > (1, 2)` seeks in an index. */
  seeksByRow: boolean;
  /** Whether column types bound what a column holds. */
  hasStrictTypes: boolean;
  /** Whether the driver rounds integers above 2^53. */
  roundsBigInts: boolean;
  /** Whether two statements can run at once. */
  hasPool: boolean;
  /** The quickest way to test for a related row. */
  shapeOf(subquery: Subquery): Shape;
  /** How many subqueries it may turn into joins before choosing their order takes longer than running them. */
  mostSemiJoins: number;
  /** A match that ignores case, but not accents. */
  matches(text: Sql, pattern: Pattern): Sql;
  asText(value: Sql): Sql;
  asDouble(value: Sql): Sql;
  /** A number rounded as a four-byte float column rounds it. */
  asSingle(value: number): unknown;
  /** A value taken out of JSON, as its own type. */
  fromJson(value: Sql, kind: Kind): Sql;
  /** An expression for which `order by` and `<` agree. */
  sortable(value: Sql, kind: Kind, columnType?: string): Sql;
  /** `is null`, such that an index on the key and those after it is sought in both directions. */
  keyIsNull(value: Sql): Sql;
  /** A sort key as text that loses nothing. Cursors store it, so it is part of their format. */
  keyText(value: Sql, kind: Kind): Sql;
  /** The value that `keyText` stands for, or `undefined` if it cannot have come from there. */
  keyValue(text: string, kind: Kind): unknown;
  /** Whether the database refused a literal as no value of its type. */
  isBadLiteral(error: { code?: unknown; errno?: unknown }): boolean;
}

export const isNumeric = (kind: Kind): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';
