import type { PathOffer } from '../declarations/types.js';
import { propertyValue } from '../schema/stored-values.js';
import type { Source } from '../sql/source.js';
import { figuresOf, selectSummary } from '../sql/summary.js';
import type { Runner } from './runner.js';

/** Values are as the entity has them. Over no rows the sum is 0, and the others are `null`. */
export interface Summary {
  min: unknown;
  max: unknown;
  /** Only a number has these two. */
  sum?: unknown;
  avg?: number | null;
}

export async function summarize(offers: readonly PathOffer[], source: Source, runner: Runner): Promise<Summary[]> {
  if (offers.length === 0) return [];
  const figures = figuresOf(offers, source);
  const [row] = await runner.run(await runner.written(() => selectSummary(figures, source)));
  const { platform } = source.catalog.database;
  return offers.map((offer) => {
    const own = figures.filter((figure) => figure.offer === offer);
    const entries = own.map(({ aggregate, column, prop }) => [aggregate, propertyValue(row?.[column], prop, platform)]);
    return Object.fromEntries(entries);
  });
}
