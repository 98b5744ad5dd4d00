// Converts the values of an update from the entity's properties to the columns of its tables.
import {
  type EntityMetadata,
  type EntityProperty,
  helper,
  isRaw,
  QueryHelper,
  ReferenceKind,
  ScalarReference,
  type SqlEntityManager,
  Utils,
} from '@mikro-orm/sql';
import { columnsToUpdate } from '../../../builder/orm-internals.js';
import { DeclarationError } from '../../../core/errors.js';
import { isRounded, refuseRounded } from '../../../core/params/casts.js';
import { isPlainObject } from '../../../core/params/values.js';
import { isThenable } from '../../../core/promises.js';
import { advice } from '../../../core/suggestions.js';
import { columnTypeOf, holdsWholeNumbers } from '../../columns/column-types.js';
import { listOf, type Sql, sql, verbatim, withAlias } from '../../expressions/fragment.js';
import { unwrapped } from '../../model/entity-keys.js';
import { hasColumns, isReference } from '../../model/relations.js';
import type { Tables } from '../tables.js';

/** The new value of each column, as the database gets it. */
export type Assignments = ReadonlyMap<string, unknown>;

/** Only the application's own SQL can name the alias. The ORM's SQL for a custom type has a client's text inside. */
const GIVEN_SQL = new WeakSet<object>();

/** Converts as `em.nativeUpdate` does, except that a value which is `undefined` leaves its column alone. */
export function assignmentsOf(values: unknown, meta: EntityMetadata, em: SqlEntityManager, owner: string): Assignments {
  const refuse = (problem: string): never => {
    throw new DeclarationError(owner, `updateAll ${problem}`);
  };
  const checked = (given: object, properties: Record<string, EntityProperty>): Record<string, unknown> => {
    const entries = Object.entries(given).filter(([, value]) => value !== undefined);
    return Object.fromEntries(
      entries.map(([name, value]) => [
        name,
        checkedValue(name, value instanceof ScalarReference ? value.unwrap() : value, properties),
      ]),
    );
  };
  const checkedValue = (name: string, value: unknown, properties: Record<string, EntityProperty>): unknown => {
    const prop = Object.hasOwn(properties, name)
      ? (properties[name] as EntityProperty)
      : refuse(`cannot set '${name}', which ${meta.className} lacks${advice(name, Object.keys(properties))}`);
    if (isThenable(value)) refuse(`was given a promise for '${name}'; await it first`);
    // The drivers would store the source of a function, and MySQL stores an invalid date as NULL.
    if (typeof value === 'function') refuse(`was given a function for '${name}'; pass a value, or raw() for SQL`);
    if (Number.isNaN(value instanceof Date ? value.getTime() : value)) refuse(`was given ${value} for '${name}'`);
    if (prop.kind === ReferenceKind.EMBEDDED && !prop.object) {
      if (typeof value !== 'object') refuse(`takes an object or null for '${name}'`);
      const cleared = Object.fromEntries(Object.keys(prop.embeddedProps).map((inner) => [inner, null]));
      return checked((value as object | null) ?? cleared, prop.embeddedProps);
    }
    if (!hasColumn(prop, meta)) refuse(`cannot set '${name}', which has no column in the table of ${meta.className}`);
    if (isReference(prop) || holdsWholeNumbers(columnTypeOf(prop))) {
      const parts = isPlainObject(value) ? Object.values(value) : [value].flat();
      refuseRounded(parts.find(isRounded), name);
    }
    if (isRaw(value)) GIVEN_SQL.add(value);
    const row = unwrapped(value);
    if (!Utils.isEntity<object>(row)) return value;
    if (!helper(row).hasPrimaryKey()) refuse(`cannot point '${name}' at an unsaved entity`);
    if (!prop.targetKey) return value;
    return Reflect.get(row, prop.targetKey) ?? refuse(`needs the '${prop.targetKey}' of '${name}'; load that entity`);
  };

  if (!isPlainObject(values)) refuse(`takes the new values as a plain object: { status: 'closed' }`);
  const data = QueryHelper.processObjectParams(checked(values as object, meta.properties));
  // The ORM turns the `null` of an array of embeddables into `undefined`.
  const columns = Object.entries(columnsToUpdate(em, meta, data)).map(
    ([name, value]) => [name, value ?? null] as const,
  );
  for (const [name, value] of columns) {
    // The ORM would write the members of a list into the SQL one after the other.
    if (Array.isArray(value)) refuse(`was given a list for the column '${name}'`);
    if (!isLiteral(value))
      refuse(`cannot write the value for the column '${name}'; pass text, a finite number or a date`);
  }
  return columns.length > 0 ? new Map(columns) : refuse('needs at least one value that is not undefined');
}

/** On PostgreSQL, the ORM would put the text of any other object into the SQL without quotes. */
function isLiteral(value: unknown): boolean {
  if (typeof value === 'number') return Number.isFinite(value);
  if (typeof value !== 'object' || value === null) return typeof value !== 'symbol';
  return value instanceof Date || value instanceof Uint8Array || isRaw(value) || isPlainObject(value);
}

/** A property inside a JSON embeddable has no column of its own. */
const hasColumn = (prop: EntityProperty, meta: EntityMetadata): boolean =>
  hasColumns(prop) && !(prop.embedded && meta.properties[prop.embedded[0]]?.object);

/** `a = 1, b = 2` for the columns that are in one table of the entity, or `undefined` if the table stays as it is. */
export function setClause(all: Assignments, table: EntityMetadata, alias: string, tables: Tables): Sql | undefined {
  const props = table.inheritanceType === 'tpt' ? (table.ownProps ?? table.props) : undefined;
  const isHere = (column: string) => props?.some(({ fieldNames }) => fieldNames?.includes(column)) ?? true;
  const own = new Map([...all].filter(([column]) => isHere(column)));

  const version = table.versionProperty ? table.properties[table.versionProperty] : undefined;
  const column = version?.fieldNames[0];
  if (version && column && isHere(column) && !own.has(column)) {
    const now = () => verbatim(tables.database.platform.getCurrentTimestampSQL(version.length));
    own.set(column, version.runtimeType === 'Date' ? now() : sql`${tables.name(column)} + 1`);
  }
  const assignments = [...own].map(
    ([name, value]) =>
      sql`${tables.name(name)} = ${isRaw(value) && GIVEN_SQL.has(value) ? withAlias(value, alias) : value}`,
  );
  return own.size > 0 ? listOf(assignments) : undefined;
}
