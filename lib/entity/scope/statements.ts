// The statements of a scope that is more than conditions on one table. Each is made with a clone of the builder.
import { QueryFlag } from '@mikro-orm/sql';
import { asCondition, cloneWithGroups, narrow } from '../../builder/fence.js';
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import type { Sql } from '../expressions/fragment.js';
import { bigIntsAsText, entityColumns, lazyPropertiesOf } from '../sql/entity-columns.js';
import type { Purpose } from '../sql/filters.js';
import { isStar } from '../sql/listed.js';
import type { Slice, Source } from '../sql/source.js';
import type { Tables } from '../sql/tables.js';
import { alsoSelect, dropOrder, isFlat, isGrouped, limitTo, selectOnly, selectsOnlyEntity } from './builders.js';
import { orderBy } from './order.js';

/** The rows of a slice, in order. `more` are its conditions. */
export function rowsBuilder(
  source: Source,
  tables: Tables,
  slice: Slice,
  more: readonly Sql[],
  columns?: readonly Sql[],
): Builder {
  const { purpose, having, order, limit, offset = 0, also = [] } = slice;
  const builder = narrowed(source, purpose, more);
  if (having) narrow(builder, asCondition(having), 'having');
  if (order) orderBy(builder, order, tables.dialect);
  if (!columns) selectAsFindDoes(builder, source, tables);
  // The selection must stay if the order refers to it, or if it decides which rows are distinct.
  else if (selectsOnlyEntity(builder) && !dependsOnSelection(builder) && !builder.hasFlag(QueryFlag.DISTINCT)) {
    selectOnly(builder, columns);
  } else alsoSelect(builder, columns);
  alsoSelect(builder, also);
  // Only PostgreSQL takes an offset without a limit.
  limitTo(builder, limit ?? (offset > 0 ? Number.MAX_SAFE_INTEGER : undefined), offset);
  return builder;
}

/** `columns` once for each row, in no order. */
export function eachBuilder(source: Source, purpose: Purpose, more: readonly Sql[], columns: readonly Sql[]): Builder {
  const builder = unorderedBuilder(source, purpose, more);
  if (dependsOnSelection(builder)) alsoSelect(builder, columns);
  else {
    selectOnly(builder, columns);
    if (!isFlat(builder)) builder.setFlag(QueryFlag.DISTINCT);
  }
  return builder;
}

/** All rows, in no order, with the scope's selection. */
export function unorderedBuilder(source: Source, purpose: Purpose, more: readonly Sql[]): Builder {
  const builder = narrowed(source, purpose, more);
  dropOrder(builder);
  limitTo(builder, undefined);
  return builder;
}

function narrowed(source: Source, purpose: Purpose, more: readonly Sql[]): Builder {
  const groups = source.conditionsAsGiven(purpose).map((one) => ('given' in one ? one.given : asCondition(one)));
  const builder = cloneWithGroups(source.scope as Builder, groups);
  source.newTables().filterJoins(builder);
  for (const condition of more) narrow(builder, asCondition(condition));
  return builder;
}

/** A grouped scope may filter by what it selects, and DISTINCT ON needs its selection too. */
const dependsOnSelection = (builder: Builder): boolean => isGrouped(builder) || Boolean(stateOf(builder).distinctOn);

/** Corrects the builder's `*`, which reads lazy columns too, and whose big integers SQLite's driver would round. */
function selectAsFindDoes(builder: Builder, { catalog }: Source, tables: Tables): void {
  const { fields = ['*'], mainAlias } = stateOf(builder);
  if (!fields.some((field) => isStar(field, builder))) return;
  const { meta, subQuery, rawTableName } = mainAlias;
  const isListable = !subQuery && !rawTableName && !meta.virtual && meta.root.inheritanceType !== 'tpt';
  if (isListable && lazyPropertiesOf(catalog).length > 0) {
    const others = fields.filter((field) => !isStar(field, builder));
    selectOnly(builder, [...entityColumns(catalog, builder.alias, tables), ...others]);
    return;
  }
  alsoSelect(builder, bigIntsAsText(catalog, builder.alias, tables));
}
