// Merges a described operation with what the document already says about it. The document's own text wins.
import get from 'lodash/get.js';
import mapValues from 'lodash/mapValues.js';
import pickBy from 'lodash/pickBy.js';
import { segmentsOfPointer } from './schema.js';

interface Parameter {
  name?: string;
  in?: string;
  $ref?: string;
}

export interface PathItem {
  /** Shared by all operations of the path. */
  parameters?: Parameter[];
  get?: { parameters?: Parameter[]; responses?: object };
}

export function withOperation(
  pathItem: PathItem,
  parameters: readonly Parameter[],
  responses: Record<string, object>,
  document: object,
): PathItem {
  const { parameters: ownParameters = [], responses: ownResponses = {} } = pathItem.get ?? {};
  const listed = [...(pathItem.parameters ?? []), ...ownParameters].map((own) => resolved(own, document));
  const isNew = (parameter: Parameter) => !listed.some((own) => own.in === parameter.in && own.name === parameter.name);
  const merged = mapValues(responses, (response, status) => {
    // NestJS gives each operation a response with nothing but an empty description.
    const said = pickBy(Reflect.get(ownResponses, status));
    return '$ref' in said ? said : { ...response, ...said };
  });
  const operation = {
    ...pathItem.get,
    parameters: [...ownParameters, ...parameters.filter(isNew)],
    responses: { ...ownResponses, ...merged },
  };
  return { ...pathItem, get: operation };
}

/** A reference may lead to another reference. A parameter in another file cannot be looked up. */
function resolved(parameter: Parameter, document: object, followed: readonly string[] = []): Parameter {
  const { $ref: pointer } = parameter;
  if (!pointer?.startsWith('#/') || followed.includes(pointer)) return parameter;
  return resolved(get(document, segmentsOfPointer(decodeURIComponent(pointer)), {}), document, [...followed, pointer]);
}
