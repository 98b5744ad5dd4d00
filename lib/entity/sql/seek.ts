import type { Dialect } from '../dialects/dialect.js';
import { allOf, anyOf, rowOf, type Sql, sql, verbatim } from '../expressions/fragment.js';
import type { Key } from './keys.js';

export interface Position {
  /** One sort value for each sort term. */
  readonly values: readonly unknown[];
  readonly inclusive: boolean;
}

/** A run of rows that an index can deliver in one sweep. */
interface Stretch {
  readonly condition: Sql | undefined;
  readonly keys: readonly Key[];
}

export const reversed = (key: Key): Key => ({
  ...key,
  descending: !key.descending,
  nulls: key.nulls && (key.nulls === 'last' ? 'first' : 'last'),
});

/**
 * The rows after a position, in order. The rows whose first sort value is NULL form a separate stretch. In a single
 * statement, `or … is null` would prevent an index seek, as would a `nulls last` that differs from the index's order.
 */
export function stretchesAfter(position: Position | undefined, keys: readonly Key[], dialect: Dialect): Stretch[] {
  const [first, ...rest] = keys as [Key, ...Key[]];
  const after = (from: readonly Key[], values: readonly unknown[]) =>
    beyond(from, values, Boolean(position?.inclusive), dialect);
  if (!first.nulls) return [{ condition: position && after(keys, position.values), keys }];

  const filled = [{ ...first, nulls: undefined }, ...rest];
  const isNull = dialect.keyIsNull(first.value);
  const withValues = { condition: sql`${first.value} is not null`, keys: filled };
  const withNulls = { condition: isNull, keys: filled };
  const both = first.nulls === 'last' ? [withValues, withNulls] : [withNulls, withValues];
  if (!position) return both;

  const [value, ...others] = position.values;
  const current = value === null ? withNulls : withValues;
  const condition = value === null ? allOf([isNull, after(rest, others)]) : after(filled, position.values);
  return [{ ...current, condition }, ...both.slice(both.indexOf(current) + 1)];
}

function beyond(keys: readonly Key[], values: readonly unknown[], inclusive: boolean, dialect: Dialect): Sql {
  const [key, ...rest] = keys;
  if (!key) return inclusive ? allOf([]) : anyOf([]);
  const [value, ...others] = values;
  const { value: column, descending, nulls } = key;
  const sign = descending ? '<' : '>';

  const isOneSweep = keys.every((other) => !other.nulls && other.descending === descending);
  // SQLite does not seek by a row that starts with a `collate`.
  if (isOneSweep && (rest.length === 0 || (dialect.seeksByRow && !key.isCaseless))) {
    return sql`${rowOf(keys.map((other) => other.value))} ${verbatim(inclusive ? `${sign}=` : sign)} ${rowOf(values)}`;
  }
  const tied = beyond(rest, others, inclusive, dialect);
  if (value === null) {
    return nulls === 'last' ? allOf([sql`${column} is null`, tied]) : anyOf([sql`${column} is not null`, tied]);
  }
  // The first comparison is redundant, but an index can serve it.
  const further = allOf([
    sql`${column} ${verbatim(sign)}= ${value}`,
    anyOf([sql`${column} ${verbatim(sign)} ${value}`, tied]),
  ]);
  return nulls === 'last' ? anyOf([further, sql`${column} is null`]) : further;
}
