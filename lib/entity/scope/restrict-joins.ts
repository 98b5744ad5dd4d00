import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import { asCondition } from '../../builder/fence.js';
import { type Builder, type Join, stateOf } from '../../builder/orm-internals.js';
import { allOf, type Sql } from '../expressions/fragment.js';
import { isSameEntity } from '../model/hierarchy.js';
import { type Link, linksOf } from '../model/paths.js';
import { targetsOf } from '../model/relations.js';
import { rulesOnReferences } from '../visibility/references.js';
import type { Restricting } from '../visibility/restricting.js';

/** Limits each join that a builder has made to the rows that are visible to `tables`. */
export function restrictJoins(builder: Builder, tables: Restricting): void {
  for (const join of Object.values(stateOf(builder).joins)) {
    if (join.subquery || join.path?.includes('[tpt]')) continue;
    const conditions =
      join.prop.kind === ReferenceKind.MANY_TO_MANY ? ofPivot(join, builder, tables) : ofJoined(join, builder, tables);
    if (conditions.length > 0) join.cond = { $and: [{ $or: [join.cond, {}] }, asCondition(allOf(conditions))] };
  }
}

function ofJoined({ alias, prop }: Join, builder: Builder, tables: Restricting): Sql[] {
  const target = stateOf(builder).aliases[alias]?.meta;
  if (!target) return [];
  const link = isSameEntity(target, prop.targetMeta) ? { target, relation: prop } : { target };
  return isVisible(link, alias, tables);
}

const isVisible = (link: Pick<Link, 'target' | 'relation'>, alias: string, tables: Restricting): Sql[] => [
  ...tables.meets(tables.visibility.ofRelated(link), link.target, alias),
  ...rulesOnReferences(link, tables).map((test) => test(alias)),
];

/** Hides a pivot row whose target is hidden. The ORM may join the pivot table alone, which would reveal the target. */
function ofPivot({ alias, ownerAlias, prop }: Join, builder: Builder, tables: Restricting): Sql[] {
  const owner = stateOf(builder).aliases[ownerAlias]?.meta as EntityMetadata;
  const [toPivot, onward] = linksOf(prop, owner, tables.em.getMetadata(), targetsOf(prop)[0]) as [Link, Link];
  const own = isVisible(toPivot, alias, tables);
  if (tables.visibility.ofRelated(onward).length + rulesOnReferences(onward, tables).length === 0) return own;
  return [...own, tables.leadsTo([onward], alias, (related) => isVisible(onward, related, tables))];
}
