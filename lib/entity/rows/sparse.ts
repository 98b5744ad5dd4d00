import { ReferenceKind, ScalarReference, type SqlEntityManager, Type } from '@mikro-orm/sql';
import { withoutBigInts } from '../../protocols/rows.js';
import { converterOf } from '../columns/custom-types.js';
import { valueReaderOf } from '../columns/stored-values.js';
import type { Leaf, Target } from '../declarations/path-types.js';
import type { Sql } from '../expressions/fragment.js';
import type { Path } from '../model/paths.js';
import type { Row, Runner } from '../running/runner.js';
import { readable } from '../sql/entity-columns.js';
import type { Source } from '../sql/source.js';
import { selectPaths } from '../sql/statements/joined-page.js';
import type { Tables } from '../sql/tables.js';
import type { Field } from './cuts.js';
import { eachOnce, type ItemReader } from './items.js';
import { isList, type Layout, type List, layOut, type Part, type Selection } from './layout.js';
import { fieldColumn, LoadedValues } from './loaded-values.js';
import { type Level, RelatedReader, type RowBudget } from './related-reader.js';

/** A row with its primary key and the fields that were asked for. Computed fields and renamed fields are `unknown`. */
export type Sparse<Entity> = (Entity extends { id: infer Key } ? { id: Key } : unknown) & {
  [Name in keyof Entity as Name extends string
    ? NonNullable<Entity[Name]> extends (...args: never) => unknown
      ? never
      : Name
    : never]?: SparseValue<Entity[Name]>;
} & { [field: string]: unknown };

type SparseValue<Value> = Value extends Leaf | null | undefined
  ? Value
  : Value extends { getItems(): (infer Item)[] }
    ? Sparse<Item>[]
    : Target<Value> extends infer Inner
      ? Inner extends Leaf
        ? Inner
        : Sparse<Inner> | null
      : never;

/** Reads one value from a fetched row. `toJSON` is set if a serializer or a custom type writes the value. */
interface ValueReader {
  read(row: Row): unknown;
  readonly toJSON?: ((value: unknown) => unknown) | undefined;
}

export interface SparseReader extends ItemReader {
  /** Gives the fetched rows their collections and the values of their loaded entities. */
  complete(rows: Row[]): Promise<Row[]>;
  /** Reads one property of a sparse row from a completed row. */
  valueOf(name: string): ValueReader;
}

const NO_BUDGET: RowBudget = { rows: 0, param: '' };

/** Reads plain objects with only the given fields. No other column leaves the database, unless a hook needs it. */
export function sparseReader(
  source: Source,
  runner: Runner,
  fields: readonly Field[],
  budget = NO_BUDGET,
  isSelected = false,
): SparseReader {
  const { layout, selection, keyCount } = layOut(fields, source.catalog, isSelected);
  const { em } = source.newTables();
  const loaded = new Map<Selection, LoadedValues>();
  const newReader = () => new RelatedReader(source, runner, budget);

  const levelOf = (one: Selection): Level => {
    const values = new LoadedValues(one, em);
    loaded.set(one, values);
    return {
      columns: (tables, alias) => one.paths.map((path, at) => columnsOf(one)(tables.valueAt(path, alias), at, tables)),
      prepare: values.isNeeded ? (rows) => values.putInto(rows, newReader()) : undefined,
      relations: one.collections.map(({ links, cut, owner, keys, items }, at) => {
        const level = levelOf(items);
        return { links, cut, owner, keys: keys.map(fieldColumn), slot: slotAt(at), isClients: true, level };
      }),
    };
  };
  const level = levelOf(selection);
  const readerOf = (part: Part) => partReader(part, selection, { em, loaded });
  const complete = async (rows: Row[]) => {
    if (level.prepare || level.relations.length > 0) await newReader().follow(rows, level);
    return rows;
  };
  const { read } = readerOf(layout);
  return {
    async fetch(slice) {
      const rows = await runner.run(() => selectPaths(source, slice, selection.paths, columnsOf(selection)));
      return eachOnce(
        rows,
        source,
        Array.from({ length: keyCount }, (_, at) => fieldColumn(at)),
      );
    },
    maySplit: true,
    complete,
    valueOf: (name) => readerOf(layout.properties.get(name) as Part),
    toItems: async (rows) => (await complete(rows)).map(read) as object[],
  };
}

const slotAt = (position: number): string => `_items${position}`;

/** Selects the value of the path at each position under that position's name. */
const columnsOf =
  ({ paths }: Selection) =>
  (value: Sql, at: number, tables: Tables): Sql => {
    const { name, prop } = (paths[at] as Path).column;
    // A column without a name has had its conversion already.
    const isConverted = name === undefined && prop.hasConvertToJSValueSQL;
    return tables.named(isConverted ? value : readable(value, prop, tables), fieldColumn(at));
  };

interface Context {
  readonly em: SqlEntityManager;
  readonly loaded: ReadonlyMap<Selection, LoadedValues>;
}

function partReader(part: Part, selection: Selection, context: Context): ValueReader {
  if (typeof part === 'number') return columnReader(part, selection, context);
  return isList(part) ? listReader(part, selection, context) : rowReader(part, selection, context);
}

function columnReader(at: number, selection: Selection, { em, loaded }: Context): ValueReader {
  const platform = em.getPlatform();
  const { prop } = (selection.paths[at] as Path).column;
  const [column, toValue, custom] = [fieldColumn(at), valueReaderOf(prop, platform), converterOf(prop)];
  const { serializer } = prop.kind === ReferenceKind.SCALAR ? prop : {};
  const write: ValueReader['toJSON'] = serializer
    ? (value) => serializer(prop.ref ? new ScalarReference(value) : value)
    : custom && custom.toJSON !== Type.prototype.toJSON
      ? (value) => custom.toJSON(value, platform)
      : undefined;
  return {
    read: loaded.get(selection)?.positions.has(at) ? (row) => row[column] : (row) => toValue(row[column]),
    toJSON: write && ((value) => (value == null ? value : write(value))),
  };
}

function listReader({ collection, item }: List, selection: Selection, context: Context): ValueReader {
  const slot = slotAt(selection.collections.indexOf(collection));
  const { read, toJSON } = partReader(item, collection.items, context);
  const itemsOf = (row: Row) => (row[slot] ?? []) as Row[];
  if (isList(item)) return { read: (row) => itemsOf(row).flatMap(read), toJSON };
  return { read: (row) => itemsOf(row).map(read), toJSON: toJSON && ((values) => (values as unknown[]).map(toJSON)) };
}

function rowReader({ properties, key }: Layout, selection: Selection, context: Context): ValueReader {
  const members = [...properties].map(([name, part]) => ({ name, ...partReader(part, selection, context) }));
  const written = members.filter((member) => member.toJSON);
  // The row has the values that an entity would have, so it must serialise them as an entity does.
  function toJSON(this: Row): Row {
    const json = { ...this };
    for (const { name, toJSON: write } of written) json[name] = write?.(json[name]);
    return withoutBigInts(json);
  }
  const presence = key === undefined ? undefined : fieldColumn(key);
  return {
    read(row) {
      if (presence !== undefined && row[presence] === null) return null;
      const item: Row = {};
      for (const { name, read } of members) item[name] = read(row);
      return written.length > 0 ? Object.defineProperty(item, 'toJSON', { value: toJSON, configurable: true }) : item;
    },
  };
}
