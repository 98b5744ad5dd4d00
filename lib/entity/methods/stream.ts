import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate } from 'node:timers/promises';
import { is, refusing } from '../../core/declarations/options.js';
import { InvalidParamsError } from '../../core/errors.js';
import type { Call, Method, Opened } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import { Batches } from '../rows/batches.js';
import type { ItemReader } from '../rows/items.js';
import type { Row } from '../running/runner.js';
import { ITEM_OPTIONS, itemReaderOf } from './item-reader.js';

type StreamOptions = AnyItemOptions & { batchSize?: number };

export const STREAM: Method<StreamOptions, AsyncGenerator<object, void, undefined>> = {
  name: 'stream',
  options: { ...ITEM_OPTIONS, batchSize: refusing(is.count, 'batchSize must be a whole number of at least 1') },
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
  // The ORM finds a request's entity manager in the async context, and the stream may be read from another context.
  const snapshot = AsyncLocalStorage.snapshot();
  const step = <Result>(work: () => Promise<Result>) => {
    deadline?.restart();
    return snapshot(work);
  };

  return (async function* () {
    // The batches would fill the result cache, and are never asked for twice.
    const opened = await step(() => call.open({ mayCache: false }));
    const reader = readerOf(opened);
    const batches = new Batches(opened, reader, owner, call.options.batchSize);
    let waiting: Row[] = [];
    let most = Number.POSITIVE_INFINITY;
    // The rows of a batch may pass `maxIncluded`. An export has begun its response by then, and must not fail.
    const nextItems = async (): Promise<object[]> => {
      if (waiting.length === 0) waiting = await batches.next();
      const rows = waiting.slice(0, most);
      try {
        const items = await reader.toItems(rows);
        waiting = waiting.slice(rows.length);
        return items;
      } catch (error) {
        if (!reader.maySplit || rows.length === 1 || !(error instanceof InvalidParamsError)) throw error;
        most = Math.ceil(rows.length / 2);
        return nextItems();
      }
    };
    const isDone = () => batches.isDone && waiting.length === 0;
    while (!isDone()) {
      const items = await step(nextItems);
      if (items.length > 0) yield items;
      // SQLite never yields to the event loop, so timers and sockets would otherwise wait for the whole stream.
      if (!isDone()) await setImmediate();
    }
  })();
}
