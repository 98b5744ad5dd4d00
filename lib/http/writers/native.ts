import { linkHeader } from '../page-links.js';
import { withoutBigInts } from './rows.js';
import type { Writer } from './writer.js';

/** The page as it is, with its links in a header; and problems as in RFC 9457. */
export const NATIVE: Writer = {
  page(page, { links }) {
    const link = linkHeader(links());
    return { headers: { 'Content-Type': 'application/json', ...(link && { Link: link }) }, body: withoutBigInts(page) };
  },
  problem: (problem) => ({ headers: { 'Content-Type': 'application/problem+json' }, body: problem }),
};
