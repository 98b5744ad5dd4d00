import type { ProtocolName } from '../../core/presentation.js';
import type { Schema } from './schema.js';

/** One kind of response. */
export interface Answer {
  readonly mediaType: string;
  readonly schema: Schema;
  readonly headers?: Readonly<Record<string, string>>;
}

/** As the option of `page()`. */
export type Total = boolean | { readonly upTo: number };

const TEXT = { type: 'string' };
const TEXT_OR_NULL = { type: ['string', 'null'] };
const COUNT = { type: 'integer', minimum: 0 };
const FLAG = { type: 'boolean' };
const OPEN = { type: 'object', additionalProperties: true };
const META = { ...OPEN, description: 'The params, filters and sorts that were applied, and what blocks have added.' };

const listOf = (items: Schema): Schema => ({ type: 'array', items });
const objectOf = (always: Record<string, Schema>, sometimes: Record<string, Schema> = {}): Schema => ({
  type: 'object',
  properties: { ...always, ...sometimes },
  required: Object.keys(always),
});

const countUnder = (total: Total | undefined): Schema => (total === false ? { type: ['integer', 'null'] } : COUNT);

export function pageAnswer(item: Schema, protocol: ProtocolName | undefined, total: Total | undefined): Answer {
  const mediaType = 'application/json';
  switch (protocol) {
    case 'simple-rest':
      return { mediaType, schema: listOf(item), headers: { 'Content-Range': 'The rows of this page, and the total.' } };
    case 'json-server':
      return { mediaType, schema: listOf(item), headers: { 'X-Total-Count': 'The rows on all pages.' } };
    case 'json-api':
      return { mediaType: 'application/vnd.api+json', schema: jsonApiDocument(total) };
    default:
      return {
        mediaType,
        schema: nativePage(item, total),
        headers: { Link: 'The first, last and neighbouring pages.' },
      };
  }
}

const nativePage = (item: Schema, total: Total | undefined): Schema =>
  objectOf(
    {
      items: listOf(item),
      total: { ...countUnder(total), description: 'The rows on all pages.' },
      page: { type: 'integer', minimum: 1 },
      perPage: COUNT,
      pages: countUnder(total),
      ...(total !== undefined && { hasNext: FLAG, isTotalExact: FLAG }),
      meta: META,
    },
    { offset: COUNT },
  );

function jsonApiDocument(total: Total | undefined): Schema {
  const resources = listOf(objectOf({ type: TEXT, id: TEXT }, { attributes: OPEN, relationships: OPEN, meta: OPEN }));
  const links = { self: TEXT, first: TEXT_OR_NULL, prev: TEXT_OR_NULL, next: TEXT_OR_NULL, last: TEXT_OR_NULL };
  const meta = objectOf({ total: countUnder(total) }, { isTotalExact: FLAG });
  return objectOf({ data: resources, links: objectOf(links), meta }, { included: resources, jsonapi: OPEN });
}

export const cursorPageAnswer = (item: Schema): Answer => ({
  mediaType: 'application/json',
  schema: objectOf({
    items: listOf(item),
    nextCursor: { ...TEXT_OR_NULL, description: 'Null on the last page.' },
    previousCursor: { ...TEXT_OR_NULL, description: 'Null on the first page.' },
    meta: META,
  }),
});

const CODE = { type: 'string', enum: ['invalid', 'ambiguous', 'out_of_range', 'required', 'unknown', 'limit'] };

export const PROBLEM: Answer = {
  mediaType: 'application/problem+json',
  schema: objectOf(
    { type: TEXT, title: TEXT, status: { type: 'integer' } },
    {
      detail: TEXT,
      issues: listOf(objectOf({ param: TEXT, code: CODE, message: TEXT })),
      message: { ...TEXT, description: 'Only under a protocol whose clients show it.' },
    },
  ),
};

export const JSON_API_ERRORS: Answer = {
  mediaType: 'application/vnd.api+json',
  schema: objectOf(
    {
      errors: listOf(
        objectOf({ status: TEXT, title: TEXT }, { code: CODE, detail: TEXT, source: objectOf({ parameter: TEXT }) }),
      ),
    },
    { jsonapi: OPEN },
  ),
};

export const FAILURES = {
  400: 'A param is invalid.',
  403: 'The caller may not see this list.',
  503: 'The time limit has passed.',
};
