import type { ColumnType, Members } from '../../columns/column-types.js';
import type { Span } from '../../columns/spans.js';
import { anyOf, listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { isAscii } from '../../expressions/patterns.js';
import type { Dialect } from '../dialect.js';
import {
  comparedAsFlag,
  isAsDeclared,
  isInSingleRange,
  isNumberedFlag,
  jsonSpellings,
  rangeOfBits,
  standard,
} from '../standard.js';
import { indexing } from './indexes.js';
import { fromJson, jsonAt } from './json.js';
import { keyText, keyValue } from './keys.js';
import { periods } from './periods.js';
import { containsAny, fullText, matches } from './text.js';

const INTEGER_BITS = new Map([
  ...['smallint', 'int2', 'smallserial', 'serial2'].map((name) => [name, 16] as const),
  ...['integer', 'int', 'int4', 'serial', 'serial4'].map((name) => [name, 32] as const),
]);
const UNORDERED = 'json jsonpath xml point line lseg box path polygon circle pg_snapshot txid_snapshot'.split(' ');
const END_OF_DAY = /^24:00(:00)?$/;
const ZONED_TIME = /^(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?|24:00(:00)?)(Z|[+-](0\d|1[0-5])(:[0-5]\d)?)?$/;

const isSingle = ({ name, size = 53 }: ColumnType) =>
  name === 'real' || name === 'float4' || (name === 'float' && size <= 24);

/**
 * Hundreds of comparisons cost seconds in the JIT compiler. A value is in a span if an odd number of bounds precede it.
 */
function withinMany(column: Sql, spans: readonly Span[], { name, isInJson }: ColumnType): Sql | undefined {
  const type = isInJson ? 'timestamptz' : name;
  if (!(spans[0]?.start instanceof Date) || (type !== 'timestamp' && type !== 'timestamptz')) return undefined;
  const bounds = listOf(spans.flatMap(({ start, end }) => [start, end]));
  return sql`width_bucket(${column}, cast(array[${bounds}] as ${verbatim(type)}[])) % 2 = 1`;
}

/**
 * A bare list of rows becomes nested ORs, which overflow the server's stack. VALUES would take every quoted literal for
 * text, so a first row of NULLs gives the literals the types of the columns.
 */
function isAmongRows(columns: readonly Sql[], rows: readonly Sql[], table: Sql): Sql {
  const nulls = columns.map((column) => sql`(select ${column} from ${table} where false)`);
  return sql`(${listOf(columns)}) in (values (${listOf(nulls)}), ${listOf(rows)})`;
}

/** A GIN index serves `@>`. The literal has no type, so it takes that of the column. */
function hasMember(array: Sql, member: string, { form, type }: Members): Sql {
  if (form === 'json')
    return anyOf(jsonSpellings(member).map((json) => sql`cast(${array} as jsonb) @> ${`[${json}]`}`));
  if (form === 'list') return sql`cast(${array} as text[]) @> ${member.replace(/^\{([^"].*)\}$/s, '{"$1"}')}`;
  const literal = `{"${member.replace(/["\\]/g, '\\$&')}"}`;
  const isChecked = !['unknown', 'other', 'json'].includes(type.kind) && type.name !== 'cidr';
  return sql`${isChecked ? array : sql`cast(${array} as text[])`} @> ${literal}`;
}

export const postgresql: Dialect = {
  ...standard,
  nullsAreLowest: false,
  timeSettings: {
    current: `select 'statement_timeout' as name,
      round(1000 * extract(epoch from current_setting('statement_timeout')::interval)) as value`,
    endWithTransaction: true,
    valuesFor: (milliseconds) => ({ statement_timeout: milliseconds }),
  },
  // IN and EXISTS both become a semi-join, but only EXISTS does so under OR or NOT. With `=`, the planner expects one
  // row.
  shapeOf: ({ isLookup }) => (isLookup ? 'equals' : 'exists'),
  hashesSubqueries: true,
  joinsToPage: true,
  locks: {
    forShare: ' for share',
    forNewValues: ' for no key update',
    snapshots: {
      isKept: sql`current_setting('transaction_isolation') in ('repeatable read', 'serializable')`,
      // A view that cannot be updated, such as one with groups, cannot be locked either.
      mayLock: (table) =>
        sql`has_any_column_privilege(${table}, 'update') and pg_relation_is_updatable(${table}, false) > 0`,
      // Unlike `=`, this takes columns of every type. Unlike `ctid`, it takes the rows of a view.
      isSameRow: (one, other) => sql`record_image_eq(${one}.*, ${other}.*)`,
    },
  },
  // Planning 200 joins takes seconds.
  mostSemiJoins: 12,
  // The planner prices each subquery as if it ran for every row. The JIT compiler then runs for seconds, unstoppably.
  forManySubqueries: 'set local jit = off',
  matches,
  containsAny,
  fullText,
  lowered: (text) => sql`lower(cast(${text} as text) collate "C")`,
  asDouble: (value) => sql`cast(${value} as float8)`,
  // concat() gives the text that the driver gets. A cast may not: it adds a mask to an address.
  shown: (value, { kind }) =>
    kind === 'unknown' || kind === 'address' ? sql`(case when ${value} is not null then concat(${value}) end)` : value,

  rangeOf: (type) => rangeOfBits((isAsDeclared(type) && INTEGER_BITS.get(type.name)) || 64),
  otherTimes: ({ name }) => (name === 'timetz' ? ZONED_TIME : END_OF_DAY),
  // A quoted literal takes on the type of the column. That suits a boolean that is stored as a bit or a number.
  literal(value, type) {
    if (type.isInJson) return value;
    if (typeof value === 'boolean')
      return type.storedKind === 'boolean' ? value : String(type.storedKind === 'text' ? value : Number(value));
    if (type.storedKind === 'unknown') return String(value);
    if (!isSingle(type) || type.isComputed) return value;
    // In a list, a bare number would be cast to `real`, which fails if the number is out of range.
    return isInSingleRange(value) ? sql`cast(${Math.fround(value)} as real)` : postgresql.asDouble(sql`${value}`);
  },
  // Beside a composite type, a literal would be an anonymous record, which cannot be read. The planner drops the CASE.
  typedLike: (value, literal, type) =>
    type.kind === 'unknown' && isAsDeclared(type) && typeof literal === 'string'
      ? sql`(case when false then ${value} else ${literal} end)`
      : literal,
  // A formula that is declared a float may give any type of number. The entity gets its text, so that text is compared.
  compared: (column, type, comparison) =>
    isNumberedFlag(type)
      ? comparedAsFlag(column, comparison)
      : comparison(type.isComputed && isSingle(type) ? postgresql.asDouble(postgresql.asText(column)) : column),
  withinMany,
  isAmongRows,
  hasMember,
  emptyArray: '{}',
  fromJson,
  jsonAt,

  hasOrder: (type) => !isAsDeclared(type) || !UNORDERED.includes(type.name),
  keyText,
  keyValue,
  indexing,
  periods,
  unorderedTypeIn: ({ code, message }) =>
    code === '42883' ? /(?:ordering|equality) operator for type (.+)/.exec(String(message))?.[1] : undefined,
  lacksUnicode: ({ code, message }, statement) =>
    (code === '22P05' || (code === '42601' && /UTF8/.test(String(message)))) && statement.includes(', NFD)'),
  isBadLiteral: ({ code }) => /^22(P0[25]|00[3789]|015|02[13])$/.test(String(code)),
  // The message quotes the literal, unless the error is that the database's encoding lacks a character.
  mayBlame: ({ code, message }, text) => (code === '22P05' ? !isAscii([text]) : String(message).includes(`"${text}"`)),
};
