import { isRaw } from '@mikro-orm/sql';
import castArray from 'lodash/castArray.js';
import uniqBy from 'lodash/uniqBy.js';
import { DeclarationError } from '../../core/errors.js';
import { flatMap } from '../../core/flat-map.js';
import { settled } from '../../core/promises.js';
import { callWithQuery } from '../../core/resolution/calls.js';
import { type ColumnType, columnTypeOf, EXPRESSION, POSITION } from '../columns/column-types.js';
import { type FieldSource, nameOfField } from '../declarations/fields.js';
import type { Offer, SortOffer } from '../declarations/types.js';
import type { Dialect } from '../dialects/dialect.js';
import { listOf, type Sql, sql, verbatim, withAlias } from '../expressions/fragment.js';
import type { Catalog } from '../model/catalog.js';
import type { Column, Link, Path } from '../model/paths.js';
import type { Sort } from '../request/order.js';
import { Tables } from './tables.js';

/** A sort term: one part of an `order by`. */
export interface Key {
  /** A name for the sorted value. Cursors are bound to this name, so it must stay the same from release to release. */
  readonly id: string;
  readonly value: Sql;
  readonly type: ColumnType;
  readonly descending: boolean;
  /** `undefined` if the value cannot be NULL. */
  readonly nulls: 'first' | 'last' | undefined;
  /**
   * Whether the value is NULL only if a required reference leads to a hidden or missing row. A cursor does not record
   * where such NULLs sort.
   */
  readonly isNullByMishap?: boolean;
  /** Set if the value is a column of the listed table. */
  readonly column?: string | undefined;
  /** Whether the value is a column as it is stored, of the listed table or a joined table. Unset for an `EXPRESSION`. */
  readonly isStored?: boolean;
  /** Set by the option `ignoreCase`. */
  readonly isCaseless?: boolean;
  /** Whether a page has cut the value to its start, for a database with `longKeys`. */
  readonly isCut?: boolean;
  /** Writes the value again. Set if the value reads other tables, whose restrictions may change. */
  readonly write?: (tables: Tables) => Sql;
}

/** The id of the sort term that ranks a search. No property has such a name. */
export const RELEVANCE_ID = '~relevance';

export const idOfSort = ({ name, offer, relevance }: Sort): string =>
  relevance ? RELEVANCE_ID : offer.path ? nameOfField(offer.path) + (offer.ignoreCase ? '~caseless' : '') : name;

type Direction = Pick<Key, 'descending' | 'nulls'>;
type Undirected = Pick<Key, 'id' | 'value' | 'type' | 'isStored'>;

/** The sorts of a request. `catalog` belongs to the class that declares the sorts, which may be a composed query. */
export interface Ordering {
  readonly sorts: readonly (Sort & { readonly expression?: Sql })[];
  readonly catalog: Catalog;
}

/** Joins the tables that an order reads. */
export interface Joiner {
  /** Set if only the relations that the ORM knows can be joined, and no declared link. */
  readonly needsRelations?: boolean;
  /** Returns the alias of the link's table. `path` names the relations so far, so that two sorts share a join. */
  join(link: Link, owner: string, path: string, isRequired: boolean): string;
}

/** The joins of an order, as text. */
export class SortJoins implements Joiner {
  readonly written: Sql[] = [];
  readonly #paths: string[] = [];

  constructor(private readonly tables: Tables) {}

  join(link: Link, owner: string, path: string, isRequired: boolean): string {
    if (this.#paths.includes(path)) return `_sort${this.#paths.indexOf(path)}`;
    const alias = `_sort${this.#paths.push(path) - 1}`;
    const joined = this.#tablesFor(link).joined(link, owner, alias);
    this.written.push(sql` ${verbatim(isRequired ? 'inner' : 'left')} join ${joined}`);
    return alias;
  }

  /** The ORM joins an entity without a schema in the schema of its configuration, whatever schema the list has. */
  #tablesFor({ target, isDeclared }: Link): Tables {
    const { em, database, visibility } = this.tables;
    const configured = target.schema || isDeclared ? undefined : em.config.getSchema();
    return configured ? new Tables(em, database, configured, visibility) : this.tables;
  }
}

/** Calls the function of each sort that has one. `query` is the query that declares the sorts. */
export function orderingOf(sorts: readonly Sort[], query: object, catalog: Catalog): Ordering {
  const asked = (sort: Sort) =>
    sort.relevance || sort.offer.path ? sort : { ...sort, expression: expressionOf(sort, query) };
  return { sorts: sorts.map(asked), catalog };
}

