import type { ColumnType } from '../../columns/column-types.js';
import { Span, searchOf } from '../../columns/spans.js';
import { listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import type { Dialect } from '../dialect.js';
import { NUMERAL, rangeOfBits, standard } from '../standard.js';
import { hasMember } from './arrays.js';
import { indexing } from './indexes.js';
import { fromJson, jsonAt } from './json.js';
import { periods } from './periods.js';
import { matchesWith, replacedInSteps } from './text.js';

/** The ORM writes a `Date` as milliseconds, and SQLite's own functions write text. */
const asMilliseconds = (value: Sql) =>
  sql`(case when ${value} like '____-%' then cast(round(unixepoch(${value}, 'subsec') * 1000) as integer) else cast(${value} as integer) end)`;
const dayOfMilliseconds = (value: Sql) => sql`date(${value} / 1000.0, 'unixepoch')`;

function uniform(value: Sql, { kind, isInJson, isComputed, hasOtherWriter }: ColumnType): Sql {
  if (isInJson) return value;
  // A formula such as `rights & 4` is true for every number but 0. A column keeps `= 1`, which its index serves.
  if (kind === 'boolean' && isComputed) return sql`(${value} <> 0)`;
  if (kind === 'datetime' && hasOtherWriter) return asMilliseconds(value);
  if (kind !== 'date') return value;
  return sql`(case typeof(${value}) when 'text' then substr(${value}, 1, 10) else ${dayOfMilliseconds(value)} end)`;
}

const sortable = (value: Sql, type: ColumnType) => (type.hasOtherWriter ? uniform(value, type) : value);

/**
 * SQLite compares each constant of a statement with all earlier constants, in order to share them. That takes seconds
 * for 5,000 days. `coalesce(…, random())` makes a bound look variable, and `random()` is never called.
 */
function withinMany(column: Sql, spans: readonly Span[]): Sql {
  const unshared = (bound: unknown) => sql`coalesce(${bound}, random())`;
  const disguised = spans.map(({ start, end }) => new Span(unshared(start), unshared(end)));
  return searchOf(column, disguised);
}

export const sqlite: Dialect = {
  ...standard,
  nullsAreLowest: true,
  hasStrictTypes: false,
  roundsBigInts: true,
  hasPool: false,
  hasOneWriter: true,
  currentSchema: "'main'",
  // The drivers for node:sqlite and libSQL take a statement with this word for a read, even if the word is in a value.
  // They then count the rows that the statement returns.
  counted: (change, text) => (/returning/i.test(text) ? sql`${change} returning 1` : change),
  // SQLite allows only one writer at a time, so no row needs a lock.
  forUpdate: '',
  // IN builds its whole list first. As a join, EXISTS would read the whole related table into a Bloom filter.
  shapeOf: ({ stopsEarly, isLookup }) => (isLookup ? 'equals' : stopsEarly ? 'row by row' : 'in'),
  // SQLite would walk the smallest index, and so read the related table out of order. That takes four times as long
  // once the related table outgrows the cache.
  countsInKeyOrder: true,
  mostSemiJoins: Infinity,
  // Without statistics, SQLite expects ten rows for `company_id = 1`, and reads all of a tenant's rows for each owner.
  afterKeys: (restriction) => sql`likely(${restriction})`,
  matches: matchesWith(standard.replaced),
  greatest: (values) => sql`max(${listOf(values)})`,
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
  uniform,
  // Nothing in the metadata tells whether a date column was given text or a `Date`. An index has all numbers before all
  // text, so it serves both branches.
  compared(column, type, comparison) {
    if (type.kind !== 'date' || type.isInJson || type.hasOtherWriter) return comparison(sortable(column, type));
    const ofNumbers = sql`unlikely(${column} between -9e18 and 9e18) and ${comparison(dayOfMilliseconds(column))}`;
    return sql`(${comparison(column)} and typeof(${column}) in ('text', 'null') or ${ofNumbers})`;
  },
  withinMany,
  // With a bare list of rows, SQLite would read the whole table.
  isAmongRows: (columns, rows) => sql`(${listOf(columns)}) in (select * from (values ${listOf(rows)}))`,
  hasMember,
  fromJson,
  jsonAt,

  hasOrder: () => true,
  sortable,
  caseless: (text) => sql`${text} collate nocase`,
  // In SQLite a type belongs to a value, not to a column. quote() shows the type of a value.
  keyText: (value) => sql`quote(${value})`,
  keyValue(text, type) {
    if (text === 'NULL') return null;
    const isBare = NUMERAL.test(text) || /^X'([\dA-F]{2})*'$/.test(text);
    if (!isBare && (!/^'.*'$/s.test(text) || text.includes('\0'))) return undefined;
    // A cursor from an earlier release has the stored form of the value, so the literal is converted like the column.
    return sortable(isBare ? verbatim(text) : sql`${text.slice(1, -1).replaceAll("''", "'")}`, type);
  },
  indexing,
  periods,
  isBadLiteral: () => false,
  mayBlame: () => false,
};

export const libsql: Dialect = { ...sqlite, matches: matchesWith(replacedInSteps), replaced: replacedInSteps };
