import { DeclarationError } from '../core/errors.js';
import type { Inlined } from '../core/inlined.js';
import { isPlainObject } from '../core/params/values.js';
import type { Resource } from './shape.js';

export type ItemData = Inlined<Record<string, unknown>>;

/**
 * Writes each `bigint` as text, as an entity does. `JSON.stringify` would throw on a `bigint` in a plain row. An object
 * without a `bigint` is not copied.
 */
export function withoutBigInts<Value>(value: Value): Value;
export function withoutBigInts(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (typeof value !== 'object' || value === null || typeof (value as ItemData).toJSON === 'function') return value;
  if (Array.isArray(value)) {
    const items = value.map(withoutBigInts);
    return items.every((item, at) => item === value[at]) ? value : items;
  }
  if (!isPlainObject(value)) return value;
  let copy: ItemData | undefined;
  for (const name in value) {
    const member = value[name];
    const written = typeof member === 'object' || typeof member === 'bigint' ? withoutBigInts(member) : member;
    if (Object.is(written, member)) continue;
    copy ??= { ...value };
    copy[name] = written;
  }
  return copy ?? value;
}

/** Serialises items through each entity's own `toJSON`, so that hidden properties stay out and serializers apply. */
export const serialised = (items: readonly object[]): ItemData[] => JSON.parse(JSON.stringify(withoutBigInts(items)));

/** The primary key of a row or a reference, as text. The parts of a composite primary key are joined by commas. */
export function idOf(row: unknown, resource: Resource): string {
  const parts = keyPartsOf(row, resource);
  const { name } = resource.entity;
  if (parts.length === 0) {
    throw new DeclarationError(name, `its protocol needs an id; give it a primary key or a property 'id'`);
  }
  if (parts.some((part) => typeof part === 'object')) {
    const problem =
      'its protocol needs a primary key that is text or a number in JSON, and not an object, bytes or null';
    throw new DeclarationError(name, `${problem}; give the key a custom type whose toJSON returns text`);
  }
  return parts.length === 1 ? String(parts[0]) : parts.map((part) => encodeURIComponent(String(part))).join(',');
}

function keyPartsOf(row: unknown, resource: Resource): unknown[] {
  if (!isPlainObject(row)) return [row].flat(Infinity);
  return resource.keysIn(row).flatMap((key) => {
    if (row[key] === undefined) {
      // A reference whose primary key is written as an object looks like a row without its key.
      const remedy = 'do not hide it, and write it as text or a number';
      throw new DeclarationError(resource.type, `its protocol needs the primary key '${key}' in each row; ${remedy}`);
    }
    const relation = resource.relation(key);
    return relation ? keyPartsOf(row[key], relation.target) : [row[key]];
  });
}
