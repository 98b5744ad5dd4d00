import { type EntityMetadata, helper, ReferenceKind, type SqlEntityManager, Utils } from '@mikro-orm/sql';
import { setAsLoaded } from '../../builder/orm-entities.js';
import { unwrapped } from '../model/entity-keys.js';
import type { Row } from '../running/runner.js';

/**
 * Makes an entity of each row. A NULL on the inverse side of a one-to-one relation is not merged into a loaded entity,
 * because the related row may only be hidden. The NULL would unlink the two entities, and the next flush would write
 * that change.
 */
export function entitiesOf(
  rows: readonly Row[],
  meta: EntityMetadata,
  make: (row: Row) => object,
  em: SqlEntityManager,
): object[] {
  const inverses = meta.relations.filter(({ kind, owner }) => kind === ReferenceKind.ONE_TO_ONE && !owner);
  if (inverses.length === 0) return rows.map((row) => make(row));
  return rows.map((row) => {
    const absent = inverses.map(({ name }) => name).filter((name) => row[name] === null);
    const entity = make(
      absent.length > 0 ? Object.fromEntries(Object.entries(row).filter(([name]) => !absent.includes(name))) : row,
    );
    for (const name of em.config.get('forceUndefined') ? [] : absent) {
      if (Reflect.get(entity, name) === undefined) setAsLoaded(entity, name, null);
    }
    return entity;
  });
}

/** The entities or embeddables that are in a property now. Nothing is loaded. */
export function relatedTo(owner: object, name: string): object[] {
  const value = unwrapped(Reflect.get(owner, name));
  if (Utils.isCollection<object>(value)) return value.getItems(false);
  return (Array.isArray(value) ? value : [value]).filter((item) => item && helper(item));
}
