// The data source of MUI X Data Grid. Each operator has the meaning that the grid gives it for its own column types.
import { toBoolean } from '../core/params/casts.js';
import { toInstant } from '../core/params/dates.js';
import { isPlainObject } from '../core/params/values.js';
import { type Filter, grouped } from '../entity/request/filters/conditions.js';
import { testOf } from '../entity/request/filters/tests.js';
import type { GridCondition, GridMeaning, Reading } from '../entity/request/protocol.js';
import type { ItemData } from '../protocols/rows.js';
import { choiceAt, columnAt, countAt, isMissing, listAt, objectAt, valueAt } from './body.js';
import { exactly, filled, inAnyCase, partOfText, refuseText, spanOf, unlessNull } from './meanings.js';
import { type ColumnTypes, type Grid, type GridArguments, type GridClass, gridRows } from './rows.js';

/** The operator that the class must offer, its meaning for a column of this type, and its value if it takes none. */
type Operator = readonly [
  operator: string,
  meaning: (reading: Reading, type: ColumnTypes[string] | undefined) => ReturnType<GridMeaning>,
  fixed?: boolean,
];

const MINUTE = 60_000;
/** The grid's input for a day gives midnight in UTC, whatever the browser's time zone. */
const DAY = /^\d{4}-\d\d-\d\d(T00:00:00(\.000)?Z)?$/;

const trim = (value: unknown): unknown =>
  Array.isArray(value) ? value.map(trim) : typeof value === 'string' ? value.trim() : value;

const part: GridMeaning = (reading) => partOfText({ ...reading, value: trim(reading.value) });
/** The grid compares by a collator that ignores accents too. */
const equal: GridMeaning = (reading) => inAnyCase({ ...reading, value: trim(reading.value) }, true);
const number: GridMeaning = (reading) => exactly(refuseText(reading));

/**
 * A `date` column compares days. A `dateTime` column drops the value's seconds, and for equality the row's seconds too.
 */
const date: Operator[1] = (reading, type) => {
  const { subject, spelling, value, param, context } = refuseText(reading);
  const time = toInstant(value, param, context).getTime();
  if (reading.type.kind === 'date' || type === 'date' || (type !== 'dateTime' && DAY.test(String(value)))) {
    const day = (DAY.test(String(value)) ? String(value) : new Date(time).toISOString()).slice(0, 10);
    return unlessNull(reading, exactly({ ...reading, value: day }));
  }
  const start = Math.floor(time / MINUTE) * MINUTE;
  const minute = spanOf(reading, start, start + MINUTE);
  return unlessNull(reading, testOf(subject, spelling, [spelling.operator.name === 'eq' ? minute : minute.start]));
};

/** Dates, booleans and single selects share `is` and `not`. A boolean column takes NULL for `false`. */
const is: Operator[1] = (reading, type) => {
  const { kind } = reading.type;
  if (type === 'singleSelect') return exactly(reading);
  if (kind === 'date' || kind === 'datetime') return date(reading, type);
  if (kind !== 'boolean' || reading.spelling.negated) return exactly(reading);
  return { ...exactly({ ...reading, value: true }), negated: !toBoolean(reading.value, reading.param) };
};

/** A `multiSelect` cell has one of the chosen options. Its field is an array, or a path through a collection. */
const hasChosen: GridMeaning = (reading) => {
  const { subject, spelling, type, param, context, count } = reading;
  // In a group of its own, the test need not hold for the same related row as another item's test.
  if (spelling.operator.name !== 'has') return grouped('all', [exactly(reading)])[0] as Filter;
  const options = (reading.value as unknown[]).map((option) => (type.member ?? type).cast(option, param, context));
  count(options.length);
  return testOf(subject, { ...spelling, quantifier: spelling.negated ? 'all' : 'any' }, options);
};

/** With a list as their value, these are the operators of a `multiSelect` column. Any one of the names will do. */
const MULTI_SELECT = new Map([
  ['cont', { operator: 'has', otherwise: ['in', 'eq'] }],
  ['not_cont', { operator: 'not_has', otherwise: ['not_in', 'not_eq'] }],
]);

