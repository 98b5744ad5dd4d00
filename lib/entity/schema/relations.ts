import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { PathProblem, propertyOf } from './paths.js';

export const isCollection = ({ kind }: EntityProperty): boolean =>
  kind === ReferenceKind.ONE_TO_MANY || kind === ReferenceKind.MANY_TO_MANY;

/** Whether this side of a to-one relation holds the foreign key. */
export const isReference = ({ kind, owner }: EntityProperty): boolean =>
  kind === ReferenceKind.MANY_TO_ONE || (kind === ReferenceKind.ONE_TO_ONE && Boolean(owner));

/** The entities that a relation may lead to: several if it is polymorphic. */
export const targetsOf = ({ polymorphTargets, targetMeta }: EntityProperty): readonly EntityMetadata[] =>
  polymorphTargets?.length ? polymorphTargets : [targetMeta as EntityMetadata];

/** The relations along the path of an include. It may pass embeddables and polymorphic relations, unlike a field's. */
export function relationsAlong(root: EntityMetadata, text: string): EntityProperty[] {
  const relations: EntityProperty[] = [];
  let last: EntityProperty | undefined;
  for (const segment of text.split('.')) {
    if (last?.kind === ReferenceKind.SCALAR)
      throw new PathProblem(`goes on after '${last.name}', which is no relation`);
    const metas = relations.length > 0 ? targetsOf(relations.at(-1) as EntityProperty) : [root];
    const meta = metas.find(({ properties }) => Object.hasOwn(properties, segment)) ?? (metas[0] as EntityMetadata);
    last = propertyOf(meta, last?.kind === ReferenceKind.EMBEDDED ? last : undefined, segment);
    if (last.kind !== ReferenceKind.SCALAR && last.kind !== ReferenceKind.EMBEDDED) relations.push(last);
  }
  return last === relations.at(-1) ? relations : [];
}
