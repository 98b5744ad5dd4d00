import { brand } from '../../core/errors.js';
import type { Call, Method } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import { readKey } from '../request/keys.js';
import { FOR_A_PAGE } from '../sql/filters.js';
import { checkKeyed, pickedByKey } from '../sql/statements/by-key.js';
import { ITEM_OPTIONS, itemReaderOf } from './item-reader.js';

/** The list has no row with this primary key. The error is the same whether the row is hidden or missing. */
export class RowNotFoundError extends Error {
  static {
    brand(this, 'RowNotFoundError');
  }

  override readonly name = 'RowNotFoundError';
  readonly status = 404;

  constructor(owner: string) {
    super(`${owner}: the list has no row with this key`);
  }
}

export const findOne = (id: unknown): Method<AnyItemOptions, Promise<object | null>> => ({
  name: 'findOne',
  options: ITEM_OPTIONS,
  run: (call) => itemWithKey(id, call),
});

export const findOneOrFail = (id: unknown): Method<AnyItemOptions, Promise<object>> => ({
  name: 'findOneOrFail',
  options: ITEM_OPTIONS,
  async run(call) {
    const item = await itemWithKey(id, call);
    if (item) return item;
    throw new RowNotFoundError(call.participant.offering.owner);
  },
});

async function itemWithKey(id: unknown, call: Call<AnyItemOptions>): Promise<object | null> {
  const { catalog, offering } = call.participant;
  const readerOf = itemReaderOf(call);
  const opened = await call.open({ needsOrder: false });
  const { source } = opened;
  checkKeyed(source, offering.owner, 'findOne');
  const key = readKey(id, catalog, 'id');
  if (!key) return null;

  const reader = readerOf(opened);
  // One row needs no order. A builder keeps its order anyway, because that also sorts the collections that it joins.
  const order = source.traits.isText.inOtherOrder ? [] : undefined;
  const rows = await reader.fetch({ purpose: FOR_A_PAGE, where: pickedByKey([key], source), order }).catch((error) => {
    // Only the database knows some limits of a column, such as its character set.
    const { dialect } = catalog.database;
    if (dialect.isBadLiteral(error) && key.some((part) => dialect.mayBlame(error, String(part)))) return [];
    throw error;
  });
  return (await reader.toItems(rows.slice(0, 1)))[0] ?? null;
}
