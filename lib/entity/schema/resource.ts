import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import camelCase from 'lodash/camelCase.js';
import pluralize from 'pluralize';
import type { Relation, Resource } from '../../protocols/shape.js';

const TO_MANY: readonly ReferenceKind[] = [ReferenceKind.ONE_TO_MANY, ReferenceKind.MANY_TO_MANY];

/** `invoiceLines` for `InvoiceLine`. Entities that inherit from one another share their keys, and so their type. */
export const resourceTypeOf = (meta: EntityMetadata): string => pluralize(camelCase(meta.root.className));

/** How a protocol's writer finds the keys and the relations in the serialised rows of an entity, but for `values`. */
export function resourceOf(meta: EntityMetadata, values?: ReadonlySet<string>): Resource {
  const relations = new Map<string, Relation>();
  const relation = (member: string): Relation | undefined => {
    const known = relations.get(member);
    if (known || values?.has(member)) return known;
    const prop = meta.relations.find((one) => one.name === member || one.serializedName === member);
    if (!prop?.targetMeta || !isWrittenAsKey(prop)) return undefined;
    const found = { property: prop.name, target: resourceOf(prop.targetMeta), isMany: TO_MANY.includes(prop.kind) };
    relations.set(member, found);
    return found;
  };
  // An entity writes a property under its `serializedName`, and a plain row under its own.
  const keysIn = (row: object) =>
    meta.getPrimaryProps().map(({ name, serializedName }) => (name in row ? name : (serializedName ?? name)));
  return { type: resourceTypeOf(meta), keysIn, relation };
}

/** Any other relation is a value like a column's, since what a row holds of it does not tell which row it leads to. */
const isWrittenAsKey = (prop: EntityProperty): boolean =>
  prop.kind !== ReferenceKind.EMBEDDED && !prop.serializer && !prop.polymorphic && !prop.targetKey;
