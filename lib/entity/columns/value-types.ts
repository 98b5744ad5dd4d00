import { isIP } from 'node:net';
import type { Platform } from '@mikro-orm/sql';
import {
  refuseRounded,
  single,
  tidy,
  toBigInt,
  toBoolean,
  toChoice,
  toNumber,
  toNumeral,
  toText,
  toUuid,
} from '../../core/params/casts.js';
import type { JsonSchema } from '../../core/params/criteria.js';
import type { Calendar } from '../../core/params/date-names.js';
import { toDays, toMoment } from '../../core/params/dates.js';
import { LAST_DAY, Period, spell } from '../../core/params/periods.js';
import { refuse } from '../../core/params/refusal.js';
import type { Dialect } from '../dialects/dialect.js';
import { verbatim } from '../expressions/fragment.js';
import { type ColumnType, holdsWholeNumbers, type Members } from './column-types.js';
import { Span } from './spans.js';
import type { Kind } from './type-names.js';

/** How a param becomes a value that the database accepts for a column. */
export interface ValueType {
  readonly kind: Kind;
  readonly schema: JsonSchema;
  /** Whether a comma can be part of a value, and so does not separate two. */
  readonly allowsCommas?: boolean;
  /** The type of an array's members. */
  readonly member?: ValueType;
  cast(raw: unknown, name: string, calendar: Calendar): unknown;
}

export interface Database {
  readonly platform: Platform;
  readonly dialect: Dialect;
}

/** A value that a text column may store in several spellings, such as a uuid in lower or upper case. */
export class Forms {
  constructor(
    readonly plain: string,
    readonly all: readonly string[],
  ) {}
}

export type Reader = Pick<ValueType, 'schema' | 'allowsCommas' | 'cast'>;

/** The most digits that MariaDB reads as a decimal. */
const MOST_DIGITS = 65;
const HEXADECIMAL = /^([\dA-Fa-f]{2})+$/;
const TIME = /^([01]?\d|2[0-3]):([0-5]\d)(:[0-5]\d(?:\.\d{1,6})?)?$/;
const MICROSECONDS = /:\d\d[.,]\d{3}(\d{1,3})/;

const BIG_INTEGERS = ['bigint', 'int8', 'bigserial', 'serial8', 'unsigned big int'];
/** A JSON number loses digits beyond 2^53, so a client may send the digits as text. */
const orDigits = (type: string): JsonSchema => ({ anyOf: [{ type }, { type: 'string', pattern: '^-?[0-9]+$' }] });
export const BIG_INTEGER = orDigits('integer');
const SAFE_DIGITS = 15;

const BASIC_PLANE = /^[^\u{10000}-\u{10FFFF}]*$/u;
/** The characters that the usual character sets of MySQL can store. MySQL's latin1 is Windows-1252. */
const REPERTOIRES = new Map([
  ['ascii', /^\p{ASCII}*$/u],
  ['latin1', /^[\p{ASCII}\x81\x8d\x8f\x90\x9d\xa0-\xff€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ]*$/u],
  ['utf8', BASIC_PLANE],
  ['utf8mb3', BASIC_PLANE],
  ['ucs2', BASIC_PLANE],
]);

/** The type of the column itself, whatever a custom type makes of it. */
export function storedType(column: ColumnType, database: Database): ValueType {
  const { kind, members } = column;
  return { kind, ...readerOf(column, database), ...(members && { member: memberType(members, database) }) };
}

function readerOf(column: ColumnType, database: Database): Reader {
  const { dialect } = database;
  const text = (format: string) => ({ type: 'string', format });
  const isText = column.isInJson || column.storedKind === 'text' || !dialect.hasStrictTypes;
  switch (column.kind) {
    case 'integer': {
      const reader = integerReader(...dialect.rangeOf(column));
      if (BIG_INTEGERS.includes(column.name)) return { ...reader, schema: BIG_INTEGER };
      return column.name === 'year' && dialect.hasStrictTypes ? yearReader(reader) : reader;
    }
    case 'decimal':
      if (!holdsWholeNumbers(column)) return { schema: { type: 'number' }, cast: toDecimal };
      return {
        schema: Number(column.size) > SAFE_DIGITS ? orDigits('number') : { type: 'number' },
        cast: toWholeDecimal,
      };
    case 'float':
      return { schema: { type: 'number' }, cast: (raw, name) => dialect.literal(toNumber(raw, name), column) };
    case 'boolean':
      return { schema: { type: 'boolean' }, cast: (raw, name) => dialect.literal(toBoolean(raw, name), column) };
    case 'date':
      return { schema: text('date'), cast: (raw, name, calendar) => daysOf(toDays(raw, name, calendar), dialect) };
    case 'datetime':
      return { schema: text('date-time'), cast: timestampCast(column, database) };
    case 'time':
      return timeReader(dialect.otherTimes(column), isText);
    case 'uuid':
      return { schema: text('uuid'), cast: isText ? toUuidForms : toUuid };
    case 'binary':
      return { schema: { type: 'string', pattern: HEXADECIMAL.source }, cast: toBytes };
    case 'address':
      return { schema: { type: 'string', examples: ['192.0.2.1'] }, cast: toAddress };
    case 'enum':
      return enumReader(column);
    default:
      return textReader(column);
  }
}

/** Reads a member of an array as text. A value that is an object, such as a `Date` or a fragment, stays as it is. */
function memberType({ form, type }: Members, database: Database): ValueType {
  const member = storedType({ ...type, charset: undefined }, database);
  const cast: Reader['cast'] = (raw, name, calendar) => {
    const value = member.cast(raw, name, calendar);
    const plain = value instanceof Forms ? value.plain : value;
    if (typeof plain === 'object') return plain;
    return form === 'list' ? database.platform.marshallArray([String(plain)]) : String(plain);
  };
  return { ...member, cast };
}

