// The params of `groups()`: `group=issuedAt:month,customer&groupSort=-total.sum&groupLimit=10`.

import { BLOCKS } from '../../core/declarations/kinds.js';
import { DeclarationError } from '../../core/errors.js';
import { toInteger, toNames } from '../../core/params/casts.js';
import type { ComputeContext, ParamDescription } from '../../core/params/criteria.js';
import { UNITS, type Unit } from '../../core/params/periods.js';
import { excerpt, refuse } from '../../core/params/refusal.js';
import { hasKeys, isUnfilled, paramAt } from '../../core/params/values.js';
import { advice } from '../../core/suggestions.js';
import { kindOf } from '../columns/column-types.js';
import type { Offering } from '../declarations/offering.js';
import { GROUPINGS, SUMMARIES } from '../declarations/registries.js';
import type { PathOffer } from '../declarations/types.js';
import { type Aggregate, aggregatesFor } from '../expressions/totals.js';
import type { Catalog } from '../model/catalog.js';
import { isFilterName } from './names/filter-names.js';
import { unknownName } from './names/unknown.js';
import { termsOf } from './order.js';
import { isSentAsFilter } from './protocol.js';
export interface GroupBy {
  /** The client's name for the group, without the unit: `issuedAt` for `issuedAt:month`. */
  readonly name: string;
  readonly offer: PathOffer;
  /** Only a date has a unit. */
  readonly unit: Unit | undefined;
}

/** What groups are sorted by: the count, the value at this position of `groups`, or a figure of the summary. */
type SortKey = 'count' | number | { readonly offer: PathOffer; readonly aggregate: Aggregate };

export interface Grouping {
  readonly groups: readonly GroupBy[];
  /** The client's sort terms, followed by the groups' own values, which break every tie. */
  readonly sorts: readonly { readonly by: SortKey; readonly descending: boolean }[];
  readonly limit: number | undefined;
  readonly timeZone: string;
}

/** Each group adds joins, and SQLite takes 64 tables. */
const MOST_GROUPS = 8;

/**
 * Claims the params of `groups()` without reading them, because the other methods accept any value in these params.
 * `groups()` calls the returned function to read them.
 */
export function claimGrouping(
  offering: Offering,
  catalog: Catalog,
  context: ComputeContext,
): (() => Grouping) | undefined {
  if (context.composed || offering.declared(GROUPINGS).all.length === 0) return undefined;
  const keys = offering.settings.groupKeys;
  const isTaken = (key: string) =>
    hasOtherUse(key, offering) ||
    context.isCriterion(key) ||
    (context.isDeclared(key) && !Object.hasOwn(context.sources.defaults, key));
  const isFilter = (key: string) => isSentAsFilter(context.sources.sent, key) && context.sourceOf(key) === 'params';
  const rawOf = (key: string) => (isTaken(key) || isFilter(key) ? undefined : paramAt(offering.query.params, key));
  // `group[name]` may be a filter on a relation.
  for (const key of Object.values(keys)) if (rawOf(key) !== undefined && !hasKeys(rawOf(key))) context.claim(key);

  return () => {
    if (isTaken(keys.group)) {
      const remedy = `give groups() another param, with configure({ keys: { group: 'groupBy' } })`;
      throw new DeclarationError(offering.owner, `it has its own use for the param '${keys.group}'; ${remedy}`);
    }
    const isServer = (key: string) => context.sourceOf(key) !== 'params';
    const groups = readGroups(rawOf(keys.group), offering, catalog, isServer(keys.group));
    const sortKeys = sortKeysOf(groups, offering, catalog, isServer(keys.groupSort));
    const sorts = new Map(termsOf(rawOf(keys.groupSort), keys.groupSort, offering.settings.separator));
    const chosen = [...sorts].map(([name, descending = false]) => {
      const problem = () => unknownName('key', name, [...sortKeys.keys()]);
      return { by: sortKeys.get(name) ?? refuse(keys.groupSort, 'unknown', problem()), descending };
    });
    return {
      groups,
      sorts: [...chosen, ...groups.map((_, by) => ({ by, descending: false }))],
      limit: readLimit(rawOf(keys.groupLimit), offering),
      timeZone: groups.some(({ unit }) => unit) ? context.timeZone : 'UTC',
    };
  };
}

const hasOtherUse = (key: string, { settings, declared }: Offering): boolean =>
  settings.reserved.has(key) ||
  isFilterName(key, declared, () => true) ||
  declared(BLOCKS).some(({ criteria }) => criteria.some((one) => one.key === key && !one.compute));

