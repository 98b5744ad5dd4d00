// Reads the to-one fields of sparse rows by joining their tables to the finished page. A subquery for each field would
// run once for each row, and also for each row that an offset skips.
import { listOf, type Sql, sql } from '../../expressions/fragment.js';
import { keyNames, type Link, type Path } from '../../model/paths.js';
import type { Slice, Source } from '../source.js';
import type { Tables } from '../tables.js';
import { type Statement, selectRows, toSql } from './select.js';

const PAGE = '_paged';

/** `columnOf` selects the value of the path at a position. The joins are used only where the database gains by them. */
export function selectPaths(
  source: Source,
  slice: Slice,
  paths: readonly Path[],
  columnOf: (value: Sql, position: number, tables: Tables) => Sql,
): Statement {
  const tables = source.newTables();
  const { isText } = source.traits;
  const mayJoin = tables.dialect.joinsToPage && (slice.order ? isText.inOtherOrder : isText.inOwnOrder);
  const [inner, outer]: [Sql[], Sql[]] = [[], []];
  const joins: { link: Link; owner: string; alias: string }[] = [];
  const joined = (owner: string, link: Link): string => {
    const known = joins.find((join) => join.link === link && join.owner === owner);
    const alias = known?.alias ?? tables.newAlias();
    if (!known) joins.push({ link, owner, alias });
    return alias;
  };

  for (const [position, whole] of paths.entries()) {
    const { links, column } = tables.shortened(whole);
    if (mayJoin && column.name !== undefined && links.length > 0 && links.every((link) => isJoinable(link, tables))) {
      outer.push(columnOf(tables.column(column, links.reduce(joined, PAGE)), position, tables));
    } else inner.push(columnOf(tables.valueAt(whole, source.alias), position, tables));
  }
  const keys = new Set(joins.flatMap(({ link, owner }) => (owner === PAGE ? link.from : [])));
  const rows = selectRows(source, tables, slice, [...inner, ...tables.names([...keys], source.alias)]);
  if (joins.length === 0) return rows;

  // A join may change the order of its rows, so the rows of the page are numbered first.
  const numbered = sql`select *, row_number() over () as _place from ${tables.subquery(toSql(rows), '_rows')}`;
  const related = joins.map(({ link, owner, alias }) => sql` left join ${tables.joined(link, owner, alias)}`);
  const from = sql`${tables.subquery(numbered, PAGE)}${listOf(related, '')}`;
  return sql`select ${tables.name(PAGE)}.*, ${listOf(outer)} from ${from} order by ${tables.name('_place', PAGE)}`;
}

/**
 * Only a join on the primary key is sure to repeat no row. An application's condition may name a column without its
 * table, and so needs a subquery of its own.
 */
const isJoinable = (link: Link, { visibility }: Tables): boolean =>
  link.kind === 'reference' &&
  String(link.to) === String(keyNames(link.target)) &&
  !link.relation?.where &&
  !link.relation?.formula &&
  visibility.ofRelated(link).every(({ tenant }) => tenant);
