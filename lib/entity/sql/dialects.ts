// Every difference between the databases, with its reason. No other module asks which database it is on.
import { BaseMySqlPlatform, BasePostgreSqlPlatform, type Platform, SqlitePlatform } from '@mikro-orm/sql';
import { type Sql, sql, verbatim } from '../schema/fragment.js';
import { isAscii, type Pattern, toGlob, toLike, toRegex } from '../schema/patterns.js';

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
  isBadLiteral(error: { code?: unknown }): boolean;
}

const NUMERAL = /^-?\d{1,400}(\.\d{1,400})?(e[+-]?\d{1,3})?$/;
const isNull = (value: Sql) => sql`${value} is null`;
const like = (text: Sql, pattern: Pattern) => sql`${text} like ${toLike(pattern)} escape '!'`;

const sqlite: Dialect = {
  nullsAreLowest: true,
  seeksByRow: true,
  hasStrictTypes: false,
  roundsBigInts: true,
  hasPool: false,
  // It plans neither as a join: IN builds its whole list first, and EXISTS looks up row by row.
  shapeOf: ({ stopsEarly, isLookup }) => (isLookup ? 'equals' : stopsEarly ? 'exists' : 'in'),
  mostSemiJoins: Infinity,
  // LIKE and lower() know the case of ASCII letters only.
  matches: (text, pattern) => (isAscii(pattern) ? like(text, pattern) : sql`${text} glob ${toGlob(pattern)}`),
  asText: (value) => sql`cast(${value} as text)`,
  asSingle: (value) => value,
  // JSON holds a decimal as text, and a timestamp in ISO form, where a column holds milliseconds.
  fromJson(value, kind) {
    if (kind === 'datetime') return sql`round(unixepoch(${value}, 'subsec') * 1000)`;
    return isNumeric(kind) ? sql`cast(${value} as numeric)` : value;
  },
  sortable: (value) => value,
  keyIsNull: isNull,
  // Types belong to values, not columns, and quote() shows which one a value has.
  keyText: (value) => sql`quote(${value})`,
  keyValue(text) {
    if (text === 'NULL') return null;
    if (NUMERAL.test(text) || /^X'([\dA-F]{2})*'$/.test(text)) return verbatim(text);
    return /^'.*'$/s.test(text) && !text.includes('\0') ? text.slice(1, -1).replaceAll("''", "'") : undefined;
  },
  isBadLiteral: () => false,
};

const CLOCK = /(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?|24:00:00)(Z|[+-](0\d|1[0-5])(:[0-5]\d){0,2})?/.source;
const MOMENT = new RegExp(`^(?<year>\\d{4,5})-(?<day>\\d\\d-\\d\\d)([ T]${CLOCK})?(?<bc> BC)?$`);
const NO_NUMERAL = /^(-?Infinity|NaN)$/;

function isMoment(text: string): boolean {
  const { year, day, bc } = MOMENT.exec(text)?.groups ?? {};
  if (!day) return /^-?infinity$/.test(text);
  // The calendar repeats every 400 years, and has no year 0.
  const date = `${2000 + ((bc ? 1 - Number(year) : Number(year)) % 400)}-${day}`;
  return Number(year) > 0 && !(bc && Number(year) > 4713) && Boolean(new Date(date).toJSON()?.startsWith(date));
}

function isDouble(text: string): boolean {
  const isLost = Number(text) === 0 && /^[^e]*[1-9]/.test(text);
  return NO_NUMERAL.test(text) || (NUMERAL.test(text) && Number.isFinite(Number(text)) && !isLost);
}

/** A literal that PostgreSQL refuses would abort the transaction. */
const POSTGRESQL_LITERALS: Partial<Record<Kind, { test(text: string): boolean }>> = {
  boolean: /^(true|false|0|1)$/,
  date: { test: isMoment },
  datetime: { test: isMoment },
  time: new RegExp(`^${CLOCK}$`),
  uuid: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i,
  binary: /^\\x([\da-f]{2})*$/,
};

