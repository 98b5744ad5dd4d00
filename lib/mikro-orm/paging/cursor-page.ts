import { refuse } from '../../params/refusal.js';
import type { Meta } from '../../query.js';
import type { Builder } from '../../scope/orm-internals.js';
import type { Listing } from '../listing.js';
import type { Key } from '../sorting/keys.js';
import { encodeCursor, fingerprintOf, refuseDamaged } from './cursor.js';
import { Keyset } from './keyset.js';
import type { CursorWindow } from './read.js';
import { type Loading, type Row, scratchOf, toItems } from './rows.js';

export interface CursorPage<Item> {
  items: Item[];
  /** For the param `after`; `null` on the last page. */
  nextCursor: string | null;
  /** For the param `before`; `null` on the first page. */
  previousCursor: string | null;
  meta: Meta;
}

export async function cursorPage(
  scope: Builder,
  listing: Listing,
  order: readonly Key[],
  { perPage, from }: CursorWindow,
  loading: Loading,
): Promise<Omit<CursorPage<object>, 'meta'>> {
  const keyset = new Keyset(scope, listing, order);
  const fingerprint = fingerprintOf(listing.catalog.meta.className, keyset.keys);
  if (from && from.cursor.fingerprint !== fingerprint) {
    refuse(from.param, 'invalid', 'was made for another sort; start again from the first page');
  }
  const position = from && (keyset.positionOf(from.cursor) ?? refuseDamaged(from.param));
  const backwards = Boolean(from?.backwards);

  // One row more than the page tells whether there is another page.
  const found = await keyset
    .fetch(position, perPage && perPage + 1, { backwards, isOnlyFetch: true })
    .catch((error) => {
      // Only the database knows the type of an SQL expression.
      if (from && listing.catalog.database.dialect.isBadLiteral(error)) refuseDamaged(from.param);
      throw error;
    });
  const rows = found.slice(0, perPage);

  const { cursorSecrets } = listing.settings;
  const cursorAt = (row: Row) =>
    encodeCursor({ fingerprint, inclusive: false, texts: keyset.textsOf(row) }, cursorSecrets);
  const onwards = found.length > rows.length ? cursorAt(rows.at(-1) as Row) : null;
  // If the rows beyond a cursor are gone, the way back starts with what that cursor left out.
  const back =
    from &&
    (rows[0] ? cursorAt(rows[0]) : encodeCursor({ ...from.cursor, inclusive: !from.cursor.inclusive }, cursorSecrets));

  const items = await toItems(backwards ? rows.reverse() : rows, scope, listing, loading);
  return {
    items,
    nextCursor: (backwards ? back : onwards) ?? null,
    previousCursor: (backwards ? onwards : back) ?? null,
  };
}

/** Each batch has an entity manager of its own, so nothing holds on to the rows that have been visited. */
export async function* batches(
  scope: Builder,
  listing: Listing,
  order: readonly Key[],
  size: number,
  loading: Loading,
): AsyncGenerator<object[]> {
  const keyset = new Keyset(scope, listing, order);
  let texts: ReturnType<Keyset['textsOf']> | undefined;
  do {
    const position = texts && keyset.positionOf({ texts, inclusive: false });
    if (texts && !position)
      throw new Error(`${listing.owner}: the database gave a sort key that cannot be sought: ${texts}`);
    const rows = await keyset.fetch(position, size);
    texts = rows.length === size ? keyset.textsOf(rows.at(-1) as Row) : undefined;
    yield await toItems(rows, scope.clone(), listing, loading, scratchOf(listing.em));
  } while (texts);
}
