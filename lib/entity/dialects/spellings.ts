// Matches any of several spellings of a text at little more than the cost of one, on a database that has no quick
// regular expressions.
import maxBy from 'lodash/maxBy.js';
import { allOf, anyOf, type Sql } from '../expressions/fragment.js';
import { ANY_TEXT, hasQuotes, type Pattern } from '../expressions/patterns.js';
import type { Dialect, Matching } from './dialect.js';

/** Characters that few stored texts have. Of these, only full-width letters have a case. */
const RARE = /(?! )[\p{M}\p{Zs}\p{Cf}\u1100-\u11ff\u2010-\u2033\uff01-\uffee]/gu;

const textOf = (pattern: Pattern): string => pattern.map((part) => (typeof part === 'string' ? part : '\0')).join('');

/** The longest run of ASCII letters and digits that all texts have. `I` is left out, as it has forms beyond ASCII. */
function sharedRunOf(texts: readonly string[]): string | undefined {
  const runs = texts.join(' ').match(/[a-zA-HJ-Z\d]{2,}/g) ?? [];
  return maxBy(
    runs.filter((run) => texts.every((text) => text.includes(run))),
    'length',
  );
}

/** `mayHave` is a quick test that a text passes if it has all these rare characters, in any case. */
export const inAnySpelling =
  (
    matches: (text: Sql, pattern: Pattern, matching: Matching) => Sql,
    mayHave: (text: Sql, rare: readonly [string, ...string[]]) => Sql,
  ): Dialect['matches'] =>
  (text, patterns, matching) => {
    if (patterns.length === 1 && !patterns.some(hasQuotes)) return matches(text, patterns[0] as Pattern, matching);
    const tests = patterns.map((pattern) => {
      const rare = textOf(pattern).match(RARE) as [string] | null;
      return allOf([...(rare ? [mayHave(text, rare)] : []), matches(text, pattern, matching)]);
    });
    const shared = sharedRunOf(patterns.map(textOf));
    return allOf([...(shared ? [matches(text, [ANY_TEXT, shared, ANY_TEXT], matching)] : []), anyOf(tests)]);
  };
