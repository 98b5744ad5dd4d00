// Other libraries' names for params and operators. A class accepts them unless it has its own use for the name.
import { remembered } from '../../../core/memo.js';
import type { Spelling } from '../../expressions/operators.js';

export type PagingMeaning = 'page' | 'offset' | 'size';
type Spellings = ReadonlyMap<string, Spelling>;

export const PAGING_NAMES = new Map<string, PagingMeaning>([
  ['limit', 'size'],
  ['pageSize', 'size'],
  ['page_size', 'size'],
  ['offset', 'offset'],
]);

/** The members of `page`, as in `page[size]`. */
export const PAGE_MEMBERS = new Map<string, PagingMeaning>([
  ['number', 'page'],
  ['size', 'size'],
  ['offset', 'offset'],
  ['limit', 'size'],
]);

const OPERATOR_ALIASES = { gte: 'gteq', lte: 'lteq', ne: 'not_eq' };

/** The endings that turn a relation's name into its foreign key: `albumId`, `album_id`, `album.id`. */
export const keySuffixes = (separator: string): string[] => ['Id', '_id', `${separator}id`];

const WITH_ALIASES = new WeakMap<Spellings, Spellings>();

/** Adds the aliases to a class's operators. An alias maps to a spelling with another `name`: `gte` maps to `gteq`. */
export function withAliases(operators: Spellings, ofProtocol?: Readonly<Record<string, string>>): Spellings {
  const common = remembered(WITH_ALIASES, operators, () => aliased(operators, OPERATOR_ALIASES));
  return ofProtocol ? aliased(common, ofProtocol) : common;
}

function aliased(operators: Spellings, aliases: Readonly<Record<string, string>>): Spellings {
  const added = Object.entries(aliases).flatMap(([alias, name]) => {
    const spelling = operators.get(name);
    return spelling && !operators.has(alias) ? [[alias, spelling] as const] : [];
  });
  return added.length > 0 ? new Map([...operators, ...added]) : operators;
}
