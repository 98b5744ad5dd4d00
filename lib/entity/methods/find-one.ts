import { is, mustBe } from '../../core/declarations/options.js';
import { brand, DeclarationError } from '../../core/errors.js';
import type { Call, Method } from '../call.js';
import type { AnyItemOptions } from '../call-options.js';
import { namingProperty } from '../model/naming-property.js';
import { readKey, readValue } from '../request/keys.js';
import { FOR_A_PAGE } from '../sql/filters.js';
import { checkKeyed, pickedByKey, pickedByValue } from '../sql/statements/by-key.js';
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

interface FindOptions extends AnyItemOptions {
  by?: string;
}

const FIND_OPTIONS = { ...ITEM_OPTIONS, by: mustBe(is.text, `the name of a property, such as 'slug'`) };

export const findOne = (id: unknown): Method<FindOptions, Promise<object | null>> => ({
  name: 'findOne',
  options: FIND_OPTIONS,
  run: (call) => itemWithKey(id, call),
});

export const findOneOrFail = (id: unknown): Method<FindOptions, Promise<object>> => ({
  name: 'findOneOrFail',
  options: FIND_OPTIONS,
  async run(call) {
    const item = await itemWithKey(id, call);
    if (item) return item;
    throw new RowNotFoundError(call.participant.offering.owner);
  },
});

async function itemWithKey(id: unknown, call: Call<FindOptions>): Promise<object | null> {
  const { catalog, offering } = call.participant;
  const readerOf = itemReaderOf(call);
  const opened = await call.open({ needsOrder: false });
  const { source } = opened;
  checkKeyed(source, offering.owner, 'findOne');
  const { by } = call.options;
  const path = by === undefined ? undefined : namingProperty(by, catalog, offering.owner);
  const key = path ? [readValue(id, path.column, catalog)] : readKey(id, catalog, 'id');
  if (!key || key.includes(undefined)) return null;

  const reader = readerOf(opened);
  // One row needs no order. A builder keeps its order anyway, because that also sorts the collections that it joins.
  const order = source.traits.isText.inOtherOrder ? [] : undefined;
  const where = path ? pickedByValue(key[0], path, source) : pickedByKey([key], source);
  // A second row is enough to tell that the value is not unique, unless a join repeats the first row.
  const limit = path && !source.traits.repeatsRows ? 2 : undefined;
  const rows = await reader.fetch({ purpose: FOR_A_PAGE, where, order, limit }).catch((error) => {
    // Only the database knows some limits of a column, such as its character set.
    const { dialect } = catalog.database;
    if (dialect.isBadLiteral(error) && key.some((part) => dialect.mayBlame(error, String(part)))) return [];
    throw error;
  });
  if (path && rows.length > 1) {
    const remedy = 'make the property unique within the list, or find the row by its primary key';
    throw new DeclarationError(offering.owner, `several rows have this '${by}'; ${remedy}`);
  }
  return (await reader.toItems(rows.slice(0, 1)))[0] ?? null;
}
