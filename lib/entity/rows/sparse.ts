import { type EntityMetadata, type Platform, ReferenceKind, ScalarReference, Type } from '@mikro-orm/sql';
import { withoutBigInts } from '../../protocols/rows.js';
import { converterOf } from '../columns/custom-types.js';
import { valueReaderOf } from '../columns/stored-values.js';
import { nameOfField } from '../declarations/fields.js';
import type { Leaf, Target } from '../declarations/path-types.js';
import type { PathOffer } from '../declarations/types.js';
import type { Catalog } from '../model/catalog.js';
import { embeddedPresenceOf, propertiesAlong } from '../model/embeddables.js';
import type { Path } from '../model/paths.js';
import type { Row, Runner } from '../running/runner.js';
import { readable } from '../sql/entity-columns.js';
import type { Source } from '../sql/source.js';
import { selectRows } from '../sql/statements/select.js';
import { eachOnce, type ItemReader } from './items.js';

/** A row with its primary key and the fields that were asked for. Computed fields and renamed fields are `unknown`. */
export type Sparse<Entity> = (Entity extends { id: infer Key } ? { id: Key } : unknown) & {
  [Name in keyof Entity as Name extends string
    ? NonNullable<Entity[Name]> extends { getItems(): unknown } | ((...args: never) => unknown)
      ? never
      : Name
    : never]?: SparseValue<Entity[Name]>;
} & { [field: string]: unknown };

type SparseValue<Value> = Value extends Leaf | null | undefined
  ? Value
  : Target<Value> extends infer Inner
    ? Inner extends Leaf
      ? Inner
      : Sparse<Inner> | null
    : never;

/** The properties of a sparse row, or of a row nested in it. A number is the position of a selected column. */
export interface Layout {
  readonly properties: Map<string, Layout | number>;
  /** For a related row or an optional embeddable, the position of the column that is NULL if the row is absent. */
  key?: number | undefined;
}

/** Reads plain objects with only the given fields. No other column leaves the database. */
export function sparseReader(source: Source, runner: Runner, offers: readonly PathOffer[]): ItemReader {
  const { catalog } = source;
  const { layout, paths, keyCount } = layOut(offers, catalog);
  const names = paths.map((_, at) => `_field${at}`);
  const build = builderOf(layout, paths, catalog.database.platform);
  return {
    async fetch(slice) {
      const rows = await runner.run(() => {
        const tables = source.newTables();
        const columns = paths.map((path, at) => {
          const { name, prop } = path.column;
          const value = tables.valueAt(path, source.alias);
          // A column without a name has had its conversion already.
          const isConverted = name === undefined && prop.hasConvertToJSValueSQL;
          return tables.named(isConverted ? value : readable(value, prop, tables), `_field${at}`);
        });
        return selectRows(source, tables, slice, columns);
      });
      return eachOnce(rows, source, names.slice(0, keyCount));
    },
    toItems: async (rows) => rows.map(build),
  };
}

/** Reads the value at one position of a fetched row. `toJSON` is set if a serializer or a custom type writes the value. */
export function columnReader(at: number, paths: readonly Path[], platform: Platform) {
  const { prop } = (paths[at] as Path).column;
  const [column, toValue, custom] = [`_field${at}`, valueReaderOf(prop, platform), converterOf(prop)];
  const { serializer } = prop.kind === ReferenceKind.SCALAR ? prop : {};
  const write: ((value: unknown) => unknown) | undefined = serializer
    ? (value) => serializer(prop.ref ? new ScalarReference(value) : value)
    : custom && custom.toJSON !== Type.prototype.toJSON
      ? (value) => custom.toJSON(value, platform)
      : undefined;
  return {
    read: (row: Row) => toValue(row[column]),
    toJSON: write && ((value: unknown) => (value == null ? value : write(value))),
  };
}

function builderOf({ properties }: Layout, paths: readonly Path[], platform: Platform): (row: Row) => object {
  const written = new Map<string, (value: unknown) => unknown>();
  const readers = [...properties].map(([name, part]): [string, (row: Row) => unknown] => {
    if (typeof part !== 'number') {
      const build = builderOf(part, paths, platform);
      return [name, (row) => (part.key !== undefined && row[`_field${part.key}`] === null ? null : build(row))];
    }
    const { read, toJSON } = columnReader(part, paths, platform);
    if (toJSON) written.set(name, toJSON);
    return [name, read];
  });
  // The row has the values that an entity would have, so it must serialise them as an entity does.
  function toJSON(this: Row): Row {
    const json = { ...this };
    for (const [name, write] of written) json[name] = write(json[name]);
    return withoutBigInts(json);
  }
  return (row) => {
    const item: Row = {};
    for (const [name, read] of readers) item[name] = read(row);
    return written.size > 0 ? Object.defineProperty(item, 'toJSON', { value: toJSON, configurable: true }) : item;
  };
}

/** Works out the columns to select for some fields, and where each column goes in a sparse row. */
export function layOut(offers: readonly PathOffer[], catalog: Catalog) {
  const layout: Layout = { properties: new Map() };
  const paths: Path[] = [];
  const pathAt = (text: string) => catalog.path(text, { owner: catalog.meta.className });

  const addKey = (row: Layout, prefix: string, meta: EntityMetadata) => {
    for (const { name, kind } of meta.getPrimaryProps()) {
      if (kind === ReferenceKind.SCALAR) row.properties.set(name, paths.push(pathAt(prefix + name)) - 1);
      else nested(row, name, prefix + name, true);
    }
  };
  const nested = (row: Layout, name: string, text: string, isRelation: boolean): Layout => {
    const known = row.properties.get(name);
    if (typeof known === 'object') return known;
    const inner: Layout = { properties: new Map(), key: isRelation ? paths.length : undefined };
    row.properties.set(name, inner);
    if (isRelation) addKey(inner, `${text}.`, pathAt(text).links.at(-1)?.target as EntityMetadata);
    return inner;
  };

  addKey(layout, '', catalog.meta);
  const keyCount = paths.length;
  // A hidden primary key is still selected, because it tells repeated rows apart.
  for (const { name, hidden } of catalog.meta.getPrimaryProps()) if (hidden) layout.properties.delete(name);
  for (const offer of offers) {
    const path = catalog.path(offer.path, offer);
    const text = nameOfField(offer.path);
    const segments = text.split('.');
    const isRenamed = offer.name !== text;
    // The position in `path.links` where each relation starts, followed by the end of the path.
    const ends = [...path.links.flatMap(({ relation }, at) => (relation ? [at] : [])), path.links.length];
    const outer =
      isRenamed || segments.length === 1 ? [] : propertiesAlong(catalog.meta, segments.slice(0, -1).join('.'));
    let row = layout;
    for (const [at, { kind, nullable }] of outer.entries()) {
      const start = segments.slice(0, at + 1).join('.');
      const isRelation = kind !== ReferenceKind.EMBEDDED;
      row = nested(row, segments[at] as string, start, isRelation);
      if (isRelation) ends.shift();
      else if (nullable)
        row.key ??= paths.push(embeddedPresenceOf(start, path.links.slice(0, ends[0]), catalog.meta, pathAt)) - 1;
    }
    const name = isRenamed ? offer.name : (segments.at(-1) as string);
    if (path.end !== 'value') nested(row, name, text, true);
    else if (!row.properties.has(name)) row.properties.set(name, paths.push(path) - 1);
  }
  return { layout, paths, keyCount };
}
