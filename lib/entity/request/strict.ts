// Two policies over the ledger that are stricter than a list, which ignores a param that it cannot use and shows more
// rows. A bulk action would change those rows, so it refuses. And a URL may have unknown names that are blank or meant
// for another method, but a JSON object may not.
import uniqBy from 'lodash/uniqBy.js';
import { SETTINGS } from '../../core/declarations/settings.js';
import { DeclarationError, type ParamIssue } from '../../core/errors.js';
import type { ParamDescription } from '../../core/params/criteria.js';
import { WHOLE_INPUT } from '../../core/params/input.js';
import { GROUP_KEYS, parentsOf, segmentsOf } from '../../core/params/keys.js';
import { issue, refuse, refuseAll } from '../../core/params/refusal.js';
import { asSent, translationOf } from '../../core/params/translation.js';
import { isIndex, isPlainObject, isUnfilled, type Params } from '../../core/params/values.js';
import type { Catalog } from '../model/catalog.js';
import type { Filter } from './filters/conditions.js';
import { describeGrouping } from './grouping.js';
import { fateOf, type Ledger, type LedgerLine, linesOf } from './ledger.js';

const UNLESS_CONFIRMED = 'unless the rows are named or their number is confirmed';

/** `isConfirmed`: the call has `ids` or `expect`, which limit the harm of a filter that is missing. */
export function refuseLooseParams(ledger: Ledger, inScope: readonly Filter[], isConfirmed: boolean): void {
  const { sources, input } = ledger.uses;
  const { sent } = sources;
  // `{ owner: user?.id }` is a blank filter. An instance of a class is left out, since its unsent fields are undefined too.
  const unset = isPlainObject(input) ? linesOf(input, 'sent').filter(({ value }) => value === undefined) : [];
  const issues: ParamIssue[] = [];
  let isNarrowed = false;
  for (const line of [...linesOf(sent, 'sent'), ...unset]) {
    const { param } = line;
    const fate = fateOf(line, ledger, inScope);
    isNarrowed ||= fate === 'narrowed';
    if (fate === 'paging') issues.push(issue(param, 'invalid', 'is not taken by a bulk action, which has no pages'));
    else if (fate === 'ignored' && ledger.uses.isCalled(param))
      issues.push(issue(param, 'unknown', 'is overridden by the server, so the bulk action is refused; leave it out'));
    else if (fate === 'ignored')
      issues.push(issue(param, 'unknown', 'would be ignored, so the bulk action is refused'));
    else if (fate === 'blank' && !isConfirmed)
      issues.push(issue(param, 'required', `must not be blank in a bulk action, ${UNLESS_CONFIRMED}`));
  }
  if (issues.length === 0 && !isNarrowed && !isConfirmed) {
    issues.push(issue(ledger.offering.settings.keys.filter, 'required', `is required, ${UNLESS_CONFIRMED}`));
  }
  const translation = translationOf(sent);
  refuseAll(uniqBy(translation ? asSent(issues, translation.sentAs) : issues, 'message'));
}

/** `overrides` are as the call gave them, since the resolution drops one that is `undefined`. */
export function refuseLooseOverrides(
  ledger: Ledger,
  inScope: readonly Filter[],
  overrides: Params,
  method: string,
): void {
  for (const line of linesOf({ ...ledger.uses.sources.overrides, ...overrides }, 'overrides')) {
    const { param, value } = line;
    const hasBlankMember = Array.isArray(value) && value.some(isUnfilled);
    const isBlank = hasBlankMember || (isUnfilled(value) && !Array.isArray(value));
    const fate = isBlank ? 'blank' : fateOf(line, ledger, inScope);
    if (fate === 'narrowed' || fate === 'read') continue;
    const problem = {
      blank: `is blank, which would widen ${method}; give it a value or leave it out`,
      paging: `asks for a page, but ${method} changes the rows of all pages; leave it out`,
      ignored: `has no effect, so ${method} would change more rows than meant; correct it or leave it out`,
    }[fate];
    throw new DeclarationError(ledger.offering.owner, `the key or override '${param}' ${problem}`);
  }
}

/** `described` are the params that this caller may use. */
export function checkJsonInput(ledger: Ledger, catalog: Catalog, described: readonly ParamDescription[]): void {
  const { offering, uses, request } = ledger;
  const { queryString } = offering.declared(SETTINGS).limits;
  if (bytesOf(uses.input) > queryString) refuse(WHOLE_INPUT, 'limit', `must not be longer than ${queryString} bytes`);
  uses.refuseBad();
  refuseUnknownNames(ledger, described);
  const { group } = offering.settings.groupKeys;
  if (isUnfilled(uses.sources.sent[group]) || uses.named.has(group)) return;
  if (describeGrouping(offering, catalog).some(({ name }) => name === group)) request.grouping?.();
}

function refuseUnknownNames({ offering, uses, readings }: Ledger, described: readonly ParamDescription[]): void {
  const filterKey = offering.settings.keys.filter;
  const offered = new Set(described.map(({ name }) => name.replace(/\[\]$/, '')));
  const containers = new Set([...offered].flatMap(parentsOf));
  const members = Object(described.find(({ name }) => name === filterKey)?.schema.properties);
  const sent = readings.filter(({ source }) => source === 'sent');
  const [filters, filterKeys] = [new Set(sent.map(({ param }) => param)), new Set(sent.map(({ key }) => key))];

  function isKnown({ param, names }: LedgerLine): boolean {
    const [top = param, ...inner] = names;
    if (uses.isCalled(param)) return false;
    if (offered.has(param) || containers.has(param) || names.some((name) => filters.has(name))) return true;
    if (!uses.named.has(top) && (top === filterKey || filterKeys.has(top) || Object.hasOwn(members, top))) {
      const last = segmentsOf(param).at(-1) ?? '';
      return (
        inner.some((name) => offered.has(name)) || (top === filterKey && (GROUP_KEYS.includes(last) || isIndex(last)))
      );
    }
    // A block whose `if` fails names its params, but does not offer them.
    return names.some((name) => offered.has(name) || (uses.read.sent.has(name) && !uses.named.has(name)));
  }

  const unknown = linesOf(uses.sources.sent, 'sent').filter((line) => !isKnown(line));
  refuseAll(unknown.map(({ param }) => issue(param, 'unknown', 'is not a known param')));
}

/** The bytes of the names and values, which a URL would have too. Reading the params has limited the depth. */
function bytesOf(value: unknown, name = WHOLE_INPUT): number {
  if (!isPlainObject(value) && !Array.isArray(value)) return typeof value === 'string' ? Buffer.byteLength(value) : 1;
  return Object.entries(value).reduce((bytes, [key, member]) => {
    // The params reader drops this name silently, so it is refused here.
    if (segmentsOf(key).includes('__proto__')) refuse(name, 'unknown', `has the unknown name '__proto__'`);
    return bytes + Buffer.byteLength(key) + bytesOf(member, name === WHOLE_INPUT ? key : `${name}[${key}]`);
  }, 0);
}
