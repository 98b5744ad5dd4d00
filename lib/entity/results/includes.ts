import { type EntityProperty, helper, Reference, ReferenceKind, type SqlEntityManager, Utils } from '@mikro-orm/sql';
import type { Erased } from '../../core/declarations/kinds.js';
import type { Tables } from '../sql/tables.js';

/** Loads the relations at `paths`, for all entities at once and under the request's global filters. */
export async function loadIncludes(
  entities: object[],
  paths: readonly string[],
  em: SqlEntityManager,
  { filters, schema }: Tables,
): Promise<void> {
  await em.populate(entities, paths as never, { filters: filters.options, schema } as never);
  if (em.config.get('forceUndefined')) return;
  for (const path of paths) markAbsent(entities, path.split('.'));
}

/** Where no row refers back, `em.populate` leaves the inverse side of a one-to-one relation as if it was not loaded. */
function markAbsent(entities: readonly Erased[], [name = '', ...rest]: readonly string[]): void {
  for (const entity of entities) {
    const prop: EntityProperty | undefined = helper(entity)?.__meta.properties[name];
    const value = entity[name];
    if (value === undefined && prop?.kind === ReferenceKind.ONE_TO_ONE && !prop.owner) entity[name] = null;
    if (!value || rest.length === 0) continue;
    markAbsent(Utils.isCollection(value) ? value.getItems(false) : [Reference.unwrapReference(value)], rest);
  }
}
