import { distance } from 'fastest-levenshtein';

const MOST_LISTED = 20;
/** No typo of a name is this long, and comparing takes time. */
const LONGEST_COMPARED = 100;

/** The name that `wrong` most likely misspells or shortens, such as `status` for `stauts`. */
export function nearest(wrong: string, names: readonly string[]): string | undefined {
  if (wrong.length > LONGEST_COMPARED) return undefined;
  const typed = wrong.toLowerCase();
  let best: string | undefined;
  let least = Infinity;
  for (const name of names) {
    const known = name.toLowerCase();
    const edits = distance(typed, known);
    const isShortened =
      Math.min(typed.length, known.length) >= 3 && (typed.startsWith(known) || known.startsWith(typed));
    // Two letters that have changed places are two edits.
    const isSlip = edits <= (typed.length < 4 ? 1 : Math.max(2, typed.length / 3));
    // `gte` is more likely an unfinished `gteq` than `gt` and a stray letter.
    const slip = known.startsWith(typed) ? edits - 0.5 : edits;
    const remoteness = isSlip ? slip : isShortened ? LONGEST_COMPARED + edits : Infinity;
    if (remoteness < least) [best, least] = [name, remoteness];
  }
  return best;
}

/**
 * Like `nearest`, but allows only about one edit in five letters. Use it where a wrong guess would fail a good program.
 */
export function nearestTypo(wrong: string, names: readonly string[]): string | undefined {
  const typed = wrong.toLowerCase();
  const sorted = (text: string) => [...text].sort().join('');
  const isTypoOf = (name: string) => {
    const known = name.toLowerCase();
    const swaps = sorted(typed) === sorted(known) ? 1 : 0;
    return distance(typed, known) - swaps <= Math.round(Math.min(typed.length, known.length) / 5);
  };
  return nearest(wrong, names.filter(isTypoOf));
}

/** Whether two names are the same but for letter case and one swap of neighbours, as `Stauts` and `status` are. */
export function isSlipFor(wrong: string, name: string): boolean {
  if (wrong.length !== name.length) return false;
  const [typed, known] = [wrong.toLowerCase(), name.toLowerCase()];
  let at = 0;
  while (at < typed.length && typed[at] === known[at]) at += 1;
  return typed === known || `${typed.slice(0, at)}${typed[at + 1]}${typed[at]}${typed.slice(at + 2)}` === known;
}

/** The end of a message about an unknown name: `; did you mean 'name'? Allowed: name, email`. */
export function advice(wrong: string, names: readonly string[], meant = nearest(wrong, names)): string {
  if (names.length === 0) return '; there are none';
  const listed = [...names.slice(0, MOST_LISTED), ...(names.length > MOST_LISTED ? ['…'] : [])].join(', ');
  return meant ? `; did you mean '${meant}'? Allowed: ${listed}` : `; allowed: ${listed}`;
}
