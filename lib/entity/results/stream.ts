import { AsyncLocalStorage } from 'node:async_hooks';
import type { Builder } from '../../builder/orm-internals.js';
import { DeclarationError } from '../../core/errors.js';
import type { Listing } from '../listing.js';
import type { Cursor } from '../request/cursor.js';
import { Keyset } from './keyset.js';
import { type Loading, type Row, scratchOf, toItems } from './rows.js';

interface Source {
  readonly scope: Builder;
  readonly listing: Listing;
  readonly loading: Loading;
}

/** The ORM finds a request's entity manager by the context of a call, and a response may be written from another. */
export function streamOf(open: () => Promise<Source>, size: number): AsyncGenerator<object, void, undefined> {
  const inRequest = AsyncLocalStorage.snapshot();
  return (async function* () {
    const source = await inRequest(open);
    const keyset = new Keyset(source.scope, source.listing);
    let last: Cursor['texts'] | undefined;
    do {
      const batch = await inRequest(() => batchAfter(last, size, keyset, source));
      last = batch.last;
      for (const item of batch.items) yield item;
    } while (last);
  })();
}

/** Each batch has an entity manager of its own, so nothing holds on to the rows that have been visited. */
async function batchAfter(
  texts: Cursor['texts'] | undefined,
  size: number,
  keyset: Keyset,
  { scope, listing, loading }: Source,
) {
  const place = texts && keyset.placeOf({ texts, inclusive: false });
  if (texts && !place) {
    const remedy = 'declare the type and the nullability that each sort key has in the database';
    throw new DeclarationError(listing.owner, `the stream cannot go on after ${JSON.stringify(texts)}; ${remedy}`);
  }
  const rows = await keyset.fetch(place, size);
  const last = rows.length === size ? keyset.textsOf(rows.at(-1) as Row) : undefined;
  return { last, items: await toItems(rows, scope.clone(), listing, loading, scratchOf(listing.em)) };
}
