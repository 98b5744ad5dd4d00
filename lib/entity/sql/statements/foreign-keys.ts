// Finds the related rows that a condition may have read, whoever has written the condition's SQL.
import type { EntityMetadata } from '@mikro-orm/sql';
import uniqBy from 'lodash/uniqBy.js';
import { listOf, rowOf, type Sql, sql } from '../../expressions/fragment.js';
import type { Link, LinkedRelation } from '../../model/paths.js';
import { isReference, isStored } from '../../model/relations.js';
import type { Source } from '../source.js';
import { mentions } from './locks.js';

interface ForeignKey {
  readonly child: EntityMetadata;
  readonly columns: readonly string[];
  readonly parent: EntityMetadata;
  readonly referenced: readonly string[];
}

interface Reached {
  readonly table: EntityMetadata;
  /** `from table where …` */
  readonly from: Sql;
  readonly path: readonly ForeignKey[];
}

/** The rows that `from` leads to, along each foreign key that its SQL names. `from` has rows of `start`. */
export function relatedRows(start: EntityMetadata, from: Sql, source: Source): Reached[] {
  const tables = source.newTables();
  const foreignKeys = foreignKeysIn(from.sql, source);
  const reached: Reached[] = [{ table: start, from, path: [] }];
  for (const { table, from, path } of reached) {
    const follow = (key: ForeignKey, own: readonly string[], other: EntityMetadata, theirs: readonly string[]) => {
      const isRelated = sql`${rowOf(tables.names(theirs))} in (select ${listOf(tables.names(own))} ${from})`;
      const rows = sql`from ${tables.table(other, tables.newAlias())} where ${isRelated}`;
      reached.push({ table: other, from: rows, path: [...path, key] });
    };
    for (const key of foreignKeys.filter((key) => !path.includes(key))) {
      // Going from a row to its company and on to all of that company's rows would lock far more than was read.
      const isNearer = reached.some((other) => isSameTable(other.table, key.child) && other.path.length <= path.length);
      if (isSameTable(key.child, table)) follow(key, key.columns, key.parent, key.referenced);
      if (isSameTable(key.parent, table) && (!isNearer || (path.length === 0 && isSameTable(key.child, table))))
        follow(key, key.referenced, key.child, key.columns);
    }
  }
  return reached.slice(1);
}

const isSameTable = (one: EntityMetadata, other: EntityMetadata): boolean =>
  one.tableName === other.tableName && one.schema === other.schema;

/** Reads the text, because the application's own SQL may follow a foreign key too. */
function foreignKeysIn(text: string, source: Source): ForeignKey[] {
  const isRead = (meta: EntityMetadata) =>
    Boolean(meta.tableName) && !(meta.virtual || meta.view || meta.embeddable) && mentions(text, meta.tableName);
  // The root of a single-table hierarchy has the properties of all its classes.
  const hasTable = (meta: EntityMetadata) => meta.root.inheritanceType !== 'sti' || meta === meta.root;
  const entities = [...source.catalog.storage.getAll().values()];
  const keys = [
    ...entities.filter((meta) => isRead(meta) && hasTable(meta)).flatMap(foreignKeysOf),
    ...entities
      .flatMap((meta) => source.linksOf(meta))
      .map(asForeignKey)
      .filter(({ child }) => isRead(child)),
  ].filter(({ parent, columns }) => isRead(parent) && columns.every((name) => mentions(text, name)));
  // Two links, or a link and a relation, may be the two sides of one key.
  return uniqBy(keys, ({ child, columns, parent, referenced }) =>
    JSON.stringify([child.schema, child.tableName, columns, parent.schema, parent.tableName, referenced]),
  );
}

function asForeignKey({ links, table }: LinkedRelation): ForeignKey {
  const { kind, from, to, target, keyTable = target } = links.at(-1) as Link;
  return kind === 'reference'
    ? { child: table, columns: from, parent: keyTable, referenced: to }
    : { child: keyTable, columns: to, parent: table, referenced: from };
}

function foreignKeysOf(child: EntityMetadata): ForeignKey[] {
  const keys = (child.inheritanceType === 'tpt' ? (child.ownProps ?? child.props) : child.props)
    .filter((prop) => isReference(prop) && isStored(prop) && !prop.polymorphic && !prop.object)
    .map(({ joinColumns: columns, targetMeta, referencedColumnNames: referenced }) => {
      return { child, columns, parent: targetMeta as EntityMetadata, referenced };
    });
  const columns = child.getPrimaryProps().flatMap(({ fieldNames }) => fieldNames);
  return child.tptParent ? [...keys, { child, columns, parent: child.tptParent, referenced: columns }] : keys;
}
