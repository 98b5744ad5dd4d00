import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';
import { unrounded } from '../columns/stored-values.js';
import { type Sql, sql, verbatim } from '../expressions/fragment.js';
import type { Catalog } from '../model/catalog.js';
import { type Column, columnNamed } from '../model/paths.js';
import { hasColumns } from '../model/relations.js';
import type { Tables } from './tables.js';

interface Layout {
  /** The columns to list. `undefined` if `*` gives the same result. */
  readonly columns: readonly Column[] | undefined;
  readonly formulas: readonly EntityProperty[];
  readonly lazy: readonly EntityProperty[];
}

const LAYOUTS = new WeakMap<Catalog, Layout>();

/** What `em.find` selects of an entity in one table: every column and formula that is not `lazy`. */
export function entityColumns(catalog: Catalog, alias: string, tables: Tables): Sql[] {
  const { meta } = catalog;
  const { columns, formulas } = layoutOf(catalog);
  const stored = columns?.map((column) => {
    const plain = tables.column(column, alias);
    const value = readable(plain, column.prop, tables);
    return value === plain ? plain : tables.named(value, column.name as string);
  });
  const computed = formulas.map((prop) =>
    tables.named(tables.column({ meta, prop, name: undefined, nullable: true }, alias), prop.fieldNames[0] as string),
  );
  return [...(stored ?? [sql`${tables.name(alias)}.*`]), ...computed];
}

/** Selects each bigint again as text. Of two columns with the same name, the driver keeps the later column. */
export const bigIntsAsText = ({ roundedColumns }: Catalog, alias: string, tables: Tables): Sql[] =>
  roundedColumns.map((name) => tables.named(tables.dialect.asText(tables.name(name, alias)), name));

/** The stored properties that are loaded only on request. The ORM's builder would read them with `*`. */
export const lazyPropertiesOf = (catalog: Catalog): readonly EntityProperty[] => layoutOf(catalog).lazy;

/** A column as it must be selected for its value to arrive whole, and in the form that its type expects. */
export function readable(column: Sql, prop: EntityProperty, tables: Tables): Sql {
  const { platform, dialect } = tables.database;
  const converted = prop.hasConvertToJSValueSQL && prop.customType?.convertToJSValueSQL?.(column.sql, platform);
  return converted ? verbatim(converted, column.params) : unrounded(column, prop, dialect);
}

const layoutOf = (catalog: Catalog): Layout =>
  remembered(LAYOUTS, catalog, () => workOut(catalog.meta, catalog.roundedColumns.length > 0));

function workOut(own: EntityMetadata, hasRoundedColumns: boolean): Layout {
  // The root of a single table has the properties of all its classes.
  const meta = own.root.inheritanceType === 'sti' ? own.root : own;
  const outerOf = ({ embedded }: EntityProperty) => embedded && meta.properties[embedded[0]];
  const isInJson = (prop: EntityProperty | undefined): boolean =>
    Boolean(prop && (outerOf(prop)?.object || isInJson(outerOf(prop))));
  const stored = meta.props.filter(
    (prop) => hasColumns(prop) && !isInJson(prop) && (prop.kind !== ReferenceKind.EMBEDDED || prop.object),
  );
  const lazy = stored.filter((prop) => prop.lazy);
  const names = new Set(stored.filter((prop) => !prop.lazy).flatMap((prop) => prop.fieldNames));
  const columns = [...names].map((name) => columnNamed(meta, name));
  const isListed = lazy.length > 0 || hasRoundedColumns || columns.some(({ prop }) => prop.hasConvertToJSValueSQL);
  const formulas = own.props.filter((prop) => prop.formula && !prop.lazy);
  return { columns: isListed ? columns : undefined, formulas, lazy };
}
