import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import camelCase from 'lodash/camelCase.js';
import memoize from 'lodash/memoize.js';
import pluralize from 'pluralize';
import type { Relation, Resource } from '../../protocols/shape.js';

const TO_MANY: readonly ReferenceKind[] = [ReferenceKind.ONE_TO_MANY, ReferenceKind.MANY_TO_MANY];

/** `invoiceLines` for `InvoiceLine`. Entities that inherit from one another share their keys, and so their type. */
export const resourceTypeOf = (meta: EntityMetadata): string => pluralize(camelCase(meta.root.className));

/** How a protocol's writer finds the keys and the relations in the serialised rows of an entity, but for `values`. */
export function resourceOf(meta: EntityMetadata, values?: ReadonlySet<string>): Resource {
  const relation = memoize((member: string): Relation | undefined => {
    if (values?.has(member)) return undefined;
    const named = propertiesOf(meta).filter((one) => one.name === member || one.serializedName === member);
    const [prop] = named;
    // A serialised row does not tell its class, so subclasses that share a name must agree on where the name leads.
    const isLikeFirst = ({ kind, targetMeta }: EntityProperty) =>
      kind === prop?.kind && targetMeta?.root.class === prop.targetMeta?.root.class;
    if (!prop?.targetMeta || !isWrittenAsKey(prop) || !named.every(isLikeFirst)) return undefined;
    return { property: prop.name, target: resourceOf(prop.targetMeta), isMany: TO_MANY.includes(prop.kind) };
  });
  // A virtual entity need not have a primary key.
  const keys = meta.primaryKeys.length > 0 ? meta.getPrimaryProps() : meta.props.filter(({ name }) => name === 'id');
  // An entity writes a property under its `serializedName`, and a plain row under its own.
  const keysIn = (row: object) =>
    keys.map(({ name, serializedName }) => (name in row ? name : (serializedName ?? name)));
  return { type: resourceTypeOf(meta), entity: meta.root.class, keysIn, relation };
}

/** The properties that a row may have, since it may belong to a subclass. The root of a single table has those of all. */
export function propertiesOf(meta: EntityMetadata): EntityProperty[] {
  const inRoot =
    meta.root.inheritanceType === 'sti' ? meta.root.props.filter(({ name }) => !(name in meta.properties)) : [];
  return [...meta.props, ...inRoot, ...(meta.tptChildren ?? []).flatMap(propertiesOf)];
}

/** Any other relation is a value like a column's, since what a row holds of it does not tell which row it leads to. */
const isWrittenAsKey = (prop: EntityProperty): boolean =>
  prop.kind !== ReferenceKind.EMBEDDED && !prop.serializer && !prop.polymorphic && !prop.targetKey;
