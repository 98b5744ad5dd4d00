// Primary keys that a caller passes, such as the text at the end of a URL.
import { type EntityMetadata, ReferenceKind, Utils } from '@mikro-orm/sql';
import { metaOf } from '../../builder/orm-entities.js';
import { remembered } from '../../core/memo.js';
import { isRounded, refuseRounded } from '../../core/params/casts.js';
import { collect, refuse } from '../../core/params/refusal.js';
import { isPlainObject, isUnfilled } from '../../core/params/values.js';
import { valueTypeOf } from '../columns/custom-types.js';
import { Span } from '../columns/spans.js';
import type { Database, ValueType } from '../columns/value-types.js';
import type { Catalog } from '../model/catalog.js';
import { unwrapped, valueInColumn } from '../model/entity-keys.js';
import { isSameEntity } from '../model/hierarchy.js';
import { type Column, primaryColumns } from '../model/paths.js';

/** A primary key must name the same row for every caller, so the caller's time zone does not apply. */
const CALENDAR = { timeZone: 'UTC', weekStart: 1, now: () => new Date() };
const TYPES = new WeakMap<Database, WeakMap<Column['prop'], ValueType>>();

/** No primary key has so many parts, counting the lists and objects that the parts are nested in. */
const MOST_PARTS = 100;
const LONGEST_INTEGER = 1000;

/** One operand for each column of the entity's primary key, or `undefined` if `given` cannot be that primary key. */
export function readKey(given: unknown, { meta, database, primaryKey }: Catalog, param: string): unknown[] | undefined {
  if (hasTooManyParts(given)) refuse(param, 'limit', `must not have a key of more than ${MOST_PARTS} parts`);
  const parts = partsOf(unwrapped(given), meta, primaryKey);
  if (parts?.length !== primaryKey.length) return undefined;
  const operands = parts.map((part, at) => {
    const type = typeOf(primaryKey[at] as Column, database);
    if (isRounded(part) && type.kind !== 'float') refuseRounded(part, param);
    return operandOf(part, type);
  });
  return operands.includes(undefined) ? undefined : operands;
}

/**
 * The primary keys in `ids`. A value that cannot be a primary key names no row, and is left out. Finding that out is
 * slow, so only `mostInvalid` such values may come. The list may have any number of valid keys.
 */
export function readKeys(ids: readonly unknown[], catalog: Catalog, mostInvalid: number): unknown[][] {
  const keys: unknown[][] = [];
  let invalid = 0;
  for (const id of ids) {
    const key = readKey(id, catalog, 'ids');
    if (key) keys.push(key);
    else invalid += 1;
    if (invalid > mostInvalid) refuse('ids', 'limit', `must not have more than ${mostInvalid} values that are no keys`);
  }
  return keys;
}

/** The operand for a column that names a row, such as a slug. `undefined` if `given` is blank or cannot be a value. */
export function readValue(given: unknown, column: Column, { database }: Catalog): unknown {
  const type = typeOf(column, database);
  if (isRounded(given) && type.kind !== 'float') refuseRounded(given, 'id');
  return isUnfilled(given) ? undefined : operandOf(given, type);
}

/** Walks without recursion, since a client's JSON may be nested deeper than the stack allows. */
function hasTooManyParts(given: unknown): boolean {
  const parts = [given];
  for (const part of parts) {
    const inner = Array.isArray(part) ? part : isPlainObject(part) && !Utils.isEntity(part) ? Object.values(part) : [];
    if (parts.length + inner.length > MOST_PARTS) return true;
    parts.push(...inner);
  }
  return false;
}

function partsOf(given: unknown, meta: EntityMetadata, columns: readonly Column[]): unknown[] | undefined {
  const inColumns = () => columns.map(({ name }) => valueInColumn(given, meta, name as string));
  if (typeof given === 'string' && columns.length > 1) return decoded(given.split(',', columns.length + 1));
  if (Utils.isEntity<object>(given)) return isSameEntity(metaOf(given).root, meta.root) ? inColumns() : undefined;
  if (columns.length === 1) return [given];
  if (Array.isArray(given)) return flattened(given, meta);
  // An object with other properties may be meant as a condition. Ignoring those properties could find the wrong row.
  const isKey = isPlainObject(given) && Object.keys(given).every((name) => meta.primaryKeys.includes(name));
  return isKey ? inColumns() : undefined;
}

/** A tuple has one member for each column, or one for each property. A property's member may be a related row. */
function flattened(tuple: readonly unknown[], meta: EntityMetadata): unknown[] {
  const props = meta.getPrimaryProps();
  if (tuple.length !== props.length) return tuple.flat(Infinity);
  return props.flatMap(({ kind, targetMeta }, at) => {
    if (kind === ReferenceKind.SCALAR || !targetMeta) return [tuple[at]];
    return partsOf(unwrapped(tuple[at]), targetMeta, primaryColumns(targetMeta)) ?? [undefined];
  });
}

/** The protocols join the parts of a primary key with commas, and percent-encode each part. */
function decoded(parts: readonly string[]): string[] | undefined {
  try {
    return parts.map(decodeURIComponent);
  } catch {
    return undefined;
  }
}

/** Casts one part of a primary key for its column. Returns `undefined` if the column cannot store the value. */
export function operandOf(part: unknown, type: ValueType): unknown {
  if (part === undefined || part === null || Array.isArray(part) || isPlainObject(part)) return undefined;
  if (typeof part === 'boolean' && type.kind !== 'boolean') return undefined;
  // Reading a million digits as a number would take seconds.
  if (typeof part === 'string' && type.kind === 'integer' && part.length > LONGEST_INTEGER) return undefined;
  // A NUL would end the statement.
  if (typeof part === 'string' && part.includes('\0')) return undefined;
  const operand = collect([], () => type.cast(part, 'id', CALENDAR));
  if (type.kind !== 'date' && type.kind !== 'datetime') return operand;
  // A filter takes `today` and `2024-03`, but neither is one fixed value, so neither can name a row.
  return operand instanceof Span || (typeof part === 'string' && !/^\d/.test(part)) ? undefined : operand;
}

function typeOf({ prop }: Column, database: Database): ValueType {
  const types = remembered(TYPES, database, () => new WeakMap());
  return remembered(types, prop, () => valueTypeOf(prop, database));
}
