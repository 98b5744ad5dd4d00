// What has become of each param of a request. A request only notes its filters' readings. The rest is worked out when a
// policy in `strict.ts` asks.
import isEqual from 'lodash/isEqual.js';
import uniqWith from 'lodash/uniqWith.js';
import { spelledBoolean } from '../../core/params/casts.js';
import type { ComputeContext, ParamSources } from '../../core/params/criteria.js';
import { parentsOf, segmentsOf } from '../../core/params/keys.js';
import { isPlainObject, isUnfilled } from '../../core/params/values.js';
import type { ParamUses } from '../../core/resolution/uses.js';
import type { Offering } from '../declarations/offering.js';
import { RULES } from '../declarations/rules.js';
import type { Offer } from '../declarations/types.js';
import type { Catalog } from '../model/catalog.js';
import { type Filter, outcomeOf } from './filters/conditions.js';
import { FilterNames } from './names/filter-names.js';
import { PAGING_NAMES } from './paging/spellings.js';
import { protocolOfParams } from './protocol.js';

/** A param that names a filter. */
export interface FilterReading {
  readonly source: keyof ParamSources;
  /** The top-level name: `price` for the `param` `price[gt]`. */
  readonly key: string;
  readonly param: string;
  readonly raw: unknown;
  /** The declaration that owns the param. */
  readonly offer: Offer;
  /** `price_gteq` for `filter[price][gte]`. Only a value that the client has filled in has a main name. */
  readonly mainName: string | undefined;
  readonly isInGroup: boolean;
  /** None if the param was blank. */
  readonly filters: readonly Filter[];
}

/** The record of one resolution, with the readings of all its composed queries. */
export interface Ledger {
  readonly offering: Offering;
  readonly request: { readonly grouping?: (() => unknown) | undefined };
  readonly readings: readonly FilterReading[];
  readonly uses: ParamUses;
}

/** One value among the params. A list of plain values is one value. */
export interface LedgerLine {
  readonly source: 'sent' | 'overrides';
  /** The full name, such as `filter[or][0][name]`. */
  readonly param: string;
  readonly value: unknown;
  /** The names from the top-level name down to `param`. */
  readonly names: readonly string[];
}

export function linesOf(values: object, source: LedgerLine['source'], parent?: string): LedgerLine[] {
  return Object.entries(values).flatMap(([key, value]) => {
    const param = parent === undefined ? key : `${parent}[${key}]`;
    const hasParts = Array.isArray(value) ? value.some(isPlainObject) : isPlainObject(value) && !isUnfilled(value);
    if (hasParts) return linesOf(value, source, param);
    return { source, param, value, names: [...parentsOf(param), param] };
  });
}

/**
 * Shows guards and blocks each of the client's filters under its main name. Two spellings of one filter with different
 * values show as a list, like a repeated param.
 */
export function showMainNames(
  readings: readonly FilterReading[],
  offering: Offering,
  catalog: Catalog,
  context: ComputeContext,
): void {
  let names: FilterNames | undefined;
  for (const { mainName, offer, param, raw, isInGroup } of readings) {
    if (mainName === undefined || mainName === param || offering.settings.reserved.has(mainName)) continue;
    names ??= new FilterNames(offering, catalog, false, protocolOfParams(context.sources.sent));
    if (names.meaningOf(mainName)?.offer !== offer) continue;
    // Not every row meets a condition inside a filter group, so only guards see that condition.
    if (isInGroup) context.showToGuards(mainName, raw);
    else {
      const sent = readings.filter((other) => other.mainName === mainName && !other.isInGroup).map(({ raw }) => raw);
      const values = uniqWith(sent, isEqual);
      context.showAs(mainName, values.length > 1 ? Object.freeze(values.flat()) : values[0]);
    }
  }
}

type Fate = 'narrowed' | 'read' | 'blank' | 'paging' | 'ignored';

const PAGING_KEYS = ['paginated', 'cursorPaginated'];

/** What became of one value. `inScope` are the filters that the statement has. */
export function fateOf({ source, param, value, names }: LedgerLine, ledger: Ledger, inScope: readonly Filter[]): Fate {
  const { uses, readings, offering } = ledger;
  const { keys, perPageKeys, groupKeys, reserved } = offering.settings;
  const [top = param] = names;
  const isAmong = (set: ReadonlySet<string>) => names.some((name) => set.has(name));
  if ([keys.page, keys.after, keys.before, ...perPageKeys].includes(top)) return isUnfilled(value) ? 'read' : 'paging';
  if (source === 'overrides' && PAGING_KEYS.includes(param) && value) return 'paging';
  // A sort or an include does not change which rows match, even if a block reads the param. If nothing has read the
  // param, it may have been meant as a filter, like `direction=inbound`.
  if (reserved.has(top) && top !== keys.filter) {
    const isRead = isAmong(uses.read[source]) || isAmong(uses.taken[source]) || isDirection(value);
    return isRead || isUnfilled(value) ? 'read' : 'ignored';
  }

  const own = readings.filter((reading) => reading.source === source && names.includes(reading.param));
  const tests = own.flatMap(({ filters }) => filters.flatMap(testsIn));
  // The server's own list of exclusions may well be empty.
  const mayExcludeNothing = source === 'overrides' && isUnfilled(value);
  if (!mayExcludeNothing && own.some(excludesNothing)) return 'blank';
  const applied = inScope.flatMap(testsIn);
  if (tests.some((test) => uses.isEmptied || applied.some((other) => isSameTest(test, other)))) return 'narrowed';
  if (isUnfilled(value)) return PAGING_NAMES.has(top) ? 'read' : 'blank';
  if (source === 'sent' && uses.isCalled(param) && own.length === 0) return 'ignored';
  if (isAmong(uses.taken[source]))
    return isAmong(uses.choosingRows(offering.declared(RULES).rules)) ? 'narrowed' : 'read';
  // A filter of the application's may decide that a value, such as `false`, needs no condition.
  if (own.length > 0)
    return tests.length === 0 ? 'blank' : tests.every((test) => 'condition' in test) ? 'read' : 'ignored';
  // A switch that is off runs no block.
  if (isAmong(uses.named)) return spelledBoolean(value) === false ? 'read' : 'ignored';
  if (PAGING_NAMES.has(top)) return 'paging';
  // The filters claim `price` for `price[gt]`, which says nothing about `price[typo]`.
  const isFilter = top === keys.filter || readings.some(({ key }) => key === top);
  if (isFilter || !isAmong(uses.read[source])) return 'ignored';
  // A list accepts any value in `group`. Reading the groups refuses `group=admins`, which was meant as a filter.
  if (top === groupKeys.group) ledger.request.grouping?.();
  return 'read';
}

/** Such as `{ id_not_in: [] }`, the pattern `%`, or a search for a lone accent when accents are ignored. */
function excludesNothing({ param, filters }: FilterReading): boolean {
  const isInNot = segmentsOf(param).filter((segment) => segment === 'not').length % 2 === 1;
  return filters.length > 0 && outcomeOf({ needs: 'all', members: filters, negated: isInNot }) === true;
}

/** A form may send its direction while no sort is chosen. */
const isDirection = (value: unknown): boolean => typeof value === 'string' && /^(asc|desc)$/i.test(value);

const testsIn = (filter: Filter): Filter[] => ('members' in filter ? filter.members.flatMap(testsIn) : [filter]);

/** Custom filters are compared by name, because the scope has a copy of each with its condition filled in. */
const isSameTest = (one: Filter, other: Filter): boolean =>
  one === other || ('condition' in one && 'condition' in other && one.name === other.name && one.owner === other.owner);
