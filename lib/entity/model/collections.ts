// The collections on the paths of `selectBy`, and which declaration shapes each of them.
import isEqual from 'lodash/isEqual.js';
import { DeclarationError } from '../../core/errors.js';
import type { CutOptions, PathOffer } from '../declarations/types.js';
import type { Catalog } from './catalog.js';
import type { Link, Path } from './paths.js';

/** A collection on a path. */
export interface Crossing {
  /** The relations up to the collection, such as `album.tracks`. */
  readonly name: string;
  /** The collection's links are `path.links.slice(start, end)`. */
  readonly start: number;
  readonly end: number;
}

const CUT_OPTIONS = ['limit', 'orderBy', 'where'] as const;

export const hasCut = (offer: CutOptions): boolean => CUT_OPTIONS.some((option) => offer[option] !== undefined);

export function collectionsOn({ links }: Path): Crossing[] {
  const crossings: Crossing[] = [];
  for (const [start, { kind }] of links.entries()) {
    if (kind !== 'many') continue;
    const end = links.findIndex(({ relation }, at) => at >= start && relation) + 1;
    crossings.push({ name: relationsOf(links.slice(0, end)), start, end });
  }
  return crossings;
}

/** Names the row that the links lead to. */
export const relationsOf = (links: readonly Link[]): string =>
  links.flatMap(({ relation }) => relation?.name ?? []).join('.');

/**
 * The options of each collection, by its name. A row has one list under `invoices`, so the options of `invoices.total`
 * hold for `invoices.issuedAt` too. A renamed field is a list of its own.
 */
export function sharedCuts(offers: readonly PathOffer[], catalog: Catalog): Map<string, PathOffer> {
  const cuts = new Map<string, PathOffer>();
  for (const offer of offers) {
    const last = offer.name === offer.path && hasCut(offer) && collectionsOn(catalog.path(offer.path, offer)).at(-1);
    if (!last) continue;
    const known = cuts.get(last.name) ?? offer;
    const other = CUT_OPTIONS.find((name) => known[name] && offer[name] && !isEqual(known[name], offer[name]));
    if (other) {
      const problem = `'${known.name}' and '${offer.name}' differ in the ${other} of '${last.name}'`;
      throw new DeclarationError(offer.owner, `${problem}; give the option once, or rename one field with as`);
    }
    cuts.set(last.name, { ...known, ...offer });
  }
  return cuts;
}
