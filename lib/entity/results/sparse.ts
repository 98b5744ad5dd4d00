import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import { nameOfField } from '../declarations/fields.js';
import type { Leaf, Target } from '../declarations/path-types.js';
import type { PathOffer } from '../declarations/types.js';
import type { Catalog } from '../schema/catalog.js';
import type { Path } from '../schema/paths.js';
import { propertyValue } from '../schema/stored-values.js';
import { readable } from '../sql/entity-columns.js';
import { selectRows } from '../sql/select.js';
import type { Source } from '../sql/source.js';
import { eachOnce, type ItemReader } from './items.js';
import type { Row, Runner } from './runner.js';

/** A row with its primary key and the fields that were asked for. Computed fields and renamed ones are `unknown`. */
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

/** The properties of a sparse row or of one nested in it. A number is the position of a column. */
export interface Layout {
  readonly properties: Map<string, Layout | number>;
  /** For a related row, the column that is NULL when there is none. */
  key?: number | undefined;
}

/** Reads plain objects with only the given fields. No other column leaves the database. */
export function sparseReader(source: Source, runner: Runner, offers: readonly PathOffer[]): ItemReader {
  const { scope, catalog } = source;
  const { layout, paths, keyCount } = layOut(offers, catalog);
  const names = paths.map((_, at) => `_field${at}`);
  const { platform } = catalog.database;
  const build = ({ properties }: Layout, row: Row): object =>
    Object.fromEntries(
      [...properties].map(([name, part]) => {
        if (typeof part === 'number')
          return [name, propertyValue(row[`_field${part}`], (paths[part] as Path).column.prop, platform)];
        return [name, part.key !== undefined && row[`_field${part.key}`] === null ? null : build(part, row)];
      }),
    );
  return {
    async fetch(slice) {
      const rows = await runner.run(() => {
        const tables = source.newTables();
        const columns = paths.map((path, at) => {
          const { name, prop } = path.column;
          const value = tables.valueAt(path, scope.alias);
          // A column without a name has had its conversion already.
          return tables.named(
            name === undefined && prop.hasConvertToJSValueSQL ? value : readable(value, prop, tables),
            `_field${at}`,
          );
        });
        return selectRows(source, tables, slice, columns);
      });
      return eachOnce(rows, source, names.slice(0, keyCount));
    },
    toItems: async (rows) => rows.map((row) => build(layout, row)),
  };
}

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
  for (const offer of offers) {
    const path = catalog.path(offer.path, offer);
    const text = nameOfField(offer.path);
    const segments = text.split('.');
    const isRenamed = offer.name !== text;
    const relations = path.links.flatMap(({ relation }) => relation ?? []);
    let row = layout;
    for (const [at, segment] of (isRenamed ? [] : segments.slice(0, -1)).entries()) {
      const isRelation =
        (relations[0]?.embedded?.[1] ?? relations[0]?.name) === segment && relations.shift() !== undefined;
      row = nested(row, segment, segments.slice(0, at + 1).join('.'), isRelation);
    }
    const name = isRenamed ? offer.name : (segments.at(-1) as string);
    if (path.end !== 'value') nested(row, name, text, true);
    else if (!row.properties.has(name)) row.properties.set(name, paths.push(path) - 1);
  }
  return { layout, paths, keyCount };
}
