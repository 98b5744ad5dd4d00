import type { EntityName } from '@mikro-orm/sql';
import type { FilterOffer, IncludeOffer, Offer, PagingOptions, PathOffer, SortOffer } from './types.js';

/** What a class offers its clients of one kind, by name. A later declaration of a name replaces an earlier one. */
export class Offers<Entry extends Offer> {
  readonly all: readonly Entry[];
  readonly longestName: number;
  readonly #bySeparator = new Map<string, ReadonlyMap<string, Entry>>();

  constructor(entries: readonly Entry[]) {
    this.all = [...new Map(entries.map((entry) => [entry.name, entry])).values()];
    this.longestName = this.all.reduce((longest, { name }) => Math.max(longest, name.length), 0);
  }

  /** The one that clients call `name`. */
  get(name: string, separator: string): Entry | undefined {
    let byName = this.#bySeparator.get(separator);
    if (!byName) {
      byName = new Map(this.all.map((entry) => [spelledWith(separator, entry), entry]));
      this.#bySeparator.set(separator, byName);
    }
    return byName.get(name);
  }
}

export const spelledWith = (separator: string, { name }: Offer): string => name.split('.').join(separator);

const offers =
  <Entry extends Offer>() =>
  (entries: readonly Entry[]) =>
    new Offers(entries);

export const FILTERS = offers<FilterOffer>();
export const SORTS = offers<SortOffer>();
export const INCLUDES = offers<IncludeOffer>();
export const FACETS = offers<PathOffer>();
export const SELECTS = offers<PathOffer>();
export const SUMMARIES = offers<PathOffer>();

export const ENTITY = (entries: readonly EntityName[]) => entries.at(-1);
export const UNORDERED = (entries: readonly true[]) => entries.length > 0;

/** `false` when paging is off. */
export const PAGING = (entries: readonly (PagingOptions | false)[]): Required<PagingOptions> | false => {
  let paging = { perPage: 20, maxPerPage: 1000, adjustable: true };
  for (const entry of entries) {
    if (!entry) continue;
    // An inherited number gives way to a declared one that it would contradict.
    const maxPerPage = entry.maxPerPage ?? Math.max(paging.maxPerPage, entry.perPage ?? 0);
    const perPage = entry.perPage ?? Math.min(paging.perPage, maxPerPage);
    paging = { perPage, maxPerPage, adjustable: entry.adjustable ?? paging.adjustable };
  }
  return entries.at(-1) !== false && paging;
};
