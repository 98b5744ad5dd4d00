import { type EntityMetadata, EventType, helper, ReferenceKind, type SqlEntityManager, Utils } from '@mikro-orm/sql';
import { setAsLoaded } from '../../builder/orm-entities.js';
import { unwrapped } from '../model/entity-keys.js';
import { subclassesOf } from '../model/hierarchy.js';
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

/** Whether a hook or a subscriber may change an entity as it is loaded. */
export function hasLoadHooks(meta: EntityMetadata, em: SqlEntityManager): boolean {
  const events = em.getEventManager();
  const isHeard = (one: EntityMetadata) =>
    events.hasListeners(EventType.onLoad, one) || events.hasListeners(EventType.onInit, one);
  return isHeard(meta) || subclassesOf(meta, em.getMetadata()).some(isHeard);
}

/** A private fork of the entity manager. It always keeps an identity map, because includes fill references there. */
export function scratchOf(em: SqlEntityManager): SqlEntityManager {
  const scratch = em.fork({ keepTransactionContext: true, disableContextResolution: true });
  if (!em.config.get('disableIdentityMap')) return scratch;
  const map = scratch.map.bind(scratch);
  const keeping = (...[entity, row, options]: Parameters<typeof map>) =>
    map(entity, row, { ...options, ...{ disableIdentityMap: false } });
  return Object.assign(scratch, { map: keeping });
}

/** The entities or embeddables that are in a property now. Nothing is loaded. */
export function relatedTo(owner: object, name: string): object[] {
  const value = unwrapped(Reflect.get(owner, name));
  if (Utils.isCollection<object>(value)) return value.getItems(false);
  return (Array.isArray(value) ? value : [value]).filter((item) => item && helper(item));
}
