import { SETTINGS } from '../../core/declarations/settings.js';
import { refuse } from '../../core/params/refusal.js';
import type { Meta } from '../../core/query.js';
import type { Call, Method } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import { type Cursor, digestOf, encodeCursor, fingerprintOf, refuseDamaged } from '../request/cursor.js';
import { Keyset } from '../results/keyset.js';
import type { Row } from '../results/runner.js';
import type { DatabaseError } from '../schema/dialect.js';
import { ITEM_OPTIONS, itemReaderOf } from './item-reader.js';

export interface CursorPage<Item> {
  items: Item[];
  /** For the param `after`; `null` on the last page. */
  nextCursor: string | null;
  /** For the param `before`; `null` on the first page. */
  previousCursor: string | null;
  meta: Meta;
}

/** Servers commonly read a request line of 8 KB, which the other params have to share. */
const LONGEST_CURSOR = 7000;

export const CURSOR_PAGE: Method<AnyItemOptions, Promise<CursorPage<object>>> = {
  name: 'cursorPage',
  options: ITEM_OPTIONS,
  key: () => 'cursorPaginated',
  run: cursorPage,
};

async function cursorPage(call: Call<AnyItemOptions>): Promise<CursorPage<object>> {
  const { request, offering } = call.participant;
  const {
    owner,
    declared,
    settings: { cursorSecrets },
  } = offering;
  const { perPage, from } = request.cursorWindow ?? {};
  const readerOf = itemReaderOf(call);
  const opened = await call.open();
  const [{ source }, reader] = [opened, readerOf(opened)];
  const keyset = new Keyset(source, reader, owner);
  const boundTo = keyset.keys.map((key) => (key.isNullByMishap ? { ...key, nulls: undefined } : key));
  const fingerprint = fingerprintOf(source.catalog.meta.className, boundTo);
  if (from && from.cursor.fingerprint !== fingerprint) {
    refuse(from.param, 'invalid', 'was made for another sort; start again from the first page');
  }
  const blameCursor = (error: DatabaseError): never => {
    // Only the database knows the type of an SQL expression.
    if (from && source.catalog.database.dialect.isBadLiteral(error)) refuseDamaged(from.param);
    throw error;
  };
  const cursor = from && (await withAllTexts(from.cursor, from.param, keyset).catch(blameCursor));
  const place = from && cursor && (keyset.placeOf(cursor) ?? refuseDamaged(from.param));
  const backwards = Boolean(from?.backwards);

  // One row more than the page tells whether there is another page.
  const found = await keyset.fetch(place, perPage && perPage + 1, backwards).catch(blameCursor);
  const rows = found.slice(0, perPage);

  const longest = Math.min(LONGEST_CURSOR, declared(SETTINGS).limits.queryString / 2);
  const cursorAt = (row: Row) => {
    const whole = { fingerprint, inclusive: false, texts: keyset.textsOf(row) };
    const written = encodeCursor(whole, cursorSecrets);
    if (written.length <= longest) return written;
    return encodeCursor({ ...whole, texts: keyset.primaryTextsOf(row), digest: digestOf(whole.texts) }, cursorSecrets);
  };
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
    meta: call.meta,
  };
}

/** A cursor whose sort values were too long to carry has the primary key of its row. That row must not have moved. */
async function withAllTexts(cursor: Cursor, param: string, keyset: Keyset): Promise<Cursor> {
  if (cursor.digest === undefined) return cursor;
  const texts = await keyset.textsOfRow(cursor.texts);
  if (texts && digestOf(texts) === cursor.digest) return { ...cursor, texts };
  return refuse(param, 'invalid', 'names a row that has moved or left the list; start again from the first page');
}
