import castArray from 'lodash/castArray.js';
import { flatMap } from '../../core/flat-map.js';
import { toList, toText } from '../../core/params/casts.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import { excerpt, issue, refuse } from '../../core/params/refusal.js';
import { isPlainObject, isUnfilled, itemsOf, paramAt } from '../../core/params/values.js';
import type { Offering } from '../declarations/offering.js';
import { RELEVANCE, SORTS, UNORDERED } from '../declarations/registries.js';
import type { SortOffer } from '../declarations/types.js';
import type { Path } from '../model/paths.js';
import type { Relevance } from './filters/search.js';
import { refuseUnknownName, unknownName } from './names/unknown.js';
import { isFromGrid, policyOnUnknown } from './protocol.js';

export interface Sort {
  /** The name as the client wrote it, without the sign. */
  readonly name: string;
  readonly offer: SortOffer;
  readonly descending: boolean;
  /** Whether the server has chosen a sort that this caller is not offered. */
  readonly isHidden: boolean;
  /** The field that the request's searches compute, if the sort is by relevance. */
  readonly relevance?: Path;
}

export const spelledSort = ({ name, descending }: Pick<Sort, 'name' | 'descending'>): string =>
  descending ? `-${name}` : name;

export interface RequestedOrder {
  readonly sorts: readonly Sort[];
}

type Term = [name: string, descending: boolean | undefined];

const MOST_KEYS = 16;
/** A longer name is never tested against a declared pattern, which might be slow on it. */
const LONGEST_NAME = 200;
const TERM = /^([-+\u2212]?)\s*(.*?)(?:[:\s]\s*(asc|desc))?$/is;

export function readOrder(
  offering: Offering,
  context: ComputeContext,
  relevance: Relevance | undefined,
): RequestedOrder | undefined {
  if (offering.declared(UNORDERED)) return undefined;
  const order = readSorts(offering, context);
  const isRanked = order?.sorts.some(({ offer }) => offer.isRelevance);
  if (!isRanked && !relevance?.isDefault) return order;

  const { keys, separator } = offering.settings;
  const isDefault = context.sourceOf(keys.sort).startsWith('default');
  const sorts = [...(order?.sorts ?? [])];
  if (isRanked && sorts.length === 1 && !isDefault) sorts.push(...defaultSorts(offering, context));
  if (!isRanked) {
    if (!isDefault && termsOf(paramAt(offering.query.params, keys.sort), keys.sort, separator).length > 0) return order;
    const named = offering.find(offering.declared(SORTS), RELEVANCE);
    const offer = { name: RELEVANCE, owner: offering.owner, isRelevance: true };
    // If the class has its own sort called `relevance`, showing that name in `meta.sort` would mislead.
    sorts.unshift({ name: RELEVANCE, offer, descending: true, isHidden: !named?.isRelevance });
  }
  // Without a search all rows are equally relevant, so a client may keep the sort while its search box is empty.
  return {
    sorts: sorts.flatMap((sort) =>
      !sort.offer.isRelevance ? sort : relevance ? { ...sort, relevance: relevance.path } : [],
    ),
  };
}

/** The sorts from `defaults()`. After a sort by relevance, they order the rows that are equally relevant. */
function defaultSorts(offering: Offering, { sources: { defaults } }: ComputeContext): Sort[] {
  const { keys, separator } = offering.settings;
  const direction = toDescending(paramAt(defaults, keys.direction), keys.direction) ?? false;
  return termsOf(paramAt(defaults, keys.sort), keys.sort, separator).flatMap(([name, descending = direction]) => {
    const offer = offerFor(offering, name, true);
    return offer && !offer.isRelevance ? { name, offer, descending, isHidden: !offering.allows(offer) } : [];
  });
}

