// The conditions and columns that a row's to-one relations add to a statement, so that its result equals `em.find`'s.

import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { unrounded } from '../columns/stored-values.js';
import { anyOf, type Sql, sql } from '../expressions/fragment.js';
import { Catalog } from '../model/catalog.js';
import { type Link, primaryColumns } from '../model/paths.js';
import { isReference, isRequiredReference } from '../model/relations.js';
import type { Restricting } from './restricting.js';
import type { Restriction } from './rules.js';
import type { Visibility } from './visibility.js';

type Row = Record<string, unknown>;

/** Extra columns to select. `apply` moves their values to the properties where the entity expects them. */
export interface Addition {
  readonly columns: readonly Sql[];
  apply(row: Row): void;
}

/** A reference whose target must be visible for the referring row to be visible. */
interface Guarded {
  readonly relation: EntityProperty;
  /** An inherited reference starts at the table of a superclass. */
  readonly links: readonly Link[];
  readonly restrictions: readonly Restriction[];
  /** The target's own required references that lead to a rule. */
  readonly onward: readonly Guarded[];
}

const isPlainRelation = ({ object, polymorphic, formula, targetMeta }: EntityProperty) =>
  !object && !polymorphic && !formula && targetMeta !== undefined;

/** A condition on the row at `alias`. */
type RowTest = (alias: string) => Sql;

/** A listed row is hidden if a required reference of that row leads to a hidden row. */
export function referencesVisible(catalog: Catalog, alias: string, tables: Restricting): Sql[] {
  return guardedReferences(catalog, tables).map((guarded) => isUnsetOrVisible(guarded, alias, tables));
}

/** A related row is hidden by its references too. These are the tests for tenants and rules, which always apply. */
export function rulesOnReferences(link: Pick<Link, 'target' | 'relation'>, tables: Restricting): RowTest[] {
  if (!tables.visibility.rules) return [];
  const references = guardedBeyond(link, tables, tables.visibility.withoutFilters);
  return references.map((guarded) => (alias) => isUnsetOrVisible(guarded, alias, tables));
}

/** The corresponding tests for global filters. As in `em.find`, they apply to loaded rows, and so to aggregates too. */
export function referencesOfRelated(link: Link, tables: Restricting): RowTest[] {
  if (!link.relation) return [];
  return guardedBeyond(link, tables, tables.visibility).flatMap((guarded) => {
    const { targetMeta, nullable } = guarded.relation;
    // An optional reference is guarded only because a filter is `strict`, so `rulesOnReferences` has left it out.
    const written = nullable ? undefined : tables.visibility.rules?.on(targetMeta as EntityMetadata);
    const restrictions = guarded.restrictions.filter((restriction) => !written?.includes(restriction));
    if (restrictions.length === 0) return [];
    return [(alias: string) => isUnsetOrVisible({ ...guarded, restrictions, onward: [] }, alias, tables)];
  });
}

/**
 * The guarded references of a link's target. Skips those that the path follows: back to the owner, or across a pivot.
 */
function guardedBeyond(link: Pick<Link, 'target' | 'relation'>, tables: Restricting, visibility: Visibility) {
  const { relation, target } = link;
  const isPivot = !relation && target.pivotTable;
  if (target.virtual || (isPivot && target.relations.length <= 2)) return [];
  const followed = isPivot ? target.relations.slice(0, 2).map(({ name }) => name) : [relation?.mappedBy];
  const catalog = Catalog.of(target, tables.em.getMetadata(), tables.database);
  return guardedReferences(catalog, tables, visibility).filter((guarded) => !followed.includes(guarded.relation.name));
}

/**
 * Selects the related primary key for the inverse side of each one-to-one relation, as `em.find` does. `skipped` names
 * the relations that the statement loads anyway.
 */
