// Matching text on SQLite. LIKE knows the case of ASCII letters only. GLOB can be given every form of each letter, but
// is five to twenty times slower, so cheaper tests decide first wherever they can.
import chunk from 'lodash/chunk.js';
import minBy from 'lodash/minBy.js';
import { accentForms, isLigature, MARKS, swapsFor } from '../../expressions/accents.js';
import { anyOf, listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import {
  caseForms,
  hasAnyOf,
  hasQuotes,
  isAscii,
  loosened,
  type Pattern,
  toGlob,
  toLike,
  WORD_EDGE,
} from '../../expressions/patterns.js';
import type { Dialect, Matching } from '../dialect.js';
import { inAnySpelling } from '../spellings.js';
import { replaced as nested } from '../standard.js';

const like = (text: Sql, pattern: Pattern) => sql`${text} like ${toLike(pattern)} escape '!'`;

type Replaced = Dialect['replaced'];

/** The parser of libSQL overflows at about 30 nested calls, and sooner inside subqueries. */
const MOST_NESTED = 2;

/**
 * Writes a long row of replacements as steps, which the planner nests again. Only libSQL gets these, because SQLite 3.54
 * refuses a `with` clause in a statement that has a thousand tables and steps.
 */
export const replacedInSteps: Replaced = (text, swaps) => {
  if (swaps.length <= MOST_NESTED) return nested(text, swaps);
  const nameOf = (step: number) => verbatim(`_step${step}`);
  const steps = chunk(swaps, MOST_NESTED).map(
    (some, at) => sql`${nameOf(at + 1)}(t) as (select ${nested(sql`t`, some)} from ${nameOf(at)})`,
  );
  return sql`(with _step0(t) as (select ${text}), ${listOf(steps)} select t from ${nameOf(steps.length)})`;
};

export const matchesWith = (replaced: Replaced): Dialect['matches'] =>
  inAnySpelling((text, pattern, matching) => matchesOne(text, pattern, matching, replaced), mayHaveRare);

/** GLOB is quick to find one character, but not a class. Each full-width letter takes three bytes. */
function mayHaveRare(text: Sql, rare: readonly string[]): Sql {
  const caseless = rare.find((sign) => caseForms(sign).length === 1);
  return caseless
    ? sql`${text} glob ${`*${caseless}*`}`
    : sql`octet_length(${text}) - length(${text}) >= ${2 * rare.length}`;
}

function matchesOne(text: Sql, pattern: Pattern, { ignoresAccents }: Matching, replaced: Replaced): Sql {
  const glob = (value: Sql) =>
    ignoresAccents
      ? sql`case ${casesWithoutAccents(value, pattern, replaced)} end`
      : sql`${value} glob ${toGlob(pattern)}`;
  if (pattern.includes(WORD_EDGE)) {
    const padded = sql`(' ' || ${text} || ' ')`;
    const betweenSpaces = pattern.map((part) => (part === WORD_EDGE ? ' ' : part));
    return anyOf([like(padded, betweenSpaces), glob(padded)]);
  }
  if (ignoresAccents) {
    if (!isAscii(pattern)) return glob(text);
    const isPlain = sql`octet_length(${text}) = length(${text})`;
    const quickly = sql`when ${isPlain} then ${like(text, pattern)} when (${mayHave(text, pattern)}) is not true then 0`;
    return sql`case ${quickly} when ${like(text, pattern)} then 1 ${casesWithoutAccents(text, pattern, replaced)} end`;
  }
  if (isAscii(pattern) && !hasAnyOf(pattern, 'iI') && !hasQuotes(pattern)) return like(text, pattern);
  const loose = loosened(pattern, /[iI\P{ASCII}]/u);
  return loose.some((part) => typeof part === 'string') ? sql`(${like(text, loose)} and ${glob(text)})` : glob(text);
}

/** Most accents of Western Europe start with the byte C3. Any other first byte is rare enough to look for by itself. */
function bytesToFind(letter: string): string {
  const hex = Buffer.from(letter).toString('hex');
  return hex.startsWith('c3') ? hex : hex.slice(0, 2);
}

/** The cost of false matches, in scans of a text, by the length of the tail: none, one or two letters. */
const COST_OF_SHORT_TAIL = [10, 4, 1];

/**
 * A quick test that every match passes. GLOB is quick only if the pattern starts with an ASCII character. So the test
 * picks one letter of the word. It looks for the plain letter followed by its tail, the next few letters of the word,
 * or else for the bytes of the letter's accented forms.
 */
function mayHave(text: Sql, pattern: Pattern): Sql {
  const word = pattern.find((part) => typeof part === 'string') ?? '';
  const ligatures = swapsFor(pattern);
  const starts = [...word.matchAll(/[a-z\d](?=([a-z\d]{0,3}))/g)].map(([letter, following = '']) => {
    const inLigatures = ligatures.flatMap(([from, to]) => (to.toLowerCase().includes(letter) ? [from] : []));
    const accented = [...accentForms(letter), ...inLigatures].filter((form) => !isAscii([form]));
    const bytes = new Set(accented.map(bytesToFind));
    const ligatureAt = [...following].findIndex((_, at) => isLigature(following.slice(at, at + 2)));
    const tail = following.slice(0, ligatureAt + 1 || 3);
    return { letter, tail, bytes, cost: bytes.size + (COST_OF_SHORT_TAIL[tail.length] ?? 0) };
  });
  const start = minBy(starts, ({ cost }) => cost);
  if (!start) return sql`${text} is not null`;
  // A combining mark shifts the letters after it, so each position also accepts the letters of earlier positions.
  const places = Array.from(start.tail, (_, at) => start.tail.slice(0, at + 1));
  const tail = places.map((letters) => `[${letters}${letters.toUpperCase()}¡-\ufffd]`).join('');
  return anyOf([
    ...[...new Set([start.letter, start.letter.toUpperCase()])].map((form) => sql`${text} glob ${`*${form}${tail}*`}`),
    ...Array.from(start.bytes, (hex) => sql`instr(cast(${text} as blob), ${verbatim(`x'${hex}'`)})`),
  ]);
}

/** GLOB reads through a whole class at each position of the text, so a pattern with short classes goes first. */
const looseForms = (sign: string) =>
  accentForms(sign).length > 4 ? [...caseForms(sign), '¡-\ufffd'] : caseForms(sign);

/** The last branches of a `case`. One `case` inside another would use up more of the parser's stack. */
function casesWithoutAccents(text: Sql, pattern: Pattern, replaced: Replaced): Sql {
  const swapped = replaced(text, swapsFor(pattern));
  const removals = Array.from(MARKS, (mark) => [mark, ''] as const);
  const unmarked = replaced(text, [...swapsFor(pattern), ...removals]);
  // In UTF-8, each combining mark starts with one of these bytes.
  const hasMarks = sql`instr(cast(${text} as blob), x'cc') or instr(cast(${text} as blob), x'cd')`;
  const [loose, exact] = [toGlob(pattern, looseForms), toGlob(pattern, accentForms)];
  return sql`when ${hasMarks} then ${unmarked} glob ${exact} else ${swapped} glob ${loose} and ${swapped} glob ${exact}`;
}
