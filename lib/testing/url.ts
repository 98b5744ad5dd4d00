export type Pair = readonly [name: string, value: string];

/** The params of one request, in the order of its URL. A name may be repeated. */
export type Pairs = readonly Pair[];

/** Takes a query string, or a URL that has one. */
export const readUrl = (url: string): Pairs => [
  ...new URLSearchParams(url.replace(/^(?:(?:\/|https?:)[^?]*)?\??/, '')),
];

/** A query string without the `?`. Brackets, commas and colons stay readable. */
export const writeUrl = (pairs: Pairs): string =>
  String(new URLSearchParams(pairs as [string, string][])).replace(/%(5B|5D|2C|3A)/g, decodeURIComponent);

/** `page` for `page[size]`. */
export const stemOf = (name: string): string => name.replace(/\[.*/s, '');

export const withoutParams = (pairs: Pairs, ...stems: string[]): Pairs =>
  pairs.filter(([name]) => !stems.includes(stemOf(name)));

/** Moves params into brackets: under `filter[not]`, `role=admin` becomes `filter[not][role]=admin`. */
export const nestedUnder = (prefix: string, pairs: Pairs): Pairs =>
  pairs.map(([name, value]) => [prefix + name.replace(/^[^[]+/, '[$&]'), value]);

/** Each request that lacks one param of `pairs`, or one item of a list such as `sort=name,-id`. */
export function* shorterThan(pairs: Pairs): Generator<Pairs> {
  const names = pairs.map(([name]) => name);
  for (const name of new Set(names)) yield pairs.filter(([other]) => other !== name);
  for (const [at, name] of names.entries()) {
    if (names.indexOf(name) !== names.lastIndexOf(name)) yield pairs.toSpliced(at, 1);
  }
  for (const [at, [name, value]] of pairs.entries()) {
    const items = value.split(',');
    if (items.length > 1)
      for (const item of items.keys()) yield pairs.with(at, [name, String(items.toSpliced(item, 1))]);
    // A condition from a filter group may break the law on its own.
    const inner = /\[([^[\]]+)\]$/.exec(name)?.[1];
    if (inner && /\[(or|not)\]/.test(name)) yield pairs.map((pair) => (pair[0] === name ? [inner, pair[1]] : pair));
  }
}
