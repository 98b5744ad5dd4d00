// AG Grid's infinite row model. Each operator has the meaning of the grid's provided filters with their default
// settings.
import snakeCase from 'lodash/snakeCase.js';
import { Temporal } from 'temporal-polyfill';
import { toInstant } from '../core/params/dates.js';
import { refuse } from '../core/params/refusal.js';
import { testOf } from '../entity/request/filters/tests.js';
import type { GridCondition, GridMeaning, Reading } from '../entity/request/protocol.js';
import type { ItemData } from '../protocols/rows.js';
import { choiceAt, columnAt, countAt, isMissing, listAt, objectAt, valueAt } from './body.js';
import {
  castFor,
  exactly,
  filledBeyondSpaces,
  inAnyCase,
  partOfText,
  refuseText,
  spanOf,
  unlessNull,
} from './meanings.js';
import { type ColumnTypes, type Grid, type GridArguments, type GridClass, gridRows } from './rows.js';

/** One condition of the model. `value(0)` and `value(1)` read its two inputs. */
interface Asked {
  readonly column: string;
  readonly param: string;
  value(input: 0 | 1): unknown;
}
type Option = (asked: Asked) => GridCondition[];

/** A filter option of the grid. Its value is the condition's first input, unless `fixed` is given. */
const option =
  (operator: string, meaning: GridMeaning, fixed?: unknown): Option =>
  ({ column, param, value }) => [{ column, param, operator, meaning, value: fixed ?? value(0) }];

/**
 * The two bounds get different `param` names, so that an error can refuse one bound if the class offers only the other.
 */
const range =
  (from: Option, to: Option): Option =>
  (asked) => [...from(asked), ...to({ ...asked, param: `${asked.param}[type]`, value: () => asked.value(1) })];

const BLANKS = {
  blank: option('present', filledBeyondSpaces, false),
  notBlank: option('present', filledBeyondSpaces, true),
};

const TEXT: Record<string, Option> = {
  contains: option('cont', partOfText),
  notContains: option('not_cont', partOfText),
  equals: option('eq', inAnyCase),
  notEqual: option('not_eq', inAnyCase),
  startsWith: option('start', partOfText),
  endsWith: option('end', partOfText),
  ...BLANKS,
  // A boolean column has the text filter, with these options. `empty` is "Choose one".
  true: option('eq', exactly, true),
  false: option('eq', exactly, false),
  empty: () => [],
};

const comparisons = (meaning: GridMeaning): Record<string, Option> => ({
  equals: option('eq', meaning),
  notEqual: option('not_eq', meaning),
  lessThan: option('lt', meaning),
  lessThanOrEqual: option('lteq', meaning),
  greaterThan: option('gt', meaning),
  greaterThanOrEqual: option('gteq', meaning),
  inRange: range(option('gt', meaning), option('lt', meaning)),
  ...BLANKS,
});

const scalar: GridMeaning = (reading) => unlessNull(reading, exactly(refuseText(reading)));

/** The grid compares a timestamp with the first instant of a day. */
const moment =
  (isByDay: boolean): GridMeaning =>
  (reading) => {
    const [, day, time = ' 00:00:00'] = /^(\d{4}-\d\d-\d\d)([ T].+)?$/.exec(String(reading.value)) ?? [];
    if (!day) refuse(reading.param, 'invalid', 'must have a date such as 2024-01-31 or 2024-01-31 09:30:00');
    if (!isByDay && reading.type.kind !== 'date') return scalar({ ...reading, value: day + time });
    if (/[1-9]/.test(time)) refuse(reading.param, 'invalid', 'must not have a time of day, as its column has none');
    return scalar({ ...reading, value: day });
  };

const NEARBY = ['this', 'last', 'next'].flatMap((side) =>
  ['Week', 'Month', 'Quarter', 'Year'].map((unit) => side + unit),
);
const PERIODS: Record<string, Option> = Object.fromEntries([
  ...['today', 'yesterday', 'tomorrow', ...NEARBY].map((name) => [name, option('eq', scalar, snakeCase(name))]),
  // The grid's "last 7 days" are today and the seven days before it.
  ...[7, 30, 90].map((days) => [`last${days}Days`, option('eq', scalar, `last_${days + 1}_days`)]),
  ['yearToDate', range(option('gteq', scalar, 'this_year'), option('lteq', scalar, 'today'))],
]);

const NUMBERS = comparisons(scalar);
const FILTERS = {
  text: TEXT,
  number: NUMBERS,
  bigint: NUMBERS,
  date: { ...comparisons(moment(false)), ...PERIODS },
  set: 'set',
  multi: 'multi',
} as const;
const DAYS = { ...comparisons(moment(true)), ...PERIODS };

