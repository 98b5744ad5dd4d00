// Matching text on PostgreSQL. ILIKE folds case by the locale, and under the C locale folds only ASCII. A regular
// expression can list every form of each letter. It is as quick as ILIKE, and a trigram index serves it too.
import isEqual from 'lodash/isEqual.js';
import trim from 'lodash/trim.js';
import uniqWith from 'lodash/uniqWith.js';
import {
  accentForms,
  BASE_LETTERS,
  isLigature,
  LIGATURES,
  ligaturesWith,
  MARKS,
  STROKED,
} from '../../expressions/accents.js';
import { allOf, anyOf, listOf, type Sql, sql } from '../../expressions/fragment.js';
import {
  ANY_TEXT,
  hasAnyOf,
  hasQuotes,
  isAscii,
  loosened,
  type Pattern,
  signsOf,
  toFolded,
  toLike,
  toRegex,
  WORD_EDGE,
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

/**
 * Whether the locale folds `I` and `İ` to `i`. Turkish folds `I` to `ı`, C leaves `İ` alone, and ICU makes two
 * characters of `İ`. The bytes of `İ` are valid in every encoding. The planner works out such a test, and keeps one branch.
 */
const FOLDS_EVERY_I = sql`lower(E'I\\xc4\\xb0') = 'ii'`;
/** A text without accents has no `İ`. */
const FOLDS_PLAIN_I = sql`lower('I') = 'i'`;
const IS_UNICODE = sql`E'\\xc4\\xb0' ~ E'\\\\u0130'`;

/** The parts of decomposed letters, as ranges for a regular expression. */
const PARTS = '\u0300-\u036f\u1100-\u11ff\u3099-\u309a';
const PART = new RegExp(`[${PARTS}]`);
const FORM_OF_I_OR_PART = new RegExp(`[iIİı${PARTS}]`);

export function matches(value: Sql, patterns: readonly Pattern[], matching: Matching): Sql {
  const text = asPlainText(value);
  if (!matching.ignoresAccents) {
    const hasRoomFor = (regex: string) => mayUse(regex, matching);
    const regex = patterns.length > 1 && regexOfAny(patterns);
    const each = (hasRoom: typeof hasRoomFor) =>
      anyOf(patterns.map((pattern) => inAnyCase(text, pattern, FOLDS_EVERY_I, hasRoom)));
    const hasEdge = patterns[0]?.includes(WORD_EDGE);
    if (!regex || !(hasEdge || hasRoomFor(regex))) return each(hasRoomFor);
    // A trigram index cannot read full-width letters in a regular expression, but it can in LIKE.
    return allOf([sql`${text} ~ ${regex}`, ...(!hasEdge && /[\uff01-\uffee]/.test(regex) ? [each(() => false)] : [])]);
  }
  // An index serves the exact test. Without an index, the loose test is ten times quicker, so it comes first.
  const composed = patterns.map((pattern) =>
    pattern.map((part) => (typeof part === 'string' ? part.normalize() : part)),
  );
  const exactly = anyOf(
    uniqWith(composed, isEqual).map((pattern) => inAnyCase(unaccented(value), pattern, FOLDS_PLAIN_I, () => false)),
  );
  const loose = patterns.map(looseRegexOf).join('|');
  return mayUse(loose, matching) ? allOf([sql`${text} ~ ${loose}`, exactly]) : exactly;
}

/** One expression reads each text once for all words. Fewer words keep their own tests, which a trigram index serves. */
export function containsAny(value: Sql, words: readonly (readonly Pattern[])[], matching: Matching): Sql | undefined {
  if (matching.ignoresAccents || words.length <= MOST_REGEXES) return undefined;
  const regex = regexOfAny(words.flat());
  return mayUse(regex, matching) ? sql`${asPlainText(value)} ~ ${regex}` : undefined;
}

function regexOfAny(patterns: readonly Pattern[]): string {
  const anchored = (pattern: Pattern) => {
    const [isOpenStart, isOpenEnd] = [pattern[0] === ANY_TEXT, pattern.at(-1) === ANY_TEXT];
    const middle = toRegex(pattern.slice(Number(isOpenStart), isOpenEnd ? -1 : undefined));
    return `${isOpenStart ? '' : '^'}${middle}${isOpenEnd ? '' : '$'}`;
  };
  return forAnyEncoding(patterns.map(anchored).join('|'));
}

/** What a client has not typed, the database's encoding may lack: forms of `i`, curly quotes, parts, bounds of ranges. */
const UNTYPED = new RegExp(`\\P{ASCII}-\\P{ASCII}|[İı‘-‟ʼ«»${PARTS}]`, 'gu');

const forAnyEncoding = (regex: string): string =>
  regex.replace(UNTYPED, (signs) =>
    signs.replace(/[^\-\u{10000}-\u{10ffff}]/gu, (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );

const ilike = (text: Sql, pattern: Pattern) => sql`${text} ilike ${toLike(pattern)} escape '!'`;

function inAnyCase(text: Sql, pattern: Pattern, foldsI: Sql, hasRoomFor: (regex: string) => boolean): Sql {
  // ILIKE never takes `I` for `ı`.
  if (!isAscii(pattern) || hasAnyOf(pattern, 'I') || hasQuotes(pattern) || pattern.includes(WORD_EDGE))
    return inAnyLocale(text, pattern, hasRoomFor);
  if (!hasAnyOf(pattern, 'i')) return ilike(text, pattern);
  return sql`(case when ${foldsI} then ${ilike(text, pattern)} else ${inAnyLocale(text, pattern, hasRoomFor)} end)`;
}

function inAnyLocale(text: Sql, pattern: Pattern, hasRoomFor: (regex: string) => boolean): Sql {
  const regex = forAnyEncoding(`^${toRegex(pattern)}$`);
  const exactly = sql`${text} ~ ${regex}`;
  if (pattern.includes(WORD_EDGE) || hasRoomFor(regex)) return exactly;

  // Without room, the expression must be compiled for each row that reaches it, so other tests go first.
  const loose = loosened(pattern, FORM_OF_I_OR_PART, ANY_TEXT);
  const like = isAscii(loose) ? ilike(text, loose) : foldedLike(text, loose);
  if (pattern.some((part) => typeof part === 'string' && PART.test(part)))
    return allOf([like, sql`${text} ~ ${forAnyEncoding(`[${PARTS}]`)}`, exactly]);
  return hasAnyOf(pattern, 'iIİı') || hasQuotes(pattern) ? allOf([like, anyOf([ilike(text, pattern), exactly])]) : like;
}

/** The planner chooses the branch: ILIKE if the locale knows the case of these letters. */
function foldedLike(text: Sql, pattern: Pattern): Sql {
  const { folded, from, to } = toFolded(pattern);
  const swapped = sql`translate(${text}, ${from}, ${to}) like ${toLike(folded)} escape '!'`;
  return sql`(case when lower(${from}) = ${to} then ${ilike(text, folded)} else ${swapped} end)`;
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

/** A decomposed search is made by the database, since no other encoding than Unicode could read its text. */
function literalOf(search: string): Sql {
  const composed = search.normalize();
  if (composed === search || composed.normalize('NFD') !== search) return sql`${search}`;
  return sql`(case when ${IS_UNICODE} then normalize(${composed}, NFD) else ${composed} end)`;
}

function queryOf(searches: readonly string[], language: string): Sql {
  const queries = searches.map((search) => sql`websearch_to_tsquery(${language}, ${literalOf(search)})`);
  return queries.length > 1 ? sql`(${listOf(queries, ' || ')})` : listOf(queries);
}

export const fullText: FullText = {
  document(values, language, ignoresAccents) {
    const texts = values.map((value) => (ignoresAccents ? unaccented(value) : sql`cast(${value} as text)`));
    const vectors = texts.map((text) => sql`to_tsvector(${language}, coalesce(${text}, ''))`);
    // A dummy word and a gap between the fields keep a phrase from matching across two fields.
    return sql`(${listOf(vectors, ` || cast('_:9' as tsvector) || `)})`;
  },
  // The planner expects a rare word in one row of 200, and would then test row after row in the order of the page.
  // `query && query` matches the same rows, but has a lower estimate, so the planner uses the index.
  matches: (document, searches, language) =>
    sql`${document} @@ (${queryOf(searches, language)} && ${queryOf(searches, language)})`,
  // `query || query` makes ts_rank count each word separately. Otherwise a field with only some words would get 0.
  rank: (document, searches, language) =>
    sql`cast(10000 * ts_rank(${document}, ${queryOf(searches, language)} || ${queryOf(searches, language)}) as bigint)`,
};
