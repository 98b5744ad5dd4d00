// Reads primary keys and foreign keys from entities, and writes them as SQL.
import type { EntityMetadata, EntityProperty, Platform } from '@mikro-orm/sql';
import { Reference, ReferenceKind, Utils } from '@mikro-orm/sql';
import { isPlainObject } from '../../core/params/values.js';
import { kindOf } from '../columns/column-types.js';
import { allOf, anyOf, listOf, type Sql, sql, verbatim } from '../expressions/fragment.js';
import { primaryColumns } from './paths.js';

/** The entity behind a `Ref`, or the value itself. */
export const unwrapped = (value: unknown): unknown => (Reference.isReference(value) ? value.unwrap() : value);

/**
 * The entity's value for one column that a primary key or a foreign key uses. `row` is an entity, a reference, an
 * object with the properties of the primary key, or the primary key itself.
 */
export function valueInColumn(row: unknown, meta: EntityMetadata, column: string): unknown {
  const source = unwrapped(row);
  if (!Utils.isEntity(source) && !isPlainObject(source)) {
    return [source].flat(Infinity)[primaryColumns(meta).findIndex(({ name }) => name === column)];
  }
  const candidates = meta.props.filter(({ fieldNames, persist }) => fieldNames?.includes(column) && persist !== false);
  const prop = candidates.find(({ primary }) => primary) ?? candidates[0];
  const value = prop && Reflect.get(source, prop.name);
  if (!prop || prop.kind === ReferenceKind.SCALAR) return value;
  const referenced = prop.referencedColumnNames[prop.fieldNames.indexOf(column)] as string;
  return valueInColumn(value, prop.targetMeta as EntityMetadata, referenced);
}

const stored = (value: unknown, { customType, name }: EntityProperty, platform: Platform): unknown =>
  customType
    ? customType.convertToDatabaseValue(value, platform, { fromQuery: true, key: name, mode: 'query' })
    : value;

/** The literal to compare with a column of a primary key or a foreign key. */
export function keyLiteral(value: unknown, prop: EntityProperty, platform: Platform): unknown {
  const literal = stored(value, prop, platform);
  if (prop.hasConvertToDatabaseValueSQL)
    return verbatim(String(prop.customType?.convertToDatabaseValueSQL?.('?', platform)), [literal]);
  // MySQL compares text with a number as floats, which loses the last digits of a big integer.
  const isDigits = typeof literal !== 'number' && /^-?\d+$/.test(String(literal)) && kindOf(prop) === 'integer';
  return isDigits ? verbatim(String(literal)) : literal;
}

/** A text that identifies a primary key, for use in a `Map`. It is made of the stored values, not the custom types. */
export function identityOf(values: readonly unknown[], props: readonly EntityProperty[], platform: Platform): string {
  const texts = values.map((value, at) => {
    const literal = stored(value, props[at] as EntityProperty, platform);
    if (literal instanceof Uint8Array) return Buffer.from(literal).toString('hex');
    return literal instanceof Date ? literal.toISOString() : String(literal);
  });
  return texts.length === 1 ? (texts[0] as string) : JSON.stringify(texts);
}

/** Whether the columns equal any entry of `keys`. Each entry has a literal for every column. */
export function isKeyAmong(columns: readonly Sql[], keys: readonly (readonly unknown[])[]): Sql {
  if (columns.length === 1 && keys.length > 1) return sql`${columns[0]} in (${listOf(keys.map(([value]) => value))})`;
  return anyOf(keys.map((key) => allOf(columns.map((column, at) => sql`${column} = ${key[at]}`))));
}
