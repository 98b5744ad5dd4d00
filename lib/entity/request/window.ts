import type { ParamIssue } from '../../core/errors.js';
import { toBigInt, toInteger, toList, toText } from '../../core/params/casts.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import { collect, excerpt, issue, refuse, refuseAll } from '../../core/params/refusal.js';
import { isUnfilled, paramAt } from '../../core/params/values.js';
import { advice } from '../../core/suggestions.js';
import { INCLUDES, PAGING } from '../declarations/registries.js';
import type { Listing } from '../listing.js';
import { type Cursor, decodeCursor } from './cursor.js';

export interface Window {
  readonly page: number;
  /** None when paging is off. */
  readonly perPage: number | undefined;
  readonly offset: number;
}

export interface CursorWindow {
  readonly perPage: number | undefined;
  readonly from?: { readonly cursor: Cursor; readonly param: string; readonly backwards: boolean } | undefined;
}

export function readWindow(listing: Listing, context: ComputeContext): Window | undefined {
  if (context.composed) return undefined;
  const issues: ParamIssue[] = [];
  const key = listing.settings.keys.page;
  const raw = given(listing, key, context);
  const page = collect(issues, () => (raw === undefined ? 1 : atLeastOne(toInteger(raw, key), key))) ?? 1;
  const perPage = collect(issues, () => readPerPage(listing, context));
  refuseAll(issues);
  if (perPage === undefined) return { page: 1, perPage, offset: 0 };
  return { page, perPage, offset: Math.min((page - 1) * perPage, Number.MAX_SAFE_INTEGER) };
}

export function readCursorWindow(listing: Listing, context: ComputeContext): CursorWindow | undefined {
  if (context.composed) return undefined;
  const { keys, cursorSecrets } = listing.settings;
  const issues: ParamIssue[] = [];
  const perPage = collect(issues, () => readPerPage(listing, context));
  const [after, before] = [given(listing, keys.after, context), given(listing, keys.before, context)];
  const from = collect(issues, () => {
    if (after !== undefined && before !== undefined) {
      refuse(keys.before, 'ambiguous', `is ambiguous: it cannot be given along with ${keys.after}`);
    }
    const [raw, param] = before === undefined ? [after, keys.after] : [before, keys.before];
    if (raw === undefined) return undefined;
    return {
      cursor: decodeCursor(toText(raw, param).trim(), param, cursorSecrets),
      param,
      backwards: before !== undefined,
    };
  });
  refuseAll(issues);
  return { perPage, from };
}

/** The paths of the relations to load. */
export function readIncludes(listing: Listing, context: ComputeContext): string[] | undefined {
  const key = listing.settings.keys.include;
  const raw = paramAt(listing.query.params, key);
  if (isUnfilled(raw) || context.composed) return undefined;
  const offers = listing.declared(INCLUDES);
  const names =
    typeof raw === 'string' || Array.isArray(raw) || offers.all.length > 0
      ? toList(raw, key, true, context.limits.list)
      : [String(raw)];
  const found = names
    .map((item) => toText(item, key).trim())
    .map((name) => ({ name, offer: listing.find(offers, name, context.sourceOf(key) !== 'params') }));

  const unknown = found.find(({ offer }) => !offer)?.name;
  if (unknown === undefined) context.claim(key);
  else {
    const allowed = listing.offered(offers).map((offer) => listing.nameOf(offer));
    listing.unknown(
      context,
      issue(key, 'unknown', `has the unknown relation '${excerpt(unknown)}'${advice(unknown, allowed)}`),
      offers.all.length > 0,
    );
  }
  return [...new Set(found.flatMap(({ offer }) => offer?.path ?? []))];
}

function readPerPage(listing: Listing, context: ComputeContext): number | undefined {
  const paging = listing.declared(PAGING);
  const keys = listing.settings.perPageKeys;
  for (const key of keys) given(listing, key, context);
  if (!paging) return undefined;

  const { overrides, sent, defaults } = context.sources;
  for (const params of paging.adjustable ? [overrides, sent, defaults] : [overrides, defaults]) {
    const key = keys.find((name) => !isUnfilled(paramAt(params, name)));
    if (key) return Math.min(atLeastOne(Number(toBigInt(params[key], key)), key), paging.maxPerPage);
  }
  return paging.perPage;
}

function given({ query }: Listing, key: string, context: ComputeContext): unknown {
  const raw = paramAt(query.params, key);
  if (raw !== undefined) context.claim(key);
  return isUnfilled(raw) ? undefined : raw;
}

const atLeastOne = (number: number, key: string): number =>
  number >= 1 ? number : refuse(key, 'out_of_range', 'must be at least 1');
