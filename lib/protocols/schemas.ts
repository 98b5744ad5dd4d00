// The parts from which protocols describe their responses for OpenAPI.
import type { JsonSchema as Schema } from '../core/params/criteria.js';
import type { Total } from './response.js';

export const TEXT_SCHEMA = { type: 'string' };
export const TEXT_OR_NULL = { type: ['string', 'null'] };
export const COUNT_SCHEMA = { type: 'integer', minimum: 0 };
export const FLAG = { type: 'boolean' };
export const OPEN = { type: 'object', additionalProperties: true };

export const listSchemaOf = (items: Schema): Schema => ({ type: 'array', items });
export const objectOf = (always: Record<string, Schema>, sometimes: Record<string, Schema> = {}): Schema => ({
  type: 'object',
  properties: { ...always, ...sometimes },
  required: Object.keys(always),
});

export const countUnder = (total: Total | undefined): Schema =>
  total === false ? { type: ['integer', 'null'] } : COUNT_SCHEMA;

export const CODE = { type: 'string', enum: ['invalid', 'ambiguous', 'out_of_range', 'required', 'unknown', 'limit'] };