const postgresql: Dialect = {
  nullsAreLowest: false,
  seeksByRow: true,
  hasStrictTypes: true,
  roundsBigInts: false,
  hasPool: true,
  // IN and EXISTS become a semi-join, but only EXISTS under an OR or NOT too. Told of one key, it expects no duplicates.
  shapeOf: ({ isLookup }) => (isLookup ? 'equals' : 'exists'),
  // Planning 200 takes seconds.
  mostSemiJoins: 12,
  // What ILIKE knows about case depends on the locale: under C, ASCII only.
  matches: (text, pattern) =>
    isAscii(pattern) ? sql`${text} ilike ${toLike(pattern)} escape '!'` : sql`${text} ~ ${toRegex(pattern)}`,
  asText: (value) => sql`cast(${value} as text)`,
  asSingle: (value) => sql`cast(${value} as real)`,
  // `->>` gives text.
  fromJson(value, kind) {
    const type = isNumeric(kind) ? 'numeric' : { boolean: 'boolean', datetime: 'timestamptz' }[kind as string];
    return type ? sql`cast(${value} as ${verbatim(type)})` : value;
  },
  sortable: (value) => value,
  keyIsNull: isNull,
  // A float4 is widened, so that its text can be checked against one range.
  keyText: (value, kind) => sql`cast(${kind === 'float' ? sql`cast(${value} as float8)` : value} as text)`,
  // A quoted literal takes on the type of what it is compared with, which a number could overflow.
  keyValue(text, kind) {
    if (kind === 'float') return isDouble(text) ? sql`cast(${text} as float8)` : undefined;
    if (text.includes('\0') || POSTGRESQL_LITERALS[kind]?.test(text) === false) return undefined;
    if (!isNumeric(kind)) return text;
    if (NO_NUMERAL.test(text)) return sql`cast(${text} as numeric)`;
    return NUMERAL.test(text) ? verbatim(text) : undefined;
  },
  isBadLiteral: ({ code }) => /^22(P0[25]|00[3789]|015|02[13])$/.test(String(code)),
};

const mariadb: Dialect = {
  nullsAreLowest: true,
  // It scans for a row comparison.
  seeksByRow: false,
  hasStrictTypes: true,
  roundsBigInts: false,
  hasPool: true,
  // Only IN is planned as a semi-join when subqueries nest, and no negation is.
  shapeOf: ({ negated }) => (negated ? 'exists' : 'in'),
  // It tries nearly every order: planning 16 takes seconds.
  mostSemiJoins: 6,
  // The default collation ignores accents too, and a binary one minds case.
  matches: (text, pattern) =>
    sql`lower(convert(${text} using utf8mb4)) collate utf8mb4_bin like lower(${toLike(pattern)}) escape '!'`,
  asText: (value) => sql`cast(${value} as char)`,
  asSingle: (value) => sql`cast(${value} as float)`,
  // The ORM's json_extract gives JSON, with its quotes and its `null`. json_value gives text.
  fromJson(json, kind) {
    const value = sql`json_value(${json}, '$')`;
    if (kind === 'datetime') return sql`cast(replace(${value}, 'Z', '') as datetime(3))`;
    return isNumeric(kind) || kind === 'boolean' ? sql`cast(${value} as double)` : value;
  },
  // An enum sorts by its position but compares as text; json_extract sorts with its quotes but compares without; a
  // text that is too long for an index sorts by its first 256 characters but compares by all.
  sortable(value, kind, columnType = '') {
    if (kind === 'enum' || /^\(*json_extract\(/i.test(value.sql)) return sql`concat(${value})`;
    const isLong = kind === 'text' && (/text/i.test(columnType) || Number(/\d+/.exec(columnType)) > 768);
    return isLong ? sql`left(${value}, 256)` : value;
  },
  // For a plain `is null` it reads all the NULLs. A branch that is never true makes it plan a range.
  keyIsNull: (value) => sql`(${value} is null or ${value} < null)`,
  // A number compared with text is rounded to a double, so the first sign tells the two apart. A float prints six digits.
  keyText(value, kind) {
    const bytes = sql`concat('x', hex(${value}))`;
    const marked = (exact: Sql) => sql`convert(concat(charset(${value}) = 'binary', ${exact}) using utf8mb4)`;
    if (kind === 'binary') return bytes;
    if (kind !== 'other') return marked(kind === 'float' ? sql`cast(${value} as double)` : value);
    // An expression may be of any type. A dynamic column widens a float, and unlike a cast it takes a uuid too.
    const double = sql`column_create(1, ${value} as double)`;
    const widened = marked(sql`column_get(${double}, 1 as char)`);
    return sql`case when charset(concat(${value})) = 'binary' then ${bytes} when column_create(1, ${value}) = ${double} then ${widened} else ${marked(value)} end`;
  },
  keyValue(text) {
    const value = text.slice(1);
    if (text[0] === 'x') return /^([\dA-F]{2})*$/.test(value) ? verbatim(`x'${value}'`) : undefined;
    if (text[0] === '1' && NUMERAL.test(value)) return Number.isFinite(Number(value)) ? verbatim(value) : undefined;
    return text[0] === '0' || text[0] === '1' ? value : undefined;
  },
  isBadLiteral: ({ code }) =>
    code === 'ER_ILLEGAL_PARAMETER_DATA_TYPES2_FOR_OPERATION' || code === 'ER_CANT_AGGREGATE_2COLLATIONS',
};

export const isNumeric = (kind: Kind): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';

export function dialectOf(platform: Platform): Dialect | undefined {
  if (platform instanceof SqlitePlatform) return sqlite;
  if (platform instanceof BasePostgreSqlPlatform) return postgresql;
  return platform instanceof BaseMySqlPlatform ? mariadb : undefined;
}
