import { type ColumnType, isNumeric } from '../../columns/column-types.js';
import type { Kind } from '../../columns/type-names.js';
import { listOf, type Sql, sql, verbatim } from '../../expressions/fragment.js';
import { JSON_FORMATS, kindInJson } from '../standard.js';

const TYPES: Partial<Record<Kind, string>> = {
  integer: 'numeric',
  decimal: 'numeric',
  float: 'float8',
  boolean: 'boolean',
  datetime: 'timestamptz',
};

/** `->>` gives text. */
export function fromJson(text: Sql, type: ColumnType): Sql {
  const name = TYPES[kindInJson(type)];
  if (type.kind === 'date') return sql`left(${text}, 10)`;
  return name ? sql`cast(${text} as ${verbatim(name)})` : text;
}

/** Only CASE guarantees that the type is tested before the cast runs. */
export function jsonAt(document: Sql, keys: readonly string[], type: ColumnType): Sql {
  const { kind } = type;
  const at = (operator: string) => sql`(cast(${document} as jsonb) ${verbatim(operator)} array[${listOf(keys)}])`;
  const jsonType = isNumeric(kind) ? 'number' : kind === 'boolean' ? 'boolean' : 'string';
  return sql`(case jsonb_typeof(${at('#>')}) when ${jsonType} then ${checked(at('#>>'), type)} end)`;
}

function checked(text: Sql, type: ColumnType): Sql {
  const { kind } = type;
  const number = sql`cast(${text} as numeric)`;
  const only = (condition: Sql, value: Sql) => sql`case when ${condition} then ${value} end`;
  if (kind === 'integer') return only(sql`${number} % 1 = 0`, sql`trunc(${number})`);
  if (kind === 'float')
    return only(sql`${number} = 0 or abs(${number}) between 1e-323 and 1.797e308`, fromJson(text, type));
  const format = JSON_FORMATS[kind];
  if (!format) return fromJson(text, type);
  // A time without an offset is in UTC, and not in the zone of the session.
  const zoned = sql`case when ${text} ~ '(Z|[+-]..:..)$' then ${text} else ${text} || ' Z' end`;
  return only(sql`${text} ~ ${format}`, fromJson(kind === 'datetime' ? zoned : text, type));
}
