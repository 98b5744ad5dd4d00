import type { Platform } from '@mikro-orm/sql';
import { escapesWithBackslash, withPortableText } from './literals.js';
import type { Compiled } from './orm-internals.js';

const LITERAL = /'[^']*'/.source;
const LITERAL_WITH_ESCAPES = /'(?:[^'\\]|\\.|'')*'/.source;
/** An apostrophe in a quoted name or in a comment starts no literal. */
const NAME_OR_COMMENT = /"[^"]*"|`[^`]*`|\/\*.*?\*\/|-- [^\n]*/.source;

const quoted = (...literals: string[]) => new RegExp([...literals, NAME_OR_COMMENT].join('|'), 'gs');
/** MySQL and MariaDB take a backslash for an escape in every literal; PostgreSQL only in `E'…'`; SQLite never. */
export const QUOTED_WITH_ESCAPES = quoted(LITERAL_WITH_ESCAPES);
const QUOTED = quoted(`\\b[Ee]${LITERAL_WITH_ESCAPES}`, LITERAL);

/**
 * MikroORM writes the values of some raw fragments into the SQL early, and later fills in the remaining `?`s. A `?`
 * inside such a value then takes the next parameter, which may break out of its quotes. This escapes those `?`s.
 */
export function mendPlaceholders(statement: Compiled, platform: Platform): Compiled {
  const { sql, params } = withPortableText(statement, platform);
  if (params.length === 0 || countPlaceholders(sql) === params.length) return { sql, params };

  const pattern = escapesWithBackslash(platform) ? QUOTED_WITH_ESCAPES : QUOTED;
  const mended = sql.replace(pattern, (text) => text.replace(/(?<!\\)\?/g, '\\?'));
  if (countPlaceholders(mended) > params.length) {
    throw new Error('The query has more placeholders than values; in raw SQL, write a literal ? as \\?');
  }
  return { sql: mended, params };
}

function countPlaceholders(sql: string): number {
  let count = 0;
  for (let at = sql.indexOf('?'); at >= 0; at = sql.indexOf('?', at + 1)) {
    if (sql[at - 1] === '\\') continue;
    if (sql[at + 1] === '?') at += 1;
    count += 1;
  }
  return count;
}
