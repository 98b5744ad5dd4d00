// The options `limit`, `orderBy` and `where` of a collection, as they hold for one caller.
import type { Callback } from '../../core/declarations/kinds.js';
import { remembered } from '../../core/memo.js';
import { callWithQuery } from '../../core/resolution/calls.js';
import type { Offering } from '../declarations/offering.js';
import { SELECTS } from '../declarations/registries.js';
import type { CutOptions, Offer, PathOffer } from '../declarations/types.js';
import type { Catalog } from '../model/catalog.js';
import { checkWhere } from '../model/checks.js';
import { collectionsOn, hasCut, sharedCuts } from '../model/collections.js';
import type { Link } from '../model/paths.js';
import type { Cut } from '../sql/statements/related-rows.js';
import { checkedCondition } from '../visibility/rules.js';

/** A field of a sparse row. `cuts` has an entry for each collection on its path. */
export type Field = PathOffer & { readonly cuts?: readonly (Cut | undefined)[] };

/** Asks a `where` that is a function. */
export function conditionsOf({ where, name, owner }: Offer & CutOptions, query: object): NonNullable<Cut['where']> {
  if (where === undefined) return [];
  const what = `the where of '${name}'`;
  const condition = typeof where === 'function' ? callWithQuery(where as Callback, query, [], owner, what) : where;
  return [checkedCondition(condition, owner, what)];
}

/** Fields through one collection get the same `Cut` object, by which they share a statement. */
export function withCuts(fields: readonly PathOffer[], offering: Offering, catalog: Catalog): readonly Field[] {
  const declared = offering.declared(SELECTS).all.filter(hasCut);
  if (declared.length === 0) return fields;
  // A default may choose a field that the caller is not offered.
  const holds = (offer: PathOffer) =>
    fields.some(({ name, startOf = name }) => startOf === offer.name) || offering.allows(offer);
  const shared = sharedCuts(declared.filter(holds), catalog);
  const cuts = new Map<PathOffer, Cut>();

  return fields.map((field) => {
    const path = catalog.path(field.path, field);
    const cutAt = (offer: PathOffer, end: number): Cut => {
      const where = conditionsOf(offer, offering.query);
      checkWhere(offer, where, (path.links[end - 1] as Link).target);
      return { limit: offer.limit, orderBy: offer.orderBy, where };
    };
    const crossings = collectionsOn(path);
    const cutOf = ({ name, end }: (typeof crossings)[number], at: number) => {
      const offer = field.name !== field.path && at === crossings.length - 1 ? field : shared.get(name);
      return offer && hasCut(offer) ? remembered(cuts, offer, () => cutAt(offer, end)) : undefined;
    };
    return crossings.length > 0 ? { ...field, cuts: crossings.map(cutOf) } : field;
  });
}