/** The sort terms for a request's sorts, followed by their tiebreakers. Without a `joiner`, subqueries replace joins. */
export function keysFor(
  { sorts, catalog }: Ordering,
  alias: string,
  tables: Tables,
  joiner: Joiner | undefined,
): Key[] {
  const keyOf = (id: string, path: Path, direction: Direction) => pathKey(id, path, direction, alias, tables, joiner);
  const fieldKey = (source: FieldSource, offer: Offer, direction: Direction) =>
    keyOf(nameOfField(source), catalog.path(source, offer), direction);
  const requested = sorts.map((sort): Key => {
    const { name, offer, descending, relevance, expression } = sort;
    if (relevance) return keyOf(RELEVANCE_ID, relevance, { descending, nulls: undefined });
    const nulls = placeOfNulls(offer, descending);
    if (offer.path) {
      const key = keyOf(idOfSort(sort), catalog.path(offer.path, offer), { descending, nulls });
      return offer.ignoreCase ? withoutCase(key, catalog) : key;
    }
    const value = sql`(${withAlias(expression as Sql, alias)})`;
    return { id: name, value, type: EXPRESSION, descending, nulls };
  });
  const tiebreakers = flatMap(sorts, ({ offer }) =>
    castArray(offer.tiebreaker ?? []).map((text) =>
      fieldKey(text.replace(/^-/, ''), offer, { descending: text.startsWith('-'), nulls: 'last' }),
    ),
  );
  return uniqBy([...requested, ...tiebreakers], ({ id }) => id);
}

function withoutCase(key: Key, { database, primaryKey }: Catalog): Key {
  const { type, write } = key;
  const { caseless } = database.dialect;
  // Two primary keys may differ only in case, so the primary key must still follow as a term of its own.
  const column = primaryKey.some(({ name }) => name === key.column) ? undefined : key.column;
  const rewritten = write && { write: (tables: Tables) => caseless(write(tables), type) };
  return { ...key, value: caseless(key.value, type), column, isCaseless: true, ...rewritten };
}

function placeOfNulls({ nulls = 'last' }: SortOffer, descending: boolean): Key['nulls'] {
  if (nulls === 'first' || nulls === 'last') return nulls;
  return descending === (nulls === 'highest') ? 'first' : 'last';
}

export function columnKey(id: string, column: Column, alias: string, tables: Tables): Undirected {
  const stored = tables.column(column, alias);
  const { value, type } = sortValueOf(stored, column, tables.dialect);
  return { id, value, type, isStored: column.name !== undefined && value === stored };
}

export function sortValueOf(value: Sql, { prop }: Column, dialect: Dialect): Pick<Key, 'value' | 'type'> {
  const type = columnTypeOf(prop);
  if (!prop.customOrder) return { type, value: dialect.sortable(value, type) };
  const cases = prop.customOrder.map((item, position) => sql`when ${item} then ${position}`);
  return { type: POSITION, value: sql`(case ${value} ${listOf(cases, ' ')} end)` };
}

function pathKey(
  id: string,
  whole: Path,
  { descending, nulls }: Direction,
  alias: string,
  tables: Tables,
  joiner: Joiner | undefined,
): Key {
  const path = tables.shortened(whole);
  const { links, column } = path;
  const isRestricted = links.some((link) => tables.isRestricted(link));
  const isOptional =
    column.nullable ||
    Boolean(column.prop.customOrder) ||
    links.some((link) => link.nullable || tables.hasOwnRestrictions(link));
  const isNullByMishap = !isOptional && (isRestricted || links.some((link) => mayLeadNowhere(link, tables)));
  const order = { descending, nulls: isOptional || isNullByMishap ? (nulls ?? 'last') : undefined, isNullByMishap };
  if (links.length === 0 && !column.computed) {
    return { ...columnKey(id, column, alias, tables), ...order, column: column.name };
  }

  // A join lets the database use the related table's index. A subquery is used where a join is wrong: for grouped or
  // repeated rows, and for a formula, which might give a value even if the related row is missing.
  const isJoinable =
    joiner && !isRestricted && column.name !== undefined && links.every((link) => isDirect(link, joiner));
  if (isJoinable) return { ...columnKey(id, column, joinAlong(path, alias, tables, joiner), tables), ...order };
  const written = (reader: Tables) => sortValueOf(reader.valueAt(path, alias), column, reader.dialect);
  return { id, ...written(tables), ...order, write: (reader) => written(reader).value };
}

const isDirect = ({ relation, keyTable, isDeclared }: Link, { needsRelations }: Joiner): boolean =>
  Boolean(relation && !relation.embedded && !keyTable && !(isDeclared && needsRelations));

/** Without a constraint, nothing keeps the target of a required reference from being deleted. */
const mayLeadNowhere = ({ kind, relation }: Link, { em }: Tables): boolean =>
  kind === 'reference' &&
  (relation?.createForeignKeyConstraint === false ||
    em.config.get('schemaGenerator').createForeignKeyConstraints === false);

/** Joins the tables of a path, and returns the last alias. */
function joinAlong({ links }: Path, listed: string, tables: Tables, joiner: Joiner): string {
  let [alias, path, isRequired] = [listed, '', true];
  for (const link of links) {
    path += `.${link.relation?.name}`;
    isRequired &&= !link.nullable && !mayLeadNowhere(link, tables);
    alias = joiner.join(link, alias, path, isRequired);
  }
  return alias;
}

function expressionOf({ name, offer }: Sort, query: object): Sql {
  const match = offer.pattern ? [offer.pattern.exec(name)] : [];
  const what = `the sort '${offer.name}'`;
  const written = settled(
    offer.expression && callWithQuery(offer.expression, query, match, offer.owner, what),
    offer.owner,
    what,
  );
  if (typeof written === 'string') return verbatim(written);
  if (isRaw(written)) return written;
  throw new DeclarationError(offer.owner, `the sort '${offer.name}' must return SQL, as text or as a fragment`);
}
