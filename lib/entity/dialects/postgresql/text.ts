// Matching text on PostgreSQL. ILIKE folds case by the locale, and under the C locale folds only ASCII. A regular
// expression can list every form of each letter. It is as quick as ILIKE, and a trigram index serves it too.
import trim from 'lodash/trim.js';
import {
  accentForms,
  BASE_LETTERS,
  isLigature,
  LIGATURES,
  ligaturesWith,
  MARKS,
  STROKED,
} from '../../expressions/accents.js';
import { allOf, listOf, type Sql, sql } from '../../expressions/fragment.js';
import {
  hasAnyOf,
  isAscii,
  type Pattern,
  signsOf,
  toFolded,
  toLike,
  toRegex,
  WORD_EDGE,
  withAnyLetterFor,
} from '../../expressions/patterns.js';
import type { FullText, Matching } from '../dialect.js';
import { replaced } from '../standard.js';

/**
 * A connection caches 32 compiled regular expressions. If a statement has more, each is compiled again for every row.
 * Filters may use 20, which leaves the rest for `unaccented` and for ranking.
 */
const MOST_REGEXES = 20;

const mayUse = (regex: string, { regexes }: Matching) =>
  regexes.has(regex) || (regexes.size < MOST_REGEXES && Boolean(regexes.add(regex)));

/** The cast drops the padding of char(n). No pattern can be matched under a nondeterministic collation. */
const asPlainText = (value: Sql) => sql`cast(${value} as text) collate "default"`;

export function matches(value: Sql, pattern: Pattern, matching: Matching): Sql {
  const text = asPlainText(value);
  if (!matching.ignoresAccents) return inAnyCase(text, pattern, (regex) => mayUse(regex, matching));
  // An index serves the exact test. Without an index, the loose test is ten times quicker, so it comes first.
  const composed = pattern.map((part) => (typeof part === 'string' ? part.normalize() : part));
  const exactly = inAnyCase(unaccented(value), composed, () => false);
  const loose = looseRegexOf(pattern);
  return mayUse(loose, matching) ? allOf([sql`${text} ~ ${loose}`, exactly]) : exactly;
}

/** One expression reads each text once for all words. Fewer words keep their own tests, which a trigram index serves. */
export function containsAny(value: Sql, words: readonly string[], matching: Matching): Sql | undefined {
  if (matching.ignoresAccents || words.length <= MOST_REGEXES) return undefined;
  const regex = forAnyEncoding(words.map((word) => toRegex([word])).join('|'));
  return mayUse(regex, matching) ? sql`${asPlainText(value)} ~ ${regex}` : undefined;
}

/** The database's encoding may lack the Turkish forms of `i`, and the bounds of a range. So these are escaped. */
const forAnyEncoding = (regex: string): string =>
  regex.replace(/[İı]|\P{ASCII}-\P{ASCII}/gu, (signs) =>
    signs.replace(/[^\-\u{10000}-\u{10ffff}]/gu, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );

function inAnyCase(text: Sql, pattern: Pattern, hasRoomFor: (regex: string) => boolean): Sql {
  const ilike = (wanted: Pattern) => sql`${text} ilike ${toLike(wanted)} escape '!'`;
  const hasEdge = pattern.includes(WORD_EDGE);
  // ILIKE never takes `I` for `ı`.
  if (isAscii(pattern) && !hasAnyOf(pattern, 'I') && !hasEdge) return ilike(pattern);
  const regex = forAnyEncoding(`^${toRegex(pattern)}$`);
  if (hasEdge || hasRoomFor(regex)) return sql`${text} ~ ${regex}`;

  // The planner chooses the branch: ILIKE if the locale knows the case of these letters.
  const { folded, from, to } = toFolded(withAnyLetterFor(pattern, /[iIİı]/));
  const swapped = sql`translate(${text}, ${from}, ${to}) like ${toLike(folded)} escape '!'`;
  const like = sql`(case when lower(${from}) = ${to} then ${ilike(folded)} else ${swapped} end)`;
  return hasAnyOf(pattern, 'iIİı') ? sql`(${like} and (${ilike(pattern)} or ${text} ~ ${regex}))` : like;
}

/** Matches the pattern with any accents. A ligature counts as either of its letters, so a few other texts match too. */
function looseRegexOf(pattern: Pattern): string {
  let previous = '';
  // Without the edges, one expression serves a search and each step of its ranking.
  const written = signsOf(pattern).map((sign) => {
    if (typeof sign !== 'string') return '\0';
    const bases = [...new Set([sign, ...[...sign.normalize('NFD')].slice(0, 1)])];
    const letter = toRegex([sign], () => bases.flatMap((base) => [...accentForms(base), ...ligaturesWith(base)]));
    const mayBeTaken = isLigature(previous + sign);
    previous = sign;
    return `${letter}${mayBeTaken ? '?' : ''}[\\u0300-\\u036f\\u3099\\u309a]*`;
  });
  return trim(written.join(''), '\0').replace(/\0+/g, '.*');
}

/**
 * A text without its accents, by immutable functions that need no extension. Advised indexes are on this expression, so
 * a change to it leaves them unused. It has no backslash and no question mark, which a migration would have to escape.
 */
export function unaccented(value: Sql): Sql {
  const text = asPlainText(value);
  const afterLetter = `([${BASE_LETTERS}])[${MARKS}]+`;
  const bare = sql`regexp_replace(normalize(${text}, NFD), ${afterLetter}, chr(92) || '1', 'g')`;
  // In SQL_ASCII every text passes for ASCII below. The planner works out `normalize('')`, and so fails in that encoding.
  const composed = sql`regexp_replace(normalize(${bare}, NFC), ${`[${MARKS}]`}, normalize(''), 'g')`;
  const plain = replaced(sql`translate(${composed}, ${STROKED.from}, ${STROKED.to})`, LIGATURES);
  return sql`(case when octet_length(${text}) = length(${text}) then ${text} else ${plain} end)`;
}

const queryOf = (search: string, language: string) => sql`websearch_to_tsquery(${language}, ${search})`;

export const fullText: FullText = {
  document(values, language, ignoresAccents) {
    const texts = values.map((value) => (ignoresAccents ? unaccented(value) : sql`cast(${value} as text)`));
    const vectors = texts.map((text) => sql`to_tsvector(${language}, coalesce(${text}, ''))`);
    // A dummy word and a gap between the fields keep a phrase from matching across two fields.
    return sql`(${listOf(vectors, ` || cast('_:9' as tsvector) || `)})`;
  },
  // The planner expects a rare word in one row of 200, and would then test row after row in the order of the page.
  // `query && query` matches the same rows, but has a lower estimate, so the planner uses the index.
  matches: (document, search, language) =>
    sql`${document} @@ (${queryOf(search, language)} && ${queryOf(search, language)})`,
  // `query || query` makes ts_rank count each word separately. Otherwise a field with only some words would get 0.
  rank: (document, search, language) =>
    sql`cast(10000 * ts_rank(${document}, ${queryOf(search, language)} || ${queryOf(search, language)}) as bigint)`,
};
