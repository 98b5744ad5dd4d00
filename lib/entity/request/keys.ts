// Primary keys that a caller passes, such as the text at the end of a URL.
import { type EntityMetadata, helper, ReferenceKind, Utils } from '@mikro-orm/sql';
import { remembered } from '../../core/memo.js';
import { collect } from '../../core/params/refusal.js';
import { isPlainObject } from '../../core/params/values.js';
import { valueTypeOf } from '../schema/custom-types.js';
import { unwrapped, valueInColumn } from '../schema/entity-keys.js';
import { isSameEntity } from '../schema/hierarchy.js';
import { type Column, primaryColumns } from '../schema/paths.js';
import { Span } from '../schema/spans.js';
import type { Database, ValueType } from '../schema/value-types.js';

/** A primary key must name the same row for every caller, so the caller's time zone does not apply. */
const CALENDAR = { timeZone: 'UTC', weekStart: 1, now: () => new Date() };
const TYPES = new WeakMap<Database, WeakMap<Column['prop'], ValueType>>();

/** One operand for each column of the entity's primary key, or `undefined` if `given` cannot be that primary key. */
export function readKey(
  given: unknown,
  meta: EntityMetadata,
  database: Database,
  columns: readonly Column[] = primaryColumns(meta),
): unknown[] | undefined {
  const parts = partsOf(unwrapped(given), meta, columns);
  if (parts?.length !== columns.length) return undefined;
  const operands = parts.map((part, at) => operandOf(part, typeOf(columns[at] as Column, database)));
  return operands.includes(undefined) ? undefined : operands;
}

function partsOf(given: unknown, meta: EntityMetadata, columns: readonly Column[]): unknown[] | undefined {
  const inColumns = () => columns.map(({ name }) => valueInColumn(given, meta, name as string));
  if (typeof given === 'string' && columns.length > 1) return decoded(given.split(','));
  if (Utils.isEntity<object>(given))
    return isSameEntity(helper(given).__meta.root, meta.root) ? inColumns() : undefined;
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
