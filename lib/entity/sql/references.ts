// What a row's to-one relations add to a statement, so that it gives what `em.find` would.
import { type EntityMetadata, type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { Catalog } from '../schema/catalog.js';
import { isBigInt } from '../schema/column-types.js';
import { anyOf, type Sql, sql } from '../schema/fragment.js';
import { type Link, primaryColumns } from '../schema/paths.js';
import { isReference } from '../schema/relations.js';
import type { Restricting } from './restricting.js';
import type { Restriction } from './rules.js';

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

/** A row is hidden if it must refer to a row, and that one is hidden. `except` is a reference that is known to hold. */
export function referencesHold(catalog: Catalog, alias: string, tables: Restricting, except?: string): Sql[] {
  return guardedReferences(catalog, tables)
    .filter(({ relation }) => relation.name !== except)
    .map((guarded) => isUnsetOrVisible(guarded, alias, tables));
}

/**
 * The same for the rows at the end of a link, so that an aggregate covers those that an include would load. A row with a
 * tenant of its own is the caller's whatever it refers to, which spares a lookup for each.
 */
export function referencesOfRelated(link: Link, tables: Restricting): ((alias: string) => Sql)[] {
  const { relation, target, kind } = link;
  if (!relation || target.virtual) return [];
  const hasTenant = tables.visibility.rules?.on(target).some(({ tenant, of }) => tenant && !of);
  const back = kind === 'reference' ? undefined : relation.mappedBy;
  return guardedReferences(Catalog.of(target, tables.em.getMetadata(), tables.database), tables).flatMap((guarded) => {
    const restrictions = guarded.restrictions.filter(({ tenant }) => !(tenant && hasTenant));
    if (guarded.relation.name === back || restrictions.length === 0) return [];
    return [(alias: string) => isUnsetOrVisible({ ...guarded, restrictions }, alias, tables)];
  });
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

function guardedReferences(catalog: Catalog, tables: Restricting): Guarded[] {
  const { meta } = catalog;
  const { visibility, em } = tables;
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
