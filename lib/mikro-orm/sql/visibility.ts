import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import { narrow } from '../../scope/fence.js';
import { type Builder, entityManagerOf } from '../../scope/orm-internals.js';
import type { Link } from '../schema/paths.js';
import type { Drafts } from './drafts.js';
import { allOf, anyOf, sql } from './fragment.js';
import type { Tables } from './tables.js';

const TO_ONE = [ReferenceKind.MANY_TO_ONE, ReferenceKind.ONE_TO_ONE];

/** Keeps the rows that `em.find` would return: those that pass their filters, and refer to no row that must and does not. */
export function restrictRows(scope: Builder, tables: Tables, drafts: Drafts): void {
  const { meta } = scope.mainAlias;
  const { alias } = scope;
  const own = tables.filters.on(meta);
  const guarding = entityManagerOf(scope).config.get('autoJoinRefsForFilters') ? guardingLinks(meta, tables) : [];
  if (own.length === 0 && guarding.length === 0) return;

  const visible = drafts.add(() => {
    const conditions = own.map((filter) => filter.condition);
    const references = guarding.map((link) => {
      const isUnset = link.nullable ? [sql`${tables.name(`${alias}.${link.from[0]}`)} is null`] : [];
      return anyOf([...isUnset, tables.exists(link, alias, () => [])]);
    });
    return allOf([...(own.length > 0 ? [tables.holds(conditions, meta, alias)] : []), ...references]);
  });
  narrow(scope, visible);
}

function guardingLinks(meta: EntityMetadata, tables: Tables): Link[] {
  const links: Link[] = [];
  for (const relation of meta.relations) {
    const { kind, owner, object, polymorphic, formula, targetMeta: target, nullable = false } = relation;
    if (!TO_ONE.includes(kind) || !owner || object || polymorphic || formula || !target) continue;
    const filters = tables.filtersOn({ target, relation });
    if (!filters.some((filter) => filter.strict || !nullable)) continue;
    const [from, to] = [relation.joinColumns, relation.referencedColumnNames];
    links.push({ relation, target, from, to, kind: 'reference', nullable });
  }
  return links;
}
