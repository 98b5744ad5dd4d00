// What differs between the databases. `sql/dialects` has a record for each. No other module tests for a database.
import type { Platform } from '@mikro-orm/sql';
import type { Unit } from '../../core/params/periods.js';
import type { ClockShift } from '../columns/clock-shifts.js';
import type { ColumnType, Members } from '../columns/column-types.js';
import type { Span } from '../columns/spans.js';
import type { Sql } from '../expressions/fragment.js';
import type { Pattern } from '../expressions/patterns.js';

export interface Subquery {
  negated: boolean;
  /** Whether the test compares a unique column with one value, so that at most one related row can match. */
  isLookup: boolean;
  /** Whether the statement stops after a page of matches, or has to find them all. */
  stopsEarly: boolean;
}

/**
 * How a test for a related row is written. `exists`, `in` and `equals` give `exists (select …)`, `id in (select …)` and
 * `id = (select …)`. `row by row` is an `exists` that the planner cannot turn into a join.
 */
type Shape = 'exists' | 'row by row' | 'in' | 'equals';

/** How the text of one request is matched. */
export interface Matching {
  readonly ignoresAccents: boolean;
  /** The regular expressions that the request has used so far. PostgreSQL slows down if there are too many. */
  readonly regexes: Set<string>;
}

/** A database's own search by stems. `searches` spell the client's text, in the syntax of a search engine. */
export interface FullText {
  document(values: readonly Sql[], language: string, ignoresAccents: boolean): Sql;
  matches(document: Sql, searches: readonly string[], language: string): Sql;
  /** A whole number. A better match gives a greater number. */
  rank(document: Sql, searches: readonly string[], language: string): Sql;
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
  /** A column with an `expression` is indexed by that SQL. */
  readonly columns: readonly { readonly name: string; readonly type: ColumnType; readonly expression?: string }[];
  /** The SQL to index in place of the columns, if any. */
  readonly expression: string | undefined;
  /** The schema of the extension for trigrams, if it is installed. */
  readonly extensionSchema: string | undefined;
  quote(identifier: string): string;
}

export interface Indexing {
  /**
   * Selects a row for each column of each index, in order. `name`, `method` and `single` (unique) describe the index.
   * `part` is the column's name, or NULL if the index uses another collation. `direction` is NULL if the index cannot
   * give the column's order. `expression` is set if the index has an expression in place of a column.
   */
  list(table: string, schema?: string): Sql;
  /** Selects each `name` that is in use. Left out if the name of an index need only be unique within its table. */
  takenNames?(schema?: string): Sql;
  create(index: NewIndex): string;
  /** Whether the database itself appends a primary key of these types to the entries of every index. */
  endsInKey(key: readonly ColumnType[]): boolean;
  /** Whether an index stores the whole value, and not just its start. Only then can the index give an order. */
  indexesWhole(type: ColumnType): boolean;
  /** Whether a value may be too long for a B-tree index. The database would then refuse to store the row. */
  isUnbounded(type: ColumnType): boolean;
  /** Whether a part of an index may be an expression. */
  readonly takesExpressions: boolean;
  takesTrigrams(type: ColumnType): boolean;
  /** The expression whose trigrams serve a match that ignores accents. */
  unaccented?(value: Sql): Sql;
  /** `find` selects a row if the extension is available. `home` in that row is its schema, if it is installed. */
  trigrams?: { readonly find: Sql; readonly install: string };
}

/** How dates and timestamps fall into days, weeks, months, quarters and years. */
export interface Periods {
  /** A literal that is greater than the date 9999-12-31. */
  readonly afterLastDay: string;
  /** The zone on whose clock the database sees the timestamps of a column. */
  storedZone(type: ColumnType, platform: Platform): string;
  /** The start of a value's period, in any form that sorts. `shifts` is given for a timestamp, and not for a date. */
  startOf(value: Sql, type: ColumnType, unit: Unit, shifts?: readonly ClockShift[]): Sql;
  /** Converts a result of `startOf` to days since 1970. */
  dayOf(start: Sql): Sql;
}

/** The settings of a connection with which the server itself ends a statement that takes too long. */
export interface TimeSettings {
  /** Selects the name and the value of each of these settings that the server has. */
  readonly current: string;
  /** Whether the end of a transaction, or a rollback to a savepoint, undoes a change of the settings. */
  readonly endWithTransaction: boolean;
  valuesFor(milliseconds: number): Record<string, number>;
}

