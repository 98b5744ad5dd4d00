// Values inside JSON, for MariaDB and MySQL.

import { isIndex } from '../../../core/params/values.js';
import { type ColumnType, isNumeric } from '../../columns/column-types.js';
import type { Kind } from '../../columns/type-names.js';
import { type Sql, sql, verbatim } from '../../expressions/fragment.js';
import type { Dialect } from '../dialect.js';
import { JSON_FORMATS, kindInJson, stepTo, validJson } from '../standard.js';

const TYPES: Partial<Record<Kind, string>> = { integer: 'decimal(65, 0)', decimal: 'decimal(65, 30)', float: 'double' };
const OFFSET = '[+-]..:..$';

/** `textOf` gives a JSON value without its quotes, and NULL for `null`. */
export function jsonReaders(textOf: (json: Sql) => Sql): Pick<Dialect, 'fromJson' | 'jsonAt'> {
  const fromJson = (json: Sql, type: ColumnType) =>
    type.members?.form === 'json' || type.storedKind === 'json'
      ? sql`(case when json_type(${json}) <> 'NULL' then ${json} end)`
      : typed(textOf(json), kindInJson(type));
  return {
    fromJson,
    jsonAt(document, keys, type) {
      const json = keys.reduce(step, validJson(document));
      return sql`(case when ${isOfKind(sql`json_type(${json})`, textOf(json), type.kind)} then ${fromJson(json, type)} end)`;
    },
  };
}

/** On a value that is no array, `[0]` would give the value itself. */
function step(outer: Sql, key: string): Sql {
  const path = isIndex(key) ? sql`if(json_type(${outer}) = 'ARRAY', ${`$[${key}]`}, ${stepTo(key)})` : stepTo(key);
  return sql`json_extract(${outer}, ${path})`;
}

function typed(text: Sql, kind: Kind): Sql {
  if (kind === 'boolean') return sql`(${text} in ('true', '1'))`;
  if (kind === 'date') return sql`left(${text}, 10)`;
  if (kind !== 'datetime') return TYPES[kind] ? sql`cast(${text} as ${verbatim(TYPES[kind])})` : text;
  const clock = sql`cast(regexp_replace(${text}, ${`Z$|${OFFSET}`}, '') as datetime(6))`;
  return sql`(${clock} - interval if(${text} regexp ${OFFSET}, right(${text}, 6), '0:0') hour_minute)`;
}

function isOfKind(jsonType: Sql, text: Sql, kind: Kind): Sql {
  if (kind === 'boolean') return sql`${jsonType} = 'BOOLEAN'`;
  const isNumber = sql`${jsonType} in ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')`;
  if (kind === 'integer') return sql`${isNumber} and ${typed(text, 'float')} % 1 = 0`;
  if (isNumeric(kind)) return isNumber;
  const format = JSON_FORMATS[kind];
  return format ? sql`${jsonType} = 'STRING' and ${text} regexp ${format}` : sql`${jsonType} = 'STRING'`;
}
