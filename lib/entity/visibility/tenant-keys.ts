import { type Platform, Utils } from '@mikro-orm/sql';
import { metaOf } from '../../builder/orm-entities.js';
import { DeclarationError } from '../../core/errors.js';
import { isRounded } from '../../core/params/casts.js';
import { isPlainObject } from '../../core/params/values.js';
import { isBigInt, kindOf } from '../columns/column-types.js';
import { keyLiteral, unwrapped, valueInColumn } from '../model/entity-keys.js';
import { type Column, keyNames } from '../model/paths.js';
import type { Route } from './tenancy.js';

/** The tenants that an attribute names. Each tenant is a list with a literal for every column of the route. */
export function tenantKeys(attribute: unknown, route: Route, platform: Platform, owner: string): unknown[][] {
  const { columns, entity, tenant } = route;
  const refuse = (): never => {
    const expected = entity ? `a saved ${entity.className}, its key,` : 'a key,';
    throw new DeclarationError(owner, `the attribute '${tenant.attribute}' must be ${expected} or a list of such`);
  };
  const given =
    attribute instanceof Set ? [...attribute] : Utils.isCollection(attribute) ? attribute.getItems() : attribute;
  return (isList(given, columns.length) ? given : [given]).map((item) => {
    const values = keyOf(unwrapped(item), route) ?? refuse();
    if (values.length !== columns.length) refuse();
    return columns.map((column, at) => keyLiteral(checked(values[at], column) ?? refuse(), column.prop, platform));
  });
}

/** Tells a list of tenants from one composite primary key, which is an array of plain values. */
function isList(given: unknown, width: number): given is unknown[] {
  const isWholeKey = (item: unknown) => Array.isArray(item) || isPlainObject(item) || Utils.isEntity(item, true);
  return Array.isArray(given) && (width === 1 || given.every(isWholeKey));
}

function keyOf(item: unknown, { entity }: Route): unknown[] | undefined {
  if (!Utils.isEntity<object>(item) && !isPlainObject(item)) return Array.isArray(item) ? item.flat(Infinity) : [item];
  const own = Utils.isEntity<object>(item) ? metaOf(item) : undefined;
  const meta = entity ?? own;
  // The primary key of a different entity might equal some tenant's by chance.
  if (!meta || (own && own.root.className !== meta.root.className)) return undefined;
  return keyNames(meta).map((name) => valueInColumn(item, meta, name));
}

/**
 * `undefined` for a value that cannot identify a tenant. MySQL would read `'7 or so'` as 7, and most other text as 0.
 */
function checked(value: unknown, { prop }: Column): unknown {
  if (value === null || value === undefined || isPlainObject(value) || Number.isNaN(value)) return undefined;
  if (typeof value === 'object') return 'then' in value ? undefined : value;
  if (!['string', 'number', 'bigint'].includes(typeof value)) return undefined;
  if (isRounded(value)) return undefined;
  // A custom type may have its own spelling of an integer, such as `'C-7'`.
  if (prop.customType && !isBigInt(prop) && kindOf(prop) === 'integer') return value;
  if (kindOf(prop) === 'integer') return /^-?\d+$/.test(String(value)) ? value : undefined;
  return kindOf(prop) === 'text' || kindOf(prop) === 'uuid' ? String(value) : value;
}
