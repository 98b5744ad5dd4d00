import { CompoundDocument } from './compound-document.js';
import type { Protocol } from './protocol.js';
import { CODE, countUnder, FLAG, listOf, OPEN, objectOf, TEXT, TEXT_OR_NULL } from './schemas.js';
import { strictUri } from './uri.js';

const mediaType = 'application/vnd.api+json';
const reply = (body: object) => ({
  headers: { 'Content-Type': mediaType },
  body: { jsonapi: { version: '1.1' }, ...body },
});

const RESOURCES = listOf(objectOf({ type: TEXT, id: TEXT }, { attributes: OPEN, relationships: OPEN, meta: OPEN }));
const LINKS = objectOf({ self: TEXT, first: TEXT_OR_NULL, prev: TEXT_OR_NULL, next: TEXT_OR_NULL, last: TEXT_OR_NULL });
const ERROR = objectOf(
  { status: TEXT, title: TEXT },
  { code: CODE, detail: TEXT, source: objectOf({ parameter: TEXT }) },
);

/** Version 1.1 of JSON:API. Its params are the native params, under the specification's names even if a class renames them. */
export const JSON_API: Protocol = {
  name: 'json-api',
  hasFieldsets: true,

  read(params, keys) {
    for (const name of ['filter', 'sort', 'page', 'include'] as const) {
      if (keys[name] !== name) params.put(keys[name], params.take(name), name);
    }
  },

  links: {
    keys: { page: 'page', sort: 'sort' },
    toPage: (number, has) => (has('page') ? undefined : { 'page[number]': number }),
  },

  page({ total, isTotalExact }, { rows, links, self, shape }) {
    const { resource, fieldsets, include } = shape();
    const { data, included } = new CompoundDocument(fieldsets).write(rows(), resource, include);
    return reply({
      data,
      ...((include || included.length > 0) && { included }),
      links: Object.fromEntries(
        Object.entries({ self: self(), ...links() }).map(([name, link]) => [name, link && strictUri(link)]),
      ),
      meta: { total, ...(isTotalExact !== undefined && { isTotalExact }) },
    });
  },

  problem({ status, title, detail, issues }) {
    const error = { status: String(status), title };
    const errors = issues?.map(({ param, code, message }) => ({
      ...error,
      code,
      detail: message,
      source: { parameter: param },
    }));
    return reply({ errors: errors ?? [{ ...error, ...(detail && { detail }) }] });
  },

  openApi: {
    page(_item, total) {
      const meta = objectOf({ total: countUnder(total) }, { isTotalExact: FLAG });
      const schema = objectOf({ data: RESOURCES, links: LINKS, meta }, { included: RESOURCES, jsonapi: OPEN });
      return { mediaType, schema };
    },
    problem: { name: 'ListErrors', mediaType, schema: objectOf({ errors: listOf(ERROR) }, { jsonapi: OPEN }) },
  },
};
