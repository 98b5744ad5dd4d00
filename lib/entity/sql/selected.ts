import { ALIAS_REPLACEMENT, isRaw, NativeQueryBuilder } from '@mikro-orm/sql';
import { type Builder, stateOf } from '../../builder/orm-internals.js';
import { type Sql, verbatim } from '../schema/fragment.js';

const BARE_NAME = /^\(?["`]?(\w+)["`]?\)?$/;
const NAMED = /^(?<text>.*)\sas\s+(?:\?\?|["`]?(?<name>\w+)["`]?)\s*$/is;

/** Only `order by` may use the name that a builder selects something as. For other clauses, this puts in its SQL. */
export function spelledOut(value: Sql, scope: Builder): Sql {
  const wanted = BARE_NAME.exec(value.sql)?.[1];
  if (!wanted) return value;
  for (const field of stateOf(scope).fields ?? []) {
    if (!isRaw(field) && !(field instanceof NativeQueryBuilder)) continue;
    const { sql, params } = isRaw(field) ? field : field.compile();
    const { text, name } = NAMED.exec(sql)?.groups ?? {};
    if (text && (name ?? params.at(-1)) === wanted) {
      return verbatim(`(${text.replaceAll(ALIAS_REPLACEMENT, scope.alias)})`, name ? params : params.slice(0, -1));
    }
  }
  return value;
}
