// The statements of includes and of selected collections: the visible rows that a relation leads to, from many owners at once.

import type { EntityProperty } from '@mikro-orm/sql';
import type { Condition } from '../../../builder/orm-internals.js';
import { EXPRESSION, POSITION } from '../../columns/column-types.js';
import { mayReachTwice } from '../../expressions/computed.js';
import { listOf, type Sql, sql, withAlias } from '../../expressions/fragment.js';
import type { Catalog } from '../../model/catalog.js';
import { isKeyAmong } from '../../model/entity-keys.js';
import { itemTermsOf } from '../../model/item-order.js';
import type { Link } from '../../model/paths.js';
import { type Addition, inverseKeys, referencesOfRelated } from '../../visibility/references.js';
import { entityColumns, readable } from '../entity-columns.js';
import { columnKey, type Key, sortValueOf } from '../keys.js';
import { orderClause } from '../order.js';
import type { Tables } from '../tables.js';
import { limitClause } from './select.js';

/** Which items of a collection to read for each owner, and in which order. */
export interface Cut {
  readonly limit?: number | undefined;
  readonly orderBy?: unknown;
  readonly where?: readonly (Condition | Sql)[] | undefined;
}

export interface RelatedRows extends Cut {
  /** From the owner to the target, which `catalog` describes. */
  readonly links: readonly Link[];
  readonly catalog: Catalog;
  /** For each owner, the values of the first link's columns. */
  readonly keys: readonly (readonly unknown[])[];
  /** The properties of those values. Set if each row must also select its owner's values, as `_owner0`, `_owner1`… */
  readonly ownerProps?: readonly EntityProperty[];
  /** What to select of the row at `alias`. By default, the whole entity. */
  readonly columns?: ((tables: Tables, alias: string) => Sql[]) | undefined;
  /** The most rows in all. */
  readonly most?: number | undefined;
}

/**
 * Only the ORM's builder can read a whole entity with a table per type. For such an entity the primary key is selected.
 */
export const isReadWhole = ({ meta }: Catalog): boolean => meta.root.inheritanceType !== 'tpt';

export function selectRelated(wanted: RelatedRows, tables: Tables): { statement: Sql; additions: Addition[] } {
  const { links, catalog, keys, ownerProps = [], limit, most } = wanted;
  const aliases = links.map(() => tables.newAlias());
  const [first, start, alias] = [links[0] as Link, aliases[0] as string, aliases.at(-1) as string];
  const owners = tables.keyOf(first, start);
  const back = first.kind === 'reference' ? undefined : first.relation?.mappedBy;
  const where = [
    isKeyAmong(owners, keys),
    ...tables.visible(first, start),
    ...referencesOfRelated(links.at(-1) as Link, tables).map((test) => test(alias)),
    ...(wanted.where ?? []).map((condition) => tables.satisfies(condition, catalog.meta, alias)),
  ];

  const isWhole = !wanted.columns && isReadWhole(catalog);
  const additions = isWhole ? inverseKeys(catalog, alias, tables, back ? [back] : []) : [];
  const selected = (column: Sql, prop: EntityProperty, as: string) => tables.named(readable(column, prop, tables), as);
  const own = isWhole
    ? entityColumns(catalog, alias, tables)
    : (wanted.columns?.(tables, alias) ??
      catalog.primaryKey.map((key) => selected(tables.column(key, alias), key.prop, key.name as string)));
  const columns = [
    ...own,
    ...additions.flatMap((addition) => addition.columns),
    ...ownerProps.map((prop, at) => selected(owners[at] as Sql, prop, `_owner${at}`)),
  ];
  const rows = sql`from ${tables.chained(links, aliases)} where ${listOf(where, ' and ')}`;
  const isCollection = links.some(({ kind }) => kind === 'many');
  const order = orderClause(isCollection ? itemOrder(wanted, start, alias, tables) : [], tables.database);
  const mayRepeat = isCollection && mayReachTwice(links);
  if (limit === undefined && !mayRepeat)
    return { statement: sql`select ${listOf(columns)} ${rows}${order}${limitClause(most)}`, additions };

  const numbered = (within: readonly Sql[], by: Sql, name: string) =>
    tables.named(sql`row_number() over (partition by ${listOf(within)}${by})`, name);
  let ranked = sql`select ${listOf(columns)}, ${numbered(owners, order, '_rank')} ${rows}`;
  if (mayRepeat) {
    // A pivot table with its own primary key may link a pair twice. A collection is a set, so only the first link
    // counts.
    const pair = [...owners, ...tables.columns(catalog.primaryKey, alias)];
    const numbers = [numbered(owners, order, '_link'), numbered(pair, order, '_repeat')];
    const linked = tables.subquery(sql`select ${listOf([...columns, ...numbers])} ${rows}`, '_links');
    const ownerColumns = ownerProps.map((_, at) => tables.name(`_owner${at}`));
    const place = numbered(ownerColumns, sql` order by ${tables.name('_link')}`, '_rank');
    ranked = sql`select ${tables.name('_links')}.*, ${place} from ${linked} where ${tables.name('_repeat')} = 1`;
  }
  const rank = tables.name('_rank');
  const within = limit === undefined ? sql`` : sql` where ${rank} <= ${limit}`;
  const cut = sql`select * from ${tables.subquery(ranked, '_ranked')}${within} order by ${rank}`;
  return { statement: sql`${cut}${limitClause(most)}`, additions };
}

/** The `orderBy` of the include, or else of the relation, or else of the entity. The primary key breaks ties. */
function itemOrder({ links, catalog, orderBy }: RelatedRows, start: string, alias: string, tables: Tables): Key[] {
  const { meta, primaryKey } = catalog;
  const relation = links.at(-1)?.relation as EntityProperty;
  const ascending = { descending: false, nulls: undefined };
  const declared = orderBy ?? relation.orderBy;
  const fixed: Key[] =
    !declared && relation.fixedOrder
      ? [{ id: 'position', type: POSITION, value: tables.name(`${start}.${relation.fixedOrderColumn}`), ...ascending }]
      : [];
  const keys = itemTermsOf(declared ?? meta.orderBy ?? []).map(({ path: id, fragment, descending, nulls }): Key => {
    if (fragment) return { id, type: EXPRESSION, value: withAlias(fragment, alias), descending, nulls };
    const path = catalog.path(id, { owner: meta.className });
    const mayBeNull = path.column.nullable || path.links.length > 0;
    const value = sortValueOf(tables.valueAt(path, alias), path.column, tables.dialect);
    return { id, ...value, descending, nulls: mayBeNull ? nulls : undefined };
  });
  const direction = { descending: orderBy !== undefined && Boolean(keys.at(-1)?.descending), nulls: undefined };
  const last = primaryKey.map((column) => ({ ...columnKey('key', column, alias, tables), ...direction }));
  return [...fixed, ...keys, ...last];
}
