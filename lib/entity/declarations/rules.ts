import type { EntityName, FilterQuery, RawQueryFragment } from '@mikro-orm/sql';
import { toCallback } from '../../core/declarations/arguments.js';
import type { Callback } from '../../core/declarations/kinds.js';
import { checkOptions, is, refusing } from '../../core/declarations/options.js';
import type { KeepingLiterals, QueryClass, Sifted } from '../../core/declarations/types.js';
import { DeclarationError } from '../../core/errors.js';

/**
 * Pass this symbol as the tenant to read the rows of all tenants. A client cannot send a symbol.
 *
 * ```ts
 * new UserQuery(params, { company: everyTenant });
 * ```
 */
export const everyTenant: unique symbol = Symbol.for('siftscope.everyTenant');

export interface TenantOptions {
  /** The entity's property for the tenant, if that property is not named like the attribute. */
  property?: string;
  /** Entities whose rows belong to no tenant. */
  shared?: readonly EntityName[];
  /** Entities whose rows belong to no tenant if the property is NULL. Only `everyTenant` can change such a row. */
  sharedWhenNull?: readonly EntityName[];
  /** For each entity without the property, the to-one path to an entity that has a tenant. */
  through?: readonly (readonly [entity: EntityName, path: string])[];
}

export type RuleFor<Class extends QueryClass, Entity> = KeepingLiterals<
  [query: Sifted<Class>],
  FilterQuery<Entity> | RawQueryFragment
>;

export interface Tenant extends Required<TenantOptions> {
  readonly attribute: string;
  readonly owner: string;
}

export interface Rule {
  readonly entity: EntityName;
  readonly condition: Callback;
  readonly owner: string;
}

export interface DeclaredRules {
  readonly tenants: readonly Tenant[];
  readonly rules: readonly Rule[];
}

/** A subclass that names the same tenant again adds to its `shared`, `sharedWhenNull` and `through`. */
export const RULES = (entries: readonly (Tenant | Rule)[]): DeclaredRules => {
  const tenants = new Map<string, Tenant>();
  for (const entry of entries) {
    if (!('attribute' in entry)) continue;
    const key = `${entry.attribute} ${entry.property}`;
    const { shared = [], sharedWhenNull = [], through = [] } = tenants.get(key) ?? {};
    tenants.set(key, {
      ...entry,
      shared: [...shared, ...entry.shared],
      sharedWhenNull: [...sharedWhenNull, ...entry.sharedWhenNull],
      through: [...through, ...entry.through],
    });
  }
  return { tenants: [...tenants.values()], rules: entries.filter((entry) => 'entity' in entry) };
};

const isText = (text: unknown) => typeof text === 'string' && text !== '';
const isWay = (way: unknown) => Array.isArray(way) && way[0] && isText(way[1]);
const entities = refusing(
  is.listOf(Boolean),
  (name) => `'${name}' must be a list of entities; check for a cycle of imports`,
);
const TENANT_OPTIONS = {
  property: {},
  shared: entities,
  sharedWhenNull: entities,
  through: refusing(is.listOf(isWay), `'through' must be a list of pairs, such as [[Invoice, 'customer']]`),
};

export function toTenant(owner: string, attribute: string, options: TenantOptions = {}): Tenant {
  checkOptions(owner, 'tenant', options, TENANT_OPTIONS);
  const { property = attribute, shared = [], sharedWhenNull = [], through = [] } = options;
  if (!isText(attribute) || !isText(property)) {
    throw new DeclarationError(owner, `tenant takes the name of an attribute, such as 'company'`);
  }
  return { attribute, property, shared, sharedWhenNull, through, owner };
}

export function toRule(owner: string, entity: EntityName, condition: unknown): Rule {
  if (!entity) throw new DeclarationError(owner, `the entity of a rule is ${entity}; check for a cycle of imports`);
  return { entity, condition: toCallback(owner, 'restrict', condition), owner };
}
