import { BigIntType, type EntityProperty, JsonType, type Platform, UuidType } from '@mikro-orm/sql';
import { single, tidy, toBigInt, toBoolean, toChoice, toNumber, toNumeral, toText } from '../../core/params/casts.js';
import type { JsonSchema } from '../../core/params/criteria.js';
import { Day, toDay, toMoment } from '../../core/params/dates.js';
import { refuse } from '../../core/params/refusal.js';
import type { Dialect, Kind } from './dialect.js';
import { verbatim } from './fragment.js';
import { Span } from './spans.js';

/** How a param becomes a value that the database accepts for a column. */
export interface ValueType {
  /** What the column holds. */
  readonly kind: Kind;
  readonly schema: JsonSchema;
  /** Whether a comma can be part of a value, and so does not separate two. */
  readonly holdsCommas?: boolean;
  cast(raw: unknown, name: string, timeZone: string): unknown;
}

export interface Database {
  readonly platform: Platform;
  readonly dialect: Dialect;
}

const KINDS_OF_COLUMNS: [RegExp, Kind][] = [
  [/\[\]$|^json/, 'other'],
  [/^uuid/, 'uuid'],
  [/^bool/, 'boolean'],
  [/^((tiny|small|medium|big)?(int(eger|\d)?|serial))\b/, 'integer'],
  [/^(numeric|decimal)/, 'decimal'],
  [/^(real|float|double)/, 'float'],
  [/^(datetime|timestamp)/, 'datetime'],
  [/^date\b/, 'date'],
  [/^time/, 'time'],
  [/blob|binary|bytea/, 'binary'],
  [/char|text|clob/, 'text'],
];
const INTEGER_BITS: [RegExp, bigint][] = [
  [/^tinyint/, 8n],
  [/^(small|int2)/, 16n],
  [/^mediumint/, 24n],
  [/^(int(eger|4)?|serial)\b/, 32n],
];
/** The most that MariaDB reads as a decimal. */
const MOST_DIGITS = 65;
const UUID = /^(?:urn:uuid:)?\{?([\da-f]{8})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{4})-?([\da-f]{12})\}?$/;
const HEXADECIMAL = /^([\dA-Fa-f]{2})+$/;
const TIME = /^([01]?\d|2[0-3]):([0-5]\d)(:[0-5]\d(?:\.\d{1,6})?)?$/;

const columnTypeOf = (prop: EntityProperty): string => (prop.columnTypes?.[0] ?? '').toLowerCase();

export const isBigInt = (prop: EntityProperty): boolean => prop.customType instanceof BigIntType;

/** SQLite's column types say less than the property does: a uuid is `text` there, and a boolean `integer`. */
export function kindOf(prop: EntityProperty): Kind {
  if (prop.array || prop.customType instanceof JsonType || prop.runtimeType?.endsWith('[]')) return 'other';
  if (prop.enum && prop.items?.length) return 'enum';
  if (prop.runtimeType === 'boolean' && !prop.customType) return 'boolean';
  if (prop.customType?.constructor === UuidType || /^uuid(type)?$/i.test(prop.type)) return 'uuid';
  const columnType = columnTypeOf(prop);
  return KINDS_OF_COLUMNS.find(([pattern]) => pattern.test(columnType))?.[1] ?? 'other';
}

