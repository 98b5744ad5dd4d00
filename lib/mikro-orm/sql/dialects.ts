// Every difference between the databases, with its reason. No other module asks which database it is on.
import { BaseMySqlPlatform, BasePostgreSqlPlatform, type Platform, SqlitePlatform } from '@mikro-orm/sql';
import { type Sql, sql, verbatim } from './fragment.js';
import { isAscii, type Pattern, toGlob, toLike, toRegex } from './patterns.js';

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
  toMany: boolean;
  /** Whether the statement stops after a page of matches, or has to find them all. */
  stopsEarly: boolean;
}

export interface Dialect {
  /** Whether NULL sorts as if it were below every value. */
  nullsAreLowest: boolean;
  /** Whether `(a, b) > (1, 2)` seeks in an index. */
  seeksByRow: boolean;
  /** Whether column types bound what a column holds. */
  hasStrictTypes: boolean;
  /** Whether the driver rounds integers above 2^53. */
  roundsBigInts: boolean;
  /** Whether `key in (select …)` beats `exists (…)`. A negation is always `not exists`: `not in` trips over NULL. */
  prefersIn(subquery: Subquery): boolean;
  /** A match that ignores case, but not accents. */
  matches(text: Sql, pattern: Pattern): Sql;
  asText(value: Sql): Sql;
  /** A number rounded as a four-byte float column rounds it. */
  asSingle(value: number): unknown;
  /** A value taken out of JSON, as its own type. */
  fromJson(value: Sql, kind: Kind): Sql;
  /** An expression for which `order by` and `<` agree. */
  sortable(value: Sql, kind: Kind): Sql;
  /** A sort key as text that loses nothing. Cursors store it, so it is part of their format. */
  keyText(value: Sql, kind: Kind): Sql;
  /** The value that `keyText` stands for, or `undefined` if it cannot have come from there. */
  keyValue(text: string, kind: Kind): unknown;
  /** Whether the database refused a literal as no value of its type. */
  isBadLiteral(error: { code?: unknown }): boolean;
}

const NUMERAL = /^-?\d{1,400}(\.\d{1,400})?(e[+-]?\d{1,3})?$/;
const like = (text: Sql, pattern: Pattern) => sql`${text} like ${toLike(pattern)} escape '!'`;

const sqlite: Dialect = {
  nullsAreLowest: true,
  seeksByRow: true,
  hasStrictTypes: false,
  roundsBigInts: true,
  // It plans neither as a join: IN builds its whole list first, and EXISTS looks up row by row.
  prefersIn: ({ stopsEarly }) => !stopsEarly,
  // LIKE and lower() know the case of ASCII letters only.
  matches: (text, pattern) => (isAscii(pattern) ? like(text, pattern) : sql`${text} glob ${toGlob(pattern)}`),
  asText: (value) => sql`cast(${value} as text)`,
  asSingle: (value) => value,
  fromJson: (value) => value,
  sortable: (value) => value,
  // Types belong to values, not columns, and quote() shows which one a value has.
  keyText: (value) => sql`quote(${value})`,
  keyValue(text) {
    if (text === 'NULL') return null;
    if (NUMERAL.test(text) || /^X'([\dA-F]{2})*'$/.test(text)) return verbatim(text);
    return /^'.*'$/s.test(text) ? text.slice(1, -1).replaceAll("''", "'") : undefined;
  },
  isBadLiteral: () => false,
};

const POSTGRESQL_NUMBER = /^(-?\d+(\.\d+)?(e[+-]\d+)?|-?Infinity|NaN)$/;
const POSTGRESQL_MOMENT = /^(\d{4,}-\d\d-\d\d[-+ :.\dBC]*|-?infinity)$/;
const POSTGRESQL_TEXTS: Partial<Record<Kind, RegExp>> = {
  integer: /^-?\d{1,19}$/,
  decimal: POSTGRESQL_NUMBER,
  float: POSTGRESQL_NUMBER,
  boolean: /^(true|false)$/,
  date: POSTGRESQL_MOMENT,
  datetime: POSTGRESQL_MOMENT,
  uuid: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/,
};

const postgresql: Dialect = {
  nullsAreLowest: false,
  seeksByRow: true,
  hasStrictTypes: true,
  roundsBigInts: false,
  // Both become a semi-join; under an OR only EXISTS can still be run either way.
  prefersIn: () => false,
  // What ILIKE knows about case depends on the locale: under C, ASCII only.
  matches: (text, pattern) =>
    isAscii(pattern) ? sql`${text} ilike ${toLike(pattern)} escape '!'` : sql`${text} ~ ${toRegex(pattern)}`,
  asText: (value) => sql`cast(${value} as text)`,
  asSingle: (value) => sql`cast(${value} as real)`,
  // `->>` gives text.
  fromJson: (value, kind) =>
    kind === 'boolean' ? sql`cast(${value} as boolean)` : isNumeric(kind) ? sql`cast(${value} as numeric)` : value,
  sortable: (value) => value,
  // A quoted literal takes on the type of what it is compared with.
  keyText: (value) => sql`cast(${value} as text)`,
  keyValue: (text, kind) => (POSTGRESQL_TEXTS[kind]?.test(text) === false ? undefined : text),
  isBadLiteral: ({ code }) => ['22P02', '22003', '22007', '22008', '22009', '22023'].includes(code as string),
};

const mariadb: Dialect = {
  nullsAreLowest: true,
  // It scans for a row comparison.
  seeksByRow: false,
  hasStrictTypes: true,
  roundsBigInts: false,
  // Only IN is planned as a semi-join when subqueries nest.
  prefersIn: () => true,
  // The default collation ignores accents too, and a binary one minds case.
  matches: (text, pattern) =>
    sql`lower(convert(${text} using utf8mb4)) collate utf8mb4_bin like lower(${toLike(pattern)}) escape '!'`,
  asText: (value) => sql`cast(${value} as char)`,
  asSingle: (value) => sql`cast(${value} as float)`,
  // json_value gives text.
  fromJson: (value, kind) => (isNumeric(kind) || kind === 'boolean' ? sql`cast(${value} as double)` : value),
  // An enum sorts by its position but compares as text.
  sortable: (value, kind) => (kind === 'enum' ? sql`concat(${value})` : value),
  // A number compared with text is rounded to a double, so the first sign tells the two apart. A float prints six digits.
  keyText(value, kind) {
    if (kind === 'binary') return sql`concat('x', hex(${value}))`;
    const exact = kind === 'float' ? sql`cast(${value} as double)` : value;
    return sql`concat(charset(${value}) = 'binary', ${exact})`;
  },
  keyValue(text) {
    const value = text.slice(1);
    if (text[0] === 'x') return /^([\dA-F]{2})*$/.test(value) ? verbatim(`x'${value}'`) : undefined;
    if (text[0] === '1' && NUMERAL.test(value)) return Number.isFinite(Number(value)) ? verbatim(value) : undefined;
    return text[0] === '0' || text[0] === '1' ? value : undefined;
  },
  isBadLiteral: ({ code }) => code === 'ER_ILLEGAL_PARAMETER_DATA_TYPES2_FOR_OPERATION',
};

export const isNumeric = (kind: Kind): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';

export function dialectOf(platform: Platform): Dialect | undefined {
  if (platform instanceof SqlitePlatform) return sqlite;
  if (platform instanceof BasePostgreSqlPlatform) return postgresql;
  return platform instanceof BaseMySqlPlatform ? mariadb : undefined;
}
