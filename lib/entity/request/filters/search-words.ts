// From what a person has typed into a search box to the words and phrases to find.
import { trimEnds, withPlainSpaces } from '../../../core/params/casts.js';
import { plainTextOf, storedFormsOf, withoutInvisibles, withStraightQuotes } from '../../expressions/look-alikes.js';

/** A quote after a digit is an inch, and opens no phrase. */
const PHRASE_OR_WORD = /\p{Cf}*[([]?["“”„«＂](?<phrase>[^"“”„«»＂]+)["“”»＂](?![\p{L}\p{N}])|\S+/gu;

/** The punctuation of sentences. Signs that tell words apart, as in `C#`, `50%`, `-5` and `.5`, stay. */
const SIGN = String.raw`[\p{Terminal_Punctuation}\p{Ps}\p{Pe}\p{Quotation_Mark}\p{Cf}<>¿¡…–—]`;
const PUNCTUATION = new RegExp(String.raw`^(?:(?![.<>–]\d)${SIGN})+|(?<!${SIGN}|-)(?:${SIGN}|-)+$`, 'gu');

const isSeen = (word: string): boolean => withoutInvisibles(word) !== '';

/** With `keepsPunctuation`, only phrases are read. A lone sign counts only in a search that has no word. */
export function wordsIn(texts: readonly string[], keepsPunctuation: boolean): string[] {
  const terms = texts
    .flatMap((text) => [...text.matchAll(PHRASE_OR_WORD)])
    .map(({ 0: word, groups }) => {
      const phrase = groups?.phrase?.trim();
      return { typed: phrase || word, bare: phrase || (keepsPunctuation ? word : word.replace(PUNCTUATION, '')) };
    });
  const words = terms.map(({ bare }) => bare).filter(isSeen);
  return [...new Set(words.length > 0 ? words : terms.map(({ typed }) => typed).filter(isSeen))];
}

/** The whole text of a search, as its only word. A repeated param gives several phrases. */
export const phrasesIn = (texts: readonly string[]): string[] =>
  [...new Set(texts.map((text) => text.trim()))].filter(isSeen);

/** The values that count as the whole search: its text, and its words without quotes and punctuation. */
export function wholesOf(texts: readonly string[], words: readonly string[]): string[] {
  const wholes = [trimEnds(texts.join(' ')).replace(/\s+/g, ' '), words.join(' ')];
  return [...new Set(wholes)].filter((whole) => !words.includes(whole));
}

/** PostgreSQL reads each dash of a run as one more negation, and fails at the 32nd. */
const DASHES = /-(?:[\s!&|()<]*-)+/g;
const FULL_TEXT_TERM = /-?"[^"]*"?|[^\s"]+/g;

/**
 * A search in the syntax of a search engine, in each spelling that a document may have. A row may match any of these
 * searches, so each search excludes every spelling of a negated term.
 */
export function fullTextSpellingsOf(given: string, withDecomposed: boolean): string[] {
  const search = withPlainSpaces(withStraightQuotes(given.normalize()))
    .replace(/(?<=^|\s)\p{Cf}+|\p{Cf}+(?=\s|$)/gu, '')
    .replace(DASHES, ' ')
    // Neither a dash before a space nor a typographic dash is a negation.
    .replace(/-(?=\s|$)|(?<=^|\s)[\u2010-\u2013\u2212\uff0d]+/g, ' ');
  const plainly = (text: string) => plainTextOf(text).replace(DASHES, ' ');
  const isNegated = (term: string) => term.startsWith('-');
  const spelt = (spell: (term: string) => string) =>
    search.replace(FULL_TEXT_TERM, (term) =>
      isNegated(term) ? [...new Set([term, plainly(term)])].join(' ') : spell(term),
    );
  const plain = spelt(plainly);
  const decomposes =
    withDecomposed && !search.match(FULL_TEXT_TERM)?.some((term) => isNegated(term) && storedFormsOf(term).length > 1);
  return [...new Set([plain, spelt((term) => term), ...(decomposes ? [plain.normalize('NFD')] : [])])];
}
