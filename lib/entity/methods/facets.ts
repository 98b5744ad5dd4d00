import type { Method } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { FACETS } from '../declarations/registries.js';
import { propertyValue } from '../schema/stored-values.js';
import { selectFacets } from '../sql/facets.js';

export interface FacetValue {
  /** As the entity has it; for a relation, its key. `null` stands for the rows without a value. */
  value: unknown;
  count: number;
}

/** The values of each facet, the most frequent first. */
export const FACET_COUNTS: Method<CallOptions, Promise<Record<string, FacetValue[]>>> = {
  name: 'facets',
  async run(call) {
    const { offering, catalog } = call.participant;
    const offers = offering.offered(offering.declared(FACETS));
    const { source, runner } = await call.open();
    const rows = offers.length > 0 ? await runner.run(() => selectFacets(offers, source)) : [];
    const facets = offers.map((offer, at) => {
      const { prop } = catalog.path(offer.path, offer).column;
      const values = rows
        .filter((row) => Number(row._facet) === at)
        .sort((one, other) => Number(one._rank) - Number(other._rank))
        .map((row) => ({
          value: propertyValue(row[`_value${at}`], prop, catalog.database.platform),
          count: Number(row._count),
        }));
      return [offering.nameOf(offer), values];
    });
    return Object.fromEntries(facets);
  },
};
