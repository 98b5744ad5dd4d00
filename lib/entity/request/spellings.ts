// The spellings of other libraries that every class understands, unless it has a use of its own for the name.
import type { Spelling } from '../schema/operators.js';

export type PagingMeaning = 'page' | 'offset' | 'size';
type Spellings = ReadonlyMap<string, Spelling>;

export const PAGING_NAMES = new Map<string, PagingMeaning>([
  ['limit', 'size'],
  ['pageSize', 'size'],
  ['page_size', 'size'],
  ['offset', 'offset'],
]);

/** As in `page[size]`. */
export const PAGE_MEMBERS = new Map<string, PagingMeaning>([
  ['number', 'page'],
  ['size', 'size'],
  ['offset', 'offset'],
  ['limit', 'size'],
]);

const OPERATOR_ALIASES = { gte: 'gteq', lte: 'lteq', ne: 'not_eq' };

/** What may follow the name of a relation to mean its key. */
export const keySuffixes = (separator: string): string[] => ['Id', '_id', `${separator}id`];

const WITH_ALIASES = new WeakMap<Spellings, Spellings>();

/** The operators of a class under their other names too. An alias is a key that differs from its spelling's `name`. */
export function withAliases(operators: Spellings, ofProtocol?: Readonly<Record<string, string>>): Spellings {
  if (!WITH_ALIASES.has(operators)) WITH_ALIASES.set(operators, aliased(operators, OPERATOR_ALIASES));
  const common = WITH_ALIASES.get(operators) as Spellings;
  return ofProtocol ? aliased(common, ofProtocol) : common;
}

function aliased(operators: Spellings, aliases: Readonly<Record<string, string>>): Spellings {
  const added = Object.entries(aliases).flatMap(([alias, name]) => {
    const spelling = operators.get(name);
    return spelling && !operators.has(alias) ? [[alias, spelling] as const] : [];
  });
  return added.length > 0 ? new Map([...operators, ...added]) : operators;
}
