import { ArrayType, BigIntType, type EntityProperty, JsonType, ReferenceKind, type Type, types } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';
import { charsetOf, type Kind, parseTypeName, type TypeName } from './type-names.js';

/** All that the metadata says about a column. Each dialect decides what these facts mean on its database. */
export interface ColumnType extends TypeName {
  /** What the values are to a client. This may differ from `storedKind`: a uuid may be stored as text. */
  readonly kind: Kind;
  readonly choices?: readonly (string | number)[];
  /** Set for an array, and for JSON, which may contain an array. */
  readonly members?: Members;
  /** Whether the value is inside a JSON document, where the declared type sets no limits on it. */
  readonly isInJson: boolean;
  /** Whether SQL computes the value, as for a formula. The declared type then says nothing of its size. */
  readonly isComputed: boolean;
  /** Whether values may be in another form than the ORM's usual form, as with a default of `current_timestamp`. */
  readonly hasOtherWriter: boolean;
  /** The collation that the metadata names, in lower case. A table's default is not in the metadata. */
  readonly collation?: string | undefined;
}

export interface Members {
  /** `native` is PostgreSQL's array type. `list` is the comma-separated text that MikroORM makes of an array. */
  readonly form: 'native' | 'list' | 'json';
  readonly type: ColumnType;
}

/** The type of an SQL expression, which only the database knows. */
export const EXPRESSION: ColumnType = {
  ...parseTypeName(''),
  kind: 'unknown',
  isInJson: false,
  isComputed: true,
  hasOtherWriter: true,
};

/** The type of a position in an order, such as a `customOrder`. */
export const POSITION: ColumnType = { ...EXPRESSION, kind: 'integer' };

/** The kind for each property type, used if the column type is unknown. `string` is left out: it may be anything. */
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

/** A stored value of each kind. Converting a sample shows what type of value a custom type gives. */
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

export const columnTypeOf = (prop: EntityProperty): ColumnType => remembered(DESCRIBED, prop, () => describe(prop));

export const kindOf = (prop: EntityProperty): Kind => columnTypeOf(prop).kind;

export const isBigInt = (prop: EntityProperty): boolean => prop.customType instanceof BigIntType;

export const isNumeric = (kind: Kind): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';

/** True of an integer, and of a decimal without decimal places, such as `numeric(20, 0)`. */
export const holdsWholeNumbers = ({ kind, size, scale }: ColumnType): boolean =>
  kind === 'integer' || (kind === 'decimal' && size !== undefined && !scale);

export const sampleOf = (kind: Kind): unknown => SAMPLES[kind] ?? '1';

function describe(prop: EntityProperty): ColumnType {
  const declared = parseTypeName(prop.columnTypes?.[0] ?? '');
  const isInJson = Boolean(prop.object && prop.fieldNameRaw);
  const isComputed = Boolean(prop.formula) || convertsInSql(prop);
  // MikroORM 7.0 has no `collation` option.
  const { collation } = prop as { collation?: string };
  const column = {
    ...declared,
    charset: declared.charset ?? charsetOf(collation),
    collation: (collation ?? /\bcollate\s+"?([\w.-]+)/i.exec(prop.columnTypes?.[0] ?? '')?.[1])?.toLowerCase(),
    isUnsigned: declared.isUnsigned || Boolean(prop.unsigned),
    isInJson,
    isComputed,
    hasOtherWriter: isComputed || Boolean(prop.generated) || hasTextDefault(prop) || isNoDate(prop, declared),
  };
  const items = prop.items?.length ? (prop.items as (string | number)[]) : undefined;
  const form = formOfMembers(prop, declared);
  if (form) {
    const kind = items ? 'enum' : form === 'native' ? declared.storedKind : 'text';
    const members: Members = { form, type: { ...column, isArray: false, kind, ...(items && { choices: items }) } };
    return { ...column, kind: form === 'json' && !prop.array ? 'json' : 'array', members };
  }
  if (prop.kind === ReferenceKind.EMBEDDED) return { ...column, kind: 'other' };
  const choices = (prop.enum && items) || (declared.labels.length > 0 && declared.labels);
  if (choices) return { ...column, kind: 'enum', choices };
  const kind = convertsInSql(prop)
    ? convertedKind(prop.customType as Type, declared.storedKind)
    : plainKind(prop, declared);
  // JSON has no bytes.
  return { ...column, kind: isInJson && kind === 'binary' ? 'other' : kind };
}

function formOfMembers(prop: EntityProperty, { isArray, storedKind }: TypeName): Members['form'] | undefined {
  if (prop.kind === ReferenceKind.EMBEDDED) return undefined;
  if (prop.customType instanceof JsonType || (storedKind === 'json' && !isArray)) return 'json';
  if (prop.customType instanceof ArrayType) return isArray && !prop.object ? 'native' : 'list';
  if (isArray) return prop.object ? 'json' : 'native';
  return undefined;
}

/** The ORM names a type after its class, and a minifier renames classes. This map finds the name by the class. */
const TYPE_NAMES = new Map<unknown, string>(Object.entries(types).map(([name, type]) => [type, name]));

/** SQLite's column types say less than the property does: a uuid is `text` there, and a boolean `integer`. */
function plainKind(prop: EntityProperty, { name, storedKind, size = 1 }: TypeName): Kind {
  const { runtimeType, customType } = prop;
  const type = TYPE_NAMES.get(customType?.constructor) ?? prop.type;
  // A custom type has turned an array into text, in a format that only the custom type knows.
  if (prop.array || runtimeType?.endsWith('[]')) return 'other';
  if (([type, runtimeType].includes('boolean') && !customType) || (name === 'bit' && size === 1)) return 'boolean';
  if (/^uuid(type)?$/i.test(type) && (storedKind === 'text' || storedKind === 'unknown')) return 'uuid';
  if (type === 'Date' && storedKind === 'text') return 'datetime';
  if (storedKind === 'enum') return 'text';
  return storedKind === 'unknown' && Object.hasOwn(DECLARED, type) ? (DECLARED[type] as Kind) : storedKind;
}

const convertsInSql = (prop: EntityProperty): boolean =>
  Boolean(prop.hasConvertToJSValueSQL) && !prop.object && !(prop.customType instanceof JsonType);

/**
 * The kind of a column that is read through `convertToJSValueSQL`. That SQL does not give the stored value. It gives
 * the same type of value as `convertToDatabaseValue`, so a sample is converted to find that type.
 */
function convertedKind(custom: Type<unknown, unknown>, stored: Kind): Kind {
  const platform = custom.platform as NonNullable<Type['platform']>;
  const said = { number: 1, bigint: 1n, boolean: true, Date: new Date(0), string: '1' }[custom.compareAsType()];
  let value: unknown;
  try {
    value = custom.convertToDatabaseValue(said ?? custom.convertToJSValue(sampleOf(stored), platform), platform);
  } catch {
    // The custom type refuses the sample, so the kind of the column decides.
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

/** Whether a timestamp is something other than a plain `Date` in the entity, or is stored in a text column. */
const isNoDate = ({ type, runtimeType, customType }: EntityProperty, { storedKind }: TypeName): boolean =>
  storedKind === 'datetime'
    ? type === 'string' || type === 'date' || runtimeType !== 'Date' || Boolean(customType)
    : storedKind === 'text' && type === 'Date';
