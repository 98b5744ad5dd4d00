import type { Protocol } from './protocol.js';
import type { AnsweredPage } from './response.js';
import { type ItemData, idOf } from './rows.js';
import { arrayOf } from './schemas.js';
import type { Resource } from './shape.js';

/** The responses of a protocol that sends the rows as a bare array, and the total in the header `header`. */
export function arrayResponses(
  header: string,
  description: string,
  countOf: (page: AnsweredPage, resource: Resource) => string,
): Omit<Protocol, 'name'> {
  return {
    page(page, request) {
      const { resource } = request.shape();
      return {
        headers: {
          'Content-Type': 'application/json',
          [header]: countOf(page, resource),
          'Access-Control-Expose-Headers': header,
        },
        body: request.rows().map((row) => withId(row, resource)),
      };
    },
    one: (_item, { row, shape }) => ({
      headers: { 'Content-Type': 'application/json' },
      body: withId(row(), shape().resource),
    }),
    // react-admin and Refine show the body's `message` to the user.
    problem: (problem) => ({
      headers: { 'Content-Type': 'application/problem+json' },
      body: { ...problem, message: problem.detail ?? problem.title },
    }),
    openApi: {
      page: (item) => ({
        mediaType: 'application/json',
        schema: arrayOf(item()),
        headers: { [header]: description },
      }),
    },
  };
}

/** react-admin and Refine tell rows apart by `id`, whatever the primary key is called. */
const withId = (row: ItemData, resource: Resource): ItemData =>
  'id' in row || resource.keysIn(row).length === 0 ? row : { id: idOf(row, resource), ...row };

export const offsetOf = ({ offset, page, perPage }: AnsweredPage): number => offset ?? (page - 1) * perPage;

/**
 * The total for clients that need a number. Without an exact total, a lower bound makes the client offer the next page.
 */
export function totalOf(page: AnsweredPage): number {
  const { total, isTotalExact, items, hasNext } = page;
  if (total !== null && isTotalExact !== false) return total;
  return Math.max(total ?? 0, items.length > 0 ? offsetOf(page) + items.length + (hasNext ? 1 : 0) : 0);
}
