import { sql } from '../../expressions/fragment.js';
import type { Dialect } from '../dialect.js';
import { mariadb } from './index.js';
import { indexing } from './indexes.js';
import { jsonReaders } from './json.js';
import { keyText } from './keys.js';

/**
 * The errors for an invalid date (1525) and for a character that a character set lacks. The driver lacks names for
 * some.
 */
const BAD_LITERALS: unknown[] = [1525, 3854, 3988];

/** MariaDB's SQL, except where MySQL has a JSON type of its own. */
export const mysql: Dialect = {
  ...mariadb,
  // MySQL's json_value gives NULL for a text of more than 512 characters.
  ...jsonReaders((json) => sql`(case when json_type(${json}) <> 'NULL' then json_unquote(${json}) end)`),
  // MySQL has no dynamic columns, but JSON widens a float too.
  keyText: keyText((value) => {
    const json = sql`json_extract(json_array(${value}), '$[0]')`;
    return { isFloat: sql`json_type(${json}) = 'DOUBLE'`, widened: json };
  }),
  indexing: indexing(sql`is_visible = 'YES'`, true),
  isBadLiteral: (error) => mariadb.isBadLiteral(error) || BAD_LITERALS.includes(error.errno),
};
