import type { ParamIssue } from '../../core/errors.js';
import { toBigInt, toInteger, toText } from '../../core/params/casts.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import { collect, refuse, refuseAll } from '../../core/params/refusal.js';
import { isUnfilled, paramAt } from '../../core/params/values.js';
import type { Offering } from '../declarations/offering.js';
import { PAGING } from '../declarations/registries.js';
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

export function readWindow(offering: Offering, context: ComputeContext): Window | undefined {
  if (context.composed) return undefined;
  const issues: ParamIssue[] = [];
  const key = offering.settings.keys.page;
  const raw = given(offering, key, context);
  const page = collect(issues, () => (raw === undefined ? 1 : atLeastOne(toInteger(raw, key), key))) ?? 1;
  const perPage = collect(issues, () => readPerPage(offering, context));
  refuseAll(issues);
  if (perPage === undefined) return { page: 1, perPage, offset: 0 };
  return { page, perPage, offset: Math.min((page - 1) * perPage, Number.MAX_SAFE_INTEGER) };
}

export function readCursorWindow(offering: Offering, context: ComputeContext): CursorWindow | undefined {
  if (context.composed) return undefined;
  const { keys, cursorSecrets } = offering.settings;
  const issues: ParamIssue[] = [];
  const perPage = collect(issues, () => readPerPage(offering, context));
  const [after, before] = [given(offering, keys.after, context), given(offering, keys.before, context)];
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

function readPerPage(offering: Offering, context: ComputeContext): number | undefined {
  const paging = offering.declared(PAGING);
  const keys = offering.settings.perPageKeys;
  for (const key of keys) given(offering, key, context);
  if (!paging) return undefined;

  const { overrides, sent, defaults } = context.sources;
  for (const params of paging.adjustable ? [overrides, sent, defaults] : [overrides, defaults]) {
    const key = keys.find((name) => !isUnfilled(paramAt(params, name)));
    if (key) return Math.min(atLeastOne(Number(toBigInt(params[key], key)), key), paging.maxPerPage);
  }
  return paging.perPage;
}

function given({ query }: Offering, key: string, context: ComputeContext): unknown {
  const raw = paramAt(query.params, key);
  if (raw !== undefined) context.claim(key);
  return isUnfilled(raw) ? undefined : raw;
}

const atLeastOne = (number: number, key: string): number =>
  number >= 1 ? number : refuse(key, 'out_of_range', 'must be at least 1');
