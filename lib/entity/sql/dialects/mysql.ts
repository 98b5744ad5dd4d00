import { type Dialect, isNumeric } from '../../schema/dialect.js';
import { sql } from '../../schema/fragment.js';
import { mariadb } from './mariadb.js';

/** A text that is no date, and two ways to say that a character set lacks a character. The driver has no names for all. */
const BAD_LITERALS: unknown[] = [1525, 3854, 3988];

/** MariaDB's SQL, except where MySQL has a JSON type of its own. */
export const mysql: Dialect = {
  ...mariadb,
  // Its json_value gives NULL for a text of more than 512 characters, and a boolean as a word.
  fromJson(json, kind) {
    const value = sql`case when json_type(${json}) <> 'NULL' then json_unquote(${json}) end`;
    if (kind === 'datetime') return sql`cast(replace(${value}, 'Z', '') as datetime(3))`;
    if (kind === 'boolean') return sql`(${value} in ('true', '1'))`;
    return isNumeric(kind) ? sql`cast(${value} as double)` : value;
  },
  // It has no dynamic columns, but JSON widens a float too.
  keyText(value, kind) {
    if (kind !== 'other') return mariadb.keyText(value, kind);
    const json = sql`json_extract(json_array(${value}), '$[0]')`;
    return sql`case when charset(concat(${value})) = 'binary' then ${mariadb.keyText(value, 'binary')} when json_type(${json}) = 'DOUBLE' then concat('1', ${json}) else ${mariadb.keyText(value, 'text')} end`;
  },
  isBadLiteral: (error) => mariadb.isBadLiteral(error) || BAD_LITERALS.includes(error.errno),
};
