import type { Method } from '../call.js';
import type { CallOptions } from '../call-options.js';
import { propertyValue } from '../columns/stored-values.js';
import { SUMMARIES } from '../declarations/registries.js';
import type { PathOffer } from '../declarations/types.js';
import type { Participant } from '../participant.js';
import type { Row } from '../running/runner.js';
import { type Figure, figuresOf, selectSummary } from '../sql/statements/summary.js';

/** Values are as the entity has them. Over no rows the sum is 0, and the others are `null`. */
export interface Summary {
  min: unknown;
  max: unknown;
  /** `sum` and `avg` are set only for a numeric field. */
  sum?: unknown;
  /** In the entity's units. A custom type whose values are objects, such as `Money`, makes the average such an object. */
  avg?: number | null;
}

export const SUMMARY: Method<CallOptions, Promise<Record<string, Summary>>> = {
  name: 'summary',
  async run(call) {
    const { offering } = call.participant;
    const offers = offering.offered(offering.declared(SUMMARIES));
    const { source, runner } = await call.open();
    if (offers.length === 0) return {};
    const figures = figuresOf(offers, source);
    const [row] = await runner.run(() => selectSummary(figures, source));
    return summariesIn(row as Row, offers, figures, call.participant);
  },
};

/** Reads the figures of a fetched row, and returns them by the name of their field. */
export function summariesIn(
  row: Row,
  offers: readonly PathOffer[],
  figures: readonly Figure[],
  { offering, catalog }: Pick<Participant, 'offering' | 'catalog'>,
): Record<string, Summary> {
  const { platform } = catalog.database;
  const summaries = offers.map((offer) => {
    const own = figures.filter((figure) => figure.offer === offer);
    const entries = own.map(({ aggregate, column, prop }) => [aggregate, propertyValue(row[column], prop, platform)]);
    return [offering.nameOf(offer), Object.fromEntries(entries)];
  });
  return Object.fromEntries(summaries);
}
