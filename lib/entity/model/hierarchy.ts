import { type EntityMetadata, type EntityName, EntitySchema, type MetadataStorage } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';

/** The ORM's storage and the target of a relation may each have their own copy of an entity's metadata. */
export const isSameEntity = (one: EntityMetadata, other: EntityMetadata | undefined): boolean =>
  one.class === other?.class;

/** Whether `meta` is `entity` or extends it. `entity` may be an abstract class that has no table. */
export function descends(meta: EntityMetadata, entity: EntityName, storage: MetadataStorage): boolean {
  const wanted = classOrNameOf(entity);
  if (meta.class === wanted || meta.className === wanted) return true;
  if (typeof wanted === 'function' && meta.class?.prototype instanceof wanted) return true;
  if (!meta.extends) return false;
  const parent = meta.extends instanceof EntitySchema ? meta.extends.meta : storage.find(meta.extends);
  return classOrNameOf(meta.extends) === wanted || (parent !== undefined && descends(parent, entity, storage));
}

const classOrNameOf = (entity: EntityName): unknown =>
  entity instanceof EntitySchema ? (entity.meta.class ?? entity.meta.className) : entity;

const SUBCLASSES = new WeakMap<MetadataStorage, WeakMap<EntityMetadata, readonly EntityMetadata[]>>();

/** The subclasses of an entity, under single-table or table-per-type inheritance. */
export function subclassesOf(meta: EntityMetadata, storage: MetadataStorage): readonly EntityMetadata[] {
  if (!meta.root.inheritanceType) return [];
  const isSubclass = (other: EntityMetadata) =>
    !isSameEntity(other, meta) && other.root === meta.root && descends(other, meta.class, storage);
  const known = remembered(SUBCLASSES, storage, () => new WeakMap());
  return remembered(known, meta, () => [...storage.getAll().values()].filter(isSubclass));
}
