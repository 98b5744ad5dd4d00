import type { Collection, EntityMetadata } from '@mikro-orm/sql';
import { metaOf } from '../../builder/orm-entities.js';
import { listOf, rowOf, type Sql, sql } from '../expressions/fragment.js';
import { isKeyAmong, keyLiteral, valueInColumn } from '../model/entity-keys.js';
import { columnNamed, type Link, linksOf, primaryColumns } from '../model/paths.js';
import type { Tables } from './tables.js';

/** Whether the row at `alias` is among those that a collection has in the database, loaded or not. */
export function isInCollection({ owner, property }: Collection<object>, alias: string, tables: Tables): Sql {
  const meta = metaOf(owner);
  const links = linksOf(property, meta, tables.em.getMetadata());
  const first = links[0] as Link;
  const values = first.from.map((name) => valueInColumn(owner, meta, name));
  // An unsaved owner has no primary key, and so has no rows.
  const keys = values.some((value) => value === undefined || value === null)
    ? []
    : [first.from.map((name, at) => keyLiteral(values[at], columnNamed(meta, name).prop, tables.database.platform))];
  const isOwned = (row: string) =>
    listOf([isKeyAmong(tables.keyOf(first, row), keys), ...tables.visible(first, row)], ' and ');
  if (links.length === 1 && !first.keyTable) return isOwned(alias);

  const aliases = links.map(() => tables.newAlias());
  const keysAt = (row: string) => tables.columns(primaryColumns(property.targetMeta as EntityMetadata), row);
  const items = sql`${tables.chained(links, aliases)} where ${isOwned(aliases[0] as string)}`;
  return sql`${rowOf(keysAt(alias))} in (select ${listOf(keysAt(aliases.at(-1) as string))} from ${items})`;
}
