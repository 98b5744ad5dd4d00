import type { ParamIssue } from '../../../core/errors.js';
import { toText } from '../../../core/params/casts.js';
import type { ComputeContext } from '../../../core/params/criteria.js';
import { collect, refuse, refuseAll } from '../../../core/params/refusal.js';
import { isUnfilled, paramAt } from '../../../core/params/values.js';
import type { Offering } from '../../declarations/offering.js';
import { PAGING } from '../../declarations/registries.js';
import { type Cursor, decodeCursor } from './cursor.js';
import { PagingParams } from './params.js';

export interface Window {
  readonly page: number;
  /** Undefined if paging is off. */
  readonly perPage: number | undefined;
  readonly offset: number;
  /** Whether the client counts rows, and not pages. */
  readonly isByOffset?: boolean;
}

export interface CursorWindow {
  readonly perPage: number | undefined;
  readonly from?: { readonly cursor: Cursor; readonly param: string; readonly backwards: boolean } | undefined;
}

export function readWindow(offering: Offering, context: ComputeContext): Window | undefined {
  return context.composed ? undefined : new PagingParams(offering, context).window(offering.declared(PAGING));
}

export function readCursorWindow(offering: Offering, context: ComputeContext): CursorWindow | undefined {
  if (context.composed) return undefined;
  const { keys, cursorSecrets } = offering.settings;
  const issues: ParamIssue[] = [];
  const perPage = collect(issues, () => new PagingParams(offering, context).perPage(offering.declared(PAGING)));
  const [after, before] = [given(offering, keys.after, context), given(offering, keys.before, context)];
  const from = collect(issues, () => {
    if (after !== undefined && before !== undefined) {
      refuse(keys.before, 'ambiguous', `is ambiguous: it cannot be given along with ${keys.after}`);
    }
    const backwards = before !== undefined;
    const [raw, param] = backwards ? [before, keys.before] : [after, keys.after];
    if (raw === undefined) return undefined;
    return { cursor: decodeCursor(toText(raw, param).trim(), param, cursorSecrets), param, backwards };
  });
  refuseAll(issues);
  return { perPage, from };
}

function given({ query }: Offering, key: string, context: ComputeContext): unknown {
  const raw = paramAt(query.params, key);
  if (raw !== undefined) context.claim(key);
  return isUnfilled(raw) ? undefined : raw;
}
