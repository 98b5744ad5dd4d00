// Every property type of MikroORM, and the spellings of column types in each database's manual, with awkward values.
// The values of a column ascend, so the right rows of any comparison or sort are known without asking siftscope.
import { p, raw, Type } from '@mikro-orm/core';

export class CentsInSql extends Type {
  convertToDatabaseValueSQL = (key) => `round(${key} * 100)`;
  convertToJSValueSQL = (key) => `(${key} / 100.0)`;
  convertToJSValue = (value) => (value === null ? value : Number(value));
  getColumnType = () => 'integer';
}

export class HexInSql extends Type {
  constructor(readonly driver) {
    super();
  }
  convertToDatabaseValueSQL = (key) => (this.driver === 'postgresql' ? `decode(${key}, 'hex')` : `unhex(${key})`);
  convertToJSValueSQL = (key) => (this.driver === 'postgresql' ? `encode(${key}, 'hex')` : `lower(hex(${key}))`);
  getColumnType = () => (this.driver === 'postgresql' ? 'bytea' : 'varbinary(8)');
}

/** Named as the ORM's own type is. */
class UuidType extends Type {
  convertToDatabaseValue = (uuid) => (typeof uuid === 'string' ? Buffer.from(uuid.replaceAll('-', ''), 'hex') : uuid);
  convertToJSValue = (bytes) =>
    Buffer.isBuffer(bytes) ? bytes.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : bytes;
  getColumnType = () => 'binary(16)';
}

class BitType extends Type {
  convertToDatabaseValue = (flag) => (typeof flag === 'boolean' ? Number(flag) : flag);
  convertToJSValue = (bits) => (Buffer.isBuffer(bits) ? bits[0] === 1 : bits);
  getColumnType = () => 'bit(1)';
}

const TEXTS = ["'", '10', '9', '?', '\\', 'null', 'é', '😀'];
const LONG_TEXTS = ['a', 'b', 'c'].map((letter) => letter.repeat(600));
const UUIDS = ['0', '9', 'a', 'f'].map((digit) => `${digit.repeat(8)}-aaaa-4aaa-8aaa-${digit.repeat(12)}`);
const SINGLES = [-0.1, 1e-30, 0.1, 1.1, 3e38];
const DOUBLES = [-1e300, 0.1, 0.3, 0.1 + 0.2, 1 / 3, 1e300];
const DECIMALS = ['-0.10', '0.29', '9.99', '10.00'];
const BIGS = [-(2n ** 63n), 9n, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n];
const DAYS = ['1000-01-01', '1969-12-31', '2024-02-29', '9999-12-31'];
const SECONDS = ['1971-01-01T00:00:00Z', '2024-02-29T23:59:59Z', '2024-03-01T00:00:00Z'].map((text) => new Date(text));
const MOMENTS = [-1, 1709208000000, 1709208000001].map((time) => new Date(time));
const TIMES = ['00:00:00', '09:30:00', '09:30:10', '23:59:59'];
const BYTES = ['00', '27', '5c', 'ff00'].map((hex) => Buffer.from(hex, 'hex'));
const FLAGS = [false, true];
const signed = (bits) => [-(2 ** (bits - 1)), 2, 10, 2 ** (bits - 1) - 1];
const unsigned = (bits) => [0, 2 ** (bits - 1), 2 ** bits - 1];

/** `params` are what a client writes, if not the values themselves. */
const column = (label, property, values, options = {}) => ({ label, property, values, ...options });
const anywhere = (...args) => ({ ...column(...args), fitsJson: true });
const spelled = (property, values, ...types) =>
  types.map((type) => column(type, () => property().columnType(type), values));
/** Rows that something else than the ORM wrote. */
const written = (label, property, literals, params) =>
  column(
    label,
    property,
    literals.map((literal) => raw(literal)),
    { params },
  );
const MICROSECONDS = ['00.123000', '00.123456', '00.123457', '01.000001'].map((end) => `2024-03-04 08:00:${end}`);
/** A `Date` has no microseconds, so a facet cannot name such a value. */
const microseconds = (type) => ({
  ...written(
    `microseconds in ${type}`,
    () => p.datetime().columnType(type),
    MICROSECONDS.map((text) => `'${text}'`),
    MICROSECONDS,
  ),
  hasFacet: false,
});

