import type { ColumnType, Members } from '../../schema/column-types.js';
import type { Dialect } from '../../schema/dialect.js';
import { type Sql, sql } from '../../schema/fragment.js';
import { isAscii } from '../../schema/patterns.js';
import { indexing } from './mariadb-indexes.js';
import { jsonReaders } from './mariadb-json.js';
import { keyText, keyValue, longKeys, sortable } from './mariadb-keys.js';
import { periods } from './mariadb-periods.js';
import { matches } from './mariadb-text.js';
import {
  comparedAsFlag,
  fitsSingle,
  greatest,
  isAsDeclared,
  isNumberedFlag,
  jsonSpellings,
  rangeOfBits,
  withMicroseconds,
  zeroOrOne,
} from './standard.js';

const INTEGER_BITS = new Map([
  ...['tinyint', 'int1'].map((name) => [name, 8] as const),
  ...['smallint', 'int2', 'year'].map((name) => [name, 16] as const),
  ...['mediumint', 'middleint', 'int3'].map((name) => [name, 24] as const),
  ...['int', 'integer', 'int4'].map((name) => [name, 32] as const),
]);
/** Its time is also a duration, of up to 838 hours either way. */
const DURATION = /^-?([0-7]?\d?\d|8[0-2]\d|83[0-8]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?$/;
const GEOMETRY = /^(geom\w+|(multi)?(point|linestring|polygon))$/;

const isGeometry = (type: ColumnType) => isAsDeclared(type) && GEOMETRY.test(type.name);

/** `float(25)` is a double, and so is `real`. In `float(30, 2)`, the first argument counts digits and not bits. */
const isNamedSingle = ({ name, size = 24, scale, isInJson }: ColumnType) =>
  !isInJson && (name === 'float' || name === 'float4') && (size <= 24 || scale !== undefined);
const isSingle = (type: ColumnType) => isNamedSingle(type) && !type.isComputed;

function hasMember(array: Sql, member: string, { form }: Members): Sql {
  if (form === 'json') {
    return sql`(json_type(${array}) = 'ARRAY' and json_overlaps(${array}, ${`[${jsonSpellings(member)}]`}))`;
  }
  // The ORM joins members with commas, and writes one that has a comma, a quote or a backslash as a JSON string.
  const list = sql`concat(',', convert(${array} using utf8mb4), ',') collate utf8mb4_bin`;
  const outsideQuotes = String.raw`^,(?:(?:"(?:[^"\\]++|\\.)*+"|[^,"]*+),)*?${member.replace(/[!-/:-@[-^`{-~]/g, '\\$&')},`;
  return sql`(instr(${list}, ${`,${member},`}) > 0 and (instr(${list}, '"') = 0 or ${list} regexp ${outsideQuotes}))`;
}

export const mariadb: Dialect = {
  nullsAreLowest: true,
  // It scans for a row comparison.
  seeksByRow: false,
  hasStrictTypes: true,
  roundsBigInts: false,
  hasPool: true,
  forUpdate: ' for update',
  changesByJoin: true,
  // Only IN is planned as a semi-join when subqueries nest, and no negation is.
  shapeOf: ({ negated }) => (negated ? 'exists' : 'in'),
  hashesSubqueries: false,
  countsInKeyOrder: false,
  // It tries nearly every order: planning 16 takes seconds.
  mostSemiJoins: 6,
  multipliesRows: true,
  // MySQL sees through `is true`.
  unjoined: (test) => sql`if(${test}, 1, 0)`,
  matches,
  greatest,
  asText: (value) => sql`cast(${value} as char)`,
  lowered: (text) => sql`cast(lower(convert(${text} using utf8mb4)) as binary)`,
  asDouble: (value) => sql`cast(${value} as double)`,
  shown(value, type) {
    if (isGeometry(type)) return sql`st_astext(${value})`;
    return type.kind === 'text' || type.kind === 'unknown' ? value : mariadb.asText(value);
  },

  rangeOf(type) {
    const bits = (isAsDeclared(type) && INTEGER_BITS.get(type.name)) || 64;
    return rangeOfBits(bits, type.isUnsigned || type.name === 'serial' || type.name === 'bit');
  },
  otherTimes: () => DURATION,
  literal(value, type) {
    const fits = typeof value === 'number' && isSingle(type) && fitsSingle(value);
    return fits ? sql`cast(${Math.fround(value)} as float)` : value;
  },
  // JSON has moments in UTC, whatever zone the ORM writes columns in.
  moment: (date, microseconds, { isInJson }, platform) =>
    isInJson ? date.toISOString().slice(0, -1) + microseconds : withMicroseconds(date, microseconds, platform),
  typedLike: (_value, literal) => literal,
  uniform: zeroOrOne,
  // A formula that is declared a float may give any type of number. Its text is what the entity has.
  compared: (column, type, comparison) =>
    isNumberedFlag(type)
      ? comparedAsFlag(column, comparison)
      : comparison(type.isComputed && isNamedSingle(type) ? mariadb.asDouble(sql`concat(${column})`) : column),
  hasMember,
  // It prints six digits of a float, which may be those of another.
  exact(value, type) {
    if (!isSingle(type)) return value;
    // On MySQL the least of some floats is a double, which would print more digits.
    const printed = mariadb.asDouble(sql`concat(cast(${value} as float))`);
    return sql`case when cast(${printed} as float) = ${value} then ${printed} else ${mariadb.asDouble(value)} end`;
  },
  // json_unquote would lose what utf8mb3 lacks.
  ...jsonReaders((json) => sql`json_value(${json}, '$')`),

  hasOrder: (type) => !isGeometry(type),
  sortable,
  longKeys,
  // For a plain `is null` it reads all the NULLs. A branch that is never true makes it plan a range.
  keyIsNull: (value) => sql`(${value} is null or ${value} < null)`,
  // An expression may be of any type. A dynamic column widens a float, and unlike a cast it takes a uuid too.
  keyText: keyText((value) => {
    const double = sql`column_create(1, ${value} as double)`;
    return { isFloat: sql`column_create(1, ${value}) = ${double}`, widened: sql`column_get(${double}, 1 as char)` };
  }),
  keyValue,
  indexing: indexing(sql`ignored = 'NO'`),
  periods,
  // A literal is "coercible". Collations that clash without one are a fault of the schema.
  isBadLiteral: ({ code, message }) =>
    code === 'ER_ILLEGAL_PARAMETER_DATA_TYPES2_FOR_OPERATION' ||
    code === 'ER_CANT_AGGREGATE_NCOLLATIONS' ||
    (/^ER_CANT_AGGREGATE_\dCOLLATIONS$/.test(String(code)) && String(message).includes('COERCIBLE')),
  mayBlame: (_error, text) => !isAscii([text]),
};
