import type { PathOffer } from '../../declarations/types.js';
import { listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import type { Purpose } from '../filters.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';
import { dimensionOf, selectValues, shownValue } from './value-rows.js';

const MOST_VALUES = 50;

/**
 * Selects all facets in one statement. Each row is one value of one facet. `_facet` is the facet's position in
 * `offers`, `_rank` is the value's position in the facet, and `_count` is its count. Facets differ in type, so each
 * facet has its own columns: `_value0` and `_label0`, `_value1` and `_label1`, and so on.
 */
export function selectFacets(offers: readonly PathOffer[], source: Source): Sql {
  const tables = source.newTables();
  const nameOf = (at: number) => tables.name(`_facet${at}`);
  const counts = offers.map((offer, at) => sql`${nameOf(at)} as (${countsOf(offer, source, tables)})`);
  const branches = offers.map((_, own) => {
    const values = offers.flatMap(({ label }, at) =>
      (label ? ['_value', '_label'] : ['_value']).map((name) => {
        // PostgreSQL takes the type of each column from the first branch, and would take a bare NULL for text.
        const absent = own === 0 ? sql`(select ${tables.name(name)} from ${nameOf(at)} where 1 = 0)` : verbatim('null');
        return tables.named(at === own ? tables.name(name) : absent, `${name}${at}`);
      }),
    );
    const position = tables.named(verbatim(String(own)), '_facet');
    return sql`select ${listOf([position, ...tables.names(['_rank', '_count']), ...values])} from ${nameOf(own)}`;
  });
  return sql`with ${listOf(counts)} ${listOf(branches, ' union all ')}`;
}

/** The most frequent values of one facet, under all filters except the filters on the facet's own field. */
function countsOf(offer: PathOffer, source: Source, tables: Tables): Sql {
  const subject = source.catalog.subjectOf(offer);
  const isFiltered = source.filters.some(({ about }) => about === subject);
  const purpose: Purpose = { stopsEarly: false, omits: isFiltered ? ({ about }) => about === subject : undefined };
  const { path, label } = dimensionOf(offer, source);
  const rows = selectValues(source, tables, purpose, { dimensions: [{ path, label }], keepsAll: false });

  const [value, name, count] = [tables.name('_value0'), tables.name('_label0'), tables.name('_count')];
  const order = sql`order by ${count} desc, ${value} is null, ${value}`;
  const counted = [value, ...(label ? [sql`min(${name}) as ${name}`] : []), sql`count(*) as ${count}`];
  const grouped = sql`select ${listOf(counted)} from ${tables.subquery(rows, '_values')} group by ${value}`;
  const top = sql`select * from ${tables.subquery(grouped, '_groups')} ${order} limit ${offer.limit ?? MOST_VALUES}`;
  const columns = [
    tables.named(shownValue(value, path, tables), '_value'),
    ...(label ? [tables.named(shownValue(name, label, tables), '_label')] : []),
    count,
    tables.named(sql`row_number() over (${order})`, '_rank'),
  ];
  return sql`select ${listOf(columns)} from ${tables.subquery(top, '_top')}`;
}
