import { type Builder, platformOf, type Statement } from './orm-internals.js';

const LITERAL = /'[^']*'/g;
const LITERAL_WITH_ESCAPES = /'(?:[^'\\]|\\.)*'/gs;

/**
 * MikroORM writes the values of some raw fragments into the SQL early, and later fills in the remaining `?`s. A `?`
 * inside such a value then takes the next parameter, which may break out of its quotes. This escapes those `?`s.
 */
export function mendPlaceholders(statement: Statement, builder: Builder): Statement {
  const { sql, params } = statement;
  if (params.length === 0 || countPlaceholders(sql) === params.length) return statement;

  const literals = String(platformOf(builder).escape('\\')).includes('\\\\') ? LITERAL_WITH_ESCAPES : LITERAL;
  const mended = sql.replace(literals, (literal) => literal.replace(/(?<!\\)\?/g, '\\?'));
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