/** What a bulk action needs in order to test rows as they are now, on a database with several writers. */
export interface Locks {
  /** The clause that keeps others from changing the selected rows. */
  readonly forShare: string;
  /** The clause that takes the lock that an update takes. */
  readonly forNewValues: string;
  /** Set if a subquery reads a snapshot in any case. Otherwise a subquery with a locking clause reads the latest rows. */
  readonly snapshots?: {
    /** Whether the transaction keeps one snapshot for all its statements. */
    readonly isKept: Sql;
    /** Whether the user is allowed to lock rows of the table that has this quoted name. */
    mayLock(table: string): Sql;
    /** Whether the rows at two aliases have the same values. */
    isSameRow(one: Sql, other: Sql): Sql;
  };
}

/** How statements are run, and what their errors mean. */
interface Running {
  /** Whether two statements can run at once. */
  hasPool: boolean;
  timeSettings?: TimeSettings;
  /** A command to run in the transaction before a statement with many subqueries. */
  forManySubqueries?: string;
  /** The name of the type, if the error says that the database cannot sort or group by a type. */
  unorderedTypeIn?(error: DatabaseError): string | undefined;
  /**
   * Whether the statement removes accents, and has failed because the database is not encoded in Unicode. The failed
   * statement's text is read, because it may come from a builder, which keeps no facts about its conditions.
   */
  lacksUnicode?(error: DatabaseError, statement: string): boolean;
  /** Whether the database refused a literal as invalid for its type. */
  isBadLiteral(error: DatabaseError): boolean;
  /** Whether an error that passes `isBadLiteral` may be about this text. */
  mayBlame(error: DatabaseError, text: string): boolean;
}

/** Updates and deletes. */
interface Changing {
  /** Whether a writer locks the whole database, and not single rows. */
  hasOneWriter?: boolean;
  /** An update or a delete in a form whose rows the driver counts. `text` is the statement with its values. */
  counted?(change: Sql, text: string): Sql;
  /** The clause that locks the selected rows until the transaction ends. */
  forUpdate: string;
  locks?: Locks;
  /**
   * Whether an update or a delete must join a finished list of primary keys. MySQL refuses a subquery on the table that
   * is being changed. It also tests each row only after the cascades of earlier rows have run.
   */
  changesByJoin: boolean;
}

/** What the planner does with subqueries and indexes. */
interface Planning {
  /** The quickest form of a test for a related row. */
  shapeOf(subquery: Subquery): Shape;
  /** Whether `exists` and `not exists` run as hash joins, which are quicker than an aggregate for every row. */
  hashesSubqueries: boolean;
  /** Whether related fields are read quicker by joins to a finished page than by a subquery for each field. */
  joinsToPage?: boolean;
  /** Whether a count that computes an aggregate for every row is quicker if told to read in primary key order. */
  countsInKeyOrder: boolean;
  /** How many subqueries the planner may turn into joins. With more, planning takes longer than running them. */
  mostSemiJoins: number;
  /** Whether a subquery may run as a join whose repeats are dropped later. Two collections then multiply the rows. */
  multipliesRows: boolean;
  /** Wraps a test, so that the planner does not turn its subquery into a join. */
  unjoined(test: Sql): Sql;
  /** Wraps a restriction on related rows, so that the planner finds the rows by the relation and not by the tenant. */
  afterKeys?(restriction: Sql): Sql;
  /** The words after `as` that keep the planner from copying the rows of a common table, which would lose its indexes. */
  inlined: string;
  /** The SQL for the schema in which the database finds a table that is named without a schema. */
  currentSchema: string;
  indexing: Indexing;
}

/** Text operators and searches. */
interface Texts {
  /** Matches any spelling of one text, and ignores case. If `matching` ignores accents too, no pattern may have accents. */
  matches(text: Sql, patterns: readonly Pattern[], matching: Matching): Sql;
  /** Whether the text contains any of many words, in one test. `undefined` if a test for each word is better. */
  containsAny?(text: Sql, words: readonly (readonly Pattern[])[], matching: Matching): Sql | undefined;
  /** A text after any number of replacements, in their order. */
  replaced(text: Sql, swaps: readonly (readonly [from: string, to: string])[]): Sql;
  fullText?: FullText;
  asText(value: Sql): Sql;
  /** A text with its ASCII letters in lower case, for an equality that no collation loosens. */
  lowered(text: Sql): Sql;
  /** The text that a user would see of a value, for text operators and searches. */
  shown(value: Sql, type: ColumnType): Sql;
}

