import { DeclarationError } from '../../errors.js';
import type { Builder } from '../../scope/orm-internals.js';
import type { Listing } from '../listing.js';
import { Keyset, type Place } from './keyset.js';
import { type Loading, type Row, scratchOf, toItems } from './rows.js';

/** Each batch has an entity manager of its own, so nothing holds on to the rows that have been visited. */
export async function* batches(
  scope: Builder,
  listing: Listing,
  size: number,
  loading: Loading,
): AsyncGenerator<object[]> {
  const keyset = new Keyset(scope, listing);
  let place: Place | undefined;
  while (true) {
    const rows = await keyset.fetch(place, size);
    const texts = rows.length === size && keyset.textsOf(rows.at(-1) as Row);
    yield await toItems(rows, scope.clone(), listing, loading, scratchOf(listing.em));
    if (!texts) return;

    place = keyset.placeOf({ texts, inclusive: false });
    if (!place) {
      const remedy = 'declare the type and the nullability that each sort key has in the database';
      throw new DeclarationError(listing.owner, `the stream cannot go on after ${JSON.stringify(texts)}; ${remedy}`);
    }
  }
}
