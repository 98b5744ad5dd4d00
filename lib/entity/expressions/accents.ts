// What `ignoreAccents` means on every database. Latin and Greek letters lose their marks. In other scripts a mark makes
// a different letter, such as й or が. Such a letter keeps its mark, whether it is stored as one character or as two.
import once from 'lodash/once.js';
import range from 'lodash/range.js';
import { ANY_LETTER, caseForms, type Pattern } from './patterns.js';

type Swap = readonly [from: string, to: string];

/** The letters that remain when Latin and Greek letters lose their marks, as ranges for a regular expression. */
export const BASE_LETTERS = 'A-Za-zÀ-ɏΑ-ϒ';

/** Letters that Unicode does not decompose, and what people type for each. */
export const STROKED = { from: 'øØłŁđĐðÐħĦŧŦŀĿıſ', to: 'oOlLdDdDhHtTlLis' };
export const LIGATURES: readonly Swap[] = Object.entries({
  ...{ ß: 'ss', æ: 'ae', œ: 'oe', þ: 'th', ĳ: 'ij' },
  ...{ ẞ: 'SS', Æ: 'AE', Œ: 'OE', Þ: 'TH', Ĳ: 'IJ' },
});

/** Every combining mark that is part of some Latin or Greek letter. */
export const MARKS = String.fromCharCode(
  ...[...range(0x300, 0x305), ...range(0x306, 0x30d), 0x30f, 0x311, 0x313, 0x314, 0x31b],
  ...[...range(0x323, 0x329), 0x32d, 0x32e, 0x330, 0x331, 0x342, 0x345],
);

const LETTER_WITH_MARKS = new RegExp(`\\p{L}[${MARKS}\u3099\u309a]+`, 'gu');

/** Built on first use from the decompositions that Node knows, up to the end of the kana. */
const tables = once(() => {
  const isBase = new RegExp(`[${BASE_LETTERS}]`);
  const typed = new Map([...LIGATURES, ...Array.from(STROKED.from, (sign, at): Swap => [sign, STROKED.to.charAt(at)])]);
  const plain = new Map([...typed, ...Array.from(MARKS, (mark): Swap => [mark, ''])]);
  const kept: Swap[] = [];
  for (const sign of range(0xc0, 0x3100).map((code) => String.fromCharCode(code))) {
    const parts = sign.normalize('NFD');
    const base = parts.charAt(0);
    if (parts === sign) continue;
    if (isBase.test(base)) plain.set(sign, typed.get(base) ?? base);
    else if (parts.match(LETTER_WITH_MARKS)) kept.push([parts, sign]);
  }
  const accented = new Map<string, string[]>();
  for (const [sign, base] of plain) accented.set(base, [...(accented.get(base) ?? []), sign]);
  return { plain, accented, kept, ligatures: [...plain].filter(([, letters]) => letters.length > 1) };
});

/** `Wójcik` gives `wojcik`. Only ASCII changes its case, since every match ignores case anyway. */
export function withoutAccents(text: string): string {
  const composed = text.replace(LETTER_WITH_MARKS, (letter) => letter.normalize());
  const plain = composed.replace(/\P{ASCII}/gu, (sign) => tables().plain.get(sign) ?? sign);
  return plain.replace(/[A-Z]/g, (capital) => capital.toLowerCase());
}

/** The single characters that match a letter which has no accent: `o`, `O`, `ó`, `Ø` and so on. */
export const accentForms = (sign: string): string[] =>
  caseForms(sign).flatMap((form) => [form, ...(tables().accented.get(form) ?? [])]);

/** The ligatures whose spelling contains a letter: `ß` for `s`, and `æ` for both `a` and `e`. */
export const ligaturesWith = (sign: string): string[] =>
  tables().ligatures.flatMap(([ligature, letters]) => (letters.toLowerCase().includes(sign) ? [ligature] : []));

export const isLigature = (letters: string): boolean => LIGATURES.some(([, spelt]) => spelt === letters);

/**
 * The replacements that prepare a stored text for a pattern. Ligatures are spelt out (`ß` becomes `ss`), and a letter
 * that keeps its mark is composed into one character. Any `MARKS` that remain after that can be dropped.
 */
export function swapsFor(pattern: Pattern): Swap[] {
  const { ligatures, kept } = tables();
  if (pattern.includes(ANY_LETTER)) return [...ligatures, ...kept];
  const parts = pattern.filter((part) => typeof part === 'string').map((part) => part.toLowerCase());
  const overlaps = (letters: string) =>
    parts.some((part) => part.includes(letters) || part.endsWith(letters[0] as string) || part[0] === letters[1]);
  const isInPattern = (sign: string) => parts.some((part) => part.includes(sign.toLowerCase()));
  return [
    ...ligatures.filter(([, letters]) => overlaps(letters.toLowerCase())),
    ...kept.filter(([decomposed, letter]) => isInPattern(letter) || isInPattern(decomposed.charAt(0))),
  ];
}
