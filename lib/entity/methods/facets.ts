import type { Method } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { propertyValue } from '../columns/stored-values.js';
import type { FieldSource } from '../declarations/fields.js';
import { FACETS } from '../declarations/registries.js';
import type { PathOffer } from '../declarations/types.js';
import type { Catalog } from '../model/catalog.js';
import { selectFacets } from '../sql/statements/facets.js';

export interface FacetValue {
  /** The value as the entity has it, or a related row's primary key. `null` is the value of the rows that have none. */
  value: unknown;
  /** For a facet that was declared with a `label`. */
  label?: unknown;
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
    const read = readerOf(catalog);
    const facets = offers.map((offer, at) => {
      const values = rows
        .filter((row) => Number(row._facet) === at)
        .sort((one, other) => Number(one._rank) - Number(other._rank))
        .map((row) => ({
          value: read(row[`_value${at}`], offer.path, offer),
          ...(offer.label && {
            label: read(row[`_value${at}`] === null ? null : row[`_label${at}`], offer.label, offer),
          }),
          count: Number(row._count),
        }));
      return [offering.nameOf(offer), values];
    });
    return Object.fromEntries(facets);
  },
};

/** Makes the function that converts a field's stored value to the value that an entity would have. */
export const readerOf = (catalog: Catalog) => (stored: unknown, field: FieldSource, offer: PathOffer) =>
  propertyValue(stored, catalog.path(field, offer).column.prop, catalog.database.platform);
