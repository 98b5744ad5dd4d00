import { type EntityProperty, type Type, types } from '@mikro-orm/sql';
import { toBigInt, toBoolean, toNumber, toText } from '../../core/params/casts.js';
import { attempt, refuse } from '../../core/params/refusal.js';
import { isPlainObject } from '../../core/params/values.js';
import { isNumeric, type Kind } from './dialect.js';
import { Span } from './spans.js';
import { type Database, storedType, toTimestamp, type ValueType } from './value-types.js';

type Reader = Omit<ValueType, 'kind'>;

const BUILT_IN = new Set<unknown>(Object.values(types));

/** By what a custom type makes of a stored value. */
const READERS: Record<string, Reader> = {
  string: { schema: { type: 'string' }, holdsCommas: true, cast: toText },
  number: { schema: { type: 'number' }, cast: toNumber },
  bigint: { schema: { type: 'integer' }, cast: toBigInt },
  boolean: { schema: { type: 'boolean' }, cast: toBoolean },
  date: { schema: { type: 'string', format: 'date-time' }, cast: toTimestamp },
};

const SAMPLES: Partial<Record<Kind, unknown>> = {
  boolean: true,
  date: '2000-01-01',
  datetime: new Date(0),
  time: '00:00:00',
  uuid: '00000000-0000-0000-0000-000000000000',
  binary: Buffer.alloc(16),
};

/**
 * A client writes the value that the entity has, so it goes through the property's custom type. If that value is an
 * object, which no URL can spell, the client writes the stored one, unless the declaration has its own `parse`.
 */
export function valueTypeOf(prop: EntityProperty, database: Database, parse?: (text: string) => unknown): ValueType {
  const stored = storedType(prop, database);
  const custom = BUILT_IN.has(prop.customType?.constructor) ? undefined : prop.customType;
  const reader: Reader | undefined = parse
    ? { ...(READERS.string as Reader), cast: (raw, name) => attempt(name, () => parse(toText(raw, name))) }
    : custom && readerFor(custom, stored.kind, database);
  if (!reader && !custom) return stored;

  const context = { fromQuery: true, key: prop.name, mode: 'query' } as const;
  const toStored = (value: unknown, name: string, timeZone: string): unknown => {
    if (value instanceof Span)
      return new Span(toStored(value.start, name, timeZone), toStored(value.end, name, timeZone));
    const converted = custom
      ? attempt(name, () => custom.convertToDatabaseValue(value, database.platform, context))
      : value;
    if (converted === undefined || converted === null) refuse(name, 'invalid', 'is not a valid value');
    return converted instanceof Uint8Array ? converted : stored.cast(converted, name, timeZone);
  };
  const cast: Reader['cast'] = (raw, name, timeZone) => {
    if (isValueObject(raw)) return toStored(raw, name, timeZone);
    return reader ? toStored(reader.cast(raw, name, timeZone), name, timeZone) : stored.cast(raw, name, timeZone);
  };
  const { schema, holdsCommas } = reader ?? stored;
  return {
    kind: stored.kind,
    schema,
    holdsCommas: holdsCommas && stored.holdsCommas && stored.kind !== 'binary',
    cast,
  };
}

/** Only code can pass one, and it is what the entity has. */
const isValueObject = (raw: unknown): boolean =>
  typeof raw === 'object' &&
  raw !== null &&
  !isPlainObject(raw) &&
  ![Array, Date, Blob].some((type) => raw instanceof type);

function readerFor(custom: Type<unknown, unknown>, kind: Kind, { platform }: Database): Reader | undefined {
  try {
    const value = custom.convertToJSValue(SAMPLES[kind] ?? (isNumeric(kind) ? 1 : '1'), platform);
    if (value instanceof Date) return kind === 'date' ? undefined : READERS.date;
    return value === undefined || value === null ? READERS.string : READERS[typeof value];
  } catch {
    return READERS[custom.runtimeType];
  }
}
