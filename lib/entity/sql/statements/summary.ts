import type { EntityProperty } from '@mikro-orm/sql';
import { DeclarationError } from '../../../core/errors.js';
import { unrounded } from '../../columns/stored-values.js';
import type { PathOffer } from '../../declarations/types.js';
import { aggregated, aggregatedProperty } from '../../expressions/computed.js';
import { listOf, type Sql, sql } from '../../expressions/fragment.js';
import { type Aggregate, aggregatesFor, obstacleToAdding } from '../../expressions/totals.js';
import { FOR_ALL_ROWS } from '../filters.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';
import { selectValues } from './value-rows.js';

/** One column of the summary. */
export interface Figure {
  readonly offer: PathOffer;
  readonly aggregate: Aggregate;
  /** Gives the value its type. */
  readonly prop: EntityProperty;
  readonly column: string;
}

export function figuresOf(offers: readonly PathOffer[], { catalog }: Source): Figure[] {
  return offers.flatMap((offer, at) => {
    const { prop } = catalog.path(offer.path, offer).column;
    const obstacle = obstacleToAdding(prop);
    if (obstacle) throw new DeclarationError(offer.owner, `the summary cannot add up '${offer.name}': ${obstacle}`);
    return aggregatesFor(prop).map((aggregate) => {
      const column = `_${aggregate}${at}`;
      return { offer, aggregate, column, prop: aggregatedProperty(column, aggregate, prop) };
    });
  });
}

/** The fields that `selectValues` must give, and the SQL of each figure over those columns. */
export function aggregatesOf(figures: readonly Figure[], { catalog }: Source, tables: Tables) {
  const offers = [...new Set(figures.map(({ offer }) => offer))];
  const pathOf = (offer: PathOffer) => catalog.path(offer.path, offer);
  const aggregates = figures.map(({ offer, aggregate }) =>
    aggregated(aggregate, tables.name(`_measure${offers.indexOf(offer)}`), pathOf(offer).column.prop, tables.dialect),
  );
  return { measures: offers.map(pathOf), aggregates };
}

/** One row with all figures, over every row of the scope. */
export function selectSummary(figures: readonly Figure[], source: Source): Sql {
  const tables = source.newTables();
  const { measures, aggregates } = aggregatesOf(figures, source, tables);
  const rows = selectValues(source, tables, FOR_ALL_ROWS, { dimensions: [], measures, keepsAll: true });
  const columns = figures.map(({ prop, column }, at) =>
    tables.named(unrounded(aggregates[at] as Sql, prop, tables.dialect), column),
  );
  return sql`select ${listOf(columns)} from ${tables.subquery(rows, '_values')}`;
}
