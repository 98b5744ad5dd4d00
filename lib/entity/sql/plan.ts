// The plan of a list: what the built-in stages have decided, as plain values. Statements are written from the plan. It
// is replayed into a builder only if the application's code asks for the scope.
import type { Collection, SqlEntityManager } from '@mikro-orm/sql';
import { allOf, type Sql } from '../expressions/fragment.js';
import type { Catalog } from '../model/catalog.js';
import type { Filter } from '../request/filters/conditions.js';
import { referencesVisible } from '../visibility/references.js';
import type { Visibility } from '../visibility/visibility.js';
import { isInCollection } from './collection-scope.js';
import { type Purpose, writeFilters } from './filters.js';
import type { Ordering } from './keys.js';
import type { Listed } from './listed.js';
import { Tables } from './tables.js';

export interface ListPlan {
  readonly em: SqlEntityManager;
  readonly catalog: Catalog;
  /** The catalogs of all composed classes, each of which may have links of its own. */
  readonly composed: readonly { readonly catalog: Catalog }[];
  readonly visibility: Visibility;
  /** A row must meet all of these. */
  readonly narrowings: Narrowing[];
  /** The last order that a stage has asked for. */
  ordering: Ordering | undefined;
  /** Set once the tenant, the rules and the global filters have been asked. */
  restricted: { readonly schema: string | undefined; readonly hidesRows: boolean } | undefined;
}

/** The rows that this caller may see. `written` is their condition in one schema, unless a global filter was pending. */
interface Visible {
  readonly written: { readonly schema: string | undefined; readonly condition: Sql } | undefined;
}

export type Narrowing = Visible | { readonly filters: readonly Filter[] } | { readonly itemsOf: Collection<object> };

export const tablesFor = ({ em, catalog, visibility }: ListPlan, schema: string | undefined): Tables =>
  new Tables(em, catalog.database, schema, visibility, catalog.meta);

/**
 * Limits the plan to the rows that this caller may see, and returns the new narrowing. If no row is hidden, nothing is
 * added, which leaves a later block free to select from something else.
 */
export function restrictPlan(plan: ListPlan, { alias, schema }: Listed): Narrowing | undefined {
  const { restricted, visibility } = plan;
  // A global filter that gave no condition may still have one for another schema.
  if (restricted && (restricted.hidesRows || restricted.schema === schema)) return undefined;
  visibility.filters?.useSchema(schema);
  const conditions = isVisible(plan.catalog, alias, tablesFor(plan, schema));
  plan.restricted = { schema, hidesRows: conditions.length > 0 };
  if (conditions.length === 0) return undefined;
  const narrowing = { written: visibility.isWaiting ? undefined : { schema, condition: allOf(conditions) } };
  plan.narrowings.push(narrowing);
  return narrowing;
}

const isVisible = (catalog: Catalog, alias: string, tables: Tables): Sql[] => [
  ...tables.meets(tables.visibility.ofListed(catalog.meta), catalog.meta, alias),
  ...referencesVisible(catalog, alias, tables),
];

/** `undefined` if a statement with this purpose needs no such condition. */
export function writeNarrowing(
  narrowing: Narrowing,
  { catalog }: ListPlan,
  listed: Listed,
  tables: Tables,
  purpose: Purpose,
): Sql | undefined {
  if ('filters' in narrowing) return writeFilters(narrowing.filters, listed, tables, purpose);
  if ('itemsOf' in narrowing) return isInCollection(narrowing.itemsOf, listed.alias, tables);
  const { written } = narrowing;
  return written && written.schema === tables.schema
    ? written.condition
    : allOf(isVisible(catalog, listed.alias, tables));
}
