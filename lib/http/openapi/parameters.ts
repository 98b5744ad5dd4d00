import isEqual from 'lodash/isEqual.js';
import { checkOptions, unchecked } from '../../core/declarations/options.js';
import type { Inlined } from '../../core/inlined.js';
import type { JsonSchema, ParamDescription } from '../../core/params/criteria.js';
import type { ParamsInput } from '../../core/params/read.js';
import { isPlainObject } from '../../core/params/values.js';
import { isNested, type Schema, unrolled } from './schema.js';

interface Described {
  describe(...call: never): ParamDescription[];
  readonly paramKeys?: { readonly filter: string };
}

/** One object of options may serve both `openApiParameters` and `addToOpenApi`, so each takes the names of both. */
export const OPENAPI_OPTIONS = unchecked(
  ...['attributes', 'keys', 'overrides', 'samples', 'compact'],
  ...['method', 'id', 'by', 'include', 'sparse', 'select', 'total', 'item', 'name'],
);

export type Describable = new (params: ParamsInput, attributes: never) => Described;

export interface ParameterOptions<Class extends Describable> {
  /** The attributes that conditions, defaults and sifters read. An `EntityQuery` needs `em`. */
  attributes?: Partial<NonNullable<ConstructorParameters<Class>[1]>>;
  /**
   * Flags and overrides, as for `resolvedScope`. Pass the flag `'paginated'` for `page()`, `'cursorPaginated'` for
   * cursors.
   */
  keys?: readonly string[];
  overrides?: object;
  /** Sample params that make sifters apply, so that the params which those sifters declare are listed too. */
  samples?: readonly ParamsInput[];
  /** Lists the filters only inside `filter`, and not also as a parameter for each field and operator. */
  compact?: boolean;
}

export type OpenApiParameter = Inlined<{
  name: string;
  in: 'query';
  description?: string;
  required?: true;
  style?: 'deepObject';
  explode?: true;
  schema: Schema;
}>;

/**
 * The `parameters` of an OpenAPI 3.1 operation that runs this class. They refer to no components.
 *
 * ```ts
 * openApiParameters(UserQuery, { attributes: { em }, keys: ['paginated'] });
 * // [{ name: 'page', in: 'query', schema: { type: 'integer', minimum: 1, default: 1 }, … }, …]
 * ```
 */
export function openApiParameters<Class extends Describable>(
  queryClass: Class,
  options: ParameterOptions<Class> = {},
): OpenApiParameter[] {
  if (typeof queryClass?.prototype?.describe !== 'function') {
    throw new TypeError('openApiParameters takes a query class, as in (UserQuery, { attributes: { em } })');
  }
  checkOptions(queryClass.name, 'openApiParameters', options, OPENAPI_OPTIONS);
  return describeParameters(queryClass, options).map((param) => toParameter(param, unrolled(param.schema)));
}

/** Describing needs only some of the attributes that the constructor's type asks for. */
export const instanceOf = (queryClass: Describable, params: ParamsInput, attributes: object = {}): Described =>
  Reflect.construct(queryClass, [params, attributes]);

export function describeParameters<Class extends Describable>(
  queryClass: Class,
  { attributes, keys = [], overrides = {}, samples = [], compact = false }: ParameterOptions<Class>,
): ParamDescription[] {
  const describe = (query: Described): ParamDescription[] => Reflect.apply(query.describe, query, [...keys, overrides]);
  const plain = instanceOf(queryClass, {}, attributes);
  const params = new Map(describe(plain).map((param) => [param.name, param]));
  for (const param of samples.flatMap((sample) => describe(instanceOf(queryClass, sample, attributes)))) {
    // A param that only a sifter requires is optional, since the sifter may not apply.
    const known = params.get(param.name) ?? { ...param, required: false };
    params.set(param.name, { ...known, schema: withMembersOf(known.schema, param.schema) });
  }

  const filters = compact && plain.paramKeys ? membersOf(params.get(plain.paramKeys.filter)?.schema) : {};
  // A param stays listed if it differs from the filter of its name, as when it has a default or a block reads it.
  const isRepeated = ({ name, schema, description, required }: ParamDescription) =>
    !required && isEqual(filters[name], { ...schema, ...(description && { description }) });
  return [...params.values()].filter((param) => !isRepeated(param));
}

const membersOf = (schema: JsonSchema | undefined) => (isPlainObject(schema?.properties) ? schema.properties : {});

/** A sifter may declare more filters. */
const withMembersOf = (schema: JsonSchema, other: JsonSchema): JsonSchema =>
  schema.properties ? { ...schema, properties: { ...membersOf(other), ...membersOf(schema) } } : schema;

export function toParameter(param: ParamDescription, schema: Schema): OpenApiParameter {
  const { name, description, required } = param;
  const text = description ?? schema.description;
  return {
    name,
    in: 'query',
    ...(typeof text === 'string' && { description: text }),
    ...(required && { required }),
    ...(isNested(unrolled(param.schema)) && { style: 'deepObject', explode: true }),
    schema,
  };
}
