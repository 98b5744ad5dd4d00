import mapValues from 'lodash/mapValues.js';
import pickBy from 'lodash/pickBy.js';
import { checkOptions } from '../../core/declarations/arguments.js';
import type { ParamDescription } from '../../core/params/criteria.js';
import { internalsOf } from '../../protocols/internals.js';
import type { Answer, Total } from '../../protocols/schemas.js';
import { cursorPageAnswer, NATIVE } from '../native.js';
import { Components, referenceTo, toComponentName } from './components.js';
import { type Describable, describeParams, instanceOf, type ParameterOptions, toParameter } from './parameters.js';
import { recurs, type Schema, toOpenApiSchema } from './schema.js';

interface Operation {
  parameters?: object[];
  responses?: object;
}

interface OpenApiDocument {
  openapi: string;
  paths?: Record<string, object>;
  components?: { schemas?: Record<string, unknown> };
}

interface EndpointOptions<Class extends Describable> extends ParameterOptions<Class> {
  /** What the endpoint answers with: `respond`, which is the default, or the result of `cursorPage()`. */
  method?: 'respond' | 'cursorPage';
  /** As the endpoint's call has them. */
  include?: readonly string[];
  sparse?: boolean;
  total?: Total;
  /** The schema of a row, if the endpoint sends something other than what the query gives. */
  item?: object;
  /** What the names of the components start with. By default it is made from the path. */
  name?: string;
}

const OPTIONS = [
  'attributes',
  'keys',
  'overrides',
  'samples',
  'compact',
  'method',
  'include',
  'sparse',
  'total',
  'item',
  'name',
];
const FAILURES = {
  400: 'A param is invalid.',
  403: 'The caller may not see this list.',
  503: 'The time limit has passed.',
};
const KEY_OF_METHOD = { respond: 'paginated', cursorPage: 'cursorPaginated' };

/**
 * Describes `GET path` in an OpenAPI 3.0 or 3.1 document: its params, its page and its problems. What the document says
 * of that operation already is kept.
 *
 * ```ts
 * addToOpenApi(document, '/users', UserQuery, { attributes: { em } });
 * // document.components.schemas has UsersFilter, UsersItem, UsersPage and ListProblem
 * ```
 */
export function addToOpenApi<Class extends Describable>(
  document: OpenApiDocument,
  path: string,
  queryClass: Class,
  options: EndpointOptions<Class> = {},
): void {
  checkArguments(document, path, queryClass, options);
  const {
    method = 'respond',
    overrides = {},
    include = [],
    sparse,
    total,
    name = toComponentName(path) || 'List',
  } = options;
  const keys = [...(options.keys ?? []), KEY_OF_METHOD[method]];
  const isResponse = method === 'respond';
  const internals = internalsOf(instanceOf(queryClass, {}, options.attributes));
  const items = internals?.describeItems({ keys, overrides, include, sparse }, isResponse);
  const components = new Components(document.components?.schemas ?? {}, document.openapi);

  const parameters = describeParams(queryClass, { ...options, keys })
    .filter((param) => !items?.unusedParams.includes(param.name))
    .map((param) => toParameter(param, schemaOf(param, name, components)));

  const described = isResponse ? internals?.protocol?.openApi : undefined;
  const item = () => components.add(`${name}Item`, { ...(options.item ?? items?.schema) });
  const page = isResponse
    ? (described?.page?.(item, total) ?? NATIVE.openApi.page(item, total))
    : cursorPageAnswer(item());
  const responses = responsesOf(page, described?.problem ?? NATIVE.openApi.problem, name, components);

  const pathItem: { get?: Operation } = document.paths?.[path] ?? {};
  document.paths = {
    ...document.paths,
    [path]: { ...pathItem, get: completed(pathItem.get ?? {}, parameters, responses) },
  };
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
  checkOptions(queryClass.name, 'addToOpenApi', options, OPTIONS);
  if (!Object.hasOwn(KEY_OF_METHOD, options.method ?? 'respond')) refuse(`takes the method 'respond' or 'cursorPage'`);
  if (/[^\w.-]/.test(options.name ?? '')) refuse('takes a name of ASCII letters, digits, dots, dashes and underscores');
}

/** A schema that has itself as a part, as `filter` has in its groups, needs a name to do so. */
function schemaOf(param: ParamDescription, prefix: string, components: Components): Schema {
  if (!recurs(param.schema)) return components.written(toOpenApiSchema(param.schema));
  const name = prefix + toComponentName(param.name);
  return components.add(name, toOpenApiSchema(param.schema, referenceTo(name)));
}

function responsesOf(page: Answer, problem: Answer & { name: string }, name: string, components: Components) {
  const toResponse = (description: string, { mediaType, schema, headers }: Answer, schemaName: string) => ({
    description,
    ...(headers && { headers: mapValues(headers, (text) => ({ description: text, schema: { type: 'string' } })) }),
    content: { [mediaType]: { schema: components.add(schemaName, schema) } },
  });
  return {
    200: toResponse('One page of the list.', page, `${name}Page`),
    ...mapValues(FAILURES, (description) => toResponse(description, problem, problem.name)),
  };
}

/** The application's own words win. NestJS gives each operation a response with nothing but an empty description. */
function completed(
  own: Operation,
  parameters: readonly { name: string }[],
  responses: Record<string, object>,
): Operation {
  const { parameters: ownParameters = [], responses: ownResponses = {} } = own;
  const isListed = ({ name }: { name: string }) =>
    ownParameters.some((other) => Reflect.get(other, 'in') === 'query' && Reflect.get(other, 'name') === name);
  const merged = mapValues(responses, (response, status) => {
    const said = pickBy(Reflect.get(ownResponses, status));
    return '$ref' in said ? said : { ...response, ...said };
  });
  return {
    ...own,
    parameters: [...ownParameters, ...parameters.filter((parameter) => !isListed(parameter))],
    responses: { ...ownResponses, ...merged },
  };
}