const kindOfOffer = (offer: PathOffer, catalog: Catalog) => kindOf(catalog.path(offer.path, offer).column.prop);
const isDate = (offer: PathOffer, catalog: Catalog) => ['date', 'datetime'].includes(kindOfOffer(offer, catalog));

function readGroups(raw: unknown, offering: Offering, catalog: Catalog, isServer: boolean): GroupBy[] {
  const param = offering.settings.groupKeys.group;
  const offers = offering.declared(GROUPINGS);
  const allowed = () => offering.namesOf(offers);
  const texts = new Set(toNames(raw, param, MOST_GROUPS));
  if (texts.size === 0) refuse(param, 'required', `is required${advice('', allowed(), '')}`);

  const groups = [...texts].map((text): GroupBy => {
    const [, name = text, word] = (offering.find(offers, text, isServer) ? null : /^(.*):(.*)$/.exec(text)) ?? [];
    const offer =
      offering.find(offers, name, isServer) ?? refuse(param, 'unknown', unknownName('group', name, allowed()));
    if (!isDate(offer, catalog)) {
      if (word !== undefined)
        refuse(param, 'invalid', `has a unit for '${name}', which is no date; write just '${name}'`);
      return { name, offer, unit: undefined };
    }
    const wanted = word?.toLowerCase() ?? (kindOfOffer(offer, catalog) === 'date' && 'day');
    const unit = UNITS.find((one) => one === wanted);
    const problem = word ? `has the unknown unit '${excerpt(word)}'` : `needs a unit, as in ${name}:month`;
    return { name, offer, unit: unit ?? refuse(param, 'invalid', `${problem}; a date takes ${UNITS.join(', ')}`) };
  });
  const repeated = groups.find(({ name }, at) => groups.findIndex((other) => other.name === name) < at);
  return repeated ? refuse(param, 'ambiguous', `is ambiguous: it has '${repeated.name}' twice`) : groups;
}

function sortKeysOf(groups: readonly Pick<GroupBy, 'name'>[], offering: Offering, catalog: Catalog, isServer: boolean) {
  const keys = new Map<string, SortKey>(groups.map(({ name }, at) => [name, at]));
  keys.set('count', 'count');
  const summaries = offering.declared(SUMMARIES);
  for (const offer of isServer ? summaries.all : offering.offered(summaries)) {
    for (const aggregate of aggregatesFor(catalog.path(offer.path, offer).column.prop)) {
      keys.set(`${offering.nameOf(offer)}${offering.settings.separator}${aggregate}`, { offer, aggregate });
    }
  }
  return keys;
}

function readLimit(raw: unknown, { settings: { groupKeys, maxGroups } }: Offering): number | undefined {
  if (isUnfilled(raw)) return undefined;
  const limit = toInteger(raw, groupKeys.groupLimit);
  if (limit >= 1 && limit <= maxGroups) return limit;
  return refuse(groupKeys.groupLimit, 'out_of_range', `must be between 1 and ${maxGroups}`);
}

export function describeGrouping(offering: Offering, catalog: Catalog): ParamDescription[] {
  const { groupKeys, maxGroups } = offering.settings;
  const offers = offering.offered(offering.declared(GROUPINGS));
  const groups = offers.map((offer) => ({ offer, name: offering.nameOf(offer) }));
  const names = groups.flatMap(({ offer, name }) =>
    isDate(offer, catalog) ? UNITS.map((unit) => `${name}:${unit}`) : name,
  );
  if (names.length === 0) return [];
  const sorts = [...sortKeysOf(groups, offering, catalog, false).keys()].flatMap((name) => [name, `-${name}`]);
  const notes = groups.flatMap(({ offer, name }) => (offer.description ? [`${name}: ${offer.description}`] : []));
  return [
    {
      name: groupKeys.group,
      schema: { type: 'array', items: { type: 'string', enum: names }, maxItems: MOST_GROUPS },
      description: ['What to group the rows by. A list of rows ignores it.', ...notes].join(' '),
    },
    {
      name: groupKeys.groupSort,
      schema: { type: 'array', items: { type: 'string', enum: sorts } },
      description: 'The order of the groups; a minus sign makes a key descend. By their values by default.',
    },
    {
      name: groupKeys.groupLimit,
      schema: { type: 'integer', minimum: 1, maximum: maxGroups },
      description: 'How many groups to give, from the first on.',
    },
  ].filter(({ name }) => !hasOtherUse(name, offering));
}
