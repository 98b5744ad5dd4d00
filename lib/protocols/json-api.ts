import { CompoundDocument } from './compound-document.js';
import type { Protocol } from './protocol.js';
import type { ItemData } from './rows.js';
import { arrayOf, CODE, countUnder, FLAG, OPEN, objectOf, STRING, STRING_OR_NULL } from './schemas.js';
import type { Shape } from './shape.js';
import { strictUri } from './uri.js';

const mediaType = 'application/vnd.api+json';
const reply = (body: object) => ({
  headers: { 'Content-Type': mediaType },
  body: { jsonapi: { version: '1.1' }, ...body },
});

function documentOf(rows: readonly ItemData[], { resource, fieldsets, include }: Shape) {
  const { data, included } = new CompoundDocument(fieldsets).write(rows, resource, include);
  return { data, ...((include || included.length > 0) && { included }) };
}

const RESOURCE = objectOf({ type: STRING, id: STRING }, { attributes: OPEN, relationships: OPEN, meta: OPEN });
const RESOURCES = arrayOf(RESOURCE);
const LINK = STRING_OR_NULL;
const LINKS = objectOf({ self: STRING, first: LINK, prev: LINK, next: LINK, last: LINK });
const ERROR = objectOf(
  { status: STRING, title: STRING },
  { code: CODE, detail: STRING, source: objectOf({ parameter: STRING }) },
);

/** Version 1.1 of JSON:API. It uses the native params, under the specification's names even if a class renames them. */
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
    return reply({
      ...documentOf(rows(), shape()),
      links: Object.fromEntries(
        Object.entries({ self: self(), ...links() }).map(([name, link]) => [name, link && strictUri(link)]),
      ),
      meta: { total, ...(isTotalExact !== undefined && { isTotalExact }) },
    });
  },

  one(_item, { row, self, shape }) {
    const document = documentOf([row()], shape());
    return reply({ ...document, data: document.data[0], links: { self: strictUri(self()) } });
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
    one: () => ({
      mediaType,
      schema: objectOf({ data: RESOURCE, links: objectOf({ self: STRING }) }, { included: RESOURCES, jsonapi: OPEN }),
    }),
    problem: { name: 'ListErrors', mediaType, schema: objectOf({ errors: arrayOf(ERROR) }, { jsonapi: OPEN }) },
  },
};
