import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import camelCase from 'lodash/camelCase.js';
import memoize from 'lodash/memoize.js';
import pluralize from 'pluralize';
import type { Relation, Resource } from '../../protocols/shape.js';
import { NO_LINKS } from './paths.js';
import { isCollection } from './relations.js';

/** `invoiceLines` for `InvoiceLine`. The entities of a hierarchy share their primary keys, so they share one type. */
export const resourceTypeOf = (meta: EntityMetadata): string => pluralize(camelCase(meta.root.className));

/** Tells a protocol where a serialised row has its primary key and relations. Names in `values` are no relations. */
export function resourceOf(meta: EntityMetadata, values?: ReadonlySet<string>, linked = NO_LINKS): Resource {
  const relation = memoize((member: string): Relation | undefined => {
    if (values?.has(member)) return undefined;
    const declared = linked(meta).get(member)?.relation;
    const named = declared
      ? [declared]
      : propertiesOf(meta).filter((one) => one.name === member || one.serializedName === member);
    const [prop] = named;
    // A serialised row does not tell its class, so subclasses that share a name must agree on where the name leads.
    const isLikeFirst = ({ kind, targetMeta }: EntityProperty) =>
      kind === prop?.kind && targetMeta?.root.class === prop.targetMeta?.root.class;
    if (!prop?.targetMeta || !isWrittenAsKey(prop) || !named.every(isLikeFirst)) return undefined;
    return { property: prop.name, target: resourceOf(prop.targetMeta, undefined, linked), isMany: isCollection(prop) };
  });
  // A virtual entity need not have a primary key.
  const keys = meta.primaryKeys.length > 0 ? meta.getPrimaryProps() : meta.props.filter(({ name }) => name === 'id');
  // An entity has a property under its `serializedName`. A plain row has it under the property's own name.
  const keysIn = (row: object) =>
    keys.map(({ name, serializedName }) => (name in row ? name : (serializedName ?? name)));
  return { type: resourceTypeOf(meta), entity: meta.root.class, keysIn, relation };
}

/** The properties of an entity and of its subclasses. With a single table, the root entity lists them all. */
export function propertiesOf(meta: EntityMetadata): EntityProperty[] {
  const inRoot =
    meta.root.inheritanceType === 'sti' ? meta.root.props.filter(({ name }) => !(name in meta.properties)) : [];
  return [...meta.props, ...inRoot, ...(meta.tptChildren ?? []).flatMap(propertiesOf)];
}

/** Whether a relation is serialised as the target's primary key. Other relations are treated as plain values. */
const isWrittenAsKey = (prop: EntityProperty): boolean =>
  prop.kind !== ReferenceKind.EMBEDDED && !prop.serializer && !prop.polymorphic && !prop.targetKey;
