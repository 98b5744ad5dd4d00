import { type EntityMetadata, ReferenceKind } from '@mikro-orm/sql';
import { isEmpty } from '../../builder/fence.js';
import { isPlainObject } from '../../core/params/values.js';
import { hasColumns } from '../model/relations.js';
import type { Restriction } from '../visibility/rules.js';

/**
 * The columns of an entity's own table that a tenant or a condition fixes to one value. The tenant's columns come
 * first.
 */
export function pinnedBy(restrictions: readonly Restriction[], meta: EntityMetadata, alias?: string): string[] {
  const forAllRows = restrictions.filter(({ of }) => !of);
  const ofTenants = forAllRows.flatMap(({ tenant }) =>
    tenant?.route.links.length === 0 && !tenant.route.isSharedWhenNull ? tenant.route.columns : [],
  );
  const ofConditions = forAllRows.flatMap(({ condition }) => equalitiesIn(condition, meta, alias));
  return [...new Set([...ofTenants.flatMap(({ name }) => name ?? []), ...ofConditions])];
}

function equalitiesIn(condition: unknown, meta: EntityMetadata, alias: string | undefined): string[] {
  if (!isPlainObject(condition)) return [];
  return Object.entries(condition).flatMap(([key, value]) => {
    if (key === '$and' || (key === '$or' && (value as unknown[]).filter(isFilled).length === 1))
      return (value as unknown[]).flatMap((member) => equalitiesIn(member, meta, alias));
    const prop = (meta.ownProps ?? meta.props).find(({ name }) => key === name || key === `${alias}.${name}`);
    // A test such as `deletedAt: null` matches most rows, so an index should not start with that column.
    const isOneOfMany = value !== null && typeof value !== 'boolean' && !isPlainObject(value) && !Array.isArray(value);
    return prop && isOneOfMany && hasColumns(prop) && prop.kind !== ReferenceKind.EMBEDDED ? prop.fieldNames : [];
  });
}

/** The fence brackets a condition as an `$or` with an empty alternative, which the ORM drops. */
const isFilled = (member: unknown) => !isPlainObject(member) || !isEmpty(member);