const everywhere = (driver) => [
  anywhere('string', p.string, TEXTS),
  anywhere('text', p.text, LONG_TEXTS),
  anywhere('character', () => p.character().length(5), ['a', 'ab', 'abcde']),
  ...('lowercase' in p.string()
    ? [anywhere('lowercase', () => p.string().lowercase(), ['ann', 'bob'], { params: ['ANN', 'Bob'] })]
    : []),
  anywhere('tinyint', p.tinyint, signed(8)),
  anywhere('smallint', p.smallint, signed(16)),
  anywhere('integer', p.integer, signed(32)),
  anywhere('bigint', p.bigint, BIGS),
  anywhere('bigint as text', () => p.bigint('string'), BIGS.map(String)),
  anywhere('bigint as a number', () => p.bigint('number'), [9, 10, 2 ** 53 - 2, 2 ** 53 - 1]),
  anywhere('decimal', () => p.decimal().precision(12).scale(2), DECIMALS),
  anywhere('decimal as a number', () => p.decimal('number').precision(12).scale(2), DECIMALS.map(Number)),
  anywhere('float', p.float, SINGLES),
  anywhere('float with many digits', p.float, [0.1, 0.1000001, 16777216]),
  anywhere('double', p.double, DOUBLES),
  anywhere('boolean', p.boolean, FLAGS),
  anywhere('date', p.date, DAYS),
  anywhere('datetime', p.datetime, SECONDS),
  anywhere('datetime(3)', () => p.datetime(3), MOMENTS),
  anywhere('time', p.time, TIMES),
  anywhere('time without seconds', p.time, ['09:30', '09:30:01', '10:00']),
  anywhere('uuid', p.uuid, UUIDS),
  anywhere(
    'uuid in capitals',
    p.uuid,
    UUIDS.map((uuid) => uuid.toUpperCase()),
    { params: UUIDS },
  ),
  anywhere('enum', () => p.enum(['low', 'high', 'a,b']), ['a,b', 'high', 'low']),
  anywhere('numeric enum', () => p.enum([10, 1, 2]), [1, 2, 10]),
  column('blob', p.blob, BYTES),
  column(
    'uint8array',
    p.uint8array,
    BYTES.map((bytes) => new Uint8Array(bytes)),
  ),
  column('cents in SQL', () => p.type(CentsInSql), [-0.01, 9, 10.5]),
  ...(driver === 'sqlite' ? [] : [column('hex in SQL', () => p.type(new HexInSql(driver)), ['00', '0a', 'ff01'])]),
  ...spelled(p.uuid, UUIDS, 'char(36)'),
  ...spelled(p.boolean, FLAGS, 'bool'),
  ...spelled(p.integer, signed(32), 'INT', 'int4'),
  ...spelled(p.bigint, BIGS, 'int8'),
  ...spelled(p.decimal, DECIMALS, 'dec(6, 2)', 'NUMERIC (6,2)'),
  ...spelled(p.double, DOUBLES, 'double precision', 'float8', 'float(53)'),
  ...spelled(p.float, SINGLES, 'float4', 'float(24)'),
  ...spelled(p.string, ['A', 'a', 'b'], 'character varying(9)', 'char varying(9)'),
];

const sqlite = [
  ...spelled(p.string, TEXTS, 'text collate binary', 'clob', 'nvarchar(9)', 'native character(9)', 'short_text'),
  ...spelled(p.bigint, BIGS, 'unsigned big int'),
  ...spelled(p.double, DOUBLES, 'real', 'float'),
  column(
    'a Date in a date column',
    () => p.datetime().columnType('date'),
    DAYS.map((day) => new Date(day)),
    { params: DAYS },
  ),
  written(
    'a date that the database may fill in',
    () => p.date().defaultRaw('current_timestamp'),
    [`'2024-02-28 10:00:00'`, String(Date.UTC(2024, 1, 29)), `'2024-03-01'`],
    ['2024-02-28', '2024-02-29', '2024-03-01'],
  ),
  written(
    'a timestamp that the database may fill in',
    () => p.datetime().defaultRaw('current_timestamp'),
    [`'1971-01-01 00:00:00'`, String(Number(SECONDS[1])), `'2024-03-01T01:00:00+01:00'`],
    SECONDS,
  ),
  column('a timestamp as text', () => p.string().columnType('datetime'), [
    '2024-03-01 00:00:00',
    '2024-03-01 00:00:01',
  ]),
];

