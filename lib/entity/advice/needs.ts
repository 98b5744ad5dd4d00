// Works out which indexes the statements of a query class would use, from the declarations of that class.
import type { EntityMetadata } from '@mikro-orm/sql';
import { columnTypeOf } from '../columns/column-types.js';
import type { FieldSource } from '../declarations/fields.js';
import type { Offering } from '../declarations/offering.js';
import { FACETS, FILTERS, INCLUDES, SELECTS, SORTS, SUMMARIES } from '../declarations/registries.js';
import type { FieldOffer, Offer, SearchOffer, SortOffer } from '../declarations/types.js';
import type { IndexMethod } from '../dialects/dialect.js';
import { type Sql, verbatim } from '../expressions/fragment.js';
import { OPERATORS, type Spelling } from '../expressions/operators.js';
import type { Catalog } from '../model/catalog.js';
import { type Column, converges, keyNames, type Link, linksOf, type Path } from '../model/paths.js';
import { relationsAlong, targetsOf } from '../model/relations.js';
import { bareOperatorOf } from '../request/names/filter-names.js';
import type { Sort } from '../request/order.js';
import type { Tables } from '../sql/tables.js';
import { pinnedBy } from './pinned-columns.js';

/** An index that some request would use. */
export interface Need {
  readonly table: EntityMetadata;
  readonly method: IndexMethod;
  /** The columns that every statement fixes to one value, such as the tenant's. An index may start with them. */
  readonly pinned: readonly string[];
  /** The columns that must follow the pinned columns. */
  readonly columns: readonly string[];
  /** Whether rows are read in the order of the index. The index must then start with all pinned columns. */
  readonly isForOrder: boolean;
  /** The columns to advise, if no existing index serves. */
  readonly best: readonly string[];
  /** Set if the index must be on an expression over the columns. */
  readonly expression?: string | undefined;
  /** For a sort that ignores case. The SQL in `term` stands for `column` in `columns` and `best`. */
  readonly caseless?: { readonly term: string; readonly column: string } | undefined;
  /** The request, such as `?sort=name`. */
  readonly serves: string;
}

/** In columns of these kinds, so many rows share a value that a scan is as quick as an index. */
const FEW_VALUES = ['boolean', 'enum'];

/** A sample column, to see whether a dialect wraps a column in SQL that no index serves. */
const X = verbatim('x');

export class Needs {
  readonly all: Need[] = [];
  readonly #ignoresAccents: boolean;

  /** `pinned` are the listed table's columns that the scope fixes to one value. */
  constructor(
    offering: Offering,
    private readonly catalog: Catalog,
    private readonly tables: Tables,
    private readonly pinned: readonly string[],
    defaultSorts: readonly Sort[],
  ) {
    const { declared, settings } = offering;
    const { keys, fieldsKey } = settings;
    this.#ignoresAccents = settings.ignoreAccents;
    for (const offer of declared(SORTS).all) this.#sort(offer, `?${keys.sort}=${offering.nameOf(offer)}`);
    for (const offer of declared(FILTERS).all) {
      if ('paths' in offer) this.#search(offer, `?${offering.nameOf(offer)}=…`);
      else if ('path' in offer) this.#filter(offer, offering.nameOf(offer), declared(OPERATORS));
    }
    for (const offer of declared(INCLUDES).all) this.#include(offer.path, `?${keys.include}=${offering.nameOf(offer)}`);
    for (const offer of declared(SELECTS).all) this.#read(offer.path, offer, `?${fieldsKey}=${offering.nameOf(offer)}`);
    for (const offer of declared(FACETS).all) this.#read(offer.path, offer, `the facet ${offering.nameOf(offer)}`);
    for (const offer of declared(SUMMARIES).all)
      this.#read(offer.path, offer, `the summary of ${offering.nameOf(offer)}`);
    this.#scope(defaultSorts.length === 0);
  }

