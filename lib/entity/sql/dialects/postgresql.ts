import { type Dialect, isNumeric, type Kind } from '../../schema/dialect.js';
import { type Sql, sql, verbatim } from '../../schema/fragment.js';
import { hasAnyOf, isAscii, type Pattern, toFolded, toLike, toRegex } from '../../schema/patterns.js';
import { isNull, NUMERAL } from './standard.js';

const CLOCK = /(([01]\d|2[0-3]):[0-5]\d(:[0-5]\d(\.\d{1,6})?)?|24:00:00)(Z|[+-](0\d|1[0-5])(:[0-5]\d){0,2})?/.source;
const MOMENT = new RegExp(`^(?<year>\\d{4,5})-(?<day>\\d\\d-\\d\\d)([ T]${CLOCK})?(?<bc> BC)?$`);
const NO_NUMERAL = /^(-?Infinity|NaN)$/;

function isMoment(text: string): boolean {
  const { year, day, bc } = MOMENT.exec(text)?.groups ?? {};
  if (!day) return /^-?infinity$/.test(text);
  // The calendar repeats every 400 years, and has no year 0.
  const date = `${2000 + ((bc ? 1 - Number(year) : Number(year)) % 400)}-${day}`;
  return Number(year) > 0 && !(bc && Number(year) > 4713) && Boolean(new Date(date).toJSON()?.startsWith(date));
}

function isDouble(text: string): boolean {
  const isLost = Number(text) === 0 && /^[^e]*[1-9]/.test(text);
  return NO_NUMERAL.test(text) || (NUMERAL.test(text) && Number.isFinite(Number(text)) && !isLost);
}

/** A literal that PostgreSQL refuses would abort the transaction. */
const POSTGRESQL_LITERALS: Partial<Record<Kind, { test(text: string): boolean }>> = {
  boolean: /^(true|false|0|1)$/,
  date: { test: isMoment },
  datetime: { test: isMoment },
  time: new RegExp(`^${CLOCK}$`),
  uuid: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i,
  binary: /^\\x([\da-f]{2})*$/,
};

function matches(value: Sql, pattern: Pattern): Sql {
  // The cast drops the padding of char(n). No pattern can be matched under a nondeterministic collation, and the
  // database's own never is one. Neither keeps a trigram index from serving.
  const text = sql`cast(${value} as text) collate "default"`;
  // What ILIKE knows about case depends on the locale: under C, ASCII only. And it never takes `I` for `ı`.
  if (isAscii(pattern) && !hasAnyOf(pattern, 'I')) return sql`${text} ilike ${toLike(pattern)} escape '!'`;
  // An index can serve the regular expression. But a connection keeps only 32 compiled, and with more it compiles each
  // anew for each row. So LIKE turns away the rows that cannot match first.
  const { folded, from, to } = toFolded(pattern);
  return sql`(translate(${text}, ${from}, ${to}) like ${toLike(folded)} escape '!' and ${text} ~ ${toRegex(pattern)})`;
}

export const postgresql: Dialect = {
  nullsAreLowest: false,
  seeksByRow: true,
  hasStrictTypes: true,
  roundsBigInts: false,
  hasPool: true,
  // IN and EXISTS become a semi-join, but only EXISTS under an OR or NOT too. Told of one key, it expects no duplicates.
  shapeOf: ({ isLookup }) => (isLookup ? 'equals' : 'exists'),
  // Planning 200 takes seconds.
  mostSemiJoins: 12,
  matches,
  asDouble: (value) => sql`cast(${value} as float8)`,
  asText: (value) => sql`cast(${value} as text)`,
  asSingle: (value) => sql`cast(${value} as real)`,
  // `->>` gives text.
  fromJson(value, kind) {
    const type = isNumeric(kind) ? 'numeric' : { boolean: 'boolean', datetime: 'timestamptz' }[kind as string];
    return type ? sql`cast(${value} as ${verbatim(type)})` : value;
  },
  sortable: (value) => value,
  keyIsNull: isNull,
  // A float4 is widened, so that its text can be checked against one range.
  keyText: (value, kind) => sql`cast(${kind === 'float' ? sql`cast(${value} as float8)` : value} as text)`,
  // A quoted literal takes on the type of what it is compared with, which a number could overflow.
  keyValue(text, kind) {
    if (kind === 'float') return isDouble(text) ? sql`cast(${text} as float8)` : undefined;
    if (text.includes('\0') || POSTGRESQL_LITERALS[kind]?.test(text) === false) return undefined;
    if (!isNumeric(kind)) return text;
    if (NO_NUMERAL.test(text)) return sql`cast(${text} as numeric)`;
    return NUMERAL.test(text) ? verbatim(text) : undefined;
  },
  isBadLiteral: ({ code }) => /^22(P0[25]|00[3789]|015|02[13])$/.test(String(code)),
};
