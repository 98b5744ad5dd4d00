// Works out the statements and columns for the fields of a sparse row, and where each column goes in that row.
import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { columnTypeOf } from '../columns/column-types.js';
import { nameOfField } from '../declarations/fields.js';
import type { Catalog } from '../model/catalog.js';
import { collectionsOn } from '../model/collections.js';
import { embeddedPresenceOf, propertiesAlong } from '../model/embeddables.js';
import { columnNamed, keyNames, type Link, type Path, pathTo } from '../model/paths.js';
import type { Cut } from '../sql/statements/related-rows.js';
import type { Field } from './cuts.js';

/** What one statement selects: the listed rows, or the items of one collection. */
export interface Selection {
  readonly meta: EntityMetadata;
  /** The number of links from the listed row to a row of this statement. */
  readonly depth: number;
  /** The columns, as paths from a row of this statement. */
  readonly paths: Path[];
  readonly collections: Collection[];
  /** The positions of the columns that only find a collection's items. */
  readonly joining: Set<number>;
  /** The optional embeddables, by the position of the column that is NULL if one is absent. */
  readonly embeddables: Map<number, EntityProperty>;
}

export interface Collection {
  readonly name: string;
  readonly links: readonly Link[];
  readonly cut: Cut | undefined;
  /** The entity that has the collection, and the positions of its columns that the first link starts from. */
  readonly owner: EntityMetadata;
  readonly keys: readonly number[];
  readonly items: Selection;
}

/** The properties of a sparse row, or of a row nested in it. */
export interface Layout {
  readonly properties: Map<string, Part>;
  /** For a related row or an optional embeddable, the position of the column that is NULL if the row is absent. */
  key?: number | undefined;
}

/** An array with an `item` for each row of a collection. If `item` is a `List` too, the arrays are joined into one. */
export interface List {
  readonly collection: Collection;
  readonly item: Part;
}

/** A number is the position of a selected column. */
export type Part = number | Layout | List;

/** A row of the layout, and the statement that has its columns. */
interface Place {
  readonly row: Layout;
  readonly selection: Selection;
}

export const isList = (part: Part | undefined): part is List => typeof part === 'object' && 'collection' in part;

/** `isSelected` is set for the option `select`, whose rows have a `mapToPk` relation as the key that its type promises. */
export function layOut(fields: readonly Field[], catalog: Catalog, isSelected = false) {
  const root: Place = { row: { properties: new Map() }, selection: newSelection(catalog.meta, 0) };
  const pathAt = (text: string) => catalog.path(text, { owner: catalog.meta.className });
  const isBareKey = (text: string, { links, end }: Path) =>
    isSelected &&
    end === 'relation' &&
    links.at(-1)?.relation?.mapToPk &&
    !fields.some(({ name }) => name.startsWith(`${text}.`));

  const addKey = (place: Place, prefix: string, meta: EntityMetadata) => {
    for (const { name, kind } of meta.getPrimaryProps()) {
      const path = pathAt(prefix + name);
      place.row.properties.set(
        name,
        kind === ReferenceKind.SCALAR || isBareKey(prefix + name, path)
          ? select(path, place.selection)
          : relatedRow(prefix + name, place.selection),
      );
    }
  };
  /** The row at the end of a path, with its primary key. Only the item of a collection cannot be absent. */
  const relatedRow = (text: string, selection: Selection): Layout => {
    const { links } = pathAt(text);
    const isItem = links.length === selection.depth;
    const row: Layout = { properties: new Map(), key: isItem ? undefined : selection.paths.length };
    const { target } = links.at(-1) as Link;
    addKey({ row, selection }, `${text}.`, target);
    if (isItem) dropHiddenKey(row, target);
    return row;
  };
  /** The place of the related row or embeddable at `text`, which is the property `name` of `outer`. */
  const enter = (outer: Place, name: string, text: string, field: Field, isRelation: boolean): Place => {
    const { properties } = outer.row;
    let part = properties.get(name);
    if (typeof part !== 'object') {
      part = isRelation
        ? across(pathAt(text), field, outer.selection, (selection) => relatedRow(text, selection))
        : { properties: new Map() };
      properties.set(name, part);
    }
    let { selection } = outer;
    for (; isList(part); part = part.item) selection = part.collection.items;
    return { row: part as Layout, selection };
  };

  addKey(root, '', catalog.meta);
  const keyCount = root.selection.paths.length;
  // A hidden primary key is still selected, because it tells repeated rows apart.
  dropHiddenKey(root.row, catalog.meta);
  for (const field of fields) {
    const path = catalog.path(field.path, field);
    const text = nameOfField(field.path);
    const segments = text.split('.');
    const isRenamed = field.name !== text;
    // The position in `path.links` where each relation starts, followed by the end of the path.
    const ends = [...path.links.flatMap(startOfRelation), path.links.length];
    const outer =
      isRenamed || segments.length === 1
        ? []
        : propertiesAlong(catalog.meta, segments.slice(0, -1).join('.'), catalog.linksOf);
    let place = root;
    for (const [at, prop] of outer.entries()) {
      const start = segments.slice(0, at + 1).join('.');
      const isRelation = prop.kind !== ReferenceKind.EMBEDDED;
      place = enter(place, segments[at] as string, start, field, isRelation);
      if (isRelation) ends.shift();
      else if (prop.nullable) {
        const presence = () =>
          embeddedPresenceOf(start, path.links.slice(0, ends[0]), catalog.meta, pathAt, catalog.linksOf);
        place.row.key ??= select(presence(), place.selection);
        place.selection.embeddables.set(place.row.key, prop);
      }
    }
    const name = isRenamed ? field.name : (segments.at(-1) as string);
    if (path.end !== 'value' && !isBareKey(text, path)) enter(place, name, text, field, true);
    else if (!place.row.properties.has(name)) {
      const part = across(path, field, place.selection, (selection) => select(path, selection));
      place.row.properties.set(name, part);
    }
  }
  return { layout: root.row, selection: root.selection, keyCount };
}

