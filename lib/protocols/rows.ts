import { DeclarationError } from '../core/errors.js';
import { isPlainObject } from '../core/params/values.js';
import type { Resource } from './shape.js';

export type Row = Record<string, unknown>;

/** Plain rows may hold a `bigint`, on which `JSON.stringify` throws. An entity writes its own as text, and so does this. */
export function withoutBigInts<Value>(value: Value): Value;
export function withoutBigInts(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return value.map(withoutBigInts);
  if (!isPlainObject(value) || typeof value.toJSON === 'function') return value;
  return Object.fromEntries(Object.entries(value).map(([name, member]) => [name, withoutBigInts(member)]));
}

/** Through each entity's own `toJSON`, so that hidden properties stay out and serializers apply. */
export const serialised = (items: readonly object[]): Row[] => JSON.parse(JSON.stringify(withoutBigInts(items)));

/** The primary key of a row, or of a reference to one, as text. The parts of a composite key are joined by commas. */
export function idOf(row: unknown, resource: Resource): string {
  const parts = keyPartsOf(row, resource);
  return parts.length === 1 ? String(parts[0]) : parts.map((part) => encodeURIComponent(String(part))).join(',');
}

function keyPartsOf(row: unknown, resource: Resource): unknown[] {
  if (!isPlainObject(row)) return [row].flat(Infinity);
  return resource.keysIn(row).flatMap((key) => {
    if (row[key] === undefined) {
      throw new DeclarationError(
        resource.type,
        `its protocol needs the primary key '${key}' in each row; do not hide it`,
      );
    }
    const relation = resource.relation(key);
    return relation ? keyPartsOf(row[key], relation.target) : [row[key]];
  });
}
