import { type EntityProperty, ReferenceKind } from '@mikro-orm/sql';
import { narrow } from '../../builder/fence.js';
import { type Builder, entityManagerOf } from '../../builder/orm-internals.js';
import { allOf, anyOf, type Sql, sql } from '../schema/fragment.js';
import { type Link, resolvePath } from '../schema/paths.js';
import type { Drafts } from './drafts.js';
import type { Tables } from './tables.js';

const TO_ONE = [ReferenceKind.MANY_TO_ONE, ReferenceKind.ONE_TO_ONE];

/** Keeps the rows that `em.find` would return: those that pass their filters, and refer to no row that must and does not. */
export function restrictRows(scope: Builder, tables: Tables, drafts: Drafts): void {
  const { meta } = scope.mainAlias;
  const { alias } = scope;
  const own = tables.filters.on(meta);
  const guarding = entityManagerOf(scope).config.get('autoJoinRefsForFilters') ? guardingPaths(scope, tables) : [];
  if (own.length === 0 && guarding.length === 0) return;

  const visible = drafts.add(() => {
    const conditions = own.map((filter) => filter.condition);
    const references = guarding.map((links) => leadsToVisible(links, alias, tables));
    return allOf([...(own.length > 0 ? [tables.holds(conditions, meta, alias)] : []), ...references]);
  });
  narrow(scope, visible);
}

/** The way to each reference whose target must be visible. An inherited one starts at the table of a superclass. */
function guardingPaths(scope: Builder, tables: Tables): (readonly Link[])[] {
  const { meta } = scope.mainAlias;
  const isGuarding = (relation: EntityProperty) => {
    const { kind, owner, object, polymorphic, formula, targetMeta: target, nullable } = relation;
    if (!TO_ONE.includes(kind) || !owner || object || polymorphic || formula || !target) return false;
    return tables.filtersOn({ target, relation }).some((filter) => filter.strict || !nullable);
  };
  const storage = entityManagerOf(scope).getMetadata();
  return meta.relations.filter(isGuarding).map(({ name }) => resolvePath(meta, name, storage).links);
}

function leadsToVisible(links: readonly Link[], owner: string, tables: Tables): Sql {
  const [link, ...onward] = links as [Link, ...Link[]];
  const isUnset = link.nullable ? [sql`${tables.name(`${owner}.${link.from[0]}`)} is null`] : [];
  const conditions = (alias: string) => (onward.length > 0 ? [leadsToVisible(onward, alias, tables)] : []);
  return anyOf([...isUnset, tables.exists(link, owner, conditions)]);
}
