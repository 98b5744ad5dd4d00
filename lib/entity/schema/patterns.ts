export const ANY_TEXT = Symbol('%');
const ANY_LETTER = Symbol('_');

/** Plain text and wildcards, to be written in the syntax of a database. */
export type Pattern = readonly (string | typeof ANY_TEXT | typeof ANY_LETTER)[];

/** Forms of a letter that changing its case does not lead to. Turkish pairs `i` with `İ`, and `ı` with `I`. */
const OTHER_FORMS: Record<string, string> = { Σ: 'ς', σ: 'ς', ς: 'σ', ß: 'ẞ', i: 'İ', I: 'İı', İ: 'iI' };

/** Reads a client's LIKE pattern, in which a backslash makes the next character plain. */
export function parseLike(text: string): Pattern {
  return [...text.matchAll(/\\(.)|%+|./gsu)].map(
    ([token, escaped]) => escaped ?? (token[0] === '%' ? ANY_TEXT : token === '_' ? ANY_LETTER : token),
  );
}

export const isAscii = (pattern: Pattern): boolean =>
  pattern.every((part) => typeof part !== 'string' || /^\p{ASCII}*$/u.test(part));

export const hasAnyOf = (pattern: Pattern, signs: string): boolean =>
  pattern.some((part) => typeof part === 'string' && [...signs].some((sign) => part.includes(sign)));

/** A looser pattern, with a wildcard in place of each sign that fits `signs`. */
export const withAnyLetterFor = (pattern: Pattern, signs: RegExp): Pattern =>
  signsOf(pattern).map((sign) => (typeof sign === 'string' && signs.test(sign) ? ANY_LETTER : sign));

/** For `like ? escape '!'`, the one escape that means the same everywhere. */
export const toLike = (pattern: Pattern): string => written(pattern, '%', '_', (text) => text.replace(/[%_!]/g, '!$&'));

export const toGlob = (pattern: Pattern): string =>
  written(pattern, '*', '?', (text) => inAnyCase(text, (sign) => ('*?['.includes(sign) ? `[${sign}]` : sign)));

export function toRegex(pattern: Pattern): string {
  const plain = (text: string) => inAnyCase(text, (sign) => sign.replace(/[\\^$.*+?()[\]{}|]/, '\\$&'));
  return `^${written(pattern, '.*', '.', plain)}$`;
}

/** The pattern with one form of each letter, and the signs to swap in a text so that it has only those forms too. */
export function toFolded(pattern: Pattern): { folded: Pattern; from: string; to: string } {
  const swaps = new Map<string, string>();
  const folded = signsOf(pattern).map((sign) => {
    if (typeof sign !== 'string') return sign;
    const chosen = (formsOf(sign).toSorted().find(isCapital) ?? sign).toLowerCase();
    for (const form of formsOf(sign)) if (form !== chosen) swaps.set(form, chosen);
    return chosen;
  });
  return { folded, from: [...swaps.keys()].join(''), to: [...swaps.values()].join('') };
}

const isCapital = (sign: string): boolean => sign !== sign.toLowerCase();

const signsOf = (pattern: Pattern): Pattern =>
  pattern.flatMap<Pattern[number]>((part) => (typeof part === 'string' ? [...part] : [part]));

function written(pattern: Pattern, anyText: string, anyLetter: string, plain: (text: string) => string): string {
  return pattern.map((part) => (part === ANY_TEXT ? anyText : part === ANY_LETTER ? anyLetter : plain(part))).join('');
}

/** Each letter becomes a class of its forms, `[áÁ]`, so that the database needs to know nothing about case. */
function inAnyCase(text: string, escaped: (sign: string) => string): string {
  return Array.from(text, (sign) => {
    const forms = formsOf(sign);
    return forms.length > 1 ? `[${forms.join('')}]` : escaped(sign);
  }).join('');
}

function formsOf(sign: string): string[] {
  const lower = sign.toLowerCase();
  const forms = new Set([sign, lower, lower.toUpperCase(), ...(OTHER_FORMS[sign] ?? '')]);
  return [...forms].filter((form) => [...form].length === 1);
}
