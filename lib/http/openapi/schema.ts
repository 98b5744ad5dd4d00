import get from 'lodash/get.js';
import mapValues from 'lodash/mapValues.js';
import type { Inlined } from '../../core/inlined.js';
import type { JsonSchema } from '../../core/params/criteria.js';
import { isPlainObject } from '../../core/params/values.js';

export type Schema = Inlined<Record<string, unknown>>;

const ANYTHING = {};

/** Whether the schema refers to itself, as the schema of `filter` does in its filter groups. */
export const recurs = (schema: JsonSchema): boolean => JSON.stringify(schema).includes('"$ref":"#"');

/** A copy of a param's schema that can stand anywhere in a document. `self` goes where the schema names itself. */
export function toOpenApiSchema(described: JsonSchema, self: Schema = ANYTHING): Schema {
  const { default: standIn, ...schema } = inlined(described, described, self, []) as Schema;
  const typed = standIn === undefined ? undefined : toDefault(standIn, schema);
  return typed === undefined ? schema : { ...schema, default: typed };
}

/**
 * For use without components: writes a recursive schema out once inside itself, and allows any value below that level.
 */
export function unrolled(described: JsonSchema): Schema {
  if (!recurs(described)) return toOpenApiSchema(described);
  const open = described.type === 'object' ? { type: 'object', additionalProperties: true } : ANYTHING;
  const inner = toOpenApiSchema(described, open);
  const properties = isPlainObject(inner.properties) && { properties: mapValues(inner.properties, undescribed) };
  return toOpenApiSchema(described, { ...undescribed(inner), ...properties });
}

function undescribed(schema: unknown): Schema {
  const { description: _description, ...rest } = Object(schema);
  return rest;
}

/** Whether a value needs brackets in a URL, as an object does. A list of plain values can repeat its param name. */
export function isNested(schema: unknown, isItem = false): boolean {
  if (!isPlainObject(schema)) return false;
  const types = [schema.type].flat();
  if (types.includes('object')) return true;
  if (types.includes('array')) return isItem || isNested(schema.items, true);
  return [schema.anyOf ?? schema.oneOf ?? schema.allOf].flat().some((choice) => isNested(choice, isItem));
}

/** `#/$defs/a~1b` gives `['$defs', 'a/b']`. */
export const segmentsOfPointer = (pointer: string): string[] =>
  pointer
    .split('/')
    .slice(1)
    .map((part) => part.replaceAll('~1', '/').replaceAll('~0', '~'));

/**
 * Inlines `#/$defs/…`, which a document would look up from its own root. A definition inside itself allows any value.
 */
function inlined(node: unknown, root: JsonSchema, self: Schema, open: readonly string[]): unknown {
  if (Array.isArray(node)) return node.map((item) => inlined(item, root, self, open));
  if (!isPlainObject(node)) return node;
  const { $defs: _definitions, ...own } = node;
  if (typeof own.$ref !== 'string' || !/^#(\/\$defs\/|$)/.test(own.$ref)) {
    return mapValues(own, (value) => inlined(value, root, self, open));
  }
  const { $ref: pointer, ...siblings } = own;
  const path = segmentsOfPointer(pointer);
  const named = () => (open.includes(pointer) ? {} : inlined(get(root, path), root, self, [...open, pointer]));
  return Object.assign({}, pointer === '#' ? structuredClone(self) : named(), inlined(siblings, root, self, open));
}

/** `defaults()` may spell a value as a URL does: `'-createdAt,name'` for a list, `'5'` for a number. */
function toDefault(value: unknown, schema: Schema): unknown {
  if (schema.type === 'array' && !Array.isArray(value)) {
    const items = isPlainObject(schema.items) ? schema.items : {};
    const isText = items.type === 'string' && !items.enum;
    const parts = typeof value === 'string' && !isText ? value.split(',').map((part) => part.trim()) : [value];
    const typed = parts.map((part) => toDefault(part, items));
    return typed.includes(undefined) ? undefined : typed;
  }
  if (typeof value !== 'string') return value;
  if (Array.isArray(schema.enum)) return schema.enum.find((choice) => String(choice) === value);
  if (schema.type === 'boolean') return [true, false].find((choice) => String(choice) === value);
  if (schema.type !== 'integer' && schema.type !== 'number') return value;
  return String(Number(value)) === value ? Number(value) : undefined;
}
