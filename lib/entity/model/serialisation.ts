// Which properties MikroORM writes when it serialises an entity. Plain rows, sparse rows and OpenAPI do the same.
import type { EntityProperty } from '@mikro-orm/sql';
import { converterOf } from '../columns/custom-types.js';

/** The ORM takes a name such as `_token` for private. The flattened copy of an embedded property has a prefix. */
const isPrivate = ({ name, embedded, primary, accessor, getter }: EntityProperty): boolean =>
  (embedded?.[1] ?? name).startsWith('_') && !primary && !accessor && !getter;

/** With `hydrate: false` the column is read, but its value never reaches the entity. */
export const isNeverLoaded = ({ hydrate, getter, inherited }: EntityProperty): boolean =>
  hydrate === false && !getter && !inherited;

/** `isOfEmbeddable` is false for an entity, which lists the columns of its embeddables among its own properties. */
export const isSerialised = (prop: EntityProperty, isOfEmbeddable = false): boolean =>
  !prop.hidden && !isPrivate(prop) && (isOfEmbeddable || (!prop.embedded && prop.userDefined !== false));

/** The first property inside an array of embeddables that the entity would not send as its JSON column stores it. */
export function unlikeStoredIn({ embeddedProps = {} }: EntityProperty): EntityProperty | undefined {
  const isAsStored = (prop: EntityProperty) =>
    isSerialised(prop, true) && !prop.serializer && !converterOf(prop) && prop.fieldNames[0] === prop.embedded?.[1];
  const members = Object.values(embeddedProps);
  return members.find((prop) => !isAsStored(prop)) ?? members.map(unlikeStoredIn).find(Boolean);
}
