import type { ClockShift } from '../../columns/clock-shifts.js';
import { columnTypeOf, kindOf } from '../../columns/column-types.js';
import { unrounded } from '../../columns/stored-values.js';
import { listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import type { Grouping } from '../../request/grouping.js';
import { FOR_ALL_ROWS } from '../filters.js';
import type { Source } from '../source.js';
import { limitClause } from './select.js';
import { aggregatesOf, type Figure } from './summary.js';
import { dimensionOf, selectValues, shownValue } from './value-rows.js';

interface GroupsWanted extends Pick<Grouping, 'groups' | 'sorts' | 'limit'> {
  readonly figures: readonly Figure[];
  /** Parallel to `groups`. Set for a grouping by the periods of a timestamp. */
  readonly shifts: readonly (readonly ClockShift[] | undefined)[];
}

/**
 * Selects a row for each group: `_value0`, `_label0`, `_value1` and so on, `_count`, and the figures. The value of a
 * period is its first day. `_stray` is 1 if the group has a date whose period is unknown. Such a group comes first.
 */
export function selectGroups({ groups, sorts, limit, figures, shifts }: GroupsWanted, source: Source): Sql {
  const tables = source.newTables();
  const { dialect } = tables;
  const dimensions = groups.map(({ offer, unit }, at) => {
    const dimension = dimensionOf(offer, source);
    const type = columnTypeOf(dimension.path.column.prop);
    const periodOf =
      unit && ((date: Sql) => dialect.periods.startOf(dialect.uniform(date, type), type, unit, shifts[at]));
    return { ...dimension, periodOf };
  });
  const { measures, aggregates } = aggregatesOf(figures, source, tables);
  const rows = selectValues(source, tables, FOR_ALL_ROWS, { dimensions, measures, keepsAll: true });

  const values = groups.map((_, at) => tables.name(`_value${at}`));
  const labels = dimensions.flatMap(({ label }, at) => (label ? [{ label, name: `_label${at}` }] : []));
  const strays = groups.flatMap(({ unit }, at) =>
    unit ? [sql`${values[at]} is null and count(${tables.name(`_date${at}`)}) > 0`] : [],
  );
  const counted = [
    ...values,
    ...labels.map(({ name }) => tables.named(sql`min(${tables.name(name)})`, name)),
    tables.named(strays.length > 0 ? sql`case when ${listOf(strays, ' or ')} then 1 else 0 end` : sql`0`, '_stray'),
    tables.named(sql`count(*)`, '_count'),
    ...figures.map(({ column }, at) => tables.named(aggregates[at] as Sql, column)),
  ];
  const grouped = sql`select ${listOf(counted)} from ${tables.subquery(rows, '_values')} group by ${listOf(values)}`;

  const of = (name: string) => tables.name(name, '_groups');
  const shown = [
    ...dimensions.map(({ path, periodOf }, at) => {
      const value = of(`_value${at}`);
      return tables.named(periodOf ? dialect.periods.dayOf(value) : shownValue(value, path, tables), `_value${at}`);
    }),
    ...labels.map(({ label, name }) => tables.named(shownValue(of(name), label, tables), name)),
    of('_stray'),
    of('_count'),
    ...figures.map(({ column, prop }) => tables.named(unrounded(of(column), prop, dialect), column)),
  ];
  const columnOf = ({ by }: Grouping['sorts'][number]) => {
    if (by === 'count') return '_count';
    if (typeof by === 'number') return `_value${by}`;
    return (figures.find(({ offer, aggregate }) => offer === by.offer && aggregate === by.aggregate) as Figure).column;
  };
  const order = sorts.map((sort) => {
    const dimension = typeof sort.by === 'number' ? dimensions[sort.by] : undefined;
    const value = of(columnOf(sort));
    // MySQL would order an enum by the position of its labels, unlike the list.
    const isEnum = dimension && kindOf(dimension.path.column.prop) === 'enum';
    const key = isEnum ? dialect.sortable(value, columnTypeOf(dimension.path.column.prop)) : value;
    return sql`${key} is null, ${key} ${verbatim(sort.descending ? 'desc' : 'asc')}`;
  });
  const from = tables.subquery(grouped, '_groups');
  return sql`select ${listOf(shown)} from ${from} order by ${of('_stray')} desc, ${listOf(order)}${limitClause(limit)}`;
}
