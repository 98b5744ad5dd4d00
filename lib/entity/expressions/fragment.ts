import { ALIAS_REPLACEMENT, RawQueryFragment } from '@mikro-orm/sql';

/** A fragment of SQL: its text with `?` placeholders, and the values for those placeholders. */
export type Sql = RawQueryFragment;

/** For text that no client wrote: names from the metadata, keywords and checked numerals. */
export const verbatim = (text: string, params: readonly unknown[] = []): Sql =>
  new RawQueryFragment(text, params as unknown[]);

/** Puts a table's alias where the ORM has left its placeholder, as in `raw((alias) => …)`. */
export const withAlias = ({ sql: text, params }: Pick<Sql, 'sql' | 'params'>, alias: string): Sql =>
  verbatim(text.replaceAll(ALIAS_REPLACEMENT, alias), params);

/** Like the ORM's tag, but splices fragments in. The ORM would leave a nested fragment out of a cache key. */
export function sql(texts: TemplateStringsArray, ...values: unknown[]): Sql {
  let text = texts[0] as string;
  const params: unknown[] = [];
  for (let at = 0; at < values.length; at += 1) text += placed(values[at], params) + texts[at + 1];
  return verbatim(text, params);
}

export function listOf(values: readonly unknown[], separator = ', '): Sql {
  const params: unknown[] = [];
  let text = '';
  for (let at = 0; at < values.length; at += 1) text += (at > 0 ? separator : '') + placed(values[at], params);
  return verbatim(text, params);
}

/** `(a, b)`, or just `a`. */
export const rowOf = (values: readonly unknown[]): Sql =>
  values.length > 1 ? sql`(${listOf(values)})` : listOf(values);

export const allOf = (conditions: readonly Sql[]): Sql => chain(conditions, ' and ', '1 = 1');
export const anyOf = (conditions: readonly Sql[]): Sql => chain(conditions, ' or ', '1 = 0');

/** SQLite refuses an expression that is 1,000 levels deep, and each `and` or `or` in a row adds a level. */
const LONGEST_CHAIN = 32;

function chain(conditions: readonly Sql[], operator: string, ofNone: string): Sql {
  if (conditions.length <= 1) return conditions[0] ?? verbatim(ofNone);
  if (conditions.length <= LONGEST_CHAIN) return sql`(${listOf(conditions, operator)})`;
  const half = conditions.length >> 1;
  const halves = [conditions.slice(0, half), conditions.slice(half)].map((part) => chain(part, operator, ofNone));
  return chain(halves, operator, ofNone);
}

function placed(value: unknown, params: unknown[]): string {
  if (!(value instanceof RawQueryFragment)) {
    params.push(value);
    return '?';
  }
  for (const param of value.params) params.push(param);
  return value.sql;
}
