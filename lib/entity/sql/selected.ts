import { isRaw, NativeQueryBuilder } from '@mikro-orm/sql';
import { type Sql, sql, verbatim, withAlias } from '../expressions/fragment.js';
import type { Source } from './source.js';

const BARE_NAME = /^\(?["`]?(\w+)["`]?\)?$/;
const NAMED = /^(?<text>.*)\sas\s+(?:\?\?|["`]?(?<name>\w+)["`]?)\s*$/is;

/**
 * Replaces the name of a selected expression (`… as total`) by that expression. Only `order by` may use such a name.
 * Both texts are the application's.
 */
export function spelledOut(value: Sql, { traits, alias }: Source): Sql {
  const wanted = BARE_NAME.exec(value.sql)?.[1];
  if (!wanted) return value;
  for (const field of traits.selection) {
    if (!isRaw(field) && !(field instanceof NativeQueryBuilder)) continue;
    const { sql: selected, params } = isRaw(field) ? field : field.compile();
    const { text, name } = NAMED.exec(selected)?.groups ?? {};
    if (text && (name ?? params.at(-1)) === wanted) {
      return sql`(${withAlias(verbatim(text, name ? params : params.slice(0, -1)), alias)})`;
    }
  }
  return value;
}
