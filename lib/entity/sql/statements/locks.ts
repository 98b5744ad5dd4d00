// The SQL with which a bulk action tests rows as they are now, and not as they were before another writer's change.
// The conditions are read as text, because a block, a rule or the ORM may have written any of their subqueries.
import escapeRegExp from 'lodash/escapeRegExp.js';
import { QUOTED_WITH_ESCAPES } from '../../../builder/placeholders.js';
import { type Sql, sql, verbatim } from '../../expressions/fragment.js';
import type { Source } from '../source.js';
import type { Tables } from '../tables.js';

export const hasSubquery = (condition: Sql): boolean => /\bselect\b/i.test(condition.sql);

/** Whether SQL has the name of a table or a column. A name before a dot is an alias, and does not count. */
export const mentions = (text: string, name: string): boolean =>
  new RegExp(`(?<![\\w$])${escapeRegExp(name)}(?![\\w$]|\`?\\.)`, 'i').test(text);

const TOKENS = new RegExp(
  String.raw`${QUOTED_WITH_ESCAPES.source}|[()]|(?<![\w$.@])(?:select|union|intersect|except)(?![\w$])`,
  'gis',
);
const OWN_LOCK = /\b(?:for\s+(?:update|share)|lock\s+in\s+share\s+mode)\b[^()']*$/i;

/**
 * On MySQL and MariaDB, a select reads the latest rows only if that very select has a locking clause. Its subqueries
 * still read the transaction's snapshot. So each select in `part` gets a clause, whoever has written that select.
 */
export function readingLatest(part: Sql, { catalog }: Source): Sql {
  const { locks, forUpdate } = catalog.database.dialect;
  if (!locks || locks.snapshots) return part;
  // Two actions that shared a lock on the rows that both want to change would deadlock.
  const clauseOf = (select: string) => (mentions(select, catalog.meta.tableName) ? forUpdate : locks.forShare);
  const locking = (select: string) => (OWN_LOCK.test(select) ? select : select + clauseOf(select));
  /** For each open bracket, where its select starts in `text`. */
  const starts: (number | undefined)[] = [];
  const bracketed = `(${part.sql})`;
  let [text, read] = ['', 0];
  for (const { 0: token, index } of bracketed.matchAll(TOKENS)) {
    text += bracketed.slice(read, index);
    read = index + token.length;
    if (token === '(') starts.push(undefined);
    else if (/^select$/i.test(token)) starts[starts.length - 1] = text.length;
    else if (/^[)a-z]/i.test(token)) {
      const start = starts.pop();
      if (token !== ')') starts.push(undefined);
      if (start !== undefined) {
        const select = locking(text.slice(start));
        // Before `union`, a select with a locking clause needs brackets.
        text = text.slice(0, start) + (token === ')' ? select : `(${select}) `);
      }
    }
    text += token;
  }
  return verbatim((text + bracketed.slice(read)).slice(1, -1), part.params);
}

/** Locks rows without sending them. */
export const lockOnly = (from: Sql, clause: string, tables: Tables): Sql =>
  sql`select count(*) from ${tables.subquery(sql`select 1 ${from}${verbatim(clause)}`, '_locked')}`;
