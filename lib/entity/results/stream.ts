import { AsyncLocalStorage } from 'node:async_hooks';
import { DeclarationError } from '../../core/errors.js';
import type { Cursor } from '../request/cursor.js';
import type { Source } from '../sql/source.js';
import type { Deadline } from './deadline.js';
import type { ItemReader } from './items.js';
import { Keyset } from './keyset.js';
import type { Row } from './runner.js';

interface Streaming {
  readonly owner: string;
  readonly batchSize: number;
  readonly deadline: Deadline | undefined;
  open(): Promise<{ source: Source; reader: ItemReader }>;
}

/** Each batch has an entity manager of its own, so nothing holds on to the rows that have been visited. */
export function streamOf({ owner, batchSize, deadline, open }: Streaming): AsyncGenerator<object, void, undefined> {
  // The ORM finds a request's entity manager by the context of a call, and a response may be written from another.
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
    const { source, reader } = await step(open);
    const keyset = new Keyset(source, reader, owner);
    let last: Cursor['texts'] | undefined;
    do {
      const batch = await step(() => batchAfter(last, keyset, reader));
      last = batch.last;
      for (const item of batch.items) yield item;
    } while (last);
  })();
}
