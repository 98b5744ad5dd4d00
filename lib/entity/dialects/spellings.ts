// Matches any of several spellings of a text at little more than the cost of one, on a database that has no quick
// regular expressions.
import maxBy from 'lodash/maxBy.js';
import { allOf, anyOf, type Sql, sql, verbatim } from '../expressions/fragment.js';
import { ANY_TEXT, type Pattern } from '../expressions/patterns.js';
import type { Dialect, Matching } from './dialect.js';

/** Characters that few stored texts have. Their capitals, if any, start with the same byte in UTF-8. */
const RARE = /(?! )[\p{M}\p{Zs}\p{Cf}\u1100-\u11ff\u2010-\u2033\uff01-\uffee]/u;

const textOf = (pattern: Pattern): string => pattern.map((part) => (typeof part === 'string' ? part : '\0')).join('');

/** The longest run of ASCII letters and digits that all texts have. `I` is left out, as it has forms beyond ASCII. */
function sharedRunOf(texts: readonly string[]): string | undefined {
  const runs = texts[0]?.match(/[a-zA-HJ-Z\d]{2,}/g) ?? [];
  return maxBy(
    runs.filter((run) => texts.every((text) => text.includes(run))),
    'length',
  );
}

/** `bytesOf` gives a text as the bytes of its UTF-8. */
export const inAnySpelling =
  (
    matches: (text: Sql, pattern: Pattern, matching: Matching) => Sql,
    bytesOf: (text: Sql) => Sql,
  ): Dialect['matches'] =>
  (text, patterns, matching) => {
    if (patterns.length === 1) return matches(text, patterns[0] as Pattern, matching);
    const tests = patterns.map((pattern) => {
      const rare = RARE.exec(textOf(pattern))?.[0];
      const byte = rare && verbatim(`x'${Buffer.from(rare).toString('hex', 0, 1)}'`);
      return allOf([...(byte ? [sql`instr(${bytesOf(text)}, ${byte}) > 0`] : []), matches(text, pattern, matching)]);
    });
    const shared = sharedRunOf(patterns.map(textOf));
    return allOf([...(shared ? [matches(text, [ANY_TEXT, shared, ANY_TEXT], matching)] : []), anyOf(tests)]);
  };
