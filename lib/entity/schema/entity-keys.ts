// Keys on their way between entities and SQL.
import {
  type EntityMetadata,
  type EntityProperty,
  type Platform,
  Reference,
  ReferenceKind,
  Utils,
} from '@mikro-orm/sql';
import { isPlainObject } from '../../core/params/values.js';
import { kindOf } from './column-types.js';
import { allOf, anyOf, listOf, type Sql, sql, verbatim } from './fragment.js';
import { primaryColumns } from './paths.js';

/** The entity behind a `Ref`, or the value itself. */
export const unwrapped = (value: unknown): unknown => (Reference.isReference(value) ? value.unwrap() : value);

/**
 * What a row has in one of its key columns, as an entity holds it. `row` is an entity, a reference, an object with the
 * key's properties, or the primary key itself.
 */
export function valueInColumn(row: unknown, meta: EntityMetadata, column: string): unknown {
  const source = unwrapped(row);
  if (!Utils.isEntity(source) && !isPlainObject(source)) {
    return [source].flat(Infinity)[primaryColumns(meta).findIndex(({ name }) => name === column)];
  }
  const holders = meta.props.filter(({ fieldNames, persist }) => fieldNames?.includes(column) && persist !== false);
  const holder = holders.find(({ primary }) => primary) ?? holders[0];
  const value = holder && Reflect.get(source, holder.name);
  if (!holder || holder.kind === ReferenceKind.SCALAR) return value;
  const referenced = holder.referencedColumnNames[holder.fieldNames.indexOf(column)] as string;
  return valueInColumn(value, holder.targetMeta as EntityMetadata, referenced);
}

const stored = (value: unknown, { customType, name }: EntityProperty, platform: Platform): unknown =>
  customType
    ? customType.convertToDatabaseValue(value, platform, { fromQuery: true, key: name, mode: 'query' })
    : value;

/** A key's value as its column is compared with it. */
export function keyLiteral(value: unknown, prop: EntityProperty, platform: Platform): unknown {
  const literal = stored(value, prop, platform);
  if (prop.hasConvertToDatabaseValueSQL)
    return verbatim(String(prop.customType?.convertToDatabaseValueSQL?.('?', platform)), [literal]);
  // MySQL compares text with a number as floats, which loses the last digits of a big key.
  const isDigits = typeof literal !== 'number' && /^-?\d+$/.test(String(literal)) && kindOf(prop) === 'integer';
  return isDigits ? verbatim(String(literal)) : literal;
}

/** Text that is the same for two keys just if they are the same, whatever custom types make of them. */
export function identityOf(values: readonly unknown[], props: readonly EntityProperty[], platform: Platform): string {
  const texts = values.map((value, at) => {
    const literal = stored(value, props[at] as EntityProperty, platform);
    if (literal instanceof Uint8Array) return Buffer.from(literal).toString('hex');
    return literal instanceof Date ? literal.toISOString() : String(literal);
  });
  return texts.length === 1 ? (texts[0] as string) : JSON.stringify(texts);
}

/** Whether the columns hold one of the keys, each of which has a literal for every column. */
export function isKeyAmong(columns: readonly Sql[], keys: readonly (readonly unknown[])[]): Sql {
  if (columns.length === 1 && keys.length > 1) return sql`${columns[0]} in (${listOf(keys.map(([value]) => value))})`;
  return anyOf(keys.map((key) => allOf(columns.map((column, at) => sql`${column} = ${key[at]}`))));
}
