import type { EntityProperty } from '@mikro-orm/sql';
import { DeclarationError } from '../../core/errors.js';
import type { PathOffer } from '../declarations/types.js';
import { aggregated, aggregatedProperty } from '../schema/computed.js';
import { listOf, type Sql, sql } from '../schema/fragment.js';
import { obstacleToAdding } from '../schema/totals.js';
import { unitsOf } from '../schema/units.js';
import { isFlat } from './builders.js';
import { unrounded } from './entity-columns.js';
import { FOR_ALL_ROWS } from './filters.js';
import { keyColumns, selectEach } from './select.js';
import type { Source } from './source.js';

/** One column of the summary. */
export interface Figure {
  readonly offer: PathOffer;
  readonly aggregate: 'min' | 'max' | 'sum' | 'avg';
  /** Gives the value its type. */
  readonly prop: EntityProperty;
  readonly column: string;
}

export function figuresOf(offers: readonly PathOffer[], { catalog }: Source): Figure[] {
  return offers.flatMap((offer, at) => {
    const { prop } = catalog.path(offer.path, offer).column;
    const obstacle = obstacleToAdding(prop);
    if (obstacle) throw new DeclarationError(offer.owner, `the summary cannot add up '${offer.name}': ${obstacle}`);
    const aggregates =
      unitsOf(prop).are !== 'no numbers' ? (['min', 'max', 'sum', 'avg'] as const) : (['min', 'max'] as const);
    return aggregates.map((aggregate) => {
      const column = `_${aggregate}${at}`;
      return { offer, aggregate, column, prop: aggregatedProperty(column, aggregate, prop) };
    });
  });
}

/** One row with all figures, over every row of the scope. */
export function selectSummary(figures: readonly Figure[], source: Source): Sql {
  const tables = source.newTables();
  const offers = [...new Set(figures.map(({ offer }) => offer))];
  const pathOf = (offer: PathOffer) => source.catalog.path(offer.path, offer);
  const values = offers.map((offer, at) =>
    tables.named(tables.valueAt(pathOf(offer), source.scope.alias), `_value${at}`),
  );
  const rows = selectEach(source, tables, FOR_ALL_ROWS, [
    ...(isFlat(source.scope) ? [] : keyColumns(source, tables)),
    ...values,
  ]);
  const columns = figures.map(({ offer, aggregate, prop, column }) => {
    const value = aggregated(
      aggregate,
      tables.name(`_value${offers.indexOf(offer)}`),
      pathOf(offer).column.prop,
      tables.dialect,
    );
    return tables.named(unrounded(value, prop, tables), column);
  });
  return sql`select ${listOf(columns)} from (${rows}) as ${tables.name('_rows')}`;
}
