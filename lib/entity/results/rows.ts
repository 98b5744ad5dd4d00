import type { EntityData, SqlEntityManager } from '@mikro-orm/sql';
import uniqBy from 'lodash/uniqBy.js';
import { type Builder, entitiesOf, executeAs, stateOf } from '../../builder/orm-internals.js';
import { mendPlaceholders } from '../../builder/placeholders.js';
import type { Erased } from '../../core/declarations/kinds.js';
import type { Listing } from '../listing.js';
import { type Sql, sql, verbatim } from '../schema/fragment.js';
import { alsoSelect, isGrouped, repeatsRows } from '../sql/builders.js';
import { loadIncludes } from './includes.js';
import { plainFromEntity, plainMapperOf } from './plain.js';

/** By property name, but not yet converted. */
export type Row = Record<string, unknown>;

export interface Loading {
  readonly includes: readonly string[];
  readonly plain: boolean;
}

/** Runs the builder, which is spent afterwards. */
export async function fetchRows(builder: Builder, listing: Listing): Promise<Row[]> {
  selectBigIntsAsText(builder, listing);
  const isRepeated = repeatsRows(builder) && !isGrouped(builder);
  const rows: Row[] = await builder.execute('all', true);
  const { primaryKeys } = builder.mainAlias.meta;
  return isRepeated && primaryKeys.length > 0
    ? uniqBy(rows, (row) => JSON.stringify(primaryKeys.map((key) => row[key])))
    : rows;
}

/** `builder` is one that the rows came from. */
export async function toItems(
  rows: Row[],
  builder: Builder,
  listing: Listing,
  loading: Loading,
  em = listing.em,
): Promise<object[]> {
  const { includes, plain } = loading;
  const { populate } = stateOf(builder);
  const { meta } = builder.mainAlias;
  const mapper = plain && includes.length + populate.length === 0 && plainMapperOf(meta, em);
  if (mapper) return rows.map(mapper);

  // Entities that only pass through stay out of the caller's identity map.
  const manager = plain || em.config.get('disableIdentityMap') ? scratchOf(em) : em;
  const entities = await entitiesOf(builder, rows as EntityData<object>[], manager);
  if (includes.length > 0) await loadIncludes(entities, includes, manager, listing.writers.tables);
  return plain ? entities.map((entity) => plainFromEntity(entity, [...includes, ...joinedPaths(populate)])) : entities;
}

/** A fork that nobody else holds. It keeps an identity map whatever is configured: `em.populate` fills references there. */
export function scratchOf(em: SqlEntityManager): SqlEntityManager {
  const scratch: Erased = em.fork({ keepTransactionContext: true, disableContextResolution: true });
  for (const method of em.config.get('disableIdentityMap') ? ['find', 'map'] : []) {
    const original = scratch[method].bind(scratch);
    scratch[method] = (entity: unknown, input: unknown, options?: object) =>
      original(entity, input, { ...options, disableIdentityMap: false });
  }
  return scratch;
}

/** Runs SQL that was written around a builder's. */
export const runAs = (builder: Builder, statement: Sql): Promise<Row[]> =>
  executeAs(builder, mendPlaceholders(statement, builder));

export function subquery(builder: Builder) {
  const { sql: text, params } = builder.toQuery();
  return verbatim(text, params);
}

/** Of two columns with one name, the driver keeps the later. */
function selectBigIntsAsText(builder: Builder, { catalog, writers: { tables } }: Listing): void {
  const { fields = ['*'] } = stateOf(builder);
  if (catalog.roundedColumns.length === 0 || !fields.some((field) => field === '*' || field === `${builder.alias}.*`))
    return;
  const asText = (name: string) => catalog.database.dialect.asText(tables.name(`${builder.alias}.${name}`));
  alsoSelect(
    builder,
    catalog.roundedColumns.map((name) => sql`${asText(name)} as ${tables.name(name)}`),
  );
}

function joinedPaths(hints: readonly unknown[]): string[] {
  return (hints as { field: string; children?: unknown[] }[])
    .filter(({ field }) => !field.includes(':'))
    .flatMap(({ field, children = [] }) => [field, ...joinedPaths(children).map((path) => `${field}.${path}`)]);
}
