import type { EntityProperty, Platform } from '@mikro-orm/sql';
import type { Dialect } from '../dialects/dialect.js';
import type { Sql } from '../expressions/fragment.js';
import { columnTypeOf, isBigInt, isNumeric } from './column-types.js';
import { converterOf } from './custom-types.js';

/** Converts a raw value from the driver to the value that the entity's property would have. */
export function propertyValue(read: unknown, prop: EntityProperty, platform: Platform): unknown {
  if (read === null) return null;
  const isMoment = prop.runtimeType === 'Date' && !(prop.customType && platform.isNumericProperty(prop));
  // The ORM hands a custom type the `Date`, and not the driver's text.
  const stored = isMoment ? parsedMoment(read, prop, platform) : asStored(read, prop);
  if (prop.customType) return prop.customType.convertToJSValue(stored, platform);
  const { name, kind } = columnTypeOf(prop);
  if (kind === 'boolean') return stored !== 'false' && numberOf(stored) !== 0;
  if (prop.runtimeType === 'number' || (name === 'bit' && kind === 'integer')) return numberOf(stored);
  // A value that is no point in time, such as `infinity`, is an invalid `Date` in an entity too.
  return isMoment && !(stored instanceof Date) ? new Date(Number.NaN) : stored;
}

/** `propertyValue` for many values of one property. Most text and numbers need no conversion, and skip the checks. */
export function valueReaderOf(prop: EntityProperty, platform: Platform): (read: unknown) => unknown {
  const { name, kind, isInJson } = columnTypeOf(prop);
  const isPlain = !prop.customType && !isInJson && kind !== 'boolean' && name !== 'bit' && prop.runtimeType !== 'Date';
  const readyType = isPlain && (prop.runtimeType === 'number' ? 'number' : 'string');
  return (read) => (typeof read === readyType ? read : propertyValue(read, prop, platform));
}

function parsedMoment(stored: unknown, prop: EntityProperty, platform: Platform): unknown {
  if (stored instanceof Date) return stored;
  const hasOffset = typeof stored !== 'string' || /(Z|[+-]\d\d(:?\d\d)*)$/.test(stored.slice(10));
  const zone = columnTypeOf(prop).isInJson ? 'Z' : platform.getTimezone();
  return platform.parseDate(hasOffset || !zone || zone === 'local' ? (stored as string) : stored + zone);
}

/** Gives equal values one form, for grouping and aggregates. Skipped if the property could not read that form. */
export function inOneForm(value: Sql, prop: EntityProperty, dialect: Dialect): Sql {
  const type = columnTypeOf(prop);
  const readsAnyForm =
    !converterOf(prop) && (type.kind === 'date' || type.kind === 'boolean' || prop.runtimeType === 'Date');
  return readsAnyForm ? dialect.uniform(value, type) : value;
}

/** Selects a bigint as text, if the driver would round it as a number. */
export const unrounded = (value: Sql, prop: EntityProperty, dialect: Dialect): Sql =>
  dialect.roundsBigInts && isBigInt(prop) ? dialect.asText(value) : value;

/** SQL casts a number in JSON to a decimal, which the driver gives as text padded with zeros. This undoes both. */
function asStored(read: unknown, prop: EntityProperty): unknown {
  const { kind, isInJson } = columnTypeOf(prop);
  if (!isInJson || !isNumeric(kind) || typeof read !== 'string') return read;
  const numeral = /\.\d{30}$/.test(read) ? read.replace(/\.?0*$/, '') : read;
  return String(Number(numeral)) === numeral ? Number(numeral) : numeral;
}

/** MySQL gives a column of bits as bytes. */
const numberOf = (stored: unknown): number => Number(Buffer.isBuffer(stored) ? `0x${stored.toString('hex')}` : stored);
