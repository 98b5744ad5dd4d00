// Conditions in MikroORM's own notation, such as `{ project: { company: 1 } }`, as SQL about one row.
import { type EntityMetadata, isRaw, QueryHelper, ReferenceKind, Utils } from '@mikro-orm/sql';
import { asCondition, isEmpty } from '../../builder/fence.js';
import { type Builder, type Condition, conditionOf, stateOf } from '../../builder/orm-internals.js';
import { rowOf, type Sql, sql, verbatim } from '../schema/fragment.js';
import { primaryColumns } from '../schema/paths.js';
import type { Names } from './names.js';

/**
 * Adds the conditions to a new builder on the row's table. What they need joined stays in a subquery, so it repeats no
 * row. `restrictJoins` gets the builder before that subquery is written.
 */
export function compiled(
  conditions: readonly (Condition | Sql)[],
  builder: Builder,
  names: Names,
  restrictJoins?: (builder: Builder) => void,
): Sql {
  // The ORM brackets nothing but an `$or` of two.
  for (const condition of conditions)
    builder.andWhere({ $or: [isRaw(condition) ? asCondition(condition) : condition, {}] });
  if (isEmpty(stateOf(builder).joins) && !builder.mainAlias.meta.tptParent) {
    const { sql: text, params } = conditionOf(builder, QueryHelper);
    return verbatim(text || '1 = 1', params);
  }
  restrictJoins?.(builder);
  return isSelectedBy(builder, names);
}

/** Whether a builder selects the row that has the builder's alias outside of it. */
export function isSelectedBy(builder: Builder, names: Names): Sql {
  const keys = primaryColumns(builder.mainAlias.meta).map(({ name }) => names.name(`${builder.alias}.${name}`));
  const { sql: text, params } = builder.select(keys).toQuery();
  return sql`${rowOf(keys)} in (${verbatim(text, params)})`;
}

/** The usual global filter, such as `{ deletedAt: null }`, needs no builder. None for any other condition. */
export function plainlyWritten(condition: Condition | Sql, meta: EntityMetadata, alias: string, names: Names) {
  if (isRaw(condition) || meta.root.inheritanceType === 'tpt' || Utils.getObjectQueryKeys(condition).length !== 1)
    return undefined;
  const [name, value] = Object.entries(condition)[0] ?? [];
  const prop = name === undefined ? undefined : meta.properties[name];
  const isColumn = prop?.kind === ReferenceKind.SCALAR && prop.persist !== false && !prop.formula && !prop.embedded;
  if (!isColumn) return undefined;
  const column = names.name(`${alias}.${prop.fieldNames[0]}`);
  if (value === null && !prop.customType) return sql`${column} is null`;
  const isLiteral = ['string', 'number', 'boolean'].includes(typeof value) && !prop.customType && !prop.array;
  return isLiteral ? sql`${column} = ${value}` : undefined;
}