const postgresql = [
  ...spelled(p.string, TEXTS, 'text collate "C"', 'varchar', 'name', 'citext', 'short_text'),
  ...spelled(p.string, ['low', 'high', 'mid'], 'time_to_live', '"Integer Level"', 'public.time_to_live'),
  ...spelled(p.string, ['9.0.0.1', '10.0.0.0/8', '10.0.0.1', '::1'], 'inet'),
  ...spelled(p.string, ['(2,b)', '(10,a)', '(10,b)'], 'point_in_time'),
  ...spelled(p.blob, BYTES, 'text_hash'),
  ...spelled(p.string, ['9.0.0.0/8', '10.0.0.0/24'], 'cidr'),
  ...spelled(p.string, ['08:00:2b:01:02:03', 'ff:00:2b:01:02:03'], 'macaddr'),
  ...spelled(p.string, ['001', '100'], 'bit(3)', 'bit varying'),
  ...spelled(p.integer, [2, 10], 'positive', 'int2', 'pg_catalog.int4'),
  ...spelled(p.float, SINGLES, 'real', 'date_weight'),
  ...spelled(p.double, DOUBLES, 'float', 'float(25)'),
  ...spelled(p.decimal, ['12345678901234567890.1', '12345678901234567890.2'], 'numeric'),
  ...spelled(p.datetime, MOMENTS, 'timestamp(3) with time zone', 'timestamp without time zone'),
  ...spelled(p.time, ['09:30:00', '09:30:00.5', '24:00:00'], 'time without time zone'),
  ...spelled(p.time, ['09:30:00+02', '09:30:00+00'], 'timetz', 'time(0) with time zone'),
  ...['bit(1)', 'smallint'].map((type) =>
    written(`a boolean as ${type}`, () => p.boolean().columnType(type), [`'0'`, `'1'`], FLAGS),
  ),
  column('native enum', () => p.enum(['low', 'high']).nativeEnumName('height'), ['low', 'high']),
  microseconds('timestamp(6)'),
];

/** The names of these types start like those of others. */
export const POSTGRESQL_TYPES = [
  'create extension citext',
  'create domain short_text as varchar(20)',
  'create domain positive as integer check (value > 0)',
  'create domain date_weight as real',
  'create domain text_hash as bytea',
  'create type point_in_time as (day integer, note text)',
  `create type time_to_live as enum ('low', 'high', 'mid')`,
  `create type "Integer Level" as enum ('low', 'high', 'mid')`,
];

const mysql = [
  anywhere('mediumint', p.mediumint, signed(24)),
  column('unsigned tinyint', () => p.tinyint().unsigned(), unsigned(8)),
  column('unsigned integer', () => p.integer().unsigned(), unsigned(32)),
  column('unsigned bigint', () => p.bigint().unsigned(), [0n, 2n ** 63n, 2n ** 64n - 2n, 2n ** 64n - 1n]),
  ...spelled(p.integer, unsigned(16), 'smallint(5) unsigned', 'int2 zerofill'),
  ...spelled(p.integer, signed(24), 'middleint', 'int3'),
  ...spelled(p.integer, [0, 1, 127], 'tinyint(2)', 'int1'),
  ...spelled(p.integer, [1901, 2024, 2155], 'year'),
  ...spelled(p.decimal, DECIMALS, 'fixed(6,2)'),
  ...spelled(p.decimal, ['12345678901234567890.1', '12345678901234567890.2'], 'decimal(30,1) unsigned'),
  ...spelled(p.double, DOUBLES, 'real', 'float(25)'),
  ...spelled(p.float, [0.1, 1.1, 9.99], 'float unsigned', 'float(7,2)', 'float(30,2)', 'double(7,2)'),
  ...spelled(p.string, TEXTS, 'varchar(40) binary', 'varchar(800)', 'tinytext', 'long varchar'),
  ...spelled(
    p.string,
    ['a', 'b', 'ü'],
    'varchar(9) character set latin1',
    'nvarchar(9)',
    'char(9) collate utf8mb3_bin',
  ),
  ...spelled(p.string, ['high', "it's", 'low', 'text'], `enum('low','text','it''s','high')`),
  ...spelled(p.string, ['a', 'b', 'b,a'], `set('b','a')`),
  column('numbers in enum(…)', () => p.enum([2, 1]).columnType(`enum('2','1')`), ['1', '2']),
  ...spelled(p.blob, BYTES, 'varbinary(9)', 'longblob', 'varchar(9) character set binary'),
  ...spelled(p.datetime, SECONDS, 'timestamp'),
  ...spelled(p.time, ['-01:00:00.0', '09:30:00.5', '838:00:00.0'], 'time(1)'),
  ...spelled(p.boolean, FLAGS, 'bit(1)'),
  ...spelled(p.integer, unsigned(12), 'bit(12)'),
  column('a custom type for bit(1)', () => p.type(BitType), FLAGS),
  column('a uuid as bytes', () => p.type(UuidType), UUIDS),
  microseconds('datetime(6)'),
];

const mariadb = [
  ...mysql,
  ...spelled(p.uuid, UUIDS, 'uuid'),
  ...spelled(p.string, ['::1', '2001:db8::9', '2001:db8::10'], 'inet6'),
];

export const columnsOn = (driver) =>
  [...everywhere(driver), ...{ sqlite, postgresql, mariadb, mysql }[driver]].map((entry, at) => ({
    name: `c${at}`,
    params: entry.values,
    hasFacet: true,
    ...entry,
  }));