function conditionsOf(
  raw: unknown,
  param: string,
  column: string,
  types: ColumnTypes,
  outer?: unknown,
): GridCondition[] {
  const model = objectAt(raw, param);
  const filterType = model.filterType ?? outer;
  const options = choiceAt(filterType, `${param}[filterType]`, FILTERS);
  const inner = (name: string) =>
    listAt(model[name], `${param}[${name}]`, (member, place): GridCondition[] =>
      isMissing(member) ? [] : [{ needs: 'all', members: conditionsOf(member, place, column, types, filterType) }],
    );
  if (options === 'multi') return inner('filterModels');
  if (options === 'set') return [setOf(model.values, param, column)];
  if (!isMissing(model.operator) || !isMissing(model.conditions)) {
    const needs = choiceAt(model.operator, `${param}[operator]`, { AND: 'all', OR: 'any' } as const);
    return [{ needs, members: inner('conditions') }];
  }
  const isDate = filterType === 'date';
  const inputs = isDate ? (['dateFrom', 'dateTo'] as const) : (['filter', 'filterTo'] as const);
  const read = choiceAt(model.type, `${param}[type]`, isDate && types[column] === 'date' ? DAYS : options);
  return read({ column, param, value: (at) => valueAt(model[inputs[at]], `${param}[${inputs[at]}]`) });
}

/** A set filter's key for a `Date`: the time on the browser's clock, without its fraction of a second. */
const SECOND_ON_THE_CLOCK = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d$/;

/** The stored values with this key. When summer time ends, the clock shows a second twice. */
function timesOf(reading: Reading, key: unknown): unknown[] {
  if (typeof key !== 'string' || !SECOND_ON_THE_CLOCK.test(key)) return [castFor(reading, key)];
  const { param, context } = reading;
  const first = toInstant(key, param, context).getTime();
  const last = Temporal.PlainDateTime.from(key).toZonedDateTime(context.timeZone, { disambiguation: 'later' });
  return [...new Set([first, last.epochMilliseconds])].map((start) => spanOf(reading, start, start + 1000));
}

const isInSet: GridMeaning = (reading) => {
  if (reading.type.kind !== 'datetime') return inAnyCase(reading, false);
  const times = (reading.value as unknown[]).flatMap((key) => timesOf(reading, key));
  return testOf(reading.subject, reading.spelling, [times]);
};

/** Reads a set filter. A set without values matches no row, and `null` among the values selects the blank cells. */
function setOf(raw: unknown, param: string, column: string): GridCondition {
  const isBlank = (item: unknown) => item === null || (typeof item === 'string' && item.trim() === '');
  const value = listAt(raw, `${param}[values]`, (item, place) => (isBlank(item) ? [] : [valueAt(item, place)]));
  const among: GridCondition = { column, param, operator: 'in', otherwise: ['eq'], value, meaning: isInSet };
  if (!(raw as unknown[]).some(isBlank)) return among;
  const blanks = BLANKS.blank({ column, param: `${param}[values]`, value: () => null });
  return { needs: 'any', members: value.length > 0 ? [among, ...blanks] : blanks };
}

const AG_GRID: Grid = {
  name: 'agGridRows',
  paging: ['startRow', 'endRow'],
  grouping: ['rowGroupCols', 'groupKeys', 'pivotMode', 'pivotCols', 'valueCols'],
  ignored: ['api', 'context', 'successCallback', 'failCallback'],
  sortColumn: 'colId',
  blockOf({ startRow, endRow }) {
    const offset = countAt(startRow ?? 0, 'startRow');
    const size = isMissing(endRow) ? undefined : countAt(endRow, 'endRow', offset) - offset;
    return { offset, size, place: 'endRow' };
  },
  conditionsOf: (filterModel, types) =>
    Object.entries(filterModel).flatMap(([column, model]) => {
      const param = `filterModel[${column}]`;
      return isMissing(model) ? [] : conditionsOf(model, param, columnAt(column, param), types);
    }),
};

/**
 * The rows for a request of AG Grid's infinite row model, with their number on all pages. A bad request rejects with
 * `InvalidParamsError`.
 *
 * ```ts
 * const filterModel = { name: { filterType: 'text', type: 'contains', filter: 'love' } };
 * const { rowData, rowCount } = await agGridRows(TrackQuery, { startRow: 0, endRow: 100, filterModel }, { company });
 * ```
 */
export async function agGridRows<Class extends GridClass>(
  queryClass: Class,
  request: unknown,
  ...[attributes, options]: GridArguments<Class>
): Promise<{ rowData: ItemData[]; rowCount: number }> {
  const { rows, rowCount } = await gridRows(AG_GRID, queryClass, request, attributes, options);
  return { rowData: rows, rowCount };
}
