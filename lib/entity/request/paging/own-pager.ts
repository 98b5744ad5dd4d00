// A class may page by itself, with a block that reads the page and sets the limit. That block replaces built-in paging.
import { DeclarationError } from '../../../core/errors.js';
import { refuse } from '../../../core/params/refusal.js';
import type { LimitingBlock, ParamUses } from '../../../core/resolution/uses.js';
import type { Offering } from '../../declarations/offering.js';
import type { Window } from './window.js';

interface Limit {
  readonly limit?: number | undefined;
  readonly offset?: number | undefined;
}

/** In the sifter `'paginated'`, the pager's params may have any name. A limit that depends on no param is no pager. */
export function ownPager(uses: ParamUses, { settings }: Offering): LimitingBlock | undefined {
  const blocks = uses.limitingBlocks();
  return (
    blocks.find(({ named }) => [...named].some((name) => name.split('[')[0] === settings.keys.page)) ??
    blocks.find(({ named, readsParams }) => named.has('paginated') && (named.size > 1 || readsParams))
  );
}

/**
 * Outside the sifter `'paginated'`, nothing tells which of `params` a step has read. If such a step has skipped
 * exactly the earlier pages, built-in paging would skip those pages a second time.
 */
export function refuseUndeclaredPager(
  uses: () => ParamUses,
  { limit, offset }: Limit,
  page: number,
  offering: Offering,
) {
  if (!offset || Number(offset) !== (page - 1) * Number(limit) || ownPager(uses(), offering)) return;
  const { owner, step } = uses().limitedFromParams ?? {};
  if (!owner) return;
  const remedy = `name '${offering.settings.keys.page}' in a queryBy, or declare a block in the sifter 'paginated'`;
  throw new DeclarationError(owner, `${step} seems to page the list from params; ${remedy}`);
}

/** The page that the pager has cut. Its number must be the page param's value, since links count on from that number. */
export function windowOfPager(
  pager: LimitingBlock,
  { limit, offset = 0 }: Limit,
  asked: Window,
  { query, settings: { keys } }: Offering,
): Window {
  const page = Number(query.params[keys.page] || 1);
  const perPage = Number(limit);
  const readsPage = pager.named.has(keys.page) || pager.readsParams;
  if (!readsPage || !(perPage >= 1) || Number(offset) !== (page - 1) * perPage) {
    const need = `page() needs it to take '${keys.page}', set a limit, and skip (${keys.page} - 1) * limit rows`;
    const remedy = `remove the block, or run resolvedScope('paginated') yourself`;
    throw new DeclarationError(pager.owner, `the block '${pager.name}' pages the list, and ${need}; ${remedy}`);
  }
  if (asked.isByOffset && asked.offset !== Number(offset)) {
    refuse('offset', 'invalid', `does not start a page of ${perPage} rows; send ${keys.page} in its place`);
  }
  return { ...asked, page, perPage, offset: Number(offset) };
}
