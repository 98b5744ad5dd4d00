// Compares the needed indexes with the database's indexes, and writes the SQL for the missing indexes.
import groupBy from 'lodash/groupBy.js';
import { groupsOf } from '../../builder/fence.js';
import type { Builder } from '../../builder/orm-internals.js';
import { columnTypeOf } from '../columns/column-types.js';
import type { IndexMethod } from '../dialects/dialect.js';
import type { Sql } from '../expressions/fragment.js';
import { columnNamed, keyNames, primaryColumns } from '../model/paths.js';
import type { Participant } from '../participant.js';
import type { Names } from '../sql/names.js';
import { tablesFor } from '../sql/plan.js';
import { type Need, Needs } from './needs.js';
import { pinnedBy } from './pinned-columns.js';

export interface IndexAdvice {
  /** One statement, for a migration. */
  sql: string;
  /** The requests that the index serves. */
  reason: string;
}

interface Index {
  readonly name: string;
  /** `null` if the index is partial, or of a kind that the library's statements cannot use. */
  readonly method: IndexMethod | null;
  /** An expression is listed as its `outlineOf`. A part that the library's statements cannot use is `null`. */
  readonly columns: readonly (string | null)[];
  /** For each column, `asc`, `desc`, or `null` if the index cannot give its order. Left out if all ascend. */
  readonly directions?: readonly (string | null)[];
  readonly isUnique: boolean;
}

interface Advised extends Index {
  readonly need: Need;
  readonly requests: Set<string>;
}

interface ListedColumn {
  name: string;
  method: IndexMethod | null;
  part: string | null;
  expression?: string | null;
  direction: string | null;
  single: unknown;
}

const LIST = new Intl.ListFormat('en-GB');

/** `scope` is the scope of a request without params. It is `undefined` if the class refuses such a request. */
export function advise(participant: Participant, scope: Builder | undefined): Promise<IndexAdvice[]> {
  const { offering, catalog, plan, request, listed } = participant;
  const { visibility } = plan;
  const tables = tablesFor(plan, listed.schema);
  const ofScope = scope ? groupsOf(scope).map((condition) => ({ condition })) : [];
  const pinned = pinnedBy([...visibility.ofListed(catalog.meta), ...ofScope], catalog.meta, scope?.alias);
  return adviceFor(new Needs(offering, catalog, tables, pinned, request.order?.sorts ?? []).all, tables);
}

async function adviceFor(needs: readonly Need[], names: Names): Promise<IndexAdvice[]> {
  const { indexing } = names.database.dialect;
  const read = <Row extends object>({ sql, params }: Sql) => names.em.execute<Row[]>(sql, [...params]);
  const wantsTrigrams = needs.some(({ method }) => method === 'trigrams');
  const [extension] =
    wantsTrigrams && indexing.trigrams ? await read<{ home: string | null }>(indexing.trigrams.find) : [];
  const possible = needs.filter(({ method }) => method !== 'trigrams' || extension).map(withOutlines);

  const advised: Advised[] = [];
  for (const ofTable of Object.values(groupBy(possible, ({ table }) => names.qualified(table).join('.')))) {
    const [table, schema] = names.qualified((ofTable[0] as Need).table);
    const existing = indexesIn(await read<ListedColumn>(indexing.list(table, schema)));
    const others = indexing.takenNames
      ? [...(await read<Pick<Index, 'name'>>(indexing.takenNames(schema))), ...advised]
      : [];
    advised.push(...missing(ofTable, existing, others, names));
  }
  const advice = advised.map((index) => written(index, names, extension?.home ?? undefined));
  if (!indexing.trigrams || extension?.home || !advised.some(({ method }) => method === 'trigrams')) return advice;
  const reason = 'Makes the trigram indexes for matching text possible.';
  return [{ sql: indexing.trigrams.install, reason }, ...advice];
}

