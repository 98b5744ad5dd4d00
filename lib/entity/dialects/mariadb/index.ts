import type { ColumnType, Members } from '../../columns/column-types.js';
import { type Sql, sql } from '../../expressions/fragment.js';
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
import { jsonReaders } from './json.js';
import { keyText, keyValue, longKeys, sortable } from './keys.js';
import { periods } from './periods.js';
import { matches } from './text.js';

const INTEGER_BITS = new Map([
  ...['tinyint', 'int1'].map((name) => [name, 8] as const),
  ...['smallint', 'int2', 'year'].map((name) => [name, 16] as const),
  ...['mediumint', 'middleint', 'int3'].map((name) => [name, 24] as const),
  ...['int', 'integer', 'int4'].map((name) => [name, 32] as const),
]);
/** A `time` may also be a duration, from -838 to 838 hours. */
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
  ...standard,
  inlined: '',
  currentSchema: 'database()',
  nullsAreLowest: true,
  // A table's default collation is not in the metadata, and may tell cases apart.
  caseless: (text, type) => (type.collation?.endsWith('_ci') && isAsDeclared(type) ? text : standard.caseless(text)),
  // Only MariaDB has the first setting. MySQL has the second, which limits only a select, and so needs those for locks.
  timeSettings: {
    current: `show session variables where variable_name in
      ('max_statement_time', 'max_execution_time', 'innodb_lock_wait_timeout', 'lock_wait_timeout')`,
    endWithTransaction: false,
    valuesFor(milliseconds) {
      // The cancel gets a head start, since a server can be set to undo the whole transaction when a lock times out.
      const seconds = Math.ceil(milliseconds / 1000 + 0.5);
      return {
        max_statement_time: milliseconds / 1000,
        max_execution_time: milliseconds,
        innodb_lock_wait_timeout: seconds,
        lock_wait_timeout: seconds,
      };
    },
  },
  // The planner scans the whole index for a row comparison.
  seeksByRow: false,
  changesByJoin: true,
  locks: { forShare: ' lock in share mode', forNewValues: standard.forUpdate },
  // Only IN is planned as a semi-join when subqueries nest, and no negation is.
  shapeOf: ({ negated }) => (negated ? 'exists' : 'in'),
  // The planner tries nearly every order of the joins, which takes seconds for 16 joins.
  mostSemiJoins: 6,
  multipliesRows: true,
  // MySQL would still make a join under `is true`.
  unjoined: (test) => sql`if(${test}, 1, 0)`,
  matches,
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
    const isRounded = typeof value === 'number' && isSingle(type) && isInSingleRange(value);
    return isRounded ? sql`cast(${Math.fround(value)} as float)` : value;
  },
  // A timestamp in JSON is in UTC, whatever zone the ORM uses for columns.
  moment: (date, microseconds, type, platform) =>
    type.isInJson
      ? date.toISOString().slice(0, -1) + microseconds
      : standard.moment(date, microseconds, type, platform),
  // A formula that is declared a float may give any type of number. The entity gets its text, so that text is compared.
  compared: (column, type, comparison) =>
    isNumberedFlag(type)
      ? comparedAsFlag(column, comparison)
      : comparison(type.isComputed && isNamedSingle(type) ? mariadb.asDouble(sql`concat(${column})`) : column),
  hasMember,
  // A float is printed with six digits, so two floats may print alike. A float that does not survive printing is
  // widened.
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
  // For a plain `is null` the database reads all the NULLs. A branch that is never true makes it plan a range.
  keyIsNull: (value) => sql`(${value} is null or ${value} < null)`,
  // An expression may be of any type. A dynamic column widens a float, and unlike a cast it takes a uuid too.
  keyText: keyText((value) => {
    const double = sql`column_create(1, ${value} as double)`;
    return { isFloat: sql`column_create(1, ${value}) = ${double}`, widened: sql`column_get(${double}, 1 as char)` };
  }),
  keyValue,
  indexing: indexing(sql`ignored = 'NO'`),
  periods,
  // The error calls a literal's collation "coercible". A clash that involves no literal is a fault of the schema.
  isBadLiteral: ({ code, message }) =>
    code === 'ER_ILLEGAL_PARAMETER_DATA_TYPES2_FOR_OPERATION' ||
    code === 'ER_CANT_AGGREGATE_NCOLLATIONS' ||
    (/^ER_CANT_AGGREGATE_\dCOLLATIONS$/.test(String(code)) && String(message).includes('COERCIBLE')),
  mayBlame: (_error, text) => !isAscii([text]),
};