export function toTimestamp(raw: unknown, name: string, calendar: Calendar): Date | Span {
  const moment = toMoment(raw, name, calendar);
  return moment instanceof Period
    ? new Span(moment.startIn(calendar.timeZone), moment.endIn(calendar.timeZone))
    : moment;
}

function daysOf({ firstDay, nextDay }: Period, { periods }: Dialect): string | Span {
  if (nextDay === firstDay + 1) return spell(firstDay);
  return new Span(spell(firstDay), nextDay > LAST_DAY ? periods.afterLastDay : spell(nextDay));
}

function timestampCast(column: ColumnType, { dialect, platform }: Database): Reader['cast'] {
  const written = (date: unknown, microseconds = '') => dialect.moment(date as Date, microseconds, column, platform);
  return (raw, name, calendar) => {
    const value = toTimestamp(raw, name, calendar);
    if (value instanceof Span) return new Span(written(value.start), written(value.end));
    const digits = MICROSECONDS.exec(tidy(String(single(raw, name))))?.[1];
    return written(value, Number(digits) > 0 ? digits?.padEnd(3, '0') : '');
  };
}

function textReader({ charset = '' }: ColumnType): Reader {
  const repertoire = REPERTOIRES.get(charset);
  const cast = (raw: unknown, name: string) => {
    const text = toText(raw, name);
    if (!repertoire || repertoire.test(text)) return text;
    if (repertoire.test(text.normalize())) return text.normalize();
    return refuse(name, 'invalid', `has a character that a column in ${charset} cannot hold`);
  };
  return { schema: { type: 'string' }, allowsCommas: true, cast };
}

function integerReader(least: bigint, most: bigint): Reader {
  const isSafe = Number.isSafeInteger(Number(most));
  return {
    schema: { type: 'integer', ...(isSafe && { minimum: Number(least), maximum: Number(most) }) },
    cast(raw, name) {
      const value = toBigInt(raw, name);
      if (value < least || value > most) refuse(name, 'out_of_range', `must be between ${least} and ${most}`);
      refuseRounded(raw, name);
      return Number.isSafeInteger(Number(value)) ? Number(value) : verbatim(String(value));
    },
  };
}

/** The type `year` takes 24 for 2024, and 99 for 1999. */
function yearReader({ schema, cast }: Reader): Reader {
  return {
    schema,
    cast(raw, name, calendar) {
      const year = cast(raw, name, calendar) as number;
      return year > 0 && year < 100 ? refuse(name, 'ambiguous', 'is ambiguous: write the year with four digits') : year;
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
  return numeral.length <= SAFE_DIGITS || /e/i.test(numeral) ? value : verbatim(numeral);
}

function toWholeDecimal(raw: unknown, name: string): unknown {
  refuseRounded(raw, name);
  return toDecimal(raw, name);
}

function enumReader({ choices = [], storedKind, isInJson }: ColumnType): Reader {
  // MySQL would take a number for the position of a label, and PostgreSQL would not compare it with text.
  const isLabel = !isInJson && (storedKind === 'enum' || storedKind === 'text');
  return {
    schema: { type: typeof choices[0] === 'number' ? 'integer' : 'string', enum: choices },
    allowsCommas: choices.some((choice) => String(choice).includes(',')),
    cast: (raw, name) => (isLabel ? String(toChoice(raw, name, choices)) : toChoice(raw, name, choices)),
  };
}

/** A text column keeps a uuid in the spelling that it was given, so the likely spellings are all compared. */
function toUuidForms(raw: unknown, name: string): Forms {
  const uuid = toUuid(raw, name);
  return new Forms(uuid, [...new Set([uuid, uuid.toUpperCase(), tidy(toText(raw, name))])]);
}

function toBytes(raw: unknown, name: string): Buffer {
  const value = single(raw, name);
  if (value instanceof Uint8Array) return Buffer.from(value);
  const digits = tidy(toText(value, name));
  if (!HEXADECIMAL.test(digits)) refuse(name, 'invalid', 'must be bytes in hexadecimal, such as 0aff');
  return Buffer.from(digits, 'hex');
}

function toAddress(raw: unknown, name: string): string {
  const text = tidy(toText(raw, name));
  const [, address = '', prefix = '0'] = /^([\da-f.:]+)(?:\/(0|[1-9]\d{0,2}))?$/i.exec(text) ?? [];
  const version = isIP(address);
  if (version > 0 && Number(prefix) <= (version === 4 ? 32 : 128)) return text;
  return refuse(name, 'invalid', 'must be an IP address, such as 192.0.2.1');
}

function timeReader(others: RegExp | undefined, isText: boolean): Reader {
  const pattern = others ? `${TIME.source}|${others.source}` : TIME.source;
  const cast = (raw: unknown, name: string) => {
    const text = tidy(String(single(raw, name)));
    const [, hour, minute, rest = ':00'] = TIME.exec(text) ?? [];
    if (!hour) return others?.test(text) ? text : refuse(name, 'invalid', 'must be a time such as 09:30');
    const time = `${hour.padStart(2, '0')}:${minute}${rest}`;
    return isText ? spellingsOf(time) : time;
  };
  return { schema: { type: 'string', pattern, examples: ['09:30'] }, cast };
}

/** As text, `09:30`, `09:30:00` and `09:30:00.000` sort next to each other, so one span covers all spellings. */
function spellingsOf(time: string): Span {
  const longest = (time.includes('.') ? time : `${time}.`).padEnd('00:00:00.000000'.length, '0');
  const shortest = longest.replace(/\.?0*$/, '').replace(/(?<=:\d\d):00$/, '');
  return new Span(shortest, `${longest}1`, time);
}
