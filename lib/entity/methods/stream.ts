import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { DeclarationError } from '../../core/errors.js';
import type { Call, Method, Opened } from '../call.js';
import { type AnyItemOptions, isCount } from '../call-options.js';
import type { Cursor } from '../request/cursor.js';
import type { ItemReader } from '../results/items.js';
import { Keyset } from '../results/keyset.js';
import type { Row } from '../results/runner.js';
import { ITEM_OPTIONS, itemReaderOf } from './item-reader.js';

type StreamOptions = AnyItemOptions & { batchSize?: number };

export const STREAM: Method<StreamOptions, AsyncGenerator<object, void, undefined>> = {
  name: 'stream',
  options: [...ITEM_OPTIONS, 'batchSize'],
  problemWith: ({ batchSize = 1 }) =>
    isCount(batchSize) ? undefined : 'batchSize must be a whole number of at least 1',
  run: streamOf,
};

function streamOf(call: Call<StreamOptions>): AsyncGenerator<object, void, undefined> {
  const batches = batchesOf(call, itemReaderOf(call, true));
  const items = (async function* () {
    for await (const batch of batches) {
      for (const item of batch) {
        call.options.signal?.throwIfAborted();
        yield item;
      }
    }
  })();
  return call.trace?.follow(items, call.options.signal) ?? items;
}

/** Reads all rows in batches. Each batch has its own entity manager, so that visited rows can be garbage-collected. */
export function batchesOf(
  call: Call<StreamOptions>,
  readerOf: (opened: Opened) => ItemReader,
): AsyncGenerator<object[], void, undefined> {
  const { deadline } = call;
  const { owner } = call.participant.offering;
  const { batchSize = 2000 } = call.options;
  // The ORM finds a request's entity manager in the async context, and the stream may be read from another context.
  const snapshot = AsyncLocalStorage.snapshot();
  const step = <Result>(work: () => Promise<Result>) => {
    deadline?.restart();
    return snapshot(work);
  };

  async function batchAfter(texts: Cursor['texts'] | undefined, keyset: Keyset, reader: ItemReader) {
    const place = texts && keyset.placeOf({ texts, inclusive: false });
    if (texts && !place) {
      const remedy = 'declare the type and the nullability that each sort key has in the database';
      throw new DeclarationError(owner, `the stream cannot go on after ${JSON.stringify(texts)}; ${remedy}`);
    }
    const rows = await keyset.fetch(place, batchSize);
    const last = rows.length === batchSize ? keyset.textsOf(rows.at(-1) as Row) : undefined;
    return { last, items: await reader.toItems(rows) };
  }

  return (async function* () {
    // The batches would fill the result cache, and are never asked for twice.
    const opened = await step(() => call.open({ mayCache: false }));
    const reader = readerOf(opened);
    const keyset = new Keyset(opened.source, reader, owner);
    let last: Cursor['texts'] | undefined;
    do {
      const batch = await step(() => batchAfter(last, keyset, reader));
      last = batch.last;
      if (batch.items.length > 0) yield batch.items;
      // SQLite never yields to the event loop, so timers and sockets would otherwise wait for the whole stream.
      if (last) await setImmediate();
    } while (last);
  })();
}
