// The rows that facets and groups count: each row of the scope once with each of its values.

import { columnTypeOf } from '../../columns/column-types.js';
import { inOneForm, unrounded } from '../../columns/stored-values.js';
import type { PathOffer } from '../../declarations/types.js';
import { listOf, type Sql, sql } from '../../expressions/fragment.js';
import { isToMany, type Link, type Path } from '../../model/paths.js';
import type { Purpose } from '../filters.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';
import { keyColumns, selectEach } from './select.js';

/** A field by which rows are grouped. */
interface Dimension {
  readonly path: Path;
  readonly label: Path | undefined;
  /** Set for a date that is grouped by its period, such as its month. */
  readonly periodOf?: ((date: Sql) => Sql) | undefined;
}

interface Wanted {
  readonly dimensions: readonly Dimension[];
  /** Fields with one value for each row, to be added up. */
  readonly measures?: readonly Path[];
  /** Whether a row without a value on a to-many path is kept, with NULL. If false, such a row is left out. */
  readonly keepsAll: boolean;
}

const ROWS = '_rows';

/**
 * A dimension has the column `_value0`, plus `_label0` if it has a label, and `_date0` if its value is a period. The
 * measures are `_measure0`, `_measure1`…
 */
export function selectValues(source: Source, tables: Tables, purpose: Purpose, wanted: Wanted): Sql {
  const { dimensions, measures = [], keepsAll } = wanted;
  const mayRepeat = dimensions.some(({ path }) => isToMany(path));
  const from = new ValueTables(tables, source.alias);
  const conditions: Sql[] = [];
  // The columns in `apart` decide which rows are distinct. The columns in `along` are only carried with them.
  const [apart, along] = [new Map<string, Sql>(), new Map<string, Sql>()];

  for (const [at, { path, label, periodOf }] of dimensions.entries()) {
    const value = from.valueAt(path, !keepsAll && isToMany(path));
    apart.set(`_value${at}`, periodOf ? periodOf(value) : inOneForm(value, path.column.prop, tables.dialect));
    if (periodOf) along.set(`_date${at}`, value);
    if (label) along.set(`_label${at}`, inOneForm(from.valueAt(label), label.column.prop, tables.dialect));
    // A row gets NULL only if it has no value at all, as with `present=false`.
    if (keepsAll && isToMany(path)) conditions.push(sql`(${value} is not null or not ${from.hasValue(path)})`);
  }
  for (const [at, path] of measures.entries()) {
    apart.set(`_measure${at}`, from.ofRow(tables.valueAt(path, source.alias)));
  }

  const keys = source.traits.isFlat && !mayRepeat ? [] : keyColumns(source, tables);
  const ids = mayRepeat ? keys.map((_, at) => `_id${at}`) : [];
  const columns = [
    ...tables.names(ids, ROWS),
    ...[...apart, ...along].map(([name, value]) => tables.named(value, name)),
  ];
  const rows = tables.subquery(selectEach(source, tables, purpose, [...keys, ...from.columns]), ROWS);
  const where = conditions.length > 0 ? [sql`where ${listOf(conditions, ' and ')}`] : [];
  const rest = sql`${listOf(columns)} from ${listOf([rows, ...from.joins, ...where], ' ')}`;
  if (!mayRepeat) return sql`select ${rest}`;
  if (along.size === 0) return sql`select distinct ${rest}`;

  const distinct = listOf(tables.names([...ids, ...apart.keys()]));
  const least = [...along.keys()].map((name) => tables.named(sql`min(${tables.name(name)})`, name));
  return sql`select ${distinct}, ${listOf(least)} from (select ${rest}) as ${tables.name('_all')} group by ${distinct}`;
}

/** Gathers what a subquery over the scope must select, and the visible rows that are joined to that subquery. */
class ValueTables {
  readonly columns: Sql[] = [];
  readonly joins: Sql[] = [];
  /** Paths along one relation share its join, so that a label comes from the same related row as its value. */
  readonly #joined: { link: Link; owner: string; alias: string }[] = [];

  constructor(
    private readonly tables: Tables,
    private readonly scopeAlias: string,
  ) {}

  /** Selects a value in the subquery, and returns the name that the value has outside. */
  ofRow(value: Sql): Sql {
    return this.tables.name(this.#select(value), ROWS);
  }

  /** With `needsItem`, a row is left out if the last collection on the path has no item. */
  valueAt(whole: Path, needsItem = false): Sql {
    const { tables } = this;
    const { links, column } = tables.shortened(whole);
    if (links.length === 0) return this.ofRow(tables.column(column, this.scopeAlias));
    // Behind the last collection, a missing or hidden row gives NULL, as it does on a to-one path.
    const inner = needsItem
      ? links.findLastIndex(({ kind, relation }) => kind === 'many' || relation?.kind === 'm:n')
      : -1;
    const isInner = inner === links.length - 1;
    const end = links.reduce((owner, link, at) => this.#join(link, owner, at <= inner), ROWS);
    const value = tables.column(column, end);
    // A formula may give a value even if the left join found no row.
    const [key] = tables.keyOf(links.at(-1) as Link, end);
    return column.name === undefined && !isInner ? sql`(case when ${key} is not null then ${value} end)` : value;
  }

  hasValue({ links, column }: Path): Sql {
    const { tables } = this;
    const from = ([link, ...onward]: readonly Link[], owner: string): Sql =>
      link
        ? tables.exists(this.#leaving(link, owner), owner, (alias) => [from(onward, alias)])
        : sql`${tables.column(column, owner)} is not null`;
    return from(links, ROWS);
  }

  #join(link: Link, owner: string, isInner: boolean): string {
    const known = this.#joined.find((one) => one.link === link && one.owner === owner);
    if (known) return known.alias;
    const alias = this.tables.newAlias();
    const joined = this.tables.joined(this.#leaving(link, owner), owner, alias);
    this.joins.push(isInner ? sql`inner join ${joined}` : sql`left join ${joined}`);
    this.#joined.push({ link, owner, alias });
    return alias;
  }

  /** The first link of a path starts from the subquery, where the columns have other names. */
  #leaving(link: Link, owner: string): Link {
    if (owner !== ROWS) return link;
    return { ...link, from: this.tables.names(link.from, this.scopeAlias).map((column) => this.#select(column)) };
  }

  #select(value: Sql): string {
    const name = `_own${this.columns.length}`;
    this.columns.push(this.tables.named(value, name));
    return name;
  }
}

export const dimensionOf = (offer: PathOffer, { catalog }: Source): Dimension => ({
  path: catalog.path(offer.path, offer),
  label: offer.label === undefined ? undefined : catalog.path(offer.label, offer),
});

/** A value as it must be selected to reach JavaScript unchanged. */
export const shownValue = (value: Sql, { column: { prop } }: Path, tables: Tables): Sql =>
  unrounded(tables.dialect.exact(value, columnTypeOf(prop)), prop, tables.dialect);