const OPERATORS: Record<string, Operator> = {
  contains: ['cont', part],
  doesNotContain: ['not_cont', part],
  equals: ['eq', equal],
  doesNotEqual: ['not_eq', equal],
  startsWith: ['start', part],
  endsWith: ['end', part],
  isEmpty: ['present', filled, false],
  isNotEmpty: ['present', filled, true],
  isAnyOf: ['in', (reading, type) => (type === 'singleSelect' ? exactly : equal)(reading)],
  '=': ['eq', number],
  '!=': ['not_eq', number],
  '>': ['gt', number],
  '>=': ['gteq', number],
  '<': ['lt', number],
  '<=': ['lteq', number],
  is: ['eq', is],
  not: ['not_eq', is],
  after: ['gt', date],
  onOrAfter: ['gteq', date],
  before: ['lt', date],
  onOrBefore: ['lteq', date],
};

/** The option of a single select may be an object with a label. */
const optionAt = (raw: unknown, place: string) => valueAt(isPlainObject(raw) ? raw.value : raw, place);
const isUnset = (raw: unknown) => isMissing(raw) || raw === '';

/** An item without a value is ignored, as in the grid itself: the user is still filling it in. */
function conditionsOf(raw: unknown, param: string, types: ColumnTypes): GridCondition[] {
  const item = objectAt(raw, param);
  const column = columnAt(item.field, `${param}[field]`);
  const [operator, meaning, fixed] = choiceAt(item.operator, `${param}[operator]`, OPERATORS);
  const place = `${param}[value]`;
  if (fixed === undefined && (isUnset(item.value) || (Array.isArray(item.value) && item.value.length === 0))) return [];
  const options = () => listAt(item.value, place, (one, at) => [optionAt(one, at)]);
  const multiSelect = Array.isArray(item.value) && MULTI_SELECT.get(operator);
  if (multiSelect) return [{ column, param, ...multiSelect, value: options(), meaning: hasChosen }];
  const value = fixed ?? (operator === 'in' ? options() : optionAt(item.value, place));
  const otherwise = operator === 'in' ? ['eq'] : [];
  return [{ column, param, operator, otherwise, value, meaning: (reading) => meaning(reading, types[column]) }];
}

const MUI: Grid = {
  name: 'muiGridRows',
  paging: ['paginationModel', 'start', 'end'],
  grouping: ['groupFields', 'groupKeys', 'aggregationModel', 'pivotModel'],
  ignored: [],
  sortColumn: 'field',
  // With lazy loading, only `start` and `end` say which rows are wanted. A page size of -1 asks for all rows.
  blockOf({ paginationModel, start, end }) {
    const { page, pageSize } = objectAt(paginationModel ?? {}, 'paginationModel');
    const place = 'paginationModel[pageSize]';
    if (pageSize !== -1 && !(isMissing(start) && isMissing(end))) {
      const offset = countAt(start, 'start');
      // The grid widens the rows in view to whole pages, and those rows may lie on both sides of a page's end.
      return { offset, size: countAt(end, 'end', offset - 1) + 1 - offset, place: 'end', pages: 2 };
    }
    if (pageSize === -1 || isMissing(paginationModel)) return { offset: 0, size: undefined, place };
    const size = countAt(pageSize, place);
    return { offset: countAt(page, 'paginationModel[page]') * size, size, place };
  },
  conditionsOf(model, types) {
    const needs = (name: string) =>
      choiceAt(model[name] ?? 'and', `filterModel[${name}]`, { and: 'all', or: 'any' } as const);
    const items = listAt(model.items ?? [], 'filterModel[items]', (item, place) => conditionsOf(item, place, types));
    const param = 'filterModel[quickFilterValues]';
    const words = listAt(model.quickFilterValues ?? [], param, (word, at) => (word ? [String(valueAt(word, at))] : []));
    const searches =
      needs('quickFilterLogicOperator') === 'all' && words.length > 0 ? [words] : words.map((word) => [word]);
    return [
      { needs: needs('logicOperator'), members: items },
      { needs: 'any', members: searches.map((search) => ({ param, search })) },
    ];
  },
};

/**
 * The rows for a request of MUI X Data Grid's data source, with their number on all pages. A bad request rejects with
 * `InvalidParamsError`.
 *
 * ```ts
 * const filterModel = { items: [{ field: 'name', operator: 'contains', value: 'love' }] };
 * const request = { paginationModel: { page: 0, pageSize: 25 }, filterModel };
 * const { rows, rowCount } = await muiGridRows(TrackQuery, request, { company });
 * ```
 */
export function muiGridRows<Class extends GridClass>(
  queryClass: Class,
  request: unknown,
  ...[attributes, options]: GridArguments<Class>
): Promise<{ rows: ItemData[]; rowCount: number }> {
  return gridRows(MUI, queryClass, request, attributes, options);
}