export function inverseKeys(
  catalog: Catalog,
  alias: string,
  tables: Restricting,
  skipped: readonly string[],
): Addition[] {
  const relations = inverseSides(catalog.meta, tables).filter(({ name }) => !skipped.includes(name));
  return relations.map((relation, position) => {
    const path = catalog.path(relation.name, { owner: catalog.meta.className });
    const keys = primaryColumns(relation.targetMeta as EntityMetadata);
    const nameOf = (at: number) => `_inverse${position}_${at}`;
    return {
      columns: keys.map((column, at) =>
        tables.named(unrounded(tables.valueAt({ ...path, column }, alias), column.prop, tables.dialect), nameOf(at)),
      ),
      apply(row) {
        const key = keys.map((_, at) => row[nameOf(at)] ?? null);
        row[relation.name] = key.length > 1 && key[0] !== null ? key : key[0];
      },
    };
  });
}

function guardedReferences(catalog: Catalog, tables: Restricting, visibility = tables.visibility): Guarded[] {
  const { meta } = catalog;
  const { em } = tables;
  const guarded: Guarded[] = [];
  for (const relation of meta.relations) {
    if (!isReference(relation) || !isPlainRelation(relation)) continue;
    const all = visibility.ofReferenced({ target: relation.targetMeta as EntityMetadata, relation });
    if (relation.nullable && !all.some(({ strict }) => strict)) continue;
    // If the row finds its tenant through this reference, the row's own restriction already tests the target's tenant.
    const isImplied = ({ tenant }: Restriction) =>
      tenant &&
      visibility.rules
        ?.on(meta)
        .some(
          (own) => !own.of && own.tenant?.route.via === relation && own.tenant.route.tenant === tenant.route.tenant,
        );
    const restrictions = all.filter((restriction) => !isImplied(restriction));
    const onward = relation.nullable ? [] : rulesBeyond(relation, [meta], tables);
    if (restrictions.length + onward.length === 0 || !em.config.get('autoJoinRefsForFilters')) continue;
    const { links } = catalog.path(relation.name, { owner: meta.className });
    guarded.push({ relation, links, restrictions, onward });
  }
  return guarded;
}

/**
 * A rule on a building hides the building's units, and so the repairs of those units. Tenants and global filters are
 * not followed this far: each row has a tenant of its own, and `em.find` looks only one reference deep.
 */
function rulesBeyond(via: EntityProperty, passed: readonly EntityMetadata[], tables: Restricting): Guarded[] {
  const meta = via.targetMeta as EntityMetadata;
  const { rules } = tables.visibility;
  if (!rules?.leadsToRule(meta) || passed.includes(meta)) return [];
  const catalog = Catalog.of(meta, tables.em.getMetadata(), tables.database);
  return meta.relations.flatMap((relation) => {
    if (!isRequiredReference(relation) || !isPlainRelation(relation)) return [];
    const restrictions = rules.on(relation.targetMeta as EntityMetadata).filter(({ tenant }) => !tenant);
    const onward = rulesBeyond(relation, [...passed, meta], tables);
    if (restrictions.length + onward.length === 0) return [];
    return { relation, links: catalog.path(relation.name, { owner: meta.className }).links, restrictions, onward };
  });
}

function isUnsetOrVisible({ links, restrictions, onward }: Guarded, alias: string, tables: Restricting): Sql {
  const link = links.at(-1) as Link;
  return tables.leadsTo(links.slice(0, -1), alias, (owner) => {
    const isUnset = link.nullable ? tables.names(link.from, owner).map((column) => sql`${column} is null`) : [];
    const isVisible = tables.leadsTo([link], owner, (target) => [
      ...tables.meets(restrictions, link.target, target),
      ...onward.map((guarded) => isUnsetOrVisible(guarded, target, tables)),
    ]);
    return [anyOf([...isUnset, isVisible])];
  });
}

/** Skips a relation to an entity that no tenant or rule covers, since the related row could be another tenant's. */
function inverseSides(meta: EntityMetadata, { em, visibility }: Restricting): EntityProperty[] {
  return meta.relations.filter(
    (relation) =>
      relation.kind === ReferenceKind.ONE_TO_ONE &&
      !relation.owner &&
      !relation.lazy &&
      isPlainRelation(relation) &&
      !relation.targetMeta?.properties[relation.mappedBy]?.formula &&
      em.config.get('autoJoinOneToOneOwner') &&
      visibility.rules?.covers(relation.targetMeta as EntityMetadata) !== false,
  );
}
