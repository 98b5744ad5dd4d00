// Checks params that come as a JSON object. A URL may have unknown names that are blank or meant for another method,
// but a JSON object may not.
import { SETTINGS } from '../../core/declarations/settings.js';
import type { ParamDescription } from '../../core/params/criteria.js';
import { WHOLE_INPUT } from '../../core/params/input.js';
import { GROUP_KEYS, parentsOf, segmentsOf } from '../../core/params/keys.js';
import { issue, refuse, refuseAll } from '../../core/params/refusal.js';
import { isIndex, isPlainObject, isUnfilled } from '../../core/params/values.js';
import type { Catalog } from '../schema/catalog.js';
import { describeGrouping } from './grouping.js';
import { type Audited, leavesOf } from './strict.js';

type Cast = Omit<Audited, 'applied'>;

/** `described` are the params that this caller may use. */
export function checkJsonInput(cast: Cast, catalog: Catalog, described: readonly ParamDescription[]): void {
  const { offering, uses, request } = cast;
  const { queryString } = offering.declared(SETTINGS).limits;
  if (bytesOf(uses.input) > queryString) refuse(WHOLE_INPUT, 'limit', `must not be longer than ${queryString} bytes`);
  uses.refuseBad();
  refuseUnknownNames(cast, described);
  const { group } = offering.settings.groupKeys;
  if (isUnfilled(uses.sources.sent[group]) || uses.named.has(group)) return;
  if (describeGrouping(offering, catalog).some(({ name }) => name === group)) request.grouping?.();
}

function refuseUnknownNames({ offering, uses, readings }: Cast, described: readonly ParamDescription[]): void {
  const filterKey = offering.settings.keys.filter;
  const offered = new Set(described.map(({ name }) => name.replace(/\[\]$/, '')));
  const containers = new Set([...offered].flatMap(parentsOf));
  const members = Object(described.find(({ name }) => name === filterKey)?.schema.properties);
  const sent = readings.filter(({ source }) => source === 'sent');
  const [filters, filterKeys] = [new Set(sent.map(({ param }) => param)), new Set(sent.map(({ key }) => key))];

  function isKnown(param: string): boolean {
    const names = [...parentsOf(param), param];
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

  const unknown = leavesOf(uses.sources.sent).filter(([param]) => !isKnown(param));
  refuseAll(unknown.map(([param]) => issue(param, 'unknown', 'is not a known param')));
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
