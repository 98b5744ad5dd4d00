import { strictUri } from '../address.js';
import { CompoundDocument } from './compound-document.js';
import { serialised } from './rows.js';
import type { Writer } from './writer.js';

const headers = () => ({ 'Content-Type': 'application/vnd.api+json' });
const jsonapi = () => ({ version: '1.1' });

/** Documents and errors as in version 1.1 of the specification. */
export const JSON_API: Writer = {
  page({ items, total, isTotalExact }, { links, self, shape }) {
    const { resource, fieldsets, include } = shape();
    const { data, included } = new CompoundDocument(fieldsets).write(serialised(items), resource, include);
    return {
      headers: headers(),
      body: {
        jsonapi: jsonapi(),
        data,
        ...((include || included.length > 0) && { included }),
        links: Object.fromEntries(
          Object.entries({ self: self(), ...links() }).map(([name, link]) => [name, link && strictUri(link)]),
        ),
        meta: { total, ...(isTotalExact !== undefined && { isTotalExact }) },
      },
    };
  },

  problem({ status, title, detail, issues }) {
    const error = { status: String(status), title };
    const errors = issues?.map(({ param, code, message }) => ({
      ...error,
      code,
      detail: message,
      source: { parameter: param },
    }));
    return {
      headers: headers(),
      body: { jsonapi: jsonapi(), errors: errors ?? [{ ...error, ...(detail && { detail }) }] },
    };
  },
};
