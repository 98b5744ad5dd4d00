import mapValues from 'lodash/mapValues.js';
import { isPlainObject } from '../../core/params/values.js';
import type { Schema } from './schema.js';

const HOLD_SCHEMAS = ['items', 'additionalProperties', 'not', 'anyOf', 'oneOf', 'allOf'];
/** The keywords that have no counterpart in OpenAPI 3.0. Leaving them out only widens the schema. */
const UNKNOWN =
  /^(\$(?!ref$)|propertyNames|patternProperties|prefixItems|content|dependent|unevaluated|(if|then|else|contains)$)/;

/** A JSON Schema in the older dialect of OpenAPI 3.0, which NestJS and others write by default. */
export function forVersion30(schema: Schema): Schema {
  const { type, const: only, examples, exclusiveMinimum, exclusiveMaximum, ...rest } = schema;
  const known = Object.fromEntries(Object.entries(rest).filter(([keyword]) => !UNKNOWN.test(keyword)));
  return {
    ...typeFor([type ?? []].flat()),
    ...mapValues(known, (value, keyword) => {
      if (keyword === 'properties') return mapValues(Object(value), converted);
      return HOLD_SCHEMAS.includes(keyword) ? converted(value) : value;
    }),
    ...(only !== undefined && { enum: [only] }),
    ...(Array.isArray(examples) && { example: examples[0] }),
    ...(exclusiveMinimum !== undefined && { minimum: exclusiveMinimum, exclusiveMinimum: true }),
    ...(exclusiveMaximum !== undefined && { maximum: exclusiveMaximum, exclusiveMaximum: true }),
  };
}

function converted(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(converted);
  return isPlainObject(value) ? forVersion30(value) : value;
}

function typeFor(types: unknown[]): Schema {
  const nullable = types.includes('null') && { nullable: true };
  const choices = types
    .filter((type) => type !== 'null')
    .map((type) => ({ type, ...(type === 'array' && { items: {} }), ...nullable }));
  if (choices.length === 0) return nullable ? { type: 'object', nullable: true, enum: [null] } : {};
  return choices.length === 1 ? { ...choices[0] } : { anyOf: choices };
}
