// Matching text on SQLite. LIKE knows the case of ASCII letters only. GLOB can be given every form of each letter, but
// is five to twenty times slower, so cheaper tests decide first wherever they can.
import range from 'lodash/range.js';
import { accentForms, isLigature, MARKS, swapsFor } from '../../schema/accents.js';
import type { Matching } from '../../schema/dialect.js';
import { anyOf, listOf, type Sql, sql } from '../../schema/fragment.js';
import {
  ANY_TEXT,
  caseForms,
  hasAnyOf,
  isAscii,
  type Pattern,
  toGlob,
  toLike,
  WORD_EDGE,
  withAnyLetterFor,
} from '../../schema/patterns.js';
import { replaced } from './standard.js';

const like = (text: Sql, pattern: Pattern) => sql`${text} like ${toLike(pattern)} escape '!'`;

export function matches(text: Sql, pattern: Pattern, { ignoresAccents }: Matching): Sql {
  const glob = (value: Sql) =>
    ignoresAccents ? globWithoutAccents(value, pattern) : sql`${value} glob ${toGlob(pattern)}`;
  if (pattern.includes(WORD_EDGE)) {
    const padded = sql`(' ' || ${text} || ' ')`;
    const betweenSpaces = pattern.map((part) => (part === WORD_EDGE ? ' ' : part));
    return anyOf([like(padded, betweenSpaces), glob(padded)]);
  }
  if (ignoresAccents) return isAscii(pattern) ? byExtraBytes(text, pattern, glob(text)) : glob(text);
  if (isAscii(pattern) && !hasAnyOf(pattern, 'iI')) return like(text, pattern);
  return sql`(${like(text, withAnyLetterFor(pattern, /[iI\P{ASCII}]/u))} and ${glob(text)})`;
}

/**
 * Each accent makes a text at least one byte longer than its number of characters. So a text without extra bytes needs
 * only LIKE. If a text has two and the word is cut into three pieces, one piece must be in the text as plain ASCII.
 */
function byExtraBytes(text: Sql, pattern: Pattern, exactly: Sql): Sql {
  const word = pattern.find((part) => typeof part === 'string') ?? '';
  // A piece of one letter is in nearly every text.
  const counts = range(2, Math.min(4, Math.ceil(word.length / 2)) + 1, 1);
  const hasPiece = (count: number) => anyOf(piecesOf(word, count).map((one) => like(text, [ANY_TEXT, one, ANY_TEXT])));
  const lacksPieces = counts.map((count) => sql`when ${count - 1} then not ${hasPiece(count)}`);
  const extra = sql`length(cast(${text} as blob)) - length(${text})`;
  const plainly = sql`when 0 then not ${like(text, pattern)}`;
  return sql`(not case ${extra} ${listOf([plainly, ...lacksPieces], ' ')} else 0 end and (${like(text, pattern)} or ${exactly}))`;
}

/** One ligature would spoil two pieces, so a piece leaves out a first letter that may be the end of a ligature. */
function piecesOf(word: string, count: number): string[] {
  const cut = (at: number) => Math.round((at * word.length) / count);
  return range(count).map((at) => {
    const start = cut(at);
    return word.slice(at > 0 && isLigature(word.slice(start - 1, start + 1)) ? start + 1 : start, cut(at + 1));
  });
}

/** GLOB reads through a whole class at each position of the text, so a pattern with short classes goes first. */
const looseForms = (sign: string) =>
  accentForms(sign).length > 4 ? [...caseForms(sign), '¡-\ufffd'] : caseForms(sign);

function globWithoutAccents(text: Sql, pattern: Pattern): Sql {
  const swapped = replaced(text, swapsFor(pattern));
  const unmarked = replaced(
    swapped,
    Array.from(MARKS, (mark) => [mark, '']),
  );
  // In UTF-8, each combining mark starts with one of these bytes.
  const hasMarks = sql`instr(cast(${text} as blob), x'cc') or instr(cast(${text} as blob), x'cd')`;
  const [loose, exact] = [toGlob(pattern, looseForms), toGlob(pattern, accentForms)];
  return sql`(case when ${hasMarks} then ${unmarked} glob ${exact} else ${swapped} glob ${loose} and ${swapped} glob ${exact} end)`;
}
