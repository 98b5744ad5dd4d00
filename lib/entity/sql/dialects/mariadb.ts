import { type Dialect, isNumeric } from '../../schema/dialect.js';
import { type Sql, sql, verbatim } from '../../schema/fragment.js';
import { hasAnyOf, type Pattern, toLike, withAnyLetterFor } from '../../schema/patterns.js';
import { NUMERAL } from './standard.js';

/** Forms of a letter that `lower()` keeps apart: the signs in a pattern that call for it, a form, and its stand-in. */
const UNFOLDED = [
  ['Σσς', 'ς', 'σ'],
  ['ßẞ', 'ẞ', 'ß'],
  ['Iı', 'ı', 'i'],
] as const;

/** The default collation ignores accents too, and a binary one minds case. */
function matches(value: Sql, pattern: Pattern): Sql {
  const like = (text: Sql, wanted: Sql | string) =>
    sql`lower(${text}) collate utf8mb4_bin like lower(${wanted}) escape '!'`;
  const text = sql`convert(${value} using utf8mb4)`;
  const folds = UNFOLDED.filter(([signs]) => hasAnyOf(pattern, signs));
  const folded = (start: Sql) => folds.reduce((inner, [, from, to]) => sql`replace(${inner}, ${from}, ${to})`, start);
  const loosely = like(folded(text), folded(sql`${toLike(pattern)}`));
  if (!hasAnyOf(pattern, 'ı')) return loosely;
  // `ı` is a form of `I`, but not of `i`.
  return sql`(${loosely} and ${like(sql`replace(${text}, 'I', 'ı')`, toLike(withAnyLetterFor(pattern, 'iIİΣσςßẞ')))})`;
}

export const mariadb: Dialect = {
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
  matches,
  asDouble: (value) => sql`cast(${value} as double)`,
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