  #scope(isOrderedByKey: boolean): void {
    const { meta } = this.catalog;
    const { pinned } = this;
    for (const { tenant } of this.tables.visibility.ofListed(meta)) {
      const serves = 'every request, to find the rows of the tenant';
      if (tenant) this.#backwards(tenant.route.links, serves);
      // With shared rows the tenant's column has two values, so it cannot lead the index of a sort.
      const [column] = tenant?.route.isSharedWhenNull && tenant.route.links.length === 0 ? tenant.route.columns : [];
      if (column) this.#seek([], column, serves);
    }
    if (pinned.length === 0) return;
    const best = [...pinned, ...keyNames(meta)];
    const columns = isOrderedByKey ? keyNames(meta) : [];
    this.#add({ table: meta, pinned, columns, isForOrder: true, best, serves: 'a request without a filter or a sort' });
  }

  #sort(offer: SortOffer, serves: string): void {
    if (!offer.path) return;
    const { links, column } = this.tables.shortened(this.#read(offer.path, offer, serves));
    const { dialect } = this.tables;
    const type = columnTypeOf(column.prop);
    const isStoredInOrder = !column.prop.customOrder && dialect.sortable(X, type) === X;
    if (column.name === undefined || !isStoredInOrder || !dialect.indexing.indexesWhole(type)) return;
    const stored = this.tables.name(column.name);
    const sorted = offer.ignoreCase ? dialect.caseless(stored, type) : stored;
    const caseless = sorted === stored ? undefined : { term: sorted.sql, column: column.name };
    if (caseless && !dialect.indexing.takesExpressions) return;
    const term = caseless?.term ?? column.name;
    if (links.length > 0) {
      // Only with an inner join can the database start from the related table's index.
      if (links.some((link) => link.kind !== 'reference' || link.nullable || this.tables.isRestricted(link))) return;
      this.#add({ ...this.#endOf(links), columns: [term], caseless, serves });
      this.#backwards(links, serves);
      return;
    }
    const whole = [term, ...(offer.tiebreaker ? [] : keyNames(this.catalog.meta))];
    // A database sorts a few tied rows quickly, but not a third of the table.
    const hasManyTies = FEW_VALUES.includes(type.kind) || column.prop.fieldNames[0] !== column.name;
    const { pinned } = this;
    const columns = hasManyTies ? whole : [term];
    const best = [...pinned, ...whole];
    this.#add({ table: this.catalog.meta, pinned, columns, isForOrder: true, best, caseless, serves });
  }

  #filter(offer: FieldOffer, name: string, spellings: ReadonlyMap<string, Spelling>): void {
    const bare = bareOperatorOf(offer);
    const requestFor = (operator: string) => (operator === bare ? `?${name}=…` : `?${name}_${operator}=…`);
    const path = this.#read(offer.path, offer, requestFor(bare));
    const { links, column } = this.tables.shortened(path);
    const type = columnTypeOf(column.prop);
    const offers = (index: IndexMethod) =>
      (offer.operators ?? [bare, 'eq']).find(
        (one) => spellings.get(one)?.operator.index === index && !spellings.get(one)?.negated,
      );
    const match = offers('trigrams');
    if (match) this.#match([{ ...path, links, column }], requestFor(match));
    if (type.members?.form === 'native') this.#seek(links, column, requestFor('has'), 'members');

    const comparison = offers('tree');
    const isComparable = !['array', 'json', 'other'].includes(type.kind) && comparison;
    let isStored = false;
    this.tables.dialect.compared(X, type, (value) => {
      isStored ||= value === X;
      return value;
    });
    if (column.name === undefined || !isComparable || !isStored || FEW_VALUES.includes(type.kind)) return;
    const serves = requestFor(offer.operator ? comparison : bare);
    this.#seek(links, column, serves, this.tables.dialect.indexing.isUnbounded(type) ? 'equality' : 'tree');
    this.#backwards(links, serves);
  }

  #search(offer: SearchOffer, serves: string): void {
    const paths = offer.paths.map((source) => this.#read(source, offer, serves));
    this.#match(paths, serves, offer.fullText);
  }

  /** A match in any of several fields can use indexes only if each field has an index, and all are in one table. */
  #match(paths: readonly Path[], serves: string, language?: string): void {
    const { indexing, fullText } = this.tables.dialect;
    const [{ links }] = paths as [Path];
    const isServed = ({ links: own, column }: Path) =>
      own.length === links.length &&
      own.every((link, at) => link === links[at]) &&
      column.name !== undefined &&
      indexing.takesTrigrams(columnTypeOf(column.prop));
    if (!paths.every(isServed) || (language && links.length > 0)) return;
    const names = paths.map(({ column }) => column.name as string);
    const need = (method: IndexMethod, columns: string[], on?: Sql) => {
      const expression = on && this.tables.database.platform.formatQuery(on.sql, on.params);
      this.#add({ ...this.#endOf(links), method, columns, best: columns, expression, serves });
    };
    const stored = (name: string) => this.tables.name(name);
    if (language) need('words', names, fullText?.document(names.map(stored), language, this.#ignoresAccents));
    else
      for (const name of names)
        need('trigrams', [name], this.#ignoresAccents ? indexing.unaccented?.(stored(name)) : undefined);
    this.#backwards(links, serves);
  }

  #include(path: string, serves: string): void {
    let owner = this.catalog.meta;
    for (const relation of relationsAlong(owner, path)) {
      const [target] = targetsOf(relation) as [EntityMetadata];
      if (!relation.formula) this.#forwards(linksOf(relation, owner, this.catalog.storage, target), serves);
      owner = target;
    }
  }

  /** Adds the indexes that are needed to read a field for one row. */
  #read(source: FieldSource, offer: Offer, serves: string): Path {
    const path = this.catalog.path(source, offer);
    const recipe = typeof source === 'string' ? undefined : source.recipe;
    if (recipe?.type === 'aggregate' && (recipe.function === 'min' || recipe.function === 'max')) {
      this.#extreme(this.catalog.path(recipe.path, offer), serves);
    }
    this.#forwards([...path.links, ...(path.column.computed?.links ?? [])], serves);
    return path;
  }

  /** With an index on the foreign key and the value, a `min` or `max` is the first or last entry for its owner. */
  #extreme({ links: [link, ...onward], column }: Path, serves: string): void {
    if (!link || link.keyTable || onward.length > 0 || column.name === undefined) return;
    const type = columnTypeOf(column.prop);
    const { indexing } = this.tables.dialect;
    if (!indexing.indexesWhole(type) || indexing.isUnbounded(type)) return;
    const pinned = [...this.#pinnedAfter(link), ...link.to];
    this.#add({ table: link.target, pinned, columns: [column.name], isForOrder: true, serves });
  }

  /**
   * Adds the indexes that lead from a row to its related rows. A reference needs none, since its target has an index.
   */
  #forwards(links: readonly Link[], serves: string): void {
    for (const link of links.filter(({ kind }) => kind === 'many' || kind === 'one')) {
      const pinned = [...this.#pinnedAfter(link), ...(link.discriminator ? [link.discriminator.column] : [])];
      this.#add({ table: link.keyTable ?? link.target, pinned, columns: link.to, best: link.to, serves });
    }
  }

  /** Adds the indexes that lead from matching related rows back to the rows that refer to them. */
  #backwards(links: readonly Link[], serves: string): void {
    for (const [at, link] of links.entries()) {
      const { from } = link;
      if (converges(link)) this.#add({ ...this.#endOf(links.slice(0, at)), columns: from, best: from, serves });
    }
  }

  #seek(links: readonly Link[], { name }: Column, serves: string, method: IndexMethod = 'tree'): void {
    if (name === undefined) return;
    const { table, pinned } = this.#endOf(links);
    this.#add({ table, method, pinned, columns: [name], ...(method !== 'tree' && { best: [name] }), serves });
  }

  #endOf(links: readonly Link[]): Pick<Need, 'table' | 'pinned'> {
    const last = links.at(-1);
    return { table: last?.target ?? this.catalog.meta, pinned: last ? this.#pinnedAfter(last) : this.pinned };
  }

  #pinnedAfter(link: Link): string[] {
    return link.kind === 'superclass' ? [] : pinnedBy(this.tables.visibility.ofRelated(link), link.target);
  }

  #add(need: Pick<Need, 'table' | 'pinned' | 'columns' | 'serves'> & Partial<Need>): void {
    const { table, pinned, method = 'tree', isForOrder = false, best = [...pinned, ...need.columns] } = need;
    const columns = [...new Set(need.columns)].filter((name) => method !== 'tree' || !pinned.includes(name));
    const isTable = !table.virtual && !table.view;
    if (isTable) this.all.push({ ...need, method, isForOrder, columns, best: [...new Set(best)] });
  }
}
