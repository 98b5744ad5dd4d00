// The days to which a request's filters limit a date. A chart with `fillRange` shows all their periods.

import type { Calendar } from '../../../core/params/date-names.js';
import { toDays, toMoment } from '../../../core/params/dates.js';
import { dayAt, Period } from '../../../core/params/periods.js';
import { collect } from '../../../core/params/refusal.js';
import type { ValueType } from '../../columns/value-types.js';
import type { Spelling } from '../../expressions/operators.js';
import type { Days, Filter, FilterGroup } from './conditions.js';

const ALL_DAYS: Days = { first: -Infinity, last: Infinity };

/** The days that rows can have in the field `field`, if they pass all these filters. */
export const daysUnder = (filters: readonly Filter[], field: string): Days =>
  joined(
    'all',
    filters.map((filter) => daysOf(filter, field)),
  );

function daysOf(filter: Filter, field: string): Days {
  if (filter.negated || 'condition' in filter) return ALL_DAYS;
  if ('members' in filter)
    return joined(
      filter.needs,
      filter.members.map((member) => daysOf(member, field)),
    );
  return filter.dates?.field === field ? filter.dates.days() : ALL_DAYS;
}

function joined(needs: FilterGroup['needs'], parts: readonly Days[]): Days {
  // An alternative that no day meets must not widen the others.
  const counted = needs === 'all' ? parts : parts.filter(({ first, last }) => first <= last);
  const [firsts, lasts] = [counted.map(({ first }) => first), counted.map(({ last }) => last)];
  return needs === 'all'
    ? { first: Math.max(...firsts), last: Math.min(...lasts) }
    : { first: Math.min(...firsts), last: Math.max(...lasts) };
}

/**
 * The days that pass one test of a date. The test's own operands are in the column's stored form, so `read` reads the
 * param again, as days and instants. Text that only a filter's `parse` understands sets no limit.
 */
export function daysOfTest(
  { operator, quantifier }: Spelling,
  type: ValueType,
  { timeZone }: Calendar,
  read: (type: ValueType) => unknown[],
): Days {
  const operands = collect([], () => read({ ...type, cast: type.kind === 'date' ? toDays : toMoment }));
  if (!operands || operator.isCustom) return ALL_DAYS;
  const dayOf = (instant: unknown, shift = 0) => dayAt(new Date(Number(instant) + shift), timeZone);
  const first = (value: unknown) => (value instanceof Period ? value.firstDay : dayOf(value));
  const last = (value: unknown) => (value instanceof Period ? value.nextDay - 1 : dayOf(value));

  const passing = (operand: unknown): Days => {
    const values = [operand].flat();
    const [from, to] = values;
    switch (operator.name) {
      case 'eq':
      case 'in':
        return joined(
          'any',
          values.map((value) => ({ first: first(value), last: last(value) })),
        );
      case 'between':
        return { first: from ? first(from) : -Infinity, last: to ? last(to) : Infinity };
      case 'gteq':
        return { ...ALL_DAYS, first: first(from) };
      case 'lteq':
        return { ...ALL_DAYS, last: last(from) };
      case 'gt':
        return { ...ALL_DAYS, first: from instanceof Period ? from.nextDay : dayOf(from, 1) };
      case 'lt':
        return { ...ALL_DAYS, last: from instanceof Period ? from.firstDay - 1 : dayOf(from, -1) };
      default:
        return ALL_DAYS;
    }
  };
  return joined(quantifier ?? 'any', operands.map(passing));
}
