import { refuse } from '../../core/params/refusal.js';
import type { Meta } from '../../core/query.js';
import type { Offering } from '../declarations/offering.js';
import { encodeCursor, fingerprintOf, refuseDamaged } from '../request/cursor.js';
import type { CursorWindow } from '../request/window.js';
import type { Source } from '../sql/source.js';
import type { ItemReader } from './items.js';
import { Keyset } from './keyset.js';
import type { Row } from './runner.js';

export interface CursorPage<Item> {
  items: Item[];
  /** For the param `after`; `null` on the last page. */
  nextCursor: string | null;
  /** For the param `before`; `null` on the first page. */
  previousCursor: string | null;
  meta: Meta;
}

export async function cursorPage(
  source: Source,
  reader: ItemReader,
  { perPage, from }: CursorWindow,
  { owner, settings: { cursorSecrets } }: Pick<Offering, 'owner' | 'settings'>,
): Promise<Omit<CursorPage<object>, 'meta'>> {
  const keyset = new Keyset(source, reader, owner);
  const boundTo = keyset.keys.map((key) => (key.isNullByMishap ? { ...key, nulls: undefined } : key));
  const fingerprint = fingerprintOf(source.catalog.meta.className, boundTo);
  if (from && from.cursor.fingerprint !== fingerprint) {
    refuse(from.param, 'invalid', 'was made for another sort; start again from the first page');
  }
  const place = from && (keyset.placeOf(from.cursor) ?? refuseDamaged(from.param));
  const backwards = Boolean(from?.backwards);

  // One row more than the page tells whether there is another page.
  const found = await keyset.fetch(place, perPage && perPage + 1, backwards).catch((error) => {
    // Only the database knows the type of an SQL expression.
    if (from && source.catalog.database.dialect.isBadLiteral(error)) refuseDamaged(from.param);
    throw error;
  });
  const rows = found.slice(0, perPage);

  const cursorAt = (row: Row) =>
    encodeCursor({ fingerprint, inclusive: false, texts: keyset.textsOf(row) }, cursorSecrets);
  const onwards = found.length > rows.length ? cursorAt(rows.at(-1) as Row) : null;
  // If the rows beyond a cursor are gone, the way back starts with what that cursor left out.
  const back =
    from &&
    (rows[0] ? cursorAt(rows[0]) : encodeCursor({ ...from.cursor, inclusive: !from.cursor.inclusive }, cursorSecrets));

  const items = await reader.toItems(backwards ? rows.reverse() : rows);
  return {
    items,
    nextCursor: (backwards ? back : onwards) ?? null,
    previousCursor: (backwards ? onwards : back) ?? null,
  };
}
