// What differs between the databases. `sql/dialects` has a record for each, and no other module asks which one it is on.
import type { Platform } from '@mikro-orm/sql';
import type { Unit } from '../../core/params/periods.js';
import type { ClockShift } from './clock-shifts.js';
import type { ColumnType, Members } from './column-types.js';
import type { Sql } from './fragment.js';
import type { Pattern } from './patterns.js';
import type { Span } from './spans.js';

export interface Subquery {
  negated: boolean;
  /** Whether a unique value names the one related row that can match. */
  isLookup: boolean;
  /** Whether the statement stops after a page of matches, or has to find them all. */
  stopsEarly: boolean;
}

/** `exists (select …)`; the same, kept from becoming a join; `key in (select …)`; or `key = (select …)` */
type Shape = 'exists' | 'row by row' | 'in' | 'equals';

/** How the text of one request is matched. */
export interface Matching {
  readonly ignoresAccents: boolean;
  /** The regular expressions that the request has used so far, for a database that can afford only a few. */
  readonly regexes: Set<string>;
}

/** A database's own search by stems. `search` is the client's text, in the syntax of a search engine. */
export interface FullText {
  document(values: readonly Sql[], language: string, ignoresAccents: boolean): Sql;
  matches(document: Sql, search: string, language: string): Sql;
  /** A whole number that grows with how well the document fits. */
  rank(document: Sql, search: string, language: string): Sql;
}

export interface DatabaseError {
  readonly code?: unknown;
  readonly errno?: unknown;
  readonly message?: unknown;
}

/** What an index finds: values and ranges in order, one value, the members of an array, parts of a text, or stems. */
export type IndexMethod = 'tree' | 'equality' | 'members' | 'trigrams' | 'words';

interface NewIndex {
  readonly name: string;
  readonly table: readonly [name: string, schema?: string];
  readonly method: IndexMethod;
  readonly columns: readonly { readonly name: string; readonly type: ColumnType }[];
  /** What is indexed in place of the columns. */
  readonly expression: string | undefined;
  /** Where the extension for trigrams is, if it is installed. */
  readonly extensionSchema: string | undefined;
  quote(identifier: string): string;
}

export interface Indexing {
  /**
   * A row for each column of each index, in order: the index's `name`, its `method`, and whether it is `single`; the
   * column's name as `part`, unless it has another collation there; its `direction`, unless the index cannot give the
   * column's order; and the `expression` that stands in place of a column.
   */
  list(table: string, schema?: string): Sql;
  /** Each `name` that a new index cannot have. Left out if an index's name need only be new to its table. */
  takenNames?(schema?: string): Sql;
  create(index: NewIndex): string;
  /** Whether the entries of every index end in a primary key of these types, unasked. */
  endsInKey(key: readonly ColumnType[]): boolean;
  /** Whether an index has all of such a value, and so can give an order. */
  holdsWhole(type: ColumnType): boolean;
  /** Whether a value may be too long for a tree, which would then refuse its row. */
  isUnbounded(type: ColumnType): boolean;
  takesTrigrams(type: ColumnType): boolean;
  /** The expression whose trigrams serve a match that ignores accents. */
  unaccented?(value: Sql): Sql;
  /** `find` gives a row if the extension can be had, with its schema as `home` if it is installed. */
  trigrams?: { readonly find: Sql; readonly install: string };
}

/** How dates and timestamps fall into days, weeks, months, quarters and years. */
export interface Periods {
  /** A literal that is greater than the date 9999-12-31. */
  readonly afterLastDay: string;
  /** The zone on whose clock the database sees the timestamps of a column. */
  storedZone(type: ColumnType, platform: Platform): string;
  /** The start of a value's period, in any form that sorts. A timestamp comes with `shifts`, and a date without. */
  startOf(value: Sql, type: ColumnType, unit: Unit, shifts?: readonly ClockShift[]): Sql;
  /** That start in days since 1970. */
  dayOf(start: Sql): Sql;
}

