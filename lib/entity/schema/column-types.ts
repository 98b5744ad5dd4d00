import { ArrayType, BigIntType, type EntityProperty, JsonType, ReferenceKind, type Type, types } from '@mikro-orm/sql';
import { charsetOf, type Kind, parseTypeName, type TypeName } from './type-names.js';

/** All that the metadata says about a column. What that means on one database is for its dialect to say. */
export interface ColumnType extends TypeName {
  /** What its values are to a client. A uuid may be held as text, and an enum as a number. */
  readonly kind: Kind;
  readonly choices?: readonly (string | number)[];
  /** For an array, and for JSON, which may hold one. */
  readonly members?: Members;
  /** Whether it is a value inside a document, where its declared name bounds nothing. */
  readonly isInJson: boolean;
  /** Whether SQL works it out, so that the declared name says nothing of its size. */
  readonly isComputed: boolean;
  /** Whether its values may come from something else than the ORM writing a plain one, and so in another form. */
  readonly hasOtherWriter: boolean;
}

export interface Members {
  /** `list` is the text that MikroORM makes of an array. */
  readonly form: 'native' | 'list' | 'json';
  readonly type: ColumnType;
}

/** Of an SQL expression, whose type only the database knows. */
export const EXPRESSION: ColumnType = {
  ...parseTypeName(''),
  kind: 'unknown',
  isInJson: false,
  isComputed: true,
  hasOtherWriter: true,
};

/** Of a place in an order. */
export const POSITION: ColumnType = { ...EXPRESSION, kind: 'integer' };

/** By the type of the property, for a column whose own type is unknown. Text may stand for anything, so it is not here. */
const DECLARED: Record<string, Kind> = {
  integer: 'integer',
  tinyint: 'integer',
  smallint: 'integer',
  mediumint: 'integer',
  bigint: 'integer',
  number: 'decimal',
  decimal: 'decimal',
  float: 'float',
  double: 'float',
  Date: 'datetime',
  datetime: 'datetime',
  date: 'date',
  time: 'time',
  blob: 'binary',
  uint8array: 'binary',
};

/** A stored value of each kind, to see what a custom type makes of it. */
const SAMPLES: Partial<Record<Kind, unknown>> = {
  integer: 1,
  decimal: 1,
  float: 1,
  boolean: true,
  date: '2000-01-01',
  datetime: new Date(0),
  time: '00:00:00',
  uuid: '00000000-0000-0000-0000-000000000000',
  binary: Buffer.alloc(16),
};
const KINDS_OF_VALUES: Record<string, Kind> = { number: 'decimal', bigint: 'integer', boolean: 'boolean' };

const DESCRIBED = new WeakMap<EntityProperty, ColumnType>();

export function columnTypeOf(prop: EntityProperty): ColumnType {
  let type = DESCRIBED.get(prop);
  if (!type) {
    type = describe(prop);
    DESCRIBED.set(prop, type);
  }
  return type;
}

export const kindOf = (prop: EntityProperty): Kind => columnTypeOf(prop).kind;

export const isBigInt = (prop: EntityProperty): boolean => prop.customType instanceof BigIntType;

export const isNumeric = (kind: Kind): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';

export const sampleOf = (kind: Kind): unknown => SAMPLES[kind] ?? '1';

function describe(prop: EntityProperty): ColumnType {
  const declared = parseTypeName(prop.columnTypes?.[0] ?? '');
  const isInJson = Boolean(prop.object && prop.fieldNameRaw);
  const isComputed = Boolean(prop.formula) || convertsInSql(prop);
  const column = {
    ...declared,
    // MikroORM 7.0 has no such option.
    charset: declared.charset ?? charsetOf((prop as { collation?: string }).collation),
    isUnsigned: declared.isUnsigned || Boolean(prop.unsigned),
    isInJson,
    isComputed,
    hasOtherWriter: isComputed || Boolean(prop.generated) || hasTextDefault(prop) || isNoDate(prop, declared),
  };
  const items = prop.items?.length ? (prop.items as (string | number)[]) : undefined;
  const form = formOfMembers(prop, declared);
  if (form) {
    const kind = items ? 'enum' : form === 'native' ? declared.holds : 'text';
    const members: Members = { form, type: { ...column, isArray: false, kind, ...(items && { choices: items }) } };
    return { ...column, kind: form === 'json' && !prop.array ? 'json' : 'array', members };
  }
  if (prop.kind === ReferenceKind.EMBEDDED) return { ...column, kind: 'other' };
  const choices = (prop.enum && items) || (declared.labels.length > 0 && declared.labels);
  if (choices) return { ...column, kind: 'enum', choices };
  const kind = convertsInSql(prop) ? convertedKind(prop.customType as Type, declared.holds) : plainKind(prop, declared);
  // JSON has no bytes.
  return { ...column, kind: isInJson && kind === 'binary' ? 'other' : kind };
}

