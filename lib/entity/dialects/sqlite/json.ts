import { isIndex } from '../../../core/params/values.js';
import { type ColumnType, isNumeric } from '../../columns/column-types.js';
import type { Kind } from '../../columns/type-names.js';
import { type Sql, sql } from '../../expressions/fragment.js';
import { kindInJson, stepTo, validJson } from '../standard.js';

const UUID = [8, 4, 4, 4, 12].map((length) => '[0-9a-fA-F]'.repeat(length)).join('-');

/** JSON stores a decimal as text, and a timestamp in ISO form. A column stores a number for both. */
export function fromJson(value: Sql, type: ColumnType): Sql {
  const kind = kindInJson(type);
  if (kind === 'datetime') return sql`round(unixepoch(${value}, 'subsec') * 1000)`;
  if (kind === 'date') return sql`substr(${value}, 1, 10)`;
  return isNumeric(kind) ? sql`cast(${value} as numeric)` : value;
}

export function jsonAt(document: Sql, keys: readonly string[], type: ColumnType): Sql {
  const json = keys.reduce((outer, key) => {
    const inner = sql`(${outer} -> ${stepTo(key)})`;
    return isIndex(key) ? sql`coalesce(${inner}, ${outer} -> ${`$[${key}]`})` : inner;
  }, validJson(document));
  const value = sql`(${json} ->> '$')`;
  return sql`(case when ${isOfKind(sql`json_type(${json})`, value, type.kind)} then ${fromJson(value, type)} end)`;
}

function isOfKind(jsonType: Sql, value: Sql, kind: Kind): Sql {
  if (kind === 'boolean') return sql`${jsonType} in ('true', 'false')`;
  if (kind === 'integer')
    return sql`${jsonType} in ('integer', 'real') and (typeof(${value}) = 'integer' or ${value} = round(${value}))`;
  if (isNumeric(kind)) return sql`${jsonType} in ('integer', 'real')`;
  const isText = sql`${jsonType} = 'text'`;
  if (kind === 'uuid') return sql`${isText} and ${value} glob ${UUID}`;
  const start = (length: number) => sql`substr(${value}, 1, ${length})`;
  if (kind === 'time') return sql`${isText} and strftime('%H:%M', ${value}, '+0 days') = ${start(5)}`;
  if (kind === 'text') return isText;
  // Adding zero days turns 30 February into a day of March, so an invalid date differs from the result.
  return sql`${isText} and date(${start(10)}, '+0 days') = ${start(10)} and ${value} >= '0001' and date(${value}) is not null`;
}