export interface Dialect {
  /** Whether NULL sorts as if it were below every value. */
  nullsAreLowest: boolean;
  /** Whether `(a, b) > (1, 2)` seeks in an index. */
  seeksByRow: boolean;
  /** Whether column types bound what a column holds. */
  hasStrictTypes: boolean;
  /** Whether the driver rounds integers above 2^53. */
  roundsBigInts: boolean;
  /** Whether two statements can run at once. */
  hasPool: boolean;
  /** The end of a select that keeps other writers off its rows until the transaction is over. */
  forUpdate: string;
  /**
   * Whether an update or a delete must join a finished list of keys. MySQL refuses a subquery on the table that it
   * changes, and tests each row only after the cascades from the rows before it.
   */
  changesByJoin: boolean;
  /** The quickest way to test for a related row. */
  shapeOf(subquery: Subquery): Shape;
  /** Whether it runs `exists` and `not exists` as hash joins, which beat computing an aggregate for row after row. */
  hashesSubqueries: boolean;
  /** Whether a count that computes an aggregate for every row must be told to take the rows in the order of their key. */
  countsInKeyOrder: boolean;
  /** How many subqueries it may turn into joins before choosing their order takes longer than running them. */
  mostSemiJoins: number;
  /** Whether it may join all rows of a subquery and drop the repeats afterwards, so that two collections multiply. */
  multipliesRows: boolean;
  /** The same test, in a form whose subquery is not turned into a join. */
  unjoined(test: Sql): Sql;
  /** A restriction on rows that are found by their keys, in a form that does not tempt the planner to start from it. */
  afterKeys?(restriction: Sql): Sql;
  /** What the transaction of a statement with many subqueries must set first, if anything. */
  forManySubqueries?: string;
  /** A match that ignores case. Where it ignores accents too, the pattern has none. */
  matches(text: Sql, pattern: Pattern, matching: Matching): Sql;
  fullText?: FullText;
  /** The greatest of two or more numbers. */
  greatest(values: readonly Sql[]): Sql;
  asText(value: Sql): Sql;
  /** A text with its ASCII letters in lower case, for an equality that no collation loosens. */
  lowered(text: Sql): Sql;
  asDouble(value: Sql): Sql;
  /** The text that a user would see of a value, for text operators and searches. */
  shown(value: Sql, type: ColumnType): Sql;

  /** The least and the greatest integer that may be compared with a column. */
  rangeOf(type: ColumnType): readonly [bigint, bigint];
  /** What a time of day may be, beyond a clock's usual hours. */
  otherTimes(type: ColumnType): RegExp | undefined;
  /** A number or a boolean, as it must be written to equal a column that holds it. */
  literal(value: number | boolean, type: ColumnType): unknown;
  /** The same for a moment. `microseconds` are the three digits after those of a `Date`, or none. */
  moment(date: Date, microseconds: string, type: ColumnType, platform: Platform): unknown;
  /** A literal that is to be compared with `value`, and has to take on its type where that is unknown. */
  typedLike(value: Sql, literal: unknown, type: ColumnType): unknown;
  /** A value in the one form that literals have, where a column may hold several. No index serves it. */
  uniform(value: Sql, type: ColumnType): Sql;
  /** A comparison that is right for every form which the column may hold, and uses its index if it can. */
  compared(column: Sql, type: ColumnType, comparison: (value: Sql) => Sql): Sql;
  /** A quicker test than comparing with each of many spans, if there is one. They are in order and apart. */
  withinMany?(column: Sql, spans: readonly Span[], type: ColumnType): Sql | undefined;
  /** Whether an array has a member. For a `list`, that is given as the ORM writes it there. */
  hasMember(array: Sql, member: string, members: Members): Sql;
  /** A value as it must be selected to reach JavaScript with all its digits. */
  exact(value: Sql, type: ColumnType): Sql;

  /** What the ORM has taken out of JSON, as a value of its own type. */
  fromJson(value: Sql, type: ColumnType): Sql;
  /** The value under `keys` in a document, or NULL if there is none of that type. */
  jsonAt(document: Sql, keys: readonly string[], type: ColumnType): Sql;

  hasOrder(type: ColumnType): boolean;
  /** An expression for which `order by` and `<` agree. */
  sortable(value: Sql, type: ColumnType): Sql;
  /** Where `order by` looks only at the start of a long value: whether a key's text is that long, and that start. */
  longKeys?: { isLong(text: string): boolean; startOf(value: Sql): Sql };
  /** `is null`, such that an index on the key and those after it is sought in both directions. */
  keyIsNull(value: Sql): Sql;
  /** A sort key as text that loses nothing. Cursors store it, so it is part of their format. */
  keyText(value: Sql, type: ColumnType): Sql;
  /** The value that `keyText` stands for, or `undefined` if it cannot have come from there. */
  keyValue(text: string, type: ColumnType): unknown;
  indexing: Indexing;
  periods: Periods;
  /** The type for which the database has refused to sort or group, if that is what the error says. */
  unorderedTypeIn?(error: DatabaseError): string | undefined;
  /** Whether the database refused a literal as no value of its type. */
  isBadLiteral(error: DatabaseError): boolean;
  /** Whether such a refusal may be about this text. */
  mayBlame(error: DatabaseError, text: string): boolean;
}