/** What is left of an expression without the brackets, quotes and casts that the database adds when it stores one. */
const outlineOf = (expression: string): string =>
  expression
    .toLowerCase()
    .replace(/(::| as )(text|character varying|regconfig|tsvector)\b|\bcast\(|collate "default"|[\s()"'`]/g, '');

/** Spells the term of a sort that ignores case as `indexesIn` spells it. */
function withOutlines(need: Need): Need {
  const spelt = (part: string) => (part === need.caseless?.term ? outlineOf(part) : part);
  return { ...need, columns: need.columns.map(spelt), best: need.best.map(spelt) };
}

const caselessAt = ({ caseless }: Need, part: string) =>
  caseless && part === outlineOf(caseless.term) ? caseless : undefined;

const indexesIn = (listed: readonly ListedColumn[]): Index[] =>
  Object.values(groupBy(listed, ({ name }) => `index ${name}`)).map((parts) => {
    const [{ name, method, single }] = parts as [ListedColumn];
    const columns = parts.map(({ part, expression }) => (expression ? outlineOf(expression) : part));
    const directions = parts.map(({ direction }) => direction);
    return { name, method, columns, directions, isUnique: Boolean(Number(single)) };
  });

/** An index with many columns may also serve a need for fewer columns, so the longest needs come first. */
function missing(
  needs: readonly Need[],
  existing: readonly Index[],
  others: readonly Pick<Index, 'name'>[],
  names: Names,
): Advised[] {
  const advised: Advised[] = [];
  for (const need of needs.toSorted((one, other) => other.best.length - one.best.length)) {
    const key = primaryColumns(need.table);
    const { endsInKey } = names.database.dialect.indexing;
    const hidden = endsInKey(key.map(({ prop }) => columnTypeOf(prop))) ? keyNames(need.table) : [];
    if (existing.some((index) => serves(index, need, hidden))) continue;
    const known = advised.find((index) => serves(index, need, hidden));
    if (known) known.requests.add(need.serves);
    else {
      const isHidden = hidden.length > 0 && String(need.best.slice(-hidden.length)) === String(hidden);
      const columns = isHidden && need.best.length > hidden.length ? need.best.slice(0, -hidden.length) : need.best;
      const name = freeName(need, columns, [...existing, ...others, ...advised], names);
      const parts = need.expression ? [outlineOf(need.expression)] : columns;
      const requests = new Set([need.serves]);
      advised.push({ name, method: need.method, columns: parts, isUnique: false, need, requests });
    }
  }
  return advised;
}

/** `hidden` is the primary key if the database appends it to every index entry, and empty otherwise. */
function serves(index: Index, need: Need, hidden: readonly string[]): boolean {
  const { method, pinned, columns, expression, isForOrder } = need;
  if (method !== 'tree' && method !== 'equality') {
    const part = expression ? outlineOf(expression) : (columns[0] as string);
    return index.method === method && index.columns.includes(part);
  }
  if (index.method !== 'tree' && index.method !== method) return false;
  const isPinned = (name: string | null) => name !== null && pinned.includes(name);
  // A unique index on pinned columns leaves at most one row, which needs no other index.
  if (index.isUnique && index.columns.every(isPinned)) return true;

  const entry = [...index.columns, ...hidden.filter((name) => !index.columns.includes(name))];
  const leading = entry.findIndex((name) => !isPinned(name));
  const following = entry.filter((name) => !isPinned(name));
  const pinnedCount = leading < 0 ? entry.length : leading;
  if (!isForOrder) {
    if (columns.length === 0) return pinnedCount > 0;
    return following.length > 0 && columns.includes(following[0] as string);
  }
  // A unique index has no ties, so the columns that would break ties need not follow.
  const ordered = index.isUnique ? columns.slice(0, Math.max(1, following.length)) : columns;
  // An index can be read backwards, but that reverses all its columns together.
  const directionOf = (name: string) =>
    index.directions && index.columns.includes(name) ? index.directions[index.columns.indexOf(name)] : 'asc';
  const directions = new Set([...ordered, ...(index.isUnique ? [] : hidden)].map(directionOf));
  const isInOrder = directions.size <= 1 && !directions.has(null);
  return isInOrder && pinnedCount === pinned.length && ordered.every((name, at) => following[at] === name);
}

/** The name that the ORM would give the index, so that declaring the index on the entity later changes nothing. */
function freeName(need: Need, columns: readonly string[], taken: readonly Pick<Index, 'name'>[], names: Names): string {
  const { table, method, expression } = need;
  const parts = columns.map((part) => (caselessAt(need, part) ? `${need.caseless?.column}_caseless` : part));
  if (expression && method === 'trigrams') parts.push('unaccented');
  if (method !== 'tree') parts.push(method);
  // `user.role_name` and `user_role.name` would give the same index name, and both may be advised before either is
  // created. So the table with the shorter name gets a suffix.
  const { takenNames } = names.database.dialect.indexing;
  const longer = [...names.em.getMetadata().getAll().values()].filter(({ tableName }) =>
    tableName?.startsWith(`${table.tableName}_`),
  );
  const isContested =
    takenNames && longer.some(({ tableName }) => [table.tableName, ...parts].join('_').startsWith(`${tableName}_`));
  if (isContested) parts.push('1');
  for (let attempt = 1; ; attempt += 1) {
    const numbered = attempt > 1 ? [...parts, String(attempt)] : parts;
    const name = names.database.platform.getIndexName(table.tableName, numbered, 'index');
    if (!taken.some((index) => index.name === name)) return name;
  }
}

function written({ name, columns, need, requests }: Advised, names: Names, home: string | undefined): IndexAdvice {
  const { platform, dialect } = names.database;
  const { table, method, expression } = need;
  const typed = (part: string) => {
    const { column = part, term } = caselessAt(need, part) ?? {};
    return { name: column, type: columnTypeOf(columnNamed(table, column).prop), ...(term && { expression: term }) };
  };
  const stored = expression ? [] : (columns as string[]).map(typed);
  const statement = dialect.indexing.create({
    name,
    table: names.qualified(table),
    method,
    expression,
    columns: stored,
    extensionSchema: home,
    quote: (identifier) => platform.quoteIdentifier(identifier),
  });
  const isFragile = method === 'tree' && stored.some(({ type }) => dialect.indexing.isUnbounded(type));
  const caveat = isFragile ? ' Such an index refuses a value of more than about 2,700 bytes.' : '';
  return { sql: statement, reason: `Serves ${LIST.format(requests)}.${caveat}` };
}