function formOfMembers(prop: EntityProperty, { isArray, holds }: TypeName): Members['form'] | undefined {
  if (prop.kind === ReferenceKind.EMBEDDED) return undefined;
  if (prop.customType instanceof JsonType || (holds === 'json' && !isArray)) return 'json';
  if (prop.customType instanceof ArrayType) return isArray && !prop.object ? 'native' : 'list';
  if (isArray) return prop.object ? 'json' : 'native';
  return undefined;
}

/** The ORM names a type after its class, which a minifier renames. So its own types are known by their classes. */
const TYPE_NAMES = new Map<unknown, string>(Object.entries(types).map(([name, type]) => [type, name]));

/** SQLite's column types say less than the property does: a uuid is `text` there, and a boolean `integer`. */
function plainKind(prop: EntityProperty, { name, holds, size = 1 }: TypeName): Kind {
  const { runtimeType, customType } = prop;
  const type = TYPE_NAMES.get(customType?.constructor) ?? prop.type;
  // A custom type has made text of an array, in a way that only it knows.
  if (prop.array || runtimeType?.endsWith('[]')) return 'other';
  if (([type, runtimeType].includes('boolean') && !customType) || (name === 'bit' && size === 1)) return 'boolean';
  if (/^uuid(type)?$/i.test(type) && (holds === 'text' || holds === 'unknown')) return 'uuid';
  if (type === 'Date' && holds === 'text') return 'datetime';
  if (holds === 'enum') return 'text';
  return holds === 'unknown' && Object.hasOwn(DECLARED, type) ? (DECLARED[type] as Kind) : holds;
}

const convertsInSql = (prop: EntityProperty): boolean =>
  Boolean(prop.hasConvertToJSValueSQL) && !prop.object && !(prop.customType instanceof JsonType);

/** The column is read through the type's SQL, which gives what `convertToDatabaseValue` does, and not what is stored. */
function convertedKind(custom: Type<unknown, unknown>, stored: Kind): Kind {
  const platform = custom.platform as NonNullable<Type['platform']>;
  const said = { number: 1, bigint: 1n, boolean: true, Date: new Date(0), string: '1' }[custom.compareAsType()];
  let value: unknown;
  try {
    value = custom.convertToDatabaseValue(said ?? custom.convertToJSValue(sampleOf(stored), platform), platform);
  } catch {
    // It takes no such sample, so there is only the column to go by.
  }
  if (value instanceof Date) return 'datetime';
  if (isNumeric(stored) && (said === undefined || typeof value === 'number')) {
    return stored === 'float' ? 'float' : 'decimal';
  }
  const isKept = said === undefined ? ['text', 'date', 'datetime', 'time', 'uuid'].includes(stored) : stored === 'text';
  return KINDS_OF_VALUES[typeof value] ?? (isKept ? stored : 'unknown');
}

/** `current_timestamp` is text on SQLite. A default that counts milliseconds is what the ORM would write. */
const hasTextDefault = ({ defaultRaw }: EntityProperty): boolean =>
  Boolean(defaultRaw) && !/^(null|-?\d+)$|\*\s*1000\b/i.test(String(defaultRaw));

/** A timestamp that the entity does not hold as a plain `Date`, or whose column is text. */
const isNoDate = ({ type, runtimeType, customType }: EntityProperty, { holds }: TypeName): boolean =>
  holds === 'datetime'
    ? type === 'string' || type === 'date' || runtimeType !== 'Date' || Boolean(customType)
    : holds === 'text' && type === 'Date';
