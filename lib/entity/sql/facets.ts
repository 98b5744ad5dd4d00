import type { PathOffer } from '../declarations/types.js';
import { columnTypeOf } from '../schema/column-types.js';
import { listOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import { isToMany, type Link, type Path } from '../schema/paths.js';
import { inOneForm } from '../schema/stored-values.js';
import { isFlat } from './builders.js';
import { unrounded } from './entity-columns.js';
import type { Purpose } from './filters.js';
import { keyColumns, selectEach } from './select.js';
import type { Source } from './source.js';
import type { Tables } from './tables.js';

const MOST_VALUES = 50;

/**
 * All facets in one statement. A row has `_facet`, its position among the offers; `_rank`, the place of the value
 * within that facet; `_count`; and the value in `_value0`, `_value1`…, a column for each facet as their types differ.
 */
export function selectFacets(offers: readonly PathOffer[], source: Source): Sql {
  const tables = source.newTables();
  const nameOf = (at: number) => tables.name(`_facet${at}`);
  const counts = offers.map((offer, at) => sql`${nameOf(at)} as (${countsOf(offer, source, tables)})`);
  const branches = offers.map((_, own) => {
    const values = offers.map((_other, at) => {
      // PostgreSQL takes the type of each column from the first branch, and would take a bare NULL for text.
      const absent =
        own === 0 ? sql`(select ${tables.name('_shown')} from ${nameOf(at)} where 1 = 0)` : verbatim('null');
      return tables.named(at === own ? tables.name('_shown') : absent, `_value${at}`);
    });
    const columns = [
      tables.named(verbatim(String(own)), '_facet'),
      tables.name('_rank'),
      tables.name('_count'),
      ...values,
    ];
    return sql`select ${listOf(columns)} from ${nameOf(own)}`;
  });
  return sql`with ${listOf(counts)} ${listOf(branches, ' union all ')}`;
}

/** The most frequent values of one facet, under all filters but its own. */
function countsOf(offer: PathOffer, source: Source, tables: Tables): Sql {
  const { catalog } = source;
  const path = tables.shortened(catalog.path(offer.path, offer));
  const subject = catalog.subjectOf(offer);
  const isFiltered = source.filters.some(({ about }) => about === subject);
  const purpose: Purpose = { stopsEarly: false, omits: isFiltered ? ({ about }) => about === subject : undefined };

  const [value, count] = [tables.name('_value'), tables.name('_count')];
  const order = sql`order by ${count} desc, ${value} is null, ${value}`;
  const values = sql`(${valuesOf(path, source, tables, purpose)}) as ${tables.name('_values')}`;
  const grouped = sql`select ${value}, count(*) as ${count} from ${values} group by ${value}`;
  const top = sql`select * from (${grouped}) as ${tables.name('_groups')} ${order} limit ${offer.limit ?? MOST_VALUES}`;
  const { prop } = path.column;
  const shown = unrounded(tables.dialect.exact(value, columnTypeOf(prop)), prop, tables);
  const rank = tables.named(sql`row_number() over (${order})`, '_rank');
  return sql`select ${tables.named(shown, '_shown')}, ${count}, ${rank} from (${top}) as ${tables.name('_top')}`;
}

/** Each row of the scope once with each of its values. */
function valuesOf(path: Path, source: Source, tables: Tables, purpose: Purpose): Sql {
  const { alias } = source.scope;
  const keys = isFlat(source.scope) && !isToMany(path) ? [] : keyColumns(source, tables);
  const [first] = path.links;
  const valueOn = (owner: string) => inOneForm(tables.column(path.column, owner), path.column.prop, tables.dialect);
  if (!first) return selectEach(source, tables, purpose, [...keys, tables.named(valueOn(alias), '_value')]);

  const starts = tables.names(first.from, alias).map((column, at) => tables.named(column, `_from${at}`));
  const rows = sql`(${selectEach(source, tables, purpose, [...keys, ...starts])}) as ${tables.name('_rows')}`;
  const aliases = path.links.map(() => tables.newAlias());
  const joins = path.links.map((link, at) =>
    at === 0
      ? tables.joined(
          { ...link, from: link.from.map((_, position) => `_from${position}`) },
          '_rows',
          aliases[0] as string,
        )
      : tables.joined(link, aliases[at - 1] as string, aliases[at] as string),
  );
  const end = aliases.at(-1) as string;
  const value = valueOn(end);
  if (isToMany(path)) {
    const distinct = listOf([...keys.map((_, at) => tables.name(`_rows._id${at}`)), tables.named(value, '_value')]);
    return sql`select distinct ${distinct} from ${rows} inner join ${listOf(joins, ' inner join ')}`;
  }
  // A formula may give a value even for the NULLs that stand for an absent row.
  const [key] = tables.keyOf(path.links.at(-1) as Link, end);
  const ifPresent = path.column.name === undefined ? sql`case when ${key} is not null then ${value} end` : value;
  return sql`select ${tables.named(ifPresent, '_value')} from ${rows} left join ${listOf(joins, ' left join ')}`;
}
