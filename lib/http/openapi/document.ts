import defaults from 'lodash/defaults.js';
import mapValues from 'lodash/mapValues.js';
import { checkOptions } from '../../core/declarations/options.js';
import type { ParamDescription } from '../../core/params/criteria.js';
import { internalsOf } from '../../protocols/internals.js';
import type { Answer, Total } from '../../protocols/response.js';
import { cursorPageAnswer, NATIVE } from '../native.js';
import { Components, referenceTo, toComponentName } from './components.js';
import { type PathItem, withOperation } from './operation.js';
import {
  type Describable,
  describeParameters,
  instanceOf,
  OPENAPI_OPTIONS,
  type ParameterOptions,
  toParameter,
} from './parameters.js';
import { recurs, type Schema, toOpenApiSchema } from './schema.js';

interface OpenApiDocument {
  openapi: string;
  paths?: Record<string, object>;
  components?: { schemas?: Record<string, unknown> };
}

interface EndpointOptions<Class extends Describable> extends ParameterOptions<Class> {
  /** How the endpoint runs the query: with `respond`, which is the default, or with `cursorPage()`. */
  method?: 'respond' | 'cursorPage';
  /** For an endpoint that calls `respond(query, url, { id })`: the name of the path parameter with the primary key. */
  id?: string;
  /** The option `by` of that call, if it has one. */
  by?: string;
  /** `include`, `sparse`, `select` and `total` repeat the options of the endpoint's call. */
  include?: readonly string[];
  sparse?: boolean;
  select?: readonly (string | object)[];
  total?: Total;
  /** The schema of a row, if the endpoint sends something other than what the query gives. */
  item?: object;
  /** What the names of the components start with. By default it is made from the path. */
  name?: string;
}

const FAILURES = {
  400: 'A param is invalid.',
  403: 'The caller may not see this list.',
  503: 'The time limit has passed.',
};
const KEY_OF_METHOD = { respond: 'paginated', cursorPage: 'cursorPaginated' };

/**
 * Describes `GET path` in an OpenAPI 3.0 or 3.1 document: its params, its page and its problems. Anything that the
 * document already says about the operation is kept.
 *
 * ```ts
 * addToOpenApi(document, '/users', UserQuery, { attributes: { em } });
 * // document.components.schemas has UsersFilter, UsersItem, UsersPage and ListProblem
 * addToOpenApi(document, '/users/{userId}', UserQuery, { attributes: { em }, id: 'userId' });
 * ```
 */
export function addToOpenApi<Class extends Describable>(
  document: OpenApiDocument,
  path: string,
  queryClass: Class,
  options: EndpointOptions<Class> = {},
): void {
  checkArguments(document, path, queryClass, options);
  const { method = 'respond', id, by, overrides = {}, include = [], sparse, select, total } = options;
  const { name = toComponentName(path) || 'List' } = options;
  const keys = [...(options.keys ?? []), ...(id ? [] : [KEY_OF_METHOD[method]])];
  const isResponse = method === 'respond';
  const internals = internalsOf(instanceOf(queryClass, {}, options.attributes));
  const items = internals?.describeItems({ keys, overrides, include, sparse, select, by }, isResponse);
  const components = new Components(document.components?.schemas ?? {}, document.openapi);

  const parameters = describeParameters(queryClass, { ...options, keys })
    .filter((param) => !items?.unusedParams.includes(param.name))
    // Filters apply to one row too, but a client that has the primary key has no use for them.
    .filter((param) => !id || param.required || items?.rowParams.includes(param.name.replace(/\[.*/s, '')))
    .map((param) => toParameter(param, schemaOf(param, name, components)));
  const inPath = id
    ? [{ name: id, in: 'path', required: true, schema: components.written({ ...items?.primaryKey }) }]
    : [];

  const described = isResponse ? internals?.protocol?.openApi : undefined;
  const item = () => components.add(`${name}Item`, { ...(options.item ?? items?.schema) });
  const { page, one, problem } = defaults({ ...described }, NATIVE.openApi) as Required<NonNullable<typeof described>>;
  const list = () => (isResponse ? page(item, total) : cursorPageAnswer(item()));
  const success = id
    ? toResponse(`The row with this ${by ?? 'primary key'}.`, one(item), `${name}Row`, components)
    : toResponse('One page of the list.', list(), `${name}Page`, components);
  const failures = { ...FAILURES, ...(id && { 404: `The list has no row with this ${by ?? 'primary key'}.` }) };
  const responses = {
    200: success,
    ...mapValues(failures, (description: string) => toResponse(description, problem, problem.name, components)),
  };

  const own: PathItem = document.paths?.[path] ?? {};
  document.paths = { ...document.paths, [path]: withOperation(own, [...inPath, ...parameters], responses, document) };
  document.components = { ...document.components, schemas: { ...document.components?.schemas, ...components.added } };
}

function checkArguments(
  document: OpenApiDocument,
  path: string,
  queryClass: Describable,
  options: EndpointOptions<never>,
): void {
  const refuse = (problem: string) => {
    throw new TypeError(`addToOpenApi ${problem}`);
  };
  if (!/^3\.\d/.test(document?.openapi)) refuse(`takes a document of OpenAPI 3, such as { openapi: '3.1.0' }`);
  if (typeof path !== 'string' || !path.startsWith('/')) refuse(`takes a path after the document, such as '/users'`);
  if (typeof queryClass?.prototype?.page !== 'function') refuse('takes a subclass of EntityQuery after the path');
  checkOptions(queryClass.name, 'addToOpenApi', options, OPENAPI_OPTIONS);
  if (!Object.hasOwn(KEY_OF_METHOD, options.method ?? 'respond')) refuse(`takes the method 'respond' or 'cursorPage'`);
  if ('id' in options && (!path.includes(`{${options.id}}`) || options.method === 'cursorPage')) {
    refuse(`takes as id the name of a part of the path, such as 'id' for '/users/{id}', and only for respond`);
  }
  if (options.by !== undefined && !options.id) refuse(`takes by only beside id, as in { id: 'slug', by: 'slug' }`);
  if (/[^\w.-]/.test(options.name ?? '')) refuse('takes a name of ASCII letters, digits, dots, dashes and underscores');
}

/**
 * A recursive schema, such as that of `filter` with its filter groups, becomes a component so that it can refer to
 * itself.
 */
function schemaOf(param: ParamDescription, prefix: string, components: Components): Schema {
  if (!recurs(param.schema)) return components.written(toOpenApiSchema(param.schema));
  const name = prefix + toComponentName(param.name);
  return components.add(name, toOpenApiSchema(param.schema, referenceTo(name)));
}

function toResponse(description: string, { mediaType, schema, headers }: Answer, name: string, components: Components) {
  return {
    description,
    ...(headers && { headers: mapValues(headers, (text) => ({ description: text, schema: { type: 'string' } })) }),
    content: { [mediaType]: { schema: '$ref' in schema ? schema : components.add(name, schema) } },
  };
}
