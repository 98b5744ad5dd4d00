import { QueryFlag } from '@mikro-orm/sql';
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import type { PathOffer } from '../declarations/types.js';
import type { Listing } from '../listing.js';
import { listOf, type Sql, sql } from '../schema/fragment.js';
import { isToMany, type Path } from '../schema/paths.js';
import { propertyValue } from '../schema/stored-values.js';
import { isBigInt } from '../schema/value-types.js';
import { alsoSelect, isFlat, isGrouped, unorderedClone } from '../sql/builders.js';
import { runAs, subquery } from './rows.js';

export interface FacetValue {
  /** As the entity has it; for a relation, its key. `null` stands for the rows without a value. */
  value: unknown;
  count: number;
}

const MOST_VALUES = 50;

export async function countFacet(offer: PathOffer, scope: Builder, listing: Listing): Promise<FacetValue[]> {
  const { tables, drafts } = listing.writers;
  const { dialect, platform } = listing.catalog.database;
  const path = tables.shortened(listing.catalog.path(offer.path, offer));
  drafts.useFor({ stopsEarly: false, without: listing.catalog.subjectOf(offer) });

  const [value, count] = [tables.name('_value'), tables.name('_count')];
  const shown = dialect.roundsBigInts && isBigInt(path.column.prop) ? dialect.asText(value) : value;
  const rows = await runAs(
    scope,
    sql`select ${shown} as ${tables.name('_shown')}, count(*) as ${count} from (${valuesOf(path, scope, listing)}) as ${tables.name('_values')} group by ${value} order by ${count} desc, ${value} is null, ${value} limit ${offer.limit ?? MOST_VALUES}`,
  );
  return rows.map((row) => ({
    value: propertyValue(row._shown, path.column.prop, platform),
    count: Number(row._count),
  }));
}

/** Each row of the scope once with each of its values. */
function valuesOf(path: Path, scope: Builder, { catalog, writers: { tables } }: Listing): Sql {
  const builder = unorderedClone(scope);
  const { alias } = builder;
  const keys = catalog.primaryKey.map(
    (column, at) => sql`${tables.column(column, alias)} as ${tables.name(`_key${at}`)}`,
  );
  const [first] = path.links;
  const starts = first
    ? first.from.map((name, at) => sql`${tables.name(`${alias}.${name}`)} as ${tables.name(`_from${at}`)}`)
    : [sql`${tables.column(path.column, alias)} as ${tables.name('_value')}`];
  // Groups may be filtered by what they select.
  if (isGrouped(builder) || stateOf(builder).distinctOn) alsoSelect(builder, [...keys, ...starts]);
  else builder.select([...keys, ...starts] as never)[isFlat(builder) ? 'unsetFlag' : 'setFlag'](QueryFlag.DISTINCT);
  if (!first) return subquery(builder);

  let owner = '_rows';
  const joins = path.links.map((link) => {
    const [from, related] = [owner, tables.newAlias()];
    owner = related;
    const renamed =
      link === first && from === '_rows' ? { ...link, from: link.from.map((_, at) => `_from${at}`) } : link;
    return tables.joined(renamed, from, related);
  });
  const value = sql`${tables.column(path.column, owner)} as ${tables.name('_value')}`;
  const rows = sql`(${subquery(builder)}) as ${tables.name('_rows')}`;
  if (!isToMany(path)) return sql`select ${value} from ${rows} left join ${listOf(joins, ' left join ')}`;
  const distinct = listOf([...keys.map((_, at) => tables.name(`_rows._key${at}`)), value]);
  return sql`select distinct ${distinct} from ${rows} inner join ${listOf(joins, ' inner join ')}`;
}
