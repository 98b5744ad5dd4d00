// Conditions in MikroORM's own notation, such as `{ project: { company: 1 } }`, as SQL about one row.

import { type EntityMetadata, isRaw, QueryHelper, ReferenceKind, Utils } from '@mikro-orm/sql';
import { asCondition, isEmpty } from '../../builder/fence.js';
import { type Builder, type Condition, conditionOf, stateOf } from '../../builder/orm-internals.js';
import { rowOf, type Sql, sql, verbatim } from '../expressions/fragment.js';
import { primaryColumns } from '../model/paths.js';
import { isStored } from '../model/relations.js';
import type { Names } from '../sql/names.js';

/**
 * Compiles a condition with `builder`, a new builder on the row's table. If the condition needs joins, they stay inside
 * a subquery, so that no row is repeated. `restrictJoins` is called before that subquery is written.
 */
export function compiled(
  condition: Condition | Sql,
  builder: Builder,
  names: Names,
  restrictJoins?: (builder: Builder) => void,
): Sql {
  // The ORM puts brackets only around an `$or` with two or more members.
  builder.andWhere({ $or: [isRaw(condition) ? asCondition(condition) : condition, {}] });
  if (isEmpty(stateOf(builder).joins) && !builder.mainAlias.meta.tptParent) {
    const { sql: text, params } = conditionOf(builder, QueryHelper);
    return verbatim(text || '1 = 1', params);
  }
  restrictJoins?.(builder);
  return isSelectedBy(builder, names);
}

/** Whether the builder, as a subquery, selects the row that has the same alias in the outer statement. */
export function isSelectedBy(builder: Builder, names: Names): Sql {
  const keys = primaryColumns(builder.mainAlias.meta).map(({ name }) => names.name(`${builder.alias}.${name}`));
  const { sql: text, params } = builder.select(keys).toQuery();
  return sql`${rowOf(keys)} in (${verbatim(text, params)})`;
}

/** Writes a simple condition such as `{ deletedAt: null }` without a builder. `undefined` for any other condition. */
export function plainlyWritten(condition: Condition | Sql, meta: EntityMetadata, alias: string, names: Names) {
  if (isRaw(condition) || meta.root.inheritanceType === 'tpt' || Utils.getObjectQueryKeys(condition).length !== 1)
    return undefined;
  const [name, value] = Object.entries(condition)[0] ?? [];
  const prop = name === undefined ? undefined : meta.properties[name];
  if (prop?.kind !== ReferenceKind.SCALAR || !isStored(prop) || prop.embedded || prop.customType) return undefined;
  const column = names.name(`${alias}.${prop.fieldNames[0]}`);
  if (value === null) return sql`${column} is null`;
  const isLiteral = ['string', 'number', 'boolean'].includes(typeof value) && !prop.array;
  return isLiteral ? sql`${column} = ${value}` : undefined;
}
