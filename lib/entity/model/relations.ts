import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { NO_LINKS, PathProblem, propertyOf } from './paths.js';

export const isCollection = ({ kind }: EntityProperty): boolean =>
  kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY;

/** Whether the foreign key of a to-one relation is on this side. */
export const isReference = ({ kind, owner }: EntityProperty): boolean =>
  kind === ReferenceKind.MANY_TO_ONE || (kind === ReferenceKind.ONE_TO_ONE && Boolean(owner));

export const isRequiredReference = (prop: EntityProperty): boolean => isReference(prop) && !prop.nullable;

/** False for a formula, and for a property with `persist: false`. */
export const isStored = ({ persist, formula }: EntityProperty): boolean => persist !== false && !formula;

/** Whether a property is stored in the entity's own table: a value, an embeddable or a foreign key. */
export const hasColumns = (prop: EntityProperty): boolean =>
  isStored(prop) && (prop.kind === ReferenceKind.SCALAR || prop.kind === ReferenceKind.EMBEDDED || isReference(prop));

/** The entities that a relation may lead to: several if it is polymorphic. */
export const targetsOf = ({ polymorphTargets, targetMeta }: EntityProperty): readonly EntityMetadata[] =>
  polymorphTargets?.length ? polymorphTargets : [targetMeta as EntityMetadata];

/** The relations along the path of an include. Unlike a field's path, this path may cross a polymorphic relation. */
export function relationsAlong(root: EntityMetadata, text: string, linked = NO_LINKS): EntityProperty[] {
  const relations: EntityProperty[] = [];
  let last: EntityProperty | undefined;
  for (const segment of text.split('.')) {
    if (last?.kind === ReferenceKind.SCALAR)
      throw new PathProblem(`goes on after '${last.name}', which is no relation`);
    const metas = relations.length > 0 ? targetsOf(relations.at(-1) as EntityProperty) : [root];
    const meta = metas.find(({ properties }) => Object.hasOwn(properties, segment)) ?? (metas[0] as EntityMetadata);
    last = propertyOf(meta, last?.kind === ReferenceKind.EMBEDDED ? last : undefined, segment, linked);
    if (last === linked(meta).get(segment)?.relation) {
      const problem = `names the link '${segment}', and ${meta.className} has no property to load it into`;
      throw new PathProblem(`${problem}; offer its fields with selectBy`);
    }
    if (last.kind !== ReferenceKind.SCALAR && last.kind !== ReferenceKind.EMBEDDED) relations.push(last);
  }
  return last === relations.at(-1) ? relations : [];
}

/** The name of a property or, inside an embeddable, its path, such as `address.country`. */
export const pathOfProperty = ({ embedded, name }: EntityProperty, meta: EntityMetadata): string =>
  embedded ? `${pathOfProperty(meta.properties[embedded[0]] as EntityProperty, meta)}.${embedded[1]}` : name;
