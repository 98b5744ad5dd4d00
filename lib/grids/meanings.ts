// The meanings of the grids' operators, where they differ from the operators of a URL.
import partition from 'lodash/partition.js';
import type { ParamIssue } from '../core/errors.js';
import { isRounded, toNumber, toText } from '../core/params/casts.js';
import { LATEST } from '../core/params/periods.js';
import { collect, refuse, refuseAll } from '../core/params/refusal.js';
import { columnTypeOf, type Members } from '../entity/columns/column-types.js';
import { converterOf } from '../entity/columns/custom-types.js';
import { Span } from '../entity/columns/spans.js';
import type { Dialect } from '../entity/dialects/dialect.js';
import { anyOf, listOf, type Sql, sql } from '../entity/expressions/fragment.js';
import { equalsInAnyCase } from '../entity/expressions/operators.js';
import { isAscii } from '../entity/expressions/patterns.js';
import { type Filter, grouped, type Test } from '../entity/request/filters/conditions.js';
import { weightOfTexts } from '../entity/request/filters/search.js';
import { presenceOf, testOf } from '../entity/request/filters/tests.js';
import type { GridMeaning, Reading } from '../entity/request/protocol.js';

/** The characters that `String.prototype.trim` removes. */
const SPACES = [
  ...'\t\n\v\f\r \xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a\u2028\u2029\u202f\u205f\u3000\ufeff',
];

const isText = ({ type }: Reading) => type.kind === 'text' || type.kind === 'unknown';

function textTest({ subject }: Reading, negated: boolean, holds: (text: Sql, dialect: Dialect) => Sql): Test {
  const type = columnTypeOf(subject.path.column.prop);
  return { ...subject, negated, holds: (column, dialect) => holds(dialect.shown(column, type), dialect) };
}

/** Casts a value for its column. A grid has one type for all numbers, so an integer column also takes 1.5 or 1e30. */
export function castFor({ subject, type, param, context }: Reading, value: unknown): unknown {
  const cast = () => type.cast(value, param, context);
  if (type.kind !== 'integer' || converterOf(subject.path.column.prop)) return cast();
  const issues: ParamIssue[] = [];
  const operand = collect(issues, cast);
  // A rounded number within the column's range could equal another row's value, so that refusal stands.
  if (isRounded(value) && issues[0]?.code !== 'out_of_range') refuseAll(issues);
  return operand ?? toNumber(value, param);
}

/** The stored timestamps from `start` up to `end`. */
export function spanOf({ type, param, context }: Reading, start: number, end: number): Span {
  const stored = (text: string) => type.cast(text, param, { ...context, timeZone: 'UTC' });
  // `9999-12-31 23:59:59` is a common way to say "never". No text names the second after it, but that year ends there too.
  const lastYear = end > LATEST && stored('9999');
  const last = lastYear instanceof Span ? lastYear.end : stored(new Date(end).toISOString());
  return new Span(stored(new Date(start).toISOString()), last);
}

/** As in a URL, except that a value is never blank and never split at commas. */
export const exactly: GridMeaning = (reading) => {
  const { subject, spelling, value, matching } = reading;
  const operand = Array.isArray(value) ? value.map((item) => castFor(reading, item)) : castFor(reading, value);
  return testOf(subject, spelling, [operand], matching);
};

/** Makes a negated filter exclude NULL too. */
export const unlessNull = ({ subject }: Reading, filter: Filter): Filter =>
  filter.negated ? (grouped('all', [presenceOf(subject, true), filter])[0] as Filter) : filter;

/** Refuses a text column, which the database would compare with a number or a date letter by letter. */
export function refuseText(reading: Reading): Reading {
  if (reading.type.kind !== 'text') return reading;
  return refuse(reading.param, 'invalid', 'compares numbers or dates, but its column has text');
}

/** `cont`, `start` and `end`, whose text may be nothing but spaces. */
export const partOfText: GridMeaning = ({ subject, spelling, value, param, matching, count }) => {
  const text = toText(value, param);
  count(weightOfTexts([text], param, matching));
  const takesList = ['words', 'list'].includes(spelling.operator.takes ?? '');
  return testOf(subject, spelling, [takesList ? [text] : text], matching);
};

/** Whether a text equals one of the values, ignoring case. A column of another kind is compared exactly. */
export function inAnyCase(reading: Reading, ignoresAccents = reading.matching.ignoresAccents): Filter {
  const { subject, spelling, value, param, count } = reading;
  const { prop } = subject.path.column;
  if (!isText(reading) && reading.type.kind !== 'enum') return exactly(reading);
  // The cast gives the stored text of a custom type. An enum's cast would refuse a word that is still being typed.
  const isCast = isText(reading) || converterOf(prop);
  const texts = [value].flat().map((item) => toText(isCast ? castFor(reading, item) : item, param));
  const matching = { ...reading.matching, ignoresAccents };
  weightOfTexts(texts, param, matching);
  // One list serves all values in ASCII. Any other value needs a pattern, which costs as much as a condition.
  const [listed, others] = partition(texts, (text) => !ignoresAccents && isAscii([text]));
  count(others.length);
  const lowered = listOf(listed.map((text) => text.toLowerCase()));
  const type = columnTypeOf(prop);
  const holds: Test['holds'] = (column, dialect) =>
    anyOf([
      ...(listed.length > 0 ? [sql`${dialect.lowered(dialect.shown(column, type))} in (${lowered})`] : []),
      ...others.map((text) => equalsInAnyCase(column, text, dialect, type, matching)),
    ]);
  return { ...subject, holds, negated: spelling.negated };
}

/** Whether an array, or a JSON document, is neither NULL nor an empty list. */
function hasMembers({ subject, value }: Reading, { form }: Members): Test {
  const swaps = [...' \t\n\r'].map((space) => [space, ''] as const);
  const holds: Test['holds'] = (array, dialect) =>
    form === 'json'
      ? sql`${dialect.replaced(dialect.asText(array), swaps)} not in ('[]', 'null')`
      : sql`${dialect.lowered(array)} <> ${dialect.emptyArray}`;
  return { ...subject, holds, negated: !value };
}

/** Like `present`, but empty text and an empty array count as no value. */
export const filled: GridMeaning = (reading) => {
  const { members } = columnTypeOf(reading.subject.path.column.prop);
  if (members) return hasMembers(reading, members);
  return isText(reading)
    ? textTest(reading, !reading.value, (text, dialect) => sql`${dialect.lowered(text)} <> ''`)
    : presenceOf(reading.subject, Boolean(reading.value));
};

/**
 * Like `filled`, but white space counts as no value too. The first character is tested first, which settles most rows.
 */
export const filledBeyondSpaces: GridMeaning = (reading) => {
  if (!isText(reading)) return filled(reading);
  const swaps = SPACES.map((space) => [space, ''] as const);
  return textTest(reading, !reading.value, (text, dialect) => {
    const first = dialect.lowered(sql`substr(${dialect.asText(text)}, 1, 1)`);
    return sql`(${first} not in (${listOf(['', ...SPACES])}) or ${dialect.replaced(dialect.lowered(text), swaps)} <> '')`;
  });
};
