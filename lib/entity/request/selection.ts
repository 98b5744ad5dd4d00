// The params that list declared names: `include` and `fields`.
import { toList, toText } from '../../core/params/casts.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import { issue } from '../../core/params/refusal.js';
import { translationOf } from '../../core/params/translation.js';
import { isUnfilled, paramAt } from '../../core/params/values.js';
import type { Offering } from '../declarations/offering.js';
import { INCLUDES, type Offers, SELECTS } from '../declarations/registries.js';
import type { IncludeOffer, Offer, PathOffer } from '../declarations/types.js';
import { hasFieldsets } from './fieldsets.js';
import { refuseUnknownName, unknownName } from './names/unknown.js';

export interface Chosen<Entry> {
  readonly offers: readonly Entry[];
  /** Whether the offers come from a default, and not from the client or an override. */
  readonly isDefault: boolean;
  /** The client's name for the param, such as `_embed`, for errors that are found later. */
  readonly param: string;
}

/** The relations to load. */
export const readIncludes = (offering: Offering, context: ComputeContext): Chosen<IncludeOffer> | undefined =>
  readNames(offering.settings.keys.include, 'relation', offering.declared(INCLUDES), offering, context);

/** A class without `selectBy` does not read the param `fields`, so a block may use it. */
export const readsSelection = (offering: Offering): boolean =>
  offering.declared(SELECTS).all.length > 0 && !hasFieldsets(offering);

/** The fields of a sparse row. */
export function readSelection(offering: Offering, context: ComputeContext): Chosen<PathOffer> | undefined {
  if (!readsSelection(offering)) return undefined;
  return readNames(offering.settings.fieldsKey, 'field', offering.declared(SELECTS), offering, context);
}

function readNames<Entry extends Offer>(
  key: string,
  what: string,
  offers: Offers<Entry>,
  offering: Offering,
  context: ComputeContext,
): Chosen<Entry> | undefined {
  const raw = paramAt(offering.query.params, key);
  if (isUnfilled(raw) || context.composed) return undefined;
  const names =
    typeof raw === 'string' || Array.isArray(raw) || offers.all.length > 0
      ? toList(raw, key, true, context.limits.list)
      : [String(raw)];
  const found = names
    .map((item) => toText(item, key).trim())
    .map((name) => ({ name, offer: offering.find(offers, name, context.sourceOf(key) !== 'params') }));

  const unknown = found.find(({ offer }) => !offer)?.name;
  if (unknown === undefined) context.claim(key);
  else {
    const problem = issue(key, 'unknown', unknownName(what, unknown, offering.namesOf(offers)));
    refuseUnknownName(offering, context, problem, offers.all.length > 0);
  }
  const param = translationOf(context.sources.sent)?.sentAs.get(key) ?? key;
  const isDefault = context.sourceOf(key).startsWith('default');
  return { offers: [...new Set(found.flatMap(({ offer }) => offer ?? []))], isDefault, param };
}
