import type { EntityName } from '@mikro-orm/sql';
import sortBy from 'lodash/sortBy.js';
import { lastOfEachName } from '../../core/declarations/kinds.js';
import type { Registry } from '../../core/declarations/registry.js';
import { remembered } from '../../core/memo.js';
import type { FilterOffer, IncludeOffer, Offer, PagingOptions, PathOffer, SortOffer } from './types.js';

/**
 * The filters, sorts or other offers of a class, by name. A later declaration of a name replaces an earlier
 * declaration.
 */
export class Offers<Entry extends Offer> {
  /** The declarations that `base` does not have. */
  readonly own: readonly Entry[];
  readonly longestName: number;
  readonly #bySeparator = new Map<string, ReadonlyMap<string, Entry>>();
  #all: readonly Entry[] | undefined;

  constructor(
    entries: readonly Entry[],
    /** The offers of the class, if `entries` come from the sifters of one request. */
    private readonly base?: Offers<Entry>,
  ) {
    this.own = lastOfEachName(entries);
    this.longestName = this.own.reduce((longest, { name }) => Math.max(longest, name.length), base?.longestName ?? 0);
  }

  get all(): readonly Entry[] {
    this.#all ??= this.base ? lastOfEachName([...this.base.all, ...this.own]) : this.own;
    return this.#all;
  }

  /** The declaration that clients call `name`. */
  get(name: string, separator: string): Entry | undefined {
    const byName = () => new Map(this.own.map((entry) => [spelledWith(separator, entry), entry]));
    return remembered(this.#bySeparator, separator, byName).get(name) ?? this.base?.get(name, separator);
  }
}

export const spelledWith = (separator: string, { name }: Offer): string =>
  separator === '.' ? name : name.split('.').join(separator);

const offers = <Entry extends Offer>(): Registry<Entry, Offers<Entry>> =>
  Object.assign((entries: readonly Entry[]) => new Offers(entries), {
    extend: (base: Offers<Entry>, entries: readonly Entry[]) => new Offers(entries, base),
  });

export const FILTERS = offers<FilterOffer>();
export const RELEVANCE = 'relevance';

/** A ranked search adds a sort named `relevance`. A class's own sort of that name wins, whichever is declared first. */
export const SORTS = (entries: readonly SortOffer[]) =>
  new Offers(sortBy(entries, (offer) => (offer.isRelevance ? Number(offer.if === undefined) : 2)));
export const INCLUDES = offers<IncludeOffer>();
export const FACETS = offers<PathOffer>();
export const GROUPINGS = offers<PathOffer>();
export const SELECTS = offers<PathOffer>();
export const SUMMARIES = offers<PathOffer>();

export const ENTITY = (entries: readonly EntityName[]) => entries.at(-1);
export const UNORDERED = (entries: readonly true[]) => entries.length > 0;

/** `false` when paging is off. */
export const PAGING = (entries: readonly (PagingOptions | false)[]): Required<PagingOptions> | false => {
  let paging = { perPage: 20, maxPerPage: 1000, adjustable: true };
  for (const entry of entries) {
    if (!entry) continue;
    // An inherited number is adjusted to a declared number: `maxPerPage: 10` lowers an inherited `perPage` of 20.
    const maxPerPage = entry.maxPerPage ?? Math.max(paging.maxPerPage, entry.perPage ?? 0);
    const perPage = entry.perPage ?? Math.min(paging.perPage, maxPerPage);
    paging = { perPage, maxPerPage, adjustable: entry.adjustable ?? paging.adjustable };
  }
  return entries.at(-1) !== false && paging;
};
