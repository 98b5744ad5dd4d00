import { RawQueryFragment, Utils } from '@mikro-orm/sql';
import { isPlainObject } from '../../core/params/values.js';
import type { Sql } from '../expressions/fragment.js';

/** One term of the order of a collection's items. */
interface ItemTerm {
  /** The path from the item to the sorted value. For a term in raw SQL, the text of that SQL. */
  readonly path: string;
  readonly fragment?: Sql | undefined;
  readonly descending: boolean;
  /** `undefined` leaves NULLs where the database puts them, as the ORM does. */
  readonly nulls: 'first' | 'last' | undefined;
}

/** Reads `'-createdAt'`, the ORM's own `{ author: { name: 'desc nulls last' } }`, or a list of either form. */
export function itemTermsOf(order: unknown, prefix = ''): ItemTerm[] {
  if (Array.isArray(order)) return order.flatMap((term) => itemTermsOf(term, prefix));
  if (typeof order === 'string') {
    return [{ path: order.replace(/^-/, ''), descending: order.startsWith('-'), nulls: 'last' }];
  }
  const terms = order as Record<string | symbol, unknown>;
  return Utils.getObjectQueryKeys(terms).flatMap((key: string | symbol) => {
    if (isPlainObject(terms[key])) return itemTermsOf(terms[key], `${prefix}${String(key)}.`);
    const fragment = RawQueryFragment.getKnownFragment(key);
    return [{ path: fragment?.sql ?? prefix + String(key), fragment, ...directionOf(terms[key]) }];
  });
}

/** Reads any of the ORM's spellings of a direction, such as `-1` and `'ASC NULLS LAST'`. */
export function directionOf(spelling: unknown): Pick<ItemTerm, 'descending' | 'nulls'> {
  const direction = String(spelling).toLowerCase();
  return {
    descending: direction.startsWith('desc') || direction === '-1',
    nulls: direction.endsWith('first') ? 'first' : direction.endsWith('last') ? 'last' : undefined,
  };
}
