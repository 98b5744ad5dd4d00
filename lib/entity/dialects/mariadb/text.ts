// Matching text on MariaDB and MySQL. The default collation ignores accents, even the marks of й and が, and a binary
// collation respects case. So every match uses the binary collation, and deals with case and accents itself.
import { accentForms, MARKS, swapsFor } from '../../expressions/accents.js';
import { type Sql, sql, verbatim } from '../../expressions/fragment.js';
import {
  ANY_TEXT,
  caseForms,
  hasAnyOf,
  hasQuotes,
  isAscii,
  loosened,
  type Pattern,
  QUOTES,
  toLike,
  toRegex,
  WORD_EDGE,
} from '../../expressions/patterns.js';
import type { Matching } from '../dialect.js';
import { inAnySpelling } from '../spellings.js';
import { replaced } from '../standard.js';

/**
 * Letters that `lower()` does not fold. If a pattern has a letter of the first text, the second is replaced by the
 * third.
 */
const UNFOLDED = [
  ['Σσς', 'ς', 'σ'],
  ['ßẞ', 'ẞ', 'ß'],
  ['Iı', 'ı', 'i'],
] as const;

/** A full-width letter starts with the same byte in either case. */
export const matches = inAnySpelling(matchesOne, (value, [sign]) => {
  const byte = verbatim(`x'${Buffer.from(sign).toString('hex', 0, 1)}'`);
  return sql`instr(cast(convert(${value} using utf8mb4) as binary), ${byte}) > 0`;
});

function matchesOne(value: Sql, pattern: Pattern, { ignoresAccents }: Matching): Sql {
  const text = sql`convert(${value} using utf8mb4)`;
  const binary = sql`${text} collate utf8mb4_bin`;
  const plainly = pattern.includes(WORD_EDGE) ? sql`${binary} regexp ${regexOf(pattern)}` : inAnyCase(text, pattern);
  if (!ignoresAccents) return plainly;
  const unmarked = sql`regexp_replace(${replaced(binary, swapsFor(pattern))}, ${`[${MARKS}]`}, '')`;
  const exactly = sql`${unmarked} regexp ${regexOf(pattern, accentForms)}`;
  if (!isAscii(pattern)) return exactly;
  return sql`(case when length(${text}) = char_length(${text}) then ${plainly} else ${exactly} end)`;
}

function inAnyCase(text: Sql, pattern: Pattern): Sql {
  if (!hasQuotes(pattern)) return likeInAnyCase(text, pattern);
  const swaps = [...QUOTES].flatMap(([quote, [straight, ...curly]]) =>
    pattern.includes(quote as never) ? curly.map((sign) => [sign, straight as string] as const) : [],
  );
  return sql`(${likeInAnyCase(text, loosened(pattern))} and ${likeInAnyCase(replaced(text, swaps), pattern)})`;
}

function likeInAnyCase(text: Sql, pattern: Pattern): Sql {
  const like = (value: Sql, wanted: Sql | string) =>
    sql`lower(${value}) collate utf8mb4_bin like lower(${wanted}) escape '!'`;
  const swaps = UNFOLDED.filter(([signs]) => hasAnyOf(pattern, signs)).map(([, from, to]) => [from, to] as const);
  const loosely = like(replaced(text, swaps), replaced(sql`${toLike(pattern)}`, swaps));
  if (!hasAnyOf(pattern, 'ı')) return loosely;
  // `ı` is a form of `I`, but not of `i`.
  return sql`(${loosely} and ${like(sql`replace(${text}, 'I', 'ı')`, toLike(loosened(pattern, /[iIİΣσςßẞ]/)))})`;
}

/**
 * These regex engines backtrack. An atomic group commits to the first match of a part, since no later match can help.
 */
function regexOf(pattern: Pattern, formsOf = caseForms): string {
  const parts = [''];
  for (const part of pattern) parts.push(part === ANY_TEXT ? '' : parts.pop() + toRegex([part], formsOf));
  if (parts.length === 1) return `(?s)^${parts[0]}\\z`;
  const [first, last] = [parts.shift(), parts.pop()];
  const start = first ? `^${first}` : (parts.shift() ?? '');
  const end = last ? `${start && '.*'}${last}\\z` : '';
  return `(?s)${start}${parts.map((part) => `(?>.*?${part})`).join('')}${end}`;
}
