export const ANY_TEXT = Symbol('%');
export const ANY_LETTER = Symbol('_');
/** A character that is no letter or digit, or either end of the text. LIKE cannot express this wildcard. */
export const WORD_EDGE = Symbol('edge');

const APOSTROPHE = Symbol('apostrophe');
const QUOTE = Symbol('quote');

/** The characters that each of these two wildcards matches, with the straight form first. */
export const QUOTES: ReadonlyMap<unknown, string> = new Map<unknown, string>([
  [APOSTROPHE, `'‘’‚‛ʼ`],
  [QUOTE, '"“”„‟«»'],
]);

type Wildcard = typeof ANY_TEXT | typeof ANY_LETTER | typeof WORD_EDGE | typeof APOSTROPHE | typeof QUOTE;

/** Plain text and wildcards, to be written in the syntax of a database. */
export type Pattern = readonly (string | Wildcard)[];

/** Gives the characters that match one character of a pattern: `a` and `A` for `a`. */
type Forms = (sign: string) => string[];

/** Matches a word edge. Beyond ASCII, all counts as a letter but the Latin-1, general and CJK punctuation. */
const NO_LETTER = '[^0-9A-Za-zÀ-\u1ffc\u2070-\u2fd5\u3041-\ufffd]';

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

/** Lets each straight quote of a pattern match its typographic forms too. */
export const withAnyQuotes = (pattern: Pattern): Pattern =>
  pattern.flatMap<Pattern[number]>((part) =>
    typeof part === 'string'
      ? (part.match(/['"]|[^'"]+/g) ?? [part]).map((piece) =>
          piece === `'` ? APOSTROPHE : piece === '"' ? QUOTE : piece,
        )
      : [part],
  );

export const hasQuotes = (pattern: Pattern): boolean => pattern.some((part) => QUOTES.has(part));

/** A looser pattern, with a wildcard in place of each quote, and of each character that matches `signs`. */
export const loosened = (pattern: Pattern, signs?: RegExp, wildcard: Wildcard = ANY_LETTER): Pattern =>
  signsOf(pattern).map((sign) => ((typeof sign === 'string' ? signs?.test(sign) : QUOTES.has(sign)) ? wildcard : sign));

/**
 * For `like ? escape '!'`. A backslash as the escape would need different quoting on each database. LIKE has no classes,
 * so a quote matches only its straight form.
 */
export const toLike = (pattern: Pattern): string =>
  written(
    pattern.map((part) => QUOTES.get(part)?.charAt(0) ?? part),
    '%',
    '_',
    '_',
    (text) => text.replace(/[%_!]/g, '!$&'),
  );

/** For `WORD_EDGE` to match at either end, the caller must put the text between spaces. */
export const toGlob = (pattern: Pattern, formsOf: Forms = caseForms): string =>
  written(pattern, '*', '?', NO_LETTER, (text) =>
    inAnyForm(text, formsOf, (sign) => ('*?['.includes(sign) ? `[${sign}]` : sign)),
  );

/** The regular expression has no anchors. */
export const toRegex = (pattern: Pattern, formsOf: Forms = caseForms): string =>
  written(pattern, '.*', '.', `(?:^|$|${NO_LETTER})`, (text) =>
    inAnyForm(text, formsOf, (sign) => sign.replace(/[\\^$.*+?()[\]{}|]/, '\\$&')),
  );

/** Folds each letter of a pattern to one case. Replacing the characters `from` by `to` folds a text likewise. */
export function toFolded(pattern: Pattern): { folded: Pattern; from: string; to: string } {
  const swaps = new Map<string, string>();
  const folded = signsOf(pattern).map((sign) => {
    if (typeof sign !== 'string') return sign;
    const chosen = (caseForms(sign).toSorted().find(isCapital) ?? sign).toLowerCase();
    for (const form of caseForms(sign)) if (form !== chosen) swaps.set(form, chosen);
    return chosen;
  });
  return { folded, from: [...swaps.keys()].join(''), to: [...swaps.values()].join('') };
}

const isCapital = (sign: string): boolean => sign !== sign.toLowerCase();

export const signsOf = (pattern: Pattern): Pattern =>
  pattern.flatMap<Pattern[number]>((part) => (typeof part === 'string' ? [...part] : [part]));

function written(pattern: Pattern, anyText: string, anyLetter: string, edge: string, plain: (text: string) => string) {
  const wildcards: Record<symbol, string> = { [ANY_TEXT]: anyText, [ANY_LETTER]: anyLetter, [WORD_EDGE]: edge };
  return pattern
    .map((part) => (typeof part === 'string' ? plain(part) : (wildcards[part] ?? `[${QUOTES.get(part)}]`)))
    .join('');
}

/** Each letter becomes a class of its forms, `[áÁ]`, so that the database needs to know nothing about case. */
function inAnyForm(text: string, formsOf: Forms, escaped: (sign: string) => string): string {
  return Array.from(text, (sign) => {
    const forms = formsOf(sign);
    return forms.length > 1 ? `[${forms.join('')}]` : escaped(sign);
  }).join('');
}

export function caseForms(sign: string): string[] {
  const lower = sign.toLowerCase();
  const forms = new Set([sign, lower, lower.toUpperCase(), ...(OTHER_FORMS[sign] ?? '')]);
  return [...forms].filter((form) => [...form].length === 1);
}
