// What a row's to-one relations add to a statement, so that it gives what `em.find` would.
import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { Catalog } from '../schema/catalog.js';
import { isBigInt } from '../schema/column-types.js';
import { anyOf, type Sql, sql } from '../schema/fragment.js';
import { type Link, primaryColumns } from '../schema/paths.js';
import { isReference } from '../schema/relations.js';
import type { Restricting } from './restricting.js';
import type { Restriction } from './rules.js';
import { Visibility } from './visibility.js';

type Row = Record<string, unknown>;

/** More columns for a row, and what puts their values where the entity has them. */
export interface Addition {
  readonly columns: readonly Sql[];
  apply(row: Row): void;
}

interface Guarded {
  readonly relation: EntityProperty;
  /** An inherited reference starts at the table of a superclass. */
  readonly links: readonly Link[];
  readonly restrictions: readonly Restriction[];
}

const isPlainRelation = ({ object, polymorphic, formula, targetMeta }: EntityProperty) =>
  !object && !polymorphic && !formula && targetMeta !== undefined;

/** A condition on the row at `alias`. */
type RowTest = (alias: string) => Sql;

/** A listed row is hidden if it must refer to a row, and that row is hidden. */
export function referencesHold(catalog: Catalog, alias: string, tables: Restricting): Sql[] {
  return guardedReferences(catalog, tables).map((guarded) => isUnsetOrVisible(guarded, alias, tables));
}

/** The rows at the end of a link are hidden likewise. This is the part of tenants and rules, which holds everywhere. */
export function rulesOnReferences(link: Pick<Link, 'target' | 'relation'>, tables: Restricting): RowTest[] {
  const { rules } = tables.visibility;
  if (!rules) return [];
  return guardedBeyond(link, tables, new Visibility(undefined, rules, false)).map(
    (guarded) => (alias) => isUnsetOrVisible(guarded, alias, tables),
  );
}

/** The part of global filters. As in `em.find`, it holds for the rows that are loaded, and so for aggregates too. */
export function referencesOfRelated(link: Link, tables: Restricting): RowTest[] {
  if (!link.relation) return [];
  return guardedBeyond(link, tables, tables.visibility).flatMap((guarded) => {
    const { targetMeta, nullable } = guarded.relation;
    // An optional reference is guarded only because a filter is `strict`, so `rulesOnReferences` has left it out.
    const written = nullable ? undefined : tables.visibility.rules?.on(targetMeta as EntityMetadata);
    const restrictions = guarded.restrictions.filter((restriction) => !written?.includes(restriction));
    if (restrictions.length === 0) return [];
    return [(alias: string) => isUnsetOrVisible({ ...guarded, restrictions }, alias, tables)];
  });
}

/** Leaves out the references that the path itself follows: the one back to the owner, or both sides of a pivot table. */
function guardedBeyond(link: Pick<Link, 'target' | 'relation'>, tables: Restricting, visibility: Visibility) {
  const { relation, target } = link;
  const isPivot = !relation && target.pivotTable;
  if (target.virtual || (isPivot && target.relations.length <= 2)) return [];
  const followed = isPivot ? target.relations.slice(0, 2).map(({ name }) => name) : [relation?.mappedBy];
  const catalog = Catalog.of(target, tables.em.getMetadata(), tables.database);
  return guardedReferences(catalog, tables, visibility).filter((guarded) => !followed.includes(guarded.relation.name));
}

/** The inverse side of a one-to-one relation is its key. `skipped` are those that the statement loads anyway. */
export function inverseKeys(
  catalog: Catalog,
  alias: string,
  tables: Restricting,
  skipped: readonly string[],
): Addition[] {
  return inverseSides(catalog.meta, tables)
    .filter(({ name }) => !skipped.includes(name))
    .map((relation, at) => inverseKey(relation, `_inverse${at}`, catalog, alias, tables));
}

function guardedReferences(catalog: Catalog, tables: Restricting, visibility = tables.visibility): Guarded[] {
  const { meta } = catalog;
  const { em } = tables;
  const guarded: Guarded[] = [];
  for (const relation of meta.relations) {
    if (!isReference(relation) || !isPlainRelation(relation)) continue;
    const all = visibility.ofReferenced({ target: relation.targetMeta as EntityMetadata, relation });
    if (!all.some(({ strict }) => strict || !relation.nullable)) continue;
    // The row's own tenant says the same, if it is found through this reference.
    const isImplied = ({ tenant }: Restriction) =>
      tenant &&
      visibility.rules
        ?.on(meta)
        .some((own) => !own.of && own.tenant?.way.via === relation && own.tenant.way.tenant === tenant.way.tenant);
    const restrictions = all.filter((restriction) => !isImplied(restriction));
    if (restrictions.length === 0 || !em.config.get('autoJoinRefsForFilters')) continue;
    const { links } = catalog.path(relation.name, { owner: meta.className });
    guarded.push({ relation, links, restrictions });
  }
  return guarded;
}

function isUnsetOrVisible({ links, restrictions }: Guarded, alias: string, tables: Restricting): Sql {
  const link = links.at(-1) as Link;
  return tables.leadsTo(links.slice(0, -1), alias, (owner) => {
    const isUnset = link.nullable ? tables.names(link.from, owner).map((column) => sql`${column} is null`) : [];
    return [
      anyOf([...isUnset, tables.leadsTo([link], owner, (target) => tables.meets(restrictions, link.target, target))]),
    ];
  });
}

/** The key of an entity that no tenant or rule answers for could be another tenant's, so that one stays out. */
function inverseSides(meta: EntityMetadata, { em, visibility }: Restricting): EntityProperty[] {
  return meta.relations.filter(
    (relation) =>
      relation.kind === ReferenceKind.ONE_TO_ONE &&
      !relation.owner &&
      !relation.lazy &&
      isPlainRelation(relation) &&
      !relation.targetMeta?.properties[relation.mappedBy]?.formula &&
      em.config.get('autoJoinOneToOneOwner') &&
      visibility.rules?.answersFor(relation.targetMeta as EntityMetadata) !== false,
  );
}

function inverseKey(
  relation: EntityProperty,
  prefix: string,
  catalog: Catalog,
  alias: string,
  tables: Restricting,
): Addition {
  const path = catalog.path(relation.name, { owner: catalog.meta.className });
  const keys = primaryColumns(relation.targetMeta as EntityMetadata);
  const { dialect } = tables;
  return {
    columns: keys.map((column, at) => {
      const value = tables.valueAt({ ...path, column }, alias);
      return tables.named(
        dialect.roundsBigInts && isBigInt(column.prop) ? dialect.asText(value) : value,
        `${prefix}_${at}`,
      );
    }),
    apply(row) {
      const key = keys.map((_, at) => row[`${prefix}_${at}`] ?? null);
      row[relation.name] = key.length > 1 && key[0] !== null ? key : key[0];
    },
  };
}
