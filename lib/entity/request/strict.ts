// A list ignores a param that it cannot use, and shows more rows. A bulk action would change those rows, so it refuses.
import uniqBy from 'lodash/uniqBy.js';
import { DeclarationError, type ParamIssue } from '../../core/errors.js';
import { spelledBoolean } from '../../core/params/casts.js';
import { parentsOf, segmentsOf } from '../../core/params/keys.js';
import { issue, refuseAll } from '../../core/params/refusal.js';
import { asSent, translationOf } from '../../core/params/translation.js';
import { isPlainObject, isUnfilled, type Params } from '../../core/params/values.js';
import type { ParamUses } from '../../core/resolution/uses.js';
import type { Offering } from '../declarations/offering.js';
import { RULES } from '../declarations/rules.js';
import { type Filter, outcomeOf } from './conditions.js';
import type { FilterReading } from './filters.js';
import type { ListRequest } from './request.js';
import { PAGING_NAMES } from './spellings.js';

/** What became of one value among the params. */
type Fate = 'narrowed' | 'read' | 'blank' | 'paging' | 'ignored';

export interface Audited {
  readonly offering: Offering;
  readonly uses: ParamUses;
  readonly request: ListRequest;
  readonly readings: readonly FilterReading[];
  /** The filters that are in the scope. */
  readonly applied: readonly Filter[];
}

const PAGING_KEYS = ['paginated', 'cursorPaginated'];
const UNLESS_CONFIRMED = 'unless the rows are named or their number is confirmed';

/** `isConfirmed`: the call has `ids` or `expect`, which limit the harm of a filter that is missing. */
export function refuseLooseParams(audited: Audited, isConfirmed: boolean): void {
  const { sources, input } = audited.uses;
  const { sent } = sources;
  // `{ owner: user?.id }` is a blank filter. An instance of a class is left out, since its unsent fields are undefined too.
  const unset = isPlainObject(input) ? leavesOf(input).filter(([, value]) => value === undefined) : [];
  const issues: ParamIssue[] = [];
  let isNarrowed = false;
  for (const [param, value] of [...leavesOf(sent), ...unset]) {
    const fate = fateOf(param, value, 'sent', audited);
    isNarrowed ||= fate === 'narrowed';
    if (fate === 'paging') issues.push(issue(param, 'invalid', 'is not taken by a bulk action, which has no pages'));
    else if (fate === 'ignored' && audited.uses.isCalled(param))
      issues.push(issue(param, 'unknown', 'is overridden by the server, so the bulk action is refused; leave it out'));
    else if (fate === 'ignored')
      issues.push(issue(param, 'unknown', 'would be ignored, so the bulk action is refused'));
    else if (fate === 'blank' && !isConfirmed)
      issues.push(issue(param, 'required', `must not be blank in a bulk action, ${UNLESS_CONFIRMED}`));
  }
  if (issues.length === 0 && !isNarrowed && !isConfirmed) {
    issues.push(issue(audited.offering.settings.keys.filter, 'required', `is required, ${UNLESS_CONFIRMED}`));
  }
  const translation = translationOf(sent);
  refuseAll(uniqBy(translation ? asSent(issues, translation.sentAs) : issues, 'message'));
}

/** `overrides` are as the call gave them, since the resolution drops one that is `undefined`. */
export function refuseLooseOverrides(audited: Audited, overrides: Params, method: string): void {
  for (const [name, value] of leavesOf({ ...audited.uses.sources.overrides, ...overrides })) {
    const hasBlankMember = Array.isArray(value) && value.some(isUnfilled);
    const isBlank = hasBlankMember || (isUnfilled(value) && !Array.isArray(value));
    const fate = isBlank ? 'blank' : fateOf(name, value, 'overrides', audited);
    if (fate === 'narrowed' || fate === 'read') continue;
    const problem = {
      blank: `is blank, which would widen ${method}; give it a value or leave it out`,
      paging: `asks for a page, but ${method} changes the rows of all pages; leave it out`,
      ignored: `has no effect, so ${method} would change more rows than meant; correct it or leave it out`,
    }[fate];
    throw new DeclarationError(audited.offering.owner, `the key or override '${name}' ${problem}`);
  }
}

function fateOf(param: string, value: unknown, source: 'sent' | 'overrides', audited: Audited): Fate {
  const { uses, readings, offering } = audited;
  const { keys, perPageKeys, groupKeys, reserved } = offering.settings;
  const names = [...parentsOf(param), param];
  const top = names[0] as string;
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
  const applied = audited.applied.flatMap(testsIn);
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
  if (top === groupKeys.group) audited.request.grouping?.();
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

/** Lists each value under its full param name, such as `filter[or][0][name]`. A list of plain values is one value. */
export function leavesOf(values: object, parent?: string): [param: string, value: unknown][] {
  return Object.entries(values).flatMap(([key, value]): [string, unknown][] => {
    const param = parent === undefined ? key : `${parent}[${key}]`;
    const hasParts = Array.isArray(value) ? value.some(isPlainObject) : isPlainObject(value) && !isUnfilled(value);
    return hasParts ? leavesOf(value, param) : [[param, value]];
  });
}
