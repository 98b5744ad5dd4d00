import type { Resource } from '../../core/presentation.js';
import { percentEncoded } from '../address.js';
import { idOf, serialised } from './rows.js';
import type { Page, Writer } from './writer.js';

/** The body is the rows, and one header has their count. */
function arrayWriter(header: string, countOf: (page: Page, resource: Resource) => string): Writer {
  return {
    page(page, request) {
      const { resource } = request.shape();
      return {
        headers: {
          'Content-Type': 'application/json',
          [header]: countOf(page, resource),
          'Access-Control-Expose-Headers': header,
        },
        // react-admin and Refine tell rows apart by `id`, whatever the primary key is called.
        body: serialised(page.items).map((row) => ('id' in row ? row : { id: idOf(row, resource), ...row })),
      };
    },
    // They show the user a body's `message`.
    problem: (problem) => ({
      headers: { 'Content-Type': 'application/problem+json' },
      body: { ...problem, message: problem.detail ?? problem.title },
    }),
  };
}

const offsetOf = ({ offset, page, perPage }: Page): number => offset ?? (page - 1) * perPage;

/** These clients need a number. Without an exact one, the least that it can be still makes them offer the next page. */
function totalOf(page: Page): number {
  const { total, isTotalExact, items, hasNext } = page;
  if (total !== null && isTotalExact !== false) return total;
  return Math.max(total ?? 0, items.length > 0 ? offsetOf(page) + items.length + (hasNext ? 1 : 0) : 0);
}

export const SIMPLE_REST = arrayWriter('Content-Range', (page, { type }) => {
  const first = offsetOf(page);
  const range = page.items.length > 0 ? `${first}-${first + page.items.length - 1}` : '*';
  return `${percentEncoded(type, /[^\w-]/gu)} ${range}/${totalOf(page)}`;
});

export const JSON_SERVER = arrayWriter('X-Total-Count', (page) => String(totalOf(page)));