function readSorts(offering: Offering, context: ComputeContext): RequestedOrder | undefined {
  const { keys, separator } = offering.settings;
  const { params } = offering.query;
  const raw = paramAt(params, keys.sort);
  const terms = termsOf(raw, keys.sort, separator);
  if (terms.length > MOST_KEYS) refuse(keys.sort, 'limit', `must not have more than ${MOST_KEYS} keys`);
  const source = context.sourceOf(keys.sort);
  const offers = terms.map(([name]) => offerFor(offering, name, source !== 'params'));
  const unknown = terms.find((_, position) => !offers[position])?.[0];
  if (unknown !== undefined) {
    const problem = unknownName('key', unknown, sortNames(offering));
    refuseUnknownName(offering, context, issue(keys.sort, 'unknown', problem), offering.declared(SORTS).all.length > 0);
    // A composed query may know all the names, so this query leaves the whole param to it.
    if (policyOnUnknown(offering, context.sources.sent) !== 'none') return context.composed ? undefined : { sorts: [] };
  }
  if (!offers.some(Boolean)) return context.composed ? undefined : { sorts: [] };

  context.claim(keys.sort);
  context.claim(keys.direction);
  const isFixed = source === 'override' && context.sourceOf(keys.direction) !== 'override';
  const direction = isFixed ? undefined : toDescending(paramAt(params, keys.direction), keys.direction);
  // A client that sends only a direction sets the direction of the first default sort term.
  const turnsDefault = source.startsWith('default') && !context.sourceOf(keys.direction).startsWith('default');
  const sorts = flatMap(terms, ([name, own], position) => {
    const offer = offers[position];
    const descending = (turnsDefault && position === 0 ? (direction ?? own) : (own ?? direction)) ?? false;
    if (!offer || terms.findIndex(([other]) => other === name) !== position) return [];
    const sort = { name, offer, descending, isHidden: !offering.allows(offer) };
    // A data grid sorts NULL as the least value.
    const isLeastFirst = source === 'params' && !descending && isFromGrid(context.sources.sent);
    return isLeastFirst ? { ...sort, offer: { ...offer, nulls: offer.nulls ?? 'first' } } : sort;
  });
  // Blocks see `sort[name]=desc` as `sort=-name`. Protocols translate their sorts into the bracketed form too.
  if (source === 'params' && castArray(raw).some(isPlainObject))
    context.showAs(keys.sort, sorts.map(spelledSort).join());
  return { sorts };
}

const sortNames = (offering: Offering): string[] =>
  offering.offered(offering.declared(SORTS)).map((offer) => (offer.pattern ? offer.name : offering.nameOf(offer)));

function offerFor(offering: Offering, name: string, isServer: boolean): SortOffer | undefined {
  const offers = offering.declared(SORTS);
  const offer = offering.find(offers, name, isServer);
  if (offer && !offer.pattern) return offer;
  if (name.length > LONGEST_NAME) return undefined;
  return offers.all.findLast((one) => one.pattern?.test(name) && (isServer || offering.allows(one)));
}

export function termsOf(raw: unknown, param: string, separator: string): Term[] {
  if (isUnfilled(raw) || raw === false) return [];
  const items = itemsOf(raw);
  if (items) return items.flatMap((item) => termsOf(item, param, separator));
  if (isPlainObject(raw)) return namedTerms(raw, '', param, separator);
  if (typeof raw === 'string' && /^-?\w[\w.]*$/.test(raw))
    return [raw[0] === '-' ? [raw.slice(1), true] : [raw, undefined]];
  return toList(toText(raw, param), param, true, Infinity).map((text) => {
    const [, sign, name = '', word] = TERM.exec((text as string).trim().replace(/\s+/g, ' ')) ?? [];
    if (sign && word) refuse(param, 'ambiguous', `is ambiguous: '${excerpt(name)}' has both a sign and a direction`);
    return [name, sign ? sign !== '+' : word ? word.toLowerCase() === 'desc' : undefined];
  });
}

/** `sort[0][name]=asc`, `sort[album][title]=desc` */
function namedTerms(raw: Record<string, unknown>, prefix: string, param: string, separator: string): Term[] {
  return Object.entries(raw).flatMap(([key, value]): Term[] => {
    if (isPlainObject(value)) return namedTerms(value, `${prefix}${key}${separator}`, param, separator);
    return isUnfilled(value) ? [] : [[prefix + key, toDescending(value, param)]];
  });
}

function toDescending(raw: unknown, param: string): boolean | undefined {
  if (isUnfilled(raw)) return undefined;
  const word = toText(raw, param).trim().toLowerCase();
  if (/^(asc(ending)?|1)$/.test(word)) return false;
  return /^(desc(ending)?|-1)$/.test(word) || refuse(param, 'invalid', 'must give the direction as asc or desc');
}
