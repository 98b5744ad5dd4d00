import type { EntityMetadata, EntityName, MetadataStorage } from '@mikro-orm/sql';
import pluralize from 'pluralize';
import { DeclarationError } from '../../core/errors.js';

/** `undefined` if the ORM lacks the entity. For a schema that it lacks, the ORM's `find` gives unfinished metadata. */
export function knownEntity(entity: EntityName, storage: MetadataStorage): EntityMetadata | undefined {
  if (typeof entity === 'string') return storage.getByClassName(entity, false);
  const meta = storage.find(entity);
  return meta && storage.has(meta.class) ? meta : undefined;
}

export function declaredEntity(entity: EntityName, storage: MetadataStorage, owner: string): EntityMetadata {
  const meta = knownEntity(entity, storage);
  if (meta) return meta;
  throw new DeclarationError(owner, `its entity is unknown to this ORM; add it to the ORM's 'entities'`);
}

/**
 * Finds an entity by the name of a query class: `UserQuery` and `UsersQuery` list `User`. If the name matches no
 * entity, the names of the superclasses are tried, up to but not including `base`.
 */
export function entityNamedBy(
  queryClass: { name: string },
  base: object,
  storage: MetadataStorage,
  owner: string,
): EntityMetadata {
  const isBelow = (named: object) => Object.prototype.isPrototypeOf.call(base, named);
  for (let named = queryClass; isBelow(named); named = Object.getPrototypeOf(named)) {
    const stem = named.name.replace(/(Query|Finder|Filterer|Filter)$/, '');
    const meta = storage.getByClassName(stem, false) ?? storage.getByClassName(pluralize.singular(stem), false);
    if (meta) return meta;
  }
  throw new DeclarationError(owner, 'it is named after no entity; declare one with this.entity(…)');
}