/** Orders and cursors. */
interface Ordering {
  /** Whether NULL sorts as if it were below every value. */
  nullsAreLowest: boolean;
  /** Whether `(a, b) > (1, 2)` seeks in an index. */
  seeksByRow: boolean;
  hasOrder(type: ColumnType): boolean;
  /** An expression for which `order by` and `<` agree. */
  sortable(value: Sql, type: ColumnType): Sql;
  /** A text that sorts and compares without regard to case. */
  caseless(text: Sql, type: ColumnType): Sql;
  /** Set if `order by` reads only the start of a long value. `isLong` tests a `keyText`, and `startOf` cuts a value. */
  longKeys?: {
    isLong(text: string): boolean;
    startOf(value: Sql): Sql;
    /** Whether `sortable` cuts every value of the type. */
    isAlwaysCut(type: ColumnType): boolean;
  };
  /** `is null` for a sort term, written so that an index on all sort terms can be searched in both directions. */
  keyIsNull(value: Sql): Sql;
  /** A sort value as text that loses nothing. Cursors store this text, so it is part of their format. */
  keyText(value: Sql, type: ColumnType): Sql;
  /** Turns a `keyText` back into a literal. Gives `undefined` for a text that `keyText` cannot have written. */
  keyValue(text: string, type: ColumnType): unknown;
}

/** All that differs between databases. The members here are about values: their types, literals and comparisons. */
export interface Dialect extends Running, Changing, Planning, Texts, Ordering {
  /** Whether a column accepts only values of its declared type. */
  hasStrictTypes: boolean;
  /** Whether the driver rounds integers above 2^53. */
  roundsBigInts: boolean;
  /** The greatest of two or more numbers. */
  greatest(values: readonly Sql[]): Sql;
  asDouble(value: Sql): Sql;
  /** The least and the greatest integer that may be compared with a column. */
  rangeOf(type: ColumnType): readonly [bigint, bigint];
  /** The pattern of the times that a column accepts beyond 00:00 to 23:59:59, such as `24:00`. */
  otherTimes(type: ColumnType): RegExp | undefined;
  /** The literal that equals a stored number or boolean. A four-byte float, for example, must be rounded. */
  literal(value: number | boolean, type: ColumnType): unknown;
  /** The literal for a timestamp. `microseconds` is empty, or the three digits after the milliseconds of `date`. */
  moment(date: Date, microseconds: string, type: ColumnType, platform: Platform): unknown;
  /** Gives a literal the SQL type of `value`, for a column whose kind is unknown. */
  typedLike(value: Sql, literal: unknown, type: ColumnType): unknown;
  /** Converts a value to the form that literals have, if its column may mix several forms. No index serves this. */
  uniform(value: Sql, type: ColumnType): Sql;
  /** Applies `comparison` correctly to every form that the column may store, with the column's index if possible. */
  compared(column: Sql, type: ColumnType, comparison: (value: Sql) => Sql): Sql;
  /** Tests a column against many spans, if the database has a quick form. The spans are sorted and do not overlap. */
  withinMany?(column: Sql, spans: readonly Span[], type: ColumnType): Sql | undefined;
  /** Whether the columns equal any of many rows of literals. `table` is the columns' table, with its alias. */
  isAmongRows(columns: readonly Sql[], rows: readonly Sql[], table: Sql): Sql;
  /** Whether an array has a member. For the form `list`, `member` is spelt as the ORM writes it into the list. */
  hasMember(array: Sql, member: string, members: Members): Sql;
  /** The text of an array without members, unless the array is JSON. */
  emptyArray: string;
  /** A value as it must be selected to reach JavaScript with all its digits. */
  exact(value: Sql, type: ColumnType): Sql;
  /** Casts a value that the ORM's SQL has extracted from JSON to the value's own type. */
  fromJson(value: Sql, type: ColumnType): Sql;
  /** The value at a path in a JSON document. NULL if the value is missing or of another type. */
  jsonAt(document: Sql, keys: readonly string[], type: ColumnType): Sql;
  periods: Periods;
}
