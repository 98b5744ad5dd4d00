export const ANY_TEXT = Symbol('%');
const ANY_LETTER = Symbol('_');

/** Plain text and wildcards, to be written in the syntax of a database. */
export type Pattern = readonly (string | typeof ANY_TEXT | typeof ANY_LETTER)[];

/** Forms of a letter that changing its case does not lead to. */
const OTHER_FORMS: Record<string, string> = { σ: 'ς', ς: 'σ', ß: 'ẞ' };

/** Reads a client's LIKE pattern, in which a backslash makes the next character plain. */
export function parseLike(text: string): Pattern {
  return [...text.matchAll(/\\(.)|%+|./gsu)].map(
    ([token, escaped]) => escaped ?? (token[0] === '%' ? ANY_TEXT : token === '_' ? ANY_LETTER : token),
  );
}

export const isAscii = (pattern: Pattern): boolean =>
  pattern.every((part) => typeof part !== 'string' || /^\p{ASCII}*$/u.test(part));

/** For `like ? escape '!'`, the one escape that means the same everywhere. */
export const toLike = (pattern: Pattern): string => written(pattern, '%', '_', (text) => text.replace(/[%_!]/g, '!$&'));

export const toGlob = (pattern: Pattern): string =>
  written(pattern, '*', '?', (text) => inAnyCase(text, (sign) => ('*?['.includes(sign) ? `[${sign}]` : sign)));

export function toRegex(pattern: Pattern): string {
  const plain = (text: string) => inAnyCase(text, (sign) => sign.replace(/[\\^$.*+?()[\]{}|]/, '\\$&'));
  return `^${written(pattern, '.*', '.', plain)}$`;
}

function written(pattern: Pattern, anyText: string, anyLetter: string, plain: (text: string) => string): string {
  return pattern.map((part) => (part === ANY_TEXT ? anyText : part === ANY_LETTER ? anyLetter : plain(part))).join('');
}

/** Each letter becomes a class of its forms, `[áÁ]`, so that the database needs to know nothing about case. */
function inAnyCase(text: string, escaped: (sign: string) => string): string {
  return Array.from(text, (sign) => {
    const lower = sign.toLowerCase();
    const forms = new Set([sign, lower, lower.toUpperCase(), OTHER_FORMS[lower] ?? sign]);
    const letters = [...forms].filter((form) => [...form].length === 1);
    return letters.length > 1 ? `[${letters.join('')}]` : escaped(sign);
  }).join('');
}
