import { type ColumnType, isNumeric } from '../../columns/column-types.js';
import type { Kind } from '../../columns/type-names.js';
import { type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { NUMERAL } from '../standard.js';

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

/** The valid literals of each kind. They are checked here, because an invalid literal would abort the transaction. */
const LITERALS: Partial<Record<Kind, { test(text: string): boolean }>> = {
  boolean: /^(true|false|0|1)$/,
  date: { test: isMoment },
  datetime: { test: isMoment },
  time: new RegExp(`^${CLOCK}$`),
  uuid: /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i,
  binary: /^\\x([\da-f]{2})*$/,
};

/** A float4 is widened, so that its text can be checked against one range. */
export const keyText = (value: Sql, { kind }: ColumnType): Sql =>
  sql`cast(${kind === 'float' ? sql`cast(${value} as float8)` : value} as text)`;

/** A number is left unquoted. A quoted literal would take on the column's type, which the number could overflow. */
export function keyValue(text: string, { kind, storedKind, isInJson }: ColumnType): unknown {
  if (kind === 'float') return isDouble(text) ? sql`cast(${text} as float8)` : undefined;
  const isText = isInJson ? ['date', 'time', 'uuid'].includes(kind) : storedKind === 'text';
  if (text.includes('\0') || (!isText && LITERALS[kind]?.test(text) === false)) return undefined;
  if (!isNumeric(kind)) return text;
  if (NO_NUMERAL.test(text)) return sql`cast(${text} as numeric)`;
  return NUMERAL.test(text) ? verbatim(text) : undefined;
}
