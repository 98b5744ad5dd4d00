import get from 'lodash/get.js';
import mapValues from 'lodash/mapValues.js';
import type { Erased } from '../core/declarations/kinds.js';
import type { JsonSchema } from '../core/params/criteria.js';
import { isPlainObject } from '../core/params/values.js';

/** A copy of a param's schema that can stand anywhere in an OpenAPI document. */
export function toOpenApiSchema(described: JsonSchema): Record<string, unknown> {
  const { default: standIn, ...schema } = inlined(described, described, ['#']);
  const typed = standIn === undefined ? undefined : toDefault(standIn, schema);
  return typed === undefined ? schema : { ...schema, default: typed };
}

/** Whether a value needs brackets in a URL, which repeating its key cannot stand in for. */
export function isNested(schema: Erased, isItem = false): boolean {
  const types = [schema?.type].flat();
  if (types.includes('object')) return true;
  if (types.includes('array')) return isItem || isNested(schema.items, true);
  return (schema?.anyOf ?? schema?.oneOf ?? schema?.allOf ?? []).some((choice: Erased) => isNested(choice, isItem));
}

/** In a document, `#/$defs/point` would be looked up from the document's root. Where a schema recurs, anything goes. */
function inlined(node: unknown, root: JsonSchema, open: readonly string[]): Erased {
  if (Array.isArray(node)) return node.map((item) => inlined(item, root, open));
  if (!isPlainObject(node)) return node;
  const { $defs: _definitions, ...own } = node;
  if (typeof own.$ref !== 'string' || !/^#(\/\$defs\/|$)/.test(own.$ref)) {
    return mapValues(own, (value) => inlined(value, root, open));
  }
  const { $ref: pointer, ...siblings } = own;
  const path = pointer.split('/').map((part) => part.replaceAll('~1', '/').replaceAll('~0', '~'));
  const target = open.includes(pointer) ? {} : inlined(get(root, path.slice(1)), root, [...open, pointer]);
  return { ...target, ...inlined(siblings, root, open) };
}

/** `defaults()` may spell a value as a URL does: `'-createdAt,name'` for a list, `'5'` for a number. */
function toDefault(value: unknown, schema: Erased): unknown {
  if (schema.type === 'array' && !Array.isArray(value)) {
    const items = schema.items ?? {};
    const isText = items.type === 'string' && !items.enum;
    const parts = typeof value === 'string' && !isText ? value.split(',').map((part) => part.trim()) : [value];
    const typed = parts.map((part) => toDefault(part, items));
    return typed.includes(undefined) ? undefined : typed;
  }
  if (typeof value !== 'string') return value;
  if (schema.enum) return schema.enum.find((choice: unknown) => String(choice) === value);
  if (schema.type === 'boolean') return [true, false].find((choice) => String(choice) === value);
  if (schema.type !== 'integer' && schema.type !== 'number') return value;
  return String(Number(value)) === value ? Number(value) : undefined;
}
