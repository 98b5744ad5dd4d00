// What keyboards and pasting do to a text: curly quotes, odd spaces, full-width forms, invisible marks, loose accents.
import { QUOTES } from './patterns.js';

const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
/** Spaces, the ellipsis, the ligatures of PDFs, and full-width and half-width forms. */
const COMPATIBLE = /[\p{Zs}…\ufb00-\ufb06\uff01-\uffee]/gu;
const STAND_INS: readonly (readonly [RegExp, string])[] = [
  [/[\u2010-\u2013\u2212]/g, '-'],
  [/[´′]/g, `'`],
  [/″/g, '"'],
];
const CURLY = [...QUOTES.values()].map((signs) => [new RegExp(`[${signs}]`, 'g'), signs.charAt(0)] as const);

const swapped = (text: string, swaps: typeof STAND_INS): string =>
  swaps.reduce((result, [signs, plain]) => result.replace(signs, plain), text);

export const withStraightQuotes = (text: string): string => swapped(text, CURLY);

export const withoutInvisibles = (text: string): string => text.replace(INVISIBLE, '');

/** `Ｏ’Ｄwyer` gives `O'Dwyer`. */
export function plainTextOf(text: string): string {
  const narrow = withoutInvisibles(text).replace(COMPATIBLE, (sign) => sign.normalize('NFKC'));
  return withStraightQuotes(swapped(narrow, STAND_INS)).normalize();
}

/**
 * The ways in which a typed text may be stored: as typed, plain, and decomposed. Quotes are straight in each spelling,
 * since a pattern takes every form of a quote.
 */
export function storedFormsOf(text: string): string[] {
  if (/^\p{ASCII}*$/u.test(text)) return [text];
  const typed = withStraightQuotes(text);
  // A search for nothing but an invisible mark is a search for that mark.
  const plain = plainTextOf(text) || typed;
  return [...new Set([plain, plain.normalize('NFD'), typed, typed.normalize()])];
}
