// The responses of a class without a protocol. They are also the defaults for the parts that a protocol leaves out.
import type { JsonSchema as Schema } from '../core/params/criteria.js';
import type { Protocol } from '../protocols/protocol.js';
import type { Answer, Answered, Total } from '../protocols/response.js';
import { withoutBigInts } from '../protocols/rows.js';
import {
  arrayOf,
  CODE,
  countUnder,
  FLAG,
  NATURAL,
  OPEN,
  objectOf,
  STRING,
  STRING_OR_NULL,
} from '../protocols/schemas.js';
import { linkHeader } from './page-links.js';

const META = { ...OPEN, description: 'The params, filters and sorts that were applied, and what blocks have added.' };

const nativePage = (item: Schema, total: Total | undefined): Schema =>
  objectOf(
    {
      items: arrayOf(item),
      total: { ...countUnder(total), description: 'The rows on all pages.' },
      page: { type: 'integer', minimum: 1 },
      perPage: NATURAL,
      pages: countUnder(total),
      ...(total !== undefined && { hasNext: FLAG, isTotalExact: FLAG }),
      meta: META,
    },
    { offset: NATURAL },
  );

export const cursorPageAnswer = (item: Schema): Answer => ({
  mediaType: 'application/json',
  schema: objectOf({
    items: arrayOf(item),
    nextCursor: { ...STRING_OR_NULL, description: 'Null on the last page.' },
    previousCursor: { ...STRING_OR_NULL, description: 'Null on the first page.' },
    meta: META,
  }),
});

const PROBLEM = {
  name: 'ListProblem',
  mediaType: 'application/problem+json',
  schema: objectOf(
    { type: STRING, title: STRING, status: { type: 'integer' } },
    {
      detail: STRING,
      issues: arrayOf(objectOf({ param: STRING, code: CODE, message: STRING })),
      message: { ...STRING, description: 'Only under a protocol whose clients show it.' },
    },
  ),
};

/** Sends a page as it is, with its links in a header. Problems follow RFC 9457. */
export const NATIVE = {
  name: 'native',
  page(page, { links }: Pick<Answered, 'links'>) {
    const link = linkHeader(links());
    return { headers: { 'Content-Type': 'application/json', ...(link && { Link: link }) }, body: withoutBigInts(page) };
  },
  one: (item) => ({ headers: { 'Content-Type': 'application/json' }, body: withoutBigInts(item) }),
  problem: (problem) => ({ headers: { 'Content-Type': 'application/problem+json' }, body: problem }),
  openApi: {
    page: (item, total) => ({
      mediaType: 'application/json',
      schema: nativePage(item(), total),
      headers: { Link: 'The first, last and neighbouring pages.' },
    }),
    one: (item) => ({ mediaType: 'application/json', schema: item() }),
    problem: PROBLEM,
  },
} satisfies Protocol;
