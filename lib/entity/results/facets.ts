import type { PathOffer } from '../declarations/types.js';
import { propertyValue } from '../schema/stored-values.js';
import { selectFacets } from '../sql/facets.js';
import type { Source } from '../sql/source.js';
import type { Runner } from './runner.js';

export interface FacetValue {
  /** As the entity has it; for a relation, its key. `null` stands for the rows without a value. */
  value: unknown;
  count: number;
}

/** The values of each facet, the most frequent first. */
export async function countFacets(
  offers: readonly PathOffer[],
  source: Source,
  runner: Runner,
): Promise<FacetValue[][]> {
  if (offers.length === 0) return [];
  const { catalog } = source;
  const rows = await runner.run(await runner.written(() => selectFacets(offers, source)));
  return offers.map((offer, at) => {
    const { prop } = catalog.path(offer.path, offer).column;
    return rows
      .filter((row) => Number(row._facet) === at)
      .sort((one, other) => Number(one._rank) - Number(other._rank))
      .map((row) => ({
        value: propertyValue(row[`_value${at}`], prop, catalog.database.platform),
        count: Number(row._count),
      }));
  });
}
