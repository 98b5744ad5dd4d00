import { SETTINGS } from '../../core/declarations/settings.js';
import { refuse } from '../../core/params/refusal.js';
import type { Meta } from '../../core/query.js';
import type { Call, Method } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import type { DatabaseError } from '../dialects/dialect.js';
import { type Cursor, digestOf, encodeCursor, fingerprintOf, refuseDamaged } from '../request/paging/cursor.js';
import { Keyset } from '../rows/keyset.js';
import type { Row } from '../running/runner.js';
import { RELEVANCE_ID } from '../sql/keys.js';
import { ITEM_OPTIONS, itemReaderOf } from './item-reader.js';

export interface CursorPage<Item> {
  items: Item[];
  /** For the param `after`; `null` on the last page. */
  nextCursor: string | null;
  /** For the param `before`; `null` on the first page. */
  previousCursor: string | null;
  meta: Meta;
}

/** Servers commonly limit the request line to 8 KB, and the other params need room too. */
const LONGEST_CURSOR = 7000;

/** A ranked cursor carries its row's score, so it is bound to the rules that gave the score. The first rules had no name. */
const SCORING = 'scoring 2';

export const CURSOR_PAGE: Method<AnyItemOptions, Promise<CursorPage<object>>> = {
  name: 'cursorPage',
  options: ITEM_OPTIONS,
  key: () => 'cursorPaginated',
  run: cursorPage,
};

async function cursorPage(call: Call<AnyItemOptions>): Promise<CursorPage<object>> {
  const { request, offering } = call.participant;
  const { perPage, from } = request.cursorWindow ?? {};
  const { reader, placeOf, fetch, cursorAt } = await openCursors(call, from);
  const backwards = Boolean(from?.backwards);

  // One extra row is read to learn whether there is another page.
  const found = await fetch(await placeOf(from), perPage && perPage + 1, backwards);
  const rows = found.slice(0, perPage);

  const onwards = found.length > rows.length ? cursorAt(rows.at(-1) as Row) : null;
  // If the page is empty, the link back starts at the cursor's own row.
  const flipped = from && { ...from.cursor, inclusive: !from.cursor.inclusive };
  const back = flipped && (rows[0] ? cursorAt(rows[0]) : encodeCursor(flipped, offering.settings.cursorSecrets));

  const items = await reader.toItems(backwards ? rows.reverse() : rows);
  const [next, previous] = backwards ? [back, onwards] : [onwards, back];
  return { items, nextCursor: next ?? null, previousCursor: previous ?? null, meta: call.meta };
}

interface SentCursor {
  readonly cursor: Cursor;
  readonly param: string;
}

export type Cursors = Awaited<ReturnType<typeof openCursors>>;

/**
 * Opens a call that reads and writes cursors. If the database rejects a value, the error names the cursor `suspect`.
 */
export async function openCursors(call: Call<AnyItemOptions>, suspect: SentCursor | undefined) {
  const { owner, declared, settings } = call.participant.offering;
  const readerOf = itemReaderOf(call);
  const opened = await call.open();
  const [{ source }, reader] = [opened, readerOf(opened)];
  const keyset = new Keyset(source, reader, owner);
  const boundTo = keyset.keys.map((key) => (key.isNullByMishap ? { ...key, nulls: undefined } : key));
  const { className } = source.catalog.meta;
  const formerFingerprint = fingerprintOf(className, boundTo);
  const isRanked = boundTo.some(({ id }) => id === RELEVANCE_ID);
  const fingerprint = isRanked ? fingerprintOf(`${className} ${SCORING}`, boundTo) : formerFingerprint;
  const longest = Math.min(LONGEST_CURSOR, declared(SETTINGS).limits.queryString / 2);
  const blameCursor = (error: DatabaseError): never => {
    // Only the database knows the type of an SQL expression.
    if (suspect && source.catalog.database.dialect.isBadLiteral(error)) refuseDamaged(suspect.param);
    throw error;
  };

  async function placeOf(sent: SentCursor | undefined) {
    if (!sent) return undefined;
    const hasFormerScore = isRanked && sent.cursor.fingerprint === formerFingerprint;
    if (sent.cursor.fingerprint !== fingerprint && !hasFormerScore) {
      refuse(sent.param, 'invalid', 'was made for another sort; start again from the first page');
    }
    const cursor = await (hasFormerScore ? withCurrentScore : withAllTexts)(sent.cursor, sent.param, keyset).catch(
      blameCursor,
    );
    return keyset.placeOf(cursor) ?? refuseDamaged(sent.param);
  }

  function cursorAt(row: Row): string {
    const whole = { fingerprint, inclusive: false, texts: keyset.textsOf(row) };
    const written = encodeCursor(whole, settings.cursorSecrets);
    if (written.length <= longest) return written;
    const short = { ...whole, texts: keyset.primaryTextsOf(row), digest: digestOf(whole.texts) };
    return encodeCursor(short, settings.cursorSecrets);
  }

  const fetch: Keyset['fetch'] = (...slice) => keyset.fetch(...slice).catch(blameCursor);
  return { reader, keyset, placeOf, cursorAt, fetch };
}

/** A cursor whose sort values were too long to carry has the primary key of its row. That row must not have moved. */
async function withAllTexts(cursor: Cursor, param: string, keyset: Keyset): Promise<Cursor> {
  if (cursor.digest === undefined) return cursor;
  const texts = await keyset.textsOfRow(cursor.texts);
  if (texts && digestOf(texts) === cursor.digest) return { ...cursor, texts };
  return refuseMoved(param);
}

/** A cursor that was scored by earlier rules leads on from the place that its row has now. */
async function withCurrentScore(cursor: Cursor, param: string, keyset: Keyset): Promise<Cursor> {
  const texts = await (cursor.digest === undefined
    ? keyset.rankedAgain(cursor.texts)
    : keyset.textsOfRow(cursor.texts));
  return texts ? { ...cursor, texts } : refuseMoved(param);
}

const refuseMoved = (param: string): never =>
  refuse(param, 'invalid', 'names a row that has moved or left the list; start again from the first page');
