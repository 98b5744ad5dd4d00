import { type Dialect, isNumeric } from '../../schema/dialect.js';
import { type Sql, sql, verbatim } from '../../schema/fragment.js';
import { hasAnyOf, isAscii, type Pattern, toGlob, toLike, withAnyLetterFor } from '../../schema/patterns.js';
import { isNull, NUMERAL } from './standard.js';

const like = (text: Sql, pattern: Pattern) => sql`${text} like ${toLike(pattern)} escape '!'`;

/** LIKE knows the case of ASCII letters only. GLOB can be told all, but is several times slower. */
function matches(text: Sql, pattern: Pattern): Sql {
  if (!isAscii(pattern)) return sql`${text} glob ${toGlob(pattern)}`;
  if (!hasAnyOf(pattern, 'iI')) return like(text, pattern);
  return sql`(${like(text, withAnyLetterFor(pattern, 'iI'))} and ${text} glob ${toGlob(pattern)})`;
}

export const sqlite: Dialect = {
  nullsAreLowest: true,
  seeksByRow: true,
  hasStrictTypes: false,
  roundsBigInts: true,
  hasPool: false,
  // It plans neither as a join: IN builds its whole list first, and EXISTS looks up row by row.
  shapeOf: ({ stopsEarly, isLookup }) => (isLookup ? 'equals' : stopsEarly ? 'exists' : 'in'),
  mostSemiJoins: Infinity,
  matches,
  asDouble: (value) => sql`cast(${value} as real)`,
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
