import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import { isPlainObject } from '../../core/params/values.js';
import { advice } from '../../core/suggestions.js';

/** Checks a condition in the ORM's notation against its entity. Returns the entities whose properties it tests. */
export function reachOfCondition(
  condition: unknown,
  meta: EntityMetadata,
  refuse: (problem: string) => never,
): EntityMetadata[] {
  if (Array.isArray(condition)) return condition.flatMap((item) => reachOfCondition(item, meta, refuse));
  if (!isPlainObject(condition)) return [];
  return Object.entries(condition).flatMap(([name, value]) => {
    if (hasUndefined(value)) refuse(`compares '${name}' with undefined; give it a value, or null`);
    if (name.startsWith('$')) return reachOfCondition(value, meta, refuse);
    const prop = meta.properties[name] ?? meta.root.properties[name];
    if (!prop) {
      const hint = advice(name, Object.keys(meta.properties));
      return refuse(`tests '${name}', which ${meta.className} does not have${hint}`);
    }
    const isFollowed = prop.targetMeta && prop.kind !== ReferenceKind.EMBEDDED && !prop.polymorphic;
    return [meta, ...(isFollowed ? reachOfCondition(value, prop.targetMeta as EntityMetadata, refuse) : [])];
  });
}

/** The ORM would read `undefined` as NULL. */
const hasUndefined = (value: unknown): boolean =>
  value === undefined ||
  (isPlainObject(value) && Object.entries(value).some(([name, inner]) => name.startsWith('$') && inner === undefined));