/** A many-to-many relation starts at the link to its pivot table. */
const startOfRelation = ({ relation }: Link, at: number, links: readonly Link[]): number[] => {
  const before = links[at - 1];
  return relation ? [before?.kind === 'many' && !before.relation ? at - 1 : at] : [];
};

function dropHiddenKey(row: Layout, meta: EntityMetadata): void {
  for (const { name, hidden } of meta.getPrimaryProps()) if (hidden) row.properties.delete(name);
}

function newSelection(meta: EntityMetadata, depth: number): Selection {
  return { meta, depth, paths: [], collections: [], joining: new Set(), embeddables: new Map() };
}

/** Adds the column at the end of a path from the listed row, and gives its position. */
const select = (path: Path, { paths, depth }: Selection): number =>
  paths.push(depth === 0 ? path : { ...path, links: path.links.slice(depth) }) - 1;

/** The position of a column that finds other rows. `links` start at a row of the statement. */
export function joiningColumn(selection: Selection, links: readonly Link[], name: string): number {
  const { paths, joining } = selection;
  const column = columnNamed(links.at(-1)?.target ?? selection.meta, name);
  const isSame = (path: Path, at: number) =>
    path.column.name === name &&
    path.column.prop === column.prop &&
    (column.prop.primary || joining.has(at)) &&
    path.links.length === links.length &&
    path.links.every((link, step) => link === links[step]);
  const known = paths.findIndex(isSame);
  if (known >= 0) return known;
  joining.add(paths.length);
  return paths.push(pathTo(column, links)) - 1;
}

/**
 * Items find their owner by an equal value. But a collation may match `Ann` with `ann`, and nothing keeps the two columns
 * of a declared link in one spelling. Such a link starts from the owner's own row, so that the database does the matching.
 */
function matchedInSql(links: readonly Link[], owner: EntityMetadata): readonly Link[] {
  const { isDeclared, from } = links[0] as Link;
  const hasOneSpelling = (name: string) =>
    ['integer', 'uuid', 'binary'].includes(columnTypeOf(columnNamed(owner, name).prop).storedKind);
  const keys = keyNames(owner);
  if (!isDeclared || from.every(hasOneSpelling) || owner.virtual || keys.length === 0) return links;
  return [{ target: owner, from: keys, to: keys, kind: 'superclass', nullable: false }, ...links];
}

/** Wraps the part that `make` gives in a `List` for each collection between the statement's row and the path's end. */
function across(path: Path, field: Field, selection: Selection, make: (selection: Selection) => Part): Part {
  const crossings = collectionsOn(path);
  const at = crossings.findIndex(({ start }) => start >= selection.depth);
  const crossing = crossings[at];
  if (!crossing) return make(selection);

  const { name, start, end } = crossing;
  const cut = field.cuts?.[at];
  let collection = selection.collections.find((known) => known.name === name && known.cut === cut);
  if (!collection) {
    const toOwner = path.links.slice(selection.depth, start);
    const owner = toOwner.at(-1)?.target ?? selection.meta;
    const links = matchedInSql(path.links.slice(start, end), owner);
    const keys = (links[0] as Link).from.map((column) => joiningColumn(selection, toOwner, column));
    const items = newSelection((links.at(-1) as Link).target, end);
    collection = { name, links, cut, owner, keys, items };
    selection.collections.push(collection);
  }
  return { collection, item: across(path, field, collection.items, make) };
}
