// Makes entities of rows and fills their relations, through MikroORM's private members.
import type { EntityMetadata, SqlEntityManager } from '@mikro-orm/sql';
import { type Builder, opened } from './orm-internals.js';

/** The metadata of an entity or of an embeddable. */
export const metaOf = (entity: object): EntityMetadata => opened(entity).__helper?.__meta;
export const managerOfEntity = (entity: object): SqlEntityManager | undefined => opened(entity).__helper.__em;
/** Where the ORM keeps the context, as `root`, while an entity is being serialised. */
export const slotOf = (entity: object): { root?: unknown } => opened(entity).__helper.__serializationContext;

/** Makes an entity of each mapped row in `em`, as `em.find` does. Call `announceLoaded` afterwards to fire `onLoad`. */
export function entityMaker(meta: EntityMetadata, em: SqlEntityManager, schema = em.schema): (row: object) => object {
  const factory = opened(em).getEntityFactory();
  const options = { merge: true, convertCustomTypes: true, schema };
  return (row) => factory.create(meta.class, row, options);
}

/** Like `entityMaker`, for the rows of a builder that also selects joined relations. */
export function joinedEntityMaker(builder: Builder, em: SqlEntityManager): (row: object) => object {
  const mapping = Object.assign(opened(builder), { em });
  return (row) => mapping.mapResults([row])[0];
}

export const announceLoaded = (em: SqlEntityManager): Promise<void> => opened(em.getUnitOfWork()).dispatchOnLoadEvent();

/** Replaces the items of a collection, and leaves nothing to flush. */
export function fillCollection(collection: object, items: readonly object[], isPartial: boolean): void {
  opened(collection).hydrate(items, true, isPartial);
}

/** Gives an entity a new collection that is not loaded. `type` is the ORM's `Collection`, which the core cannot import. */
export const newCollection = (owner: object, name: string, type: object): object =>
  opened(type).create(owner, name, undefined, false);

/** Makes an entity include the relations in the populate `hints` when the entity is serialised. */
export const markPopulated = (entity: object, hints: readonly object[]): void =>
  opened(entity).__helper.setSerializationContext({ populate: hints });

/** Sets a to-one property as if the entity had been loaded with that value, so that a flush writes nothing. */
export function setAsLoaded(entity: object, name: string, value: object | null | undefined): void {
  const wrapped = opened(entity).__helper;
  // Bypass the setter, which would change the other side of the relation too.
  if (wrapped && Object.hasOwn(wrapped.__data, name)) wrapped.__data[name] = value;
  else opened(entity)[name] = value;
  if (!value && wrapped?.__originalEntityData?.[name] !== undefined) wrapped.__originalEntityData[name] = null;
  wrapped?.__loadedProperties.add(name);
}
