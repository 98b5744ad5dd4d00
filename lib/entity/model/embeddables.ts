import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { propertyOfKind } from '../expressions/computed.js';
import { anyOf, sql } from '../expressions/fragment.js';
import { type Column, type Link, NO_LINKS, type Path, pathTo, propertyOf, type RowReader } from './paths.js';
import { hasColumns } from './relations.js';

/** The property that each segment of a valid path names. */
export function propertiesAlong(root: EntityMetadata, text: string, linked = NO_LINKS): EntityProperty[] {
  let [meta, embedded]: [EntityMetadata, EntityProperty?] = [root];
  return text.split('.').map((segment) => {
    const prop = propertyOf(meta, embedded, segment, linked);
    embedded = prop.kind === ReferenceKind.EMBEDDED ? prop : undefined;
    if (!embedded) meta = prop.targetMeta ?? meta;
    return prop;
  });
}

/**
 * A computed value that is NULL if a row lacks the embeddable at the path `text`. An embeddable is missing if its JSON
 * column is NULL, or if all of its values are NULL. `links` lead to the table with the embeddable's columns.
 */
export function embeddedPresenceOf(
  text: string,
  links: readonly Link[],
  root: EntityMetadata,
  resolve: (text: string) => Path,
  linked = NO_LINKS,
): Path {
  const meta = links.at(-1)?.target ?? root;
  const columnsOf = (at: string): Column[] => {
    const props = propertiesAlong(root, at, linked);
    const prop = props.at(-1) as EntityProperty;
    const isEmbedded = prop.kind === ReferenceKind.EMBEDDED;
    const isInJson = props.slice(0, -1).some(({ kind, object }) => kind === ReferenceKind.EMBEDDED && object);
    if (isEmbedded && !prop.array && (isInJson || !prop.object)) {
      return Object.keys(prop.embeddedProps).flatMap((name) => columnsOf(`${at}.${name}`));
    }
    if (isInJson) return prop.kind === ReferenceKind.SCALAR ? [resolve(at).column] : [];
    return hasColumns(prop) ? prop.fieldNames.map((name) => ({ meta, prop, name, nullable: true })) : [];
  };
  const columns = columnsOf(text);
  const write = (reader: RowReader, alias: string) => {
    const values = columns.map((column) => reader.valueAt(pathTo(column), alias));
    return sql`(case when ${anyOf(values.map((value) => sql`${value} is not null`))} then 1 end)`;
  };
  const prop = propertyOfKind(text, 'integer');
  return pathTo({ meta, prop, name: undefined, nullable: true, computed: { links: [], write } }, links);
}
