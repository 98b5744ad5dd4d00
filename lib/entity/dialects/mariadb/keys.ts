// Sort terms and the texts of their values, for MariaDB and MySQL.
import { type ColumnType, EXPRESSION } from '../../columns/column-types.js';
import { type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { NUMERAL } from '../standard.js';

/**
 * `order by` reads the first 1,024 bytes of a value, which is at least this many characters. `<` reads the whole value.
 */
const SORTED_LENGTH = 256;
const LONGEST_INDEXED = 768;
const LONG_TYPES = /(text|blob)$|^long\b|^json$/;

export const longKeys = {
  isLong: (text: string): boolean => text.length > (text[0] === 'x' ? 2 * SORTED_LENGTH : SORTED_LENGTH),
  startOf: (value: Sql): Sql => sql`left(${value}, ${verbatim(`${SORTED_LENGTH}`)})`,
  isAlwaysCut({ kind, name, size = 0, isInJson }: ColumnType): boolean {
    if (isInJson) return kind === 'text';
    const isLong = LONG_TYPES.test(name) || (size > LONGEST_INDEXED && name !== 'enum' && name !== 'set');
    return isLong && ['text', 'binary', 'array', 'json'].includes(kind);
  },
};

export function sortable(value: Sql, type: ColumnType): Sql {
  // json_extract sorts with its quotes, but compares without. Only the application's text tells that it is used.
  if (type === EXPRESSION) return /^\(*json_extract\(/i.test(value.sql) ? sql`concat(${value})` : value;
  if (longKeys.isAlwaysCut(type)) return longKeys.startOf(value);
  if (type.isInJson) return value;
  // An enum or a set sorts by the position of its labels, but compares as text.
  if (type.name === 'enum' || type.name === 'set') return sql`concat(${value})`;
  return type.name === 'bit' ? sql`(${value} + 0)` : value;
}

/**
 * The first character of the text tells its type: `x` for bytes, `1` for a number or a date, and `0` for text. A number
 * must not come back as text, because that comparison rounds to a double. A float prints only six digits, so it is
 * widened first. `asFloat` does the widening for a value whose type only the database knows.
 */
export const keyText =
  (asFloat: (value: Sql) => { isFloat: Sql; widened: Sql }) =>
  (value: Sql, { kind, name, isInJson }: ColumnType): Sql => {
    const bytes = sql`concat('x', hex(${value}))`;
    // MySQL gives a date another character set in some plans, and a row must have the same cursor in all of them.
    const isDate = !isInJson && ['date', 'datetime', 'timestamp', 'time'].includes(name);
    const mark = isDate ? verbatim('1') : sql`charset(${value}) = 'binary'`;
    const marked = (exact: Sql) => sql`convert(concat(${mark}, ${exact}) using utf8mb4)`;
    if (kind === 'binary') return bytes;
    if (kind !== 'unknown' && kind !== 'other') return marked(kind === 'float' ? sql`cast(${value} as double)` : value);
    const { isFloat, widened } = asFloat(value);
    return sql`case when charset(concat(${value})) = 'binary' then ${bytes} when ${isFloat} then ${marked(widened)} else ${marked(value)} end`;
  };

export function keyValue(text: string): unknown {
  const value = text.slice(1);
  if (text[0] === 'x') return /^([\dA-F]{2})*$/.test(value) ? verbatim(`x'${value}'`) : undefined;
  if (text[0] === '1' && NUMERAL.test(value)) return Number.isFinite(Number(value)) ? verbatim(value) : undefined;
  return text[0] === '0' || text[0] === '1' ? value : undefined;
}