/** The type of the column itself, whatever a custom type makes of it. */
export function storedType(prop: EntityProperty, { dialect }: Database): ValueType {
  const kind = kindOf(prop);
  const columnType = columnTypeOf(prop);
  const text = (format: string) => ({ type: 'string', format });
  switch (kind) {
    case 'integer':
      return integerType(columnType, Boolean(prop.unsigned), dialect);
    case 'decimal':
      return { kind, schema: { type: 'number' }, cast: toDecimal };
    case 'float':
      return floatType(/^(real|float4?)$/.test(columnType) && dialect.hasStrictTypes, dialect);
    case 'boolean':
      return { kind, schema: { type: 'boolean' }, cast: toBoolean };
    case 'date':
      return { kind, schema: text('date'), cast: (raw, name, timeZone) => toDay(raw, name, timeZone).toJSON() };
    case 'datetime':
      return { kind, schema: text('date-time'), cast: toTimestamp };
    case 'time':
      return { kind, schema: { type: 'string', pattern: TIME.source, examples: ['09:30'] }, cast: toTime };
    case 'uuid':
      return { kind, schema: text('uuid'), cast: toUuid };
    case 'binary':
      // Where SQL converts the bytes, the column is read as what it gives.
      if (prop.hasConvertToJSValueSQL) break;
      return { kind, schema: { type: 'string', pattern: HEXADECIMAL.source }, cast: toBytes };
    case 'enum':
      return enumType(prop.items as (string | number)[]);
  }
  return { kind, schema: { type: 'string' }, holdsCommas: true, cast: toText };
}

export function toTimestamp(raw: unknown, name: string, timeZone: string): Date | Span {
  const moment = toMoment(raw, name, timeZone);
  return moment instanceof Day ? new Span(moment.start, moment.end) : moment;
}

function integerType(columnType: string, isUnsigned: boolean, dialect: Dialect): ValueType {
  const bits = (dialect.hasStrictTypes && INTEGER_BITS.find(([pattern]) => pattern.test(columnType))?.[1]) || 64n;
  const least = -(2n ** (bits - 1n));
  const most = (isUnsigned && /unsigned/.test(columnType) ? 2n ** bits : -least) - 1n;
  return {
    kind: 'integer',
    schema: { type: 'integer', ...(bits < 64n && { minimum: Number(least), maximum: Number(most) }) },
    cast(raw, name) {
      const value = toBigInt(raw, name);
      if (value < least || value > most) refuse(name, 'out_of_range', `must be between ${least} and ${most}`);
      return Number.isSafeInteger(Number(value)) ? Number(value) : verbatim(String(value));
    },
  };
}

function toDecimal(raw: unknown, name: string): unknown {
  const numeral = toNumeral(raw, name);
  const value = Number(numeral);
  if (numeral.length > MOST_DIGITS || Math.abs(value) >= 10 ** MOST_DIGITS) {
    refuse(name, 'out_of_range', `must not have more than ${MOST_DIGITS} digits`);
  }
  // A double keeps 15 digits.
  return numeral.length <= 15 || /e/i.test(numeral) ? value : verbatim(numeral);
}

function floatType(isSingle: boolean, dialect: Dialect): ValueType {
  return {
    kind: 'float',
    schema: { type: 'number' },
    cast(raw, name) {
      const value = toNumber(raw, name);
      if (!isSingle) return value;
      const rounded = Math.fround(value);
      return Number.isFinite(rounded) ? dialect.asSingle(rounded) : refuse(name, 'out_of_range', 'is too large');
    },
  };
}

function enumType(choices: readonly (string | number)[]): ValueType {
  return {
    kind: 'enum',
    schema: { type: typeof choices[0] === 'number' ? 'integer' : 'string', enum: choices },
    holdsCommas: choices.some((choice) => String(choice).includes(',')),
    cast: (raw, name) => toChoice(raw, name, choices),
  };
}

function toUuid(raw: unknown, name: string): string {
  const parts = UUID.exec(tidy(toText(raw, name)).toLowerCase());
  return parts ? parts.slice(1).join('-') : refuse(name, 'invalid', 'must be a UUID');
}

function toBytes(raw: unknown, name: string): Buffer {
  const value = single(raw, name);
  if (value instanceof Uint8Array) return Buffer.from(value);
  const digits = tidy(toText(value, name));
  if (!HEXADECIMAL.test(digits)) refuse(name, 'invalid', 'must be bytes in hexadecimal, such as 0aff');
  return Buffer.from(digits, 'hex');
}

function toTime(raw: unknown, name: string): string {
  const [, hour, minute, rest = ':00'] = TIME.exec(tidy(String(single(raw, name)))) ?? [];
  return hour ? `${hour.padStart(2, '0')}:${minute}${rest}` : refuse(name, 'invalid', 'must be a time such as 09:30');
}
