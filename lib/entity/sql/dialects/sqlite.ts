import type { ColumnType } from '../../schema/column-types.js';
import type { Dialect } from '../../schema/dialect.js';
import { listOf, type Sql, sql, verbatim } from '../../schema/fragment.js';
import { Span, searchOf } from '../../schema/spans.js';
import { hasMember } from './sqlite-arrays.js';
import { indexing } from './sqlite-indexes.js';
import { fromJson, jsonAt } from './sqlite-json.js';
import { periods } from './sqlite-periods.js';
import { matches } from './sqlite-text.js';
import { isNull, isTrue, NUMERAL, rangeOfBits, unchanged } from './standard.js';

/** The ORM writes a `Date` as milliseconds, and SQLite's own functions write text. */
const asMilliseconds = (value: Sql) =>
  sql`(case when ${value} like '____-%' then cast(round(unixepoch(${value}, 'subsec') * 1000) as integer) else cast(${value} as integer) end)`;
const dayOfMilliseconds = (value: Sql) => sql`date(${value} / 1000.0, 'unixepoch')`;

function uniform(value: Sql, { kind, isInJson, hasOtherWriter }: ColumnType): Sql {
  if (isInJson) return value;
  if (kind === 'datetime' && hasOtherWriter) return asMilliseconds(value);
  if (kind !== 'date') return value;
  return sql`(case typeof(${value}) when 'text' then substr(${value}, 1, 10) else ${dayOfMilliseconds(value)} end)`;
}

const sortable = (value: Sql, type: ColumnType) => (type.hasOtherWriter ? uniform(value, type) : value);

/**
 * SQLite compares each constant of a statement with all earlier ones, to share them: seconds for 5,000 days. A bound
 * that does not look constant is spared that, and `random()` is never reached.
 */
function withinMany(column: Sql, spans: readonly Span[]): Sql {
  const unshared = (bound: unknown) => sql`coalesce(${bound}, random())`;
  return searchOf(
    column,
    spans.map(({ start, end }) => new Span(unshared(start), unshared(end))),
  );
}

export const sqlite: Dialect = {
  nullsAreLowest: true,
  seeksByRow: true,
  hasStrictTypes: false,
  roundsBigInts: true,
  hasPool: false,
  // It has one writer at a time.
  forUpdate: '',
  changesByJoin: false,
  // IN builds its whole list first. As a join, EXISTS would read the whole related table into a Bloom filter.
  shapeOf: ({ stopsEarly, isLookup }) => (isLookup ? 'equals' : stopsEarly ? 'row by row' : 'in'),
  hashesSubqueries: false,
  // It would walk its smallest index, and so jump about in the related table: four times the time, once that outgrows the cache.
  countsInKeyOrder: true,
  mostSemiJoins: Infinity,
  multipliesRows: false,
  unjoined: isTrue,
  // Without statistics it takes `company_id = 1` for ten rows, and reads all of a tenant's rows for each key.
  afterKeys: (restriction) => sql`likely(${restriction})`,
  matches,
  greatest: (values) => sql`max(${listOf(values)})`,
  asText: (value) => sql`cast(${value} as text)`,
  lowered: (text) => sql`lower(${text})`,
  asDouble: (value) => sql`cast(${value} as real)`,
  shown(value, type) {
    if (type.kind === 'datetime') return sql`datetime(${asMilliseconds(value)} / 1000.0, 'unixepoch', 'subsec')`;
    return type.kind === 'text' || type.kind === 'date' ? uniform(value, type) : sqlite.asText(value);
  },

  rangeOf: () => rangeOfBits(64),
  otherTimes: () => undefined,
  literal: (value) => value,
  moment: (date, microseconds) => (microseconds ? date.getTime() + Number(microseconds) / 1000 : date),
  typedLike: (_value, literal) => literal,
  uniform,
  // Nothing in the metadata tells whether a date column was given text or a `Date`. An index has all numbers before all
  // text, so it serves both branches.
  compared(column, type, comparison) {
    if (type.kind !== 'date' || type.isInJson || type.hasOtherWriter) return comparison(sortable(column, type));
    const ofNumbers = sql`unlikely(${column} between -9e18 and 9e18) and ${comparison(dayOfMilliseconds(column))}`;
    return sql`(${comparison(column)} and typeof(${column}) in ('text', 'null') or ${ofNumbers})`;
  },
  withinMany,
  hasMember,
  exact: unchanged,
  fromJson,
  jsonAt,

  hasOrder: () => true,
  sortable,
  keyIsNull: isNull,
  // Types belong to values, not columns, and quote() shows which one a value has.
  keyText: (value) => sql`quote(${value})`,
  keyValue(text, type) {
    if (text === 'NULL') return null;
    const isBare = NUMERAL.test(text) || /^X'([\dA-F]{2})*'$/.test(text);
    if (!isBare && (!/^'.*'$/s.test(text) || text.includes('\0'))) return undefined;
    // An older cursor has the value as it is stored.
    return sortable(isBare ? verbatim(text) : sql`${text.slice(1, -1).replaceAll("''", "'")}`, type);
  },
  indexing,
  periods,
  isBadLiteral: () => false,
  mayBlame: () => false,
};
