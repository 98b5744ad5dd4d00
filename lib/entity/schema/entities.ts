import type { EntityMetadata, EntityName, MetadataStorage } from '@mikro-orm/sql';
import pluralize from 'pluralize';
import { DeclarationError } from '../../core/errors.js';

/** Per ORM and query class. */
const FOUND = new WeakMap<MetadataStorage, WeakMap<object, EntityMetadata>>();

export function declaredEntity(entity: EntityName, storage: MetadataStorage, owner: string): EntityMetadata {
  const meta = typeof entity === 'string' ? storage.getByClassName(entity, false) : storage.find(entity);
  if (meta) return meta;
  throw new DeclarationError(owner, `its entity is unknown to this ORM; add it to the ORM's 'entities'`);
}

/**
 * `UserQuery` and `UsersQuery` list `User`, and so do their subclasses, unless named after another entity. The names
 * of `base` and the classes above it do not count.
 */
export function entityNamedBy(
  queryClass: { name: string },
  base: object,
  storage: MetadataStorage,
  owner: string,
): EntityMetadata {
  const found = FOUND.get(storage) ?? new WeakMap();
  if (found.has(queryClass)) return found.get(queryClass) as EntityMetadata;

  const isBelow = (named: object) => Object.prototype.isPrototypeOf.call(base, named);
  for (let named = queryClass; isBelow(named); named = Object.getPrototypeOf(named)) {
    const stem = named.name.replace(/(Query|Finder|Filterer|Filter)$/, '');
    const meta = storage.getByClassName(stem, false) ?? storage.getByClassName(pluralize.singular(stem), false);
    if (!meta) continue;
    FOUND.set(storage, found.set(queryClass, meta));
    return meta;
  }
  throw new DeclarationError(owner, 'it is named after no entity; declare one with this.entity(…)');
}
