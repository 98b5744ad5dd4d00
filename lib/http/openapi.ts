import uniqBy from 'lodash/uniqBy.js';
import type { Erased } from '../core/declarations/kinds.js';
import type { ParamDescription } from '../core/params/criteria.js';
import type { ParamsInput } from '../core/params/read.js';
import { isNested, toOpenApiSchema } from './openapi-schema.js';

type Describable = new (params: ParamsInput, attributes: Erased) => { describe(...call: Erased): ParamDescription[] };

interface OpenApiOptions<Class extends Describable> {
  /** Those that conditions, defaults and sifters read. An `EntityQuery` needs `em`. */
  attributes?: Partial<NonNullable<ConstructorParameters<Class>[1]>>;
  /** As the keys and the overrides of `resolvedScope`: `'paginated'` for `page()`, `'cursorPaginated'` for cursors. */
  keys?: readonly string[];
  overrides?: object;
  /** Requests that turn sifters on, so that the params inside those are listed too. */
  samples?: readonly ParamsInput[];
}

interface OpenApiParameter {
  name: string;
  in: 'query';
  description?: string;
  required?: true;
  style?: 'deepObject';
  explode?: true;
  schema: Record<string, unknown>;
}

/**
 * The `parameters` of an OpenAPI 3.1 operation that answers with this class.
 *
 * ```ts
 * openApiParameters(UserQuery, { attributes: { em }, keys: ['paginated'] });
 * // [{ name: 'page', in: 'query', schema: { type: 'integer', minimum: 1, default: 1 }, … }, …]
 * ```
 */
export function openApiParameters<Class extends Describable>(
  queryClass: Class,
  { attributes = {}, keys = [], overrides = {}, samples = [] }: OpenApiOptions<Class> = {},
): OpenApiParameter[] {
  if (typeof queryClass?.prototype?.describe !== 'function') {
    throw new TypeError('openApiParameters takes a query class, as in (UserQuery, { attributes: { em } })');
  }
  const describe = (params: ParamsInput) => new queryClass(params, attributes).describe(...keys, overrides);
  // What a sifter requires is not required of a request that leaves it off.
  const sifted = samples.flatMap(describe).map((description) => ({ ...description, required: false }));
  return uniqBy([...describe({}), ...sifted], 'name').map(toParameter);
}

function toParameter({ name, description, required, schema: described }: ParamDescription): OpenApiParameter {
  const schema = toOpenApiSchema(described);
  const text = description ?? schema.description;
  return {
    name,
    in: 'query',
    ...(typeof text === 'string' && { description: text }),
    ...(required && { required }),
    ...(isNested(schema) && { style: 'deepObject', explode: true }),
    schema,
  };
}
