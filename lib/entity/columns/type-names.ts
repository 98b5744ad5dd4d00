// The grammar and the names of column types, as the manuals of the four databases give them.

/** The class of a column's type, as far as filters and sorts care. */
export type Kind =
  | 'text'
  | 'integer'
  | 'decimal'
  | 'float'
  | 'boolean'
  | 'date'
  | 'datetime'
  | 'time'
  | 'uuid'
  | 'enum'
  | 'binary'
  | 'address'
  | 'array'
  | 'json'
  /** A type that is known, and whose values no param can spell. */
  | 'other'
  /** A type that is not listed here, such as a domain. Its values can only be treated as text. */
  | 'unknown';

/** A column's type as it was declared, such as `varchar(40) character set latin1`. */
export interface TypeName {
  /** In lower case, without its arguments and options: `varchar`. A `time with time zone` is a `timetz`. */
  readonly name: string;
  /** The kind that the type's name implies. For an array, the kind of its members. */
  readonly storedKind: Kind;
  /** The type's arguments: 10 and 2 in `decimal(10, 2)`. */
  readonly size: number | undefined;
  readonly scale: number | undefined;
  /** The arguments of `enum(…)`. */
  readonly labels: readonly string[];
  readonly charset: string | undefined;
  readonly isArray: boolean;
  readonly isUnsigned: boolean;
}

const NAMES: Partial<Record<Kind, string>> = {
  text: `char, character, bpchar, "char", varchar, varcharacter, varchar2, char varying, character varying, varying character,
    nchar, nvarchar, national char, national character, national varchar, native character, name, citext, string, set,
    text, tinytext, mediumtext, longtext, long, clob`,
  integer: `tinyint, smallint, mediumint, middleint, int, integer, bigint, unsigned big int, int1, int2, int3, int4, int8,
    smallserial, serial, bigserial, serial2, serial4, serial8, year`,
  decimal: 'decimal, dec, numeric, fixed, number',
  float: 'real, float, float4, float8, double',
  boolean: 'boolean, bool',
  date: 'date',
  datetime: 'datetime, timestamp, timestamptz',
  time: 'time, timetz',
  uuid: 'uuid',
  enum: 'enum',
  binary: 'binary, varbinary, long varbinary, char byte, blob, tinyblob, mediumblob, longblob, bytea',
  address: 'inet, cidr, inet4, inet6',
  json: 'json, jsonb',
  other: `interval, money, xml, jsonpath, tsvector, tsquery, hstore, vector, pg_snapshot, txid_snapshot,
    int4range, int8range, numrange, tsrange, tstzrange, daterange,
    int4multirange, int8multirange, nummultirange, tsmultirange, tstzmultirange, datemultirange,
    point, line, lseg, box, path, polygon, circle, geometry, geography, linestring,
    multipoint, multilinestring, multipolygon, geometrycollection, geomcollection`,
  // Listed so that it is not taken for `bit`.
  unknown: 'bit varying',
};
const KINDS = new Map(
  Object.entries(NAMES).flatMap(([kind, names]) => names.split(/,\s+/).map((name) => [name, kind as Kind])),
);

const LABEL = /'((?:[^'\\]|''|\\.)*)'/gs;
/** What may follow a type in the definition of a column. */
const CLAUSES = /\s(generated|as|default|check|references|comment)\b.*/s;
const BRACKETS = /\s*(\[\d*\]|\barray\b)/g;

export function parseTypeName(declared: string): TypeName {
  const text = declared.replace(LABEL, '').toLowerCase().replace(CLAUSES, '');
  const bare = text
    .replace(BRACKETS, '')
    .replace(/\([^)]*\)/, ' ')
    .trim();
  // The name of an extension's type may start with any schema, as in `extensions.citext`.
  const words = bare.replace(/^(pg_catalog\.|\w+\.(?=(citext|hstore)\b))/, '').split(/\s+/);
  const starts = [3, 2, 1].map((length) => words.slice(0, length).join(' '));
  const name = starts.find((start) => KINDS.has(start)) ?? (words[0] as string);
  const charset = /\b(?:character set|charset)\s+(\w+)/.exec(bare)?.[1] ?? impliedCharset(words);
  const [size, scale] = /\(([^)]*)\)/.exec(text)?.[1]?.match(/\d+/g)?.map(Number) ?? [];
  return {
    name: /\bwith time zone\b/.test(bare) ? `${name}tz` : name,
    storedKind: charset === 'binary' ? 'binary' : (KINDS.get(name) ?? 'unknown'),
    size,
    scale,
    labels: name === 'enum' ? labelsOf(declared) : [],
    charset,
    isArray: text.search(BRACKETS) >= 0,
    isUnsigned: words.includes('unsigned') || words.includes('zerofill'),
  };
}

/** The name of a collation in MySQL starts with that of its character set. */
export const charsetOf = (collation: string | undefined): string | undefined =>
  /^([a-z\d]+)_/.exec(collation ?? '')?.[1];

const impliedCharset = (words: readonly string[]): string | undefined =>
  words.includes('collate') ? charsetOf(words[words.indexOf('collate') + 1]) : undefined;

function labelsOf(declared: string): string[] {
  const list = new RegExp(String.raw`\((\s*${LABEL.source}\s*,?)*\)`, 's').exec(declared)?.[0] ?? '';
  return Array.from(list.matchAll(LABEL), ([, label = '']) => label.replace(/'(')|\\(.)/gs, '$1$2'));
}
