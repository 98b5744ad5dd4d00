// The parts from which protocols describe their responses for OpenAPI.
import type { JsonSchema as Schema } from '../core/params/criteria.js';
import type { Total } from './response.js';

export const STRING = { type: 'string' };
export const STRING_OR_NULL = { type: ['string', 'null'] };
export const NATURAL = { type: 'integer', minimum: 0 };
export const FLAG = { type: 'boolean' };
export const OPEN = { type: 'object', additionalProperties: true };

export const arrayOf = (items: Schema): Schema => ({ type: 'array', items });
export const objectOf = (always: Record<string, Schema>, sometimes: Record<string, Schema> = {}): Schema => ({
  type: 'object',
  properties: { ...always, ...sometimes },
  required: Object.keys(always),
});

export const countUnder = (total: Total | undefined): Schema =>
  total === false ? { type: ['integer', 'null'] } : NATURAL;

export const CODE = { type: 'string', enum: ['invalid', 'ambiguous', 'out_of_range', 'required', 'unknown', 'limit'] };
