import { ArrayType, type EntityProperty, StringType, TextType, type Type, types } from '@mikro-orm/sql';
import tried from 'lodash/attempt.js';
import isObjectLike from 'lodash/isObjectLike.js';
import { refuseRounded, toBigInt, toBoolean, toNumber, toText } from '../../core/params/casts.js';
import type { Calendar } from '../../core/params/date-names.js';
import { attempt, refuse } from '../../core/params/refusal.js';
import { isPlainObject } from '../../core/params/values.js';
import { columnTypeOf, isNumeric, sampleOf } from './column-types.js';
import { Span } from './spans.js';
import type { Kind } from './type-names.js';
import { BIG_INTEGER, type Database, type Reader, storedType, toTimestamp, type ValueType } from './value-types.js';

/** The ORM's own types that leave a value as it is stored. Its text types may trim a value or change its case. */
const TRANSPARENT = new Set<unknown>(Object.values(types).filter((type) => type !== StringType && type !== TextType));

/** The custom type of a property, if the entity's value may differ from the stored value. */
export const converterOf = ({ customType }: EntityProperty): Type<unknown, unknown> | undefined =>
  TRANSPARENT.has(customType?.constructor) ? undefined : customType;

/** How to read a param, for each type of value that a custom type may give the entity. */
const READERS: Record<string, Reader> = {
  string: { schema: { type: 'string' }, allowsCommas: true, cast: toText },
  number: { schema: { type: 'number' }, cast: toNumber },
  bigint: {
    schema: BIG_INTEGER,
    cast(raw, name) {
      refuseRounded(raw, name);
      return toBigInt(raw, name);
    },
  },
  boolean: { schema: { type: 'boolean' }, cast: toBoolean },
  date: { schema: { type: 'string', format: 'date-time' }, cast: toTimestamp },
};

/**
 * How to read a param for a property. A client sends the value as the entity has it, and the custom type converts that
 * value for the database. A URL cannot spell an object such as `Money`. For such a property the client sends the stored
 * value, unless the declaration has a `parse`.
 */
export function valueTypeOf(prop: EntityProperty, database: Database, parse?: (text: string) => unknown): ValueType {
  const stored = storedType(columnTypeOf(prop), database);
  const custom = converterOf(prop);
  const reader: Reader | undefined = parse
    ? { ...(READERS.string as Reader), cast: (raw, name) => attempt(name, () => parse(toText(raw, name))) }
    : custom && readerFor(custom, stored.kind, database);
  if (!reader && !custom) return withMemberConverter(stored, prop.customType, database);

  const context = { fromQuery: true, key: prop.name, mode: 'query' } as const;
  const toStored = (value: unknown, name: string, calendar: Calendar): unknown => {
    if (value instanceof Span)
      return new Span(toStored(value.start, name, calendar), toStored(value.end, name, calendar));
    const converted = custom
      ? attempt(name, () => custom.convertToDatabaseValue(value, database.platform, context))
      : value;
    if (converted === undefined || converted === null) refuse(name, 'invalid', 'is not a valid value');
    if (converted instanceof Uint8Array) return converted;
    const isFlagAsNumber = typeof converted === 'boolean' && isNumeric(stored.kind);
    return stored.cast(isFlagAsNumber ? Number(converted) : converted, name, calendar);
  };
  const cast: Reader['cast'] = (raw, name, calendar) => {
    if (isValueObject(raw)) return toStored(raw, name, calendar);
    return reader ? toStored(reader.cast(raw, name, calendar), name, calendar) : stored.cast(raw, name, calendar);
  };
  const { schema, allowsCommas } = reader ?? stored;
  return { ...stored, schema, allowsCommas: allowsCommas && stored.allowsCommas && stored.kind !== 'binary', cast };
}

/** An array type may convert its members, as `p.array(Number)` does. A client sends a member as the entity has it. */
function withMemberConverter(stored: ValueType, array: unknown, { platform }: Database): ValueType {
  const { member } = stored;
  if (!(array instanceof ArrayType) || !member || member.kind === 'enum') return stored;
  const sample = sampleOf(member.kind);
  const value: unknown = tried(() => array.convertToJSValue([sample], platform)?.[0]);
  const isChanged = typeof value !== typeof sample && typeof value !== 'string' && !(value instanceof Error);
  const reader = isChanged && READERS[value instanceof Date ? 'date' : typeof value];
  if (!reader) return stored;
  const cast: Reader['cast'] = (raw, name, calendar) => {
    const given = reader.cast(raw, name, calendar);
    if (given instanceof Span) refuse(name, 'invalid', 'must have a time, such as 2024-01-31T09:30:00Z');
    const list = attempt(name, () => array.convertToDatabaseValue([given], platform));
    return member.cast(platform.unmarshallArray(list as string)[0], name, calendar);
  };
  return { ...stored, member: { kind: member.kind, schema: reader.schema, cast } };
}

/** An instance of a class, such as `Money`. Only server code can pass an instance, so it is the entity's own value. */
const isValueObject = (raw: unknown): boolean =>
  isObjectLike(raw) && !isPlainObject(raw) && ![Array, Date, Blob].some((type) => raw instanceof type);

function readerFor(custom: Type<unknown, unknown>, kind: Kind, { platform }: Database): Reader | undefined {
  try {
    const value = custom.convertToJSValue(sampleOf(kind), platform);
    if (value instanceof Date) return kind === 'date' ? undefined : READERS.date;
    return value === undefined || value === null ? READERS.string : READERS[typeof value];
  } catch {
    return READERS[custom.runtimeType];
  }
}
