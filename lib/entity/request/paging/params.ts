import type { ParamIssue } from '../../../core/errors.js';
import { flatMap } from '../../../core/flat-map.js';
import { remembered } from '../../../core/memo.js';
import { toAtLeast, toBigInt } from '../../../core/params/casts.js';
import type { ComputeContext, ParamSources } from '../../../core/params/criteria.js';
import { collect, refuse, refuseAll } from '../../../core/params/refusal.js';
import { translationOf } from '../../../core/params/translation.js';
import { hasKeys, isUnfilled, paramAt } from '../../../core/params/values.js';
import type { ParamKeys } from '../../../protocols/protocol.js';
import type { Offering } from '../../declarations/offering.js';
import type { PagingOptions } from '../../declarations/types.js';
import { unknownName } from '../names/unknown.js';
import { isSentAsFilter, protocolOfParams } from '../protocol.js';
import { type PagingMeaning as Meaning, PAGE_MEMBERS, PAGING_NAMES } from './spellings.js';

type Paging = Required<PagingOptions>;
type Source = keyof ParamSources;

/** One paging param, cast. */
interface Asked {
  readonly meaning: Meaning;
  readonly source: Source;
  readonly param: string;
  readonly value: number;
}

interface Spellings {
  readonly all: readonly (readonly [param: string, meaning: Meaning, isCommon: boolean])[];
  readonly names: ReadonlySet<string>;
}

/** Cached by the control params that a class has configured. */
const SPELLINGS = new WeakMap<ParamKeys, Spellings>();

function spellingsOf({ keys, perPageKeys }: Offering['settings']): Spellings {
  const own = Object.values(keys);
  const all: Spellings['all'] = [
    [keys.page, 'page', false],
    ...perPageKeys.map((key) => [key, 'size', false] as const),
    ...[...PAGING_NAMES]
      .filter(([name]) => !own.includes(name))
      .map(([name, meaning]) => [name, meaning, true] as const),
    ...[...PAGE_MEMBERS].map(([name, meaning]) => [`${keys.page}[${name}]`, meaning, true] as const),
  ];
  return { all, names: new Set(all.map(([param]) => param)) };
}

/** Reads the paging params of one request, in any spelling: `page`, `offset`, `page[number]`, `limit`… */
export class PagingParams {
  private readonly keys: ParamKeys;
  readonly #spellings: Spellings;

  constructor(
    { settings }: Offering,
    private readonly context: ComputeContext,
  ) {
    this.keys = settings.keys;
    this.#spellings = remembered(SPELLINGS, settings.keys, () => spellingsOf(settings));
  }

  /** The position and the size of a numbered page. `isByOffset` is true if the client counts rows, and not pages. */
  window(paging: Paging | false) {
    const issues: ParamIssue[] = [];
    const position = this.#strongest(['overrides', 'sent', 'defaults'], ['page', 'offset'], issues);
    const size = this.#size(paging, issues);
    refuseAll(issues);
    if (!paging) return { page: 1, perPage: undefined, offset: 0, isByOffset: false };

    const perPage = size ?? paging.perPage;
    const offsetOf = ({ meaning, value }: Asked) =>
      meaning === 'offset' ? value : Math.min((value - 1) * perPage, Number.MAX_SAFE_INTEGER);
    this.#refuseDisagreement(position, offsetOf);
    // An offset is preferred to a page number that agrees with it, so that links go on counting rows.
    const first = position.find(({ meaning }) => meaning === 'offset') ?? position[0];
    const offset = first ? offsetOf(first) : 0;
    const page = first?.meaning === 'page' ? first.value : Math.floor(offset / perPage) + 1;
    const isSentPlainly = this.#given('sent', ['page', 'offset']).every(({ param }) =>
      this.#isPlainly(this.keys.page, param),
    );
    if (first?.source === 'sent' && !isSentPlainly) this.#showPosition(first, page);
    return { page, perPage, offset, isByOffset: first ? first.meaning === 'offset' : this.#isSentAsLimit() };
  }

  /** The size of a cursor page. Params for a position are not read. */
  perPage(paging: Paging | false): number | undefined {
    const issues: ParamIssue[] = [];
    const size = this.#size(paging, issues);
    refuseAll(issues);
    return paging ? (size ?? paging.perPage) : undefined;
  }

  #size(paging: Paging | false, issues: ParamIssue[]): number | undefined {
    collect(issues, () => this.#refuseUnknownMembers());
    this.#showSize();
    if (!paging) return undefined;
    const sources: Source[] = ['overrides'];
    if (paging.adjustable) sources.push('sent');
    const isUnbounded =
      protocolOfParams(this.context.sources.sent)?.fetchesWithoutRange && !this.#isAnySent(['page', 'size']);
    if (!isUnbounded) sources.push('defaults');

    const asked = this.#strongest(sources, ['size'], issues);
    collect(issues, () => this.#refuseDisagreement(asked, ({ value }) => value));
    return asked[0] ? Math.min(asked[0].value, paging.maxPerPage) : isUnbounded ? paging.maxPerPage : undefined;
  }

  /** Shows `limit=5` and `page[size]=5` to guards and blocks as `perPage=5`, and hides the object under `page`. */
  #showSize(): void {
    const { context, keys } = this;
    if (hasKeys(context.sources.sent[keys.page])) context.showAs(keys.page, undefined);
    // Reading also claims the client's size params, so they are not refused where the size is fixed.
    const speltOtherwise = this.#read('sent', ['size'], []).find(({ param }) => !this.#isPlainly(keys.perPage, param));
    if (speltOtherwise) context.showAs(keys.perPage, String(speltOtherwise.value));
  }

  /** Shows an offset also as the page that it falls on, so that a guard against deep pages applies to offsets too. */
  #showPosition({ meaning, param, value }: Asked, page: number): void {
    this.context.showAs(this.keys.page, String(page));
    if (meaning === 'offset' && !this.#isPlainly('offset', param) && this.#isFree('offset'))
      this.context.showAs('offset', String(value));
  }

  /**
   * Whether the client's `param` is the main name with a single number, which a guard can read as it is. False for the
   * list that `perPage=50&perPage=50` gives: a guard would compare that list as NaN, and let it pass.
   */
  #isPlainly(mainName: string, param: string): boolean {
    const raw = this.context.sources.sent[param];
    return param === mainName && typeof raw !== 'object' && !Number.isNaN(Number(raw));
  }

  #isFree(name: string): boolean {
    return !Object.values(this.keys).includes(name) && !this.#isTaken(name);
  }

  /** The params of the first source that sets a value. Later sources are read only to claim their params. */
  #strongest(sources: readonly Source[], meanings: readonly Meaning[], issues: ParamIssue[]): Asked[] {
    let strongest: Asked[] | undefined;
    for (const source of sources) {
      const asked = this.#read(source, meanings, strongest ? [] : issues);
      // A blank `page` clears the default page, as any blank param clears its default.
      const isCleared = meanings.includes('page') && isBlankValue(this.context.sources[source][this.keys.page]);
      if (asked.length > 0 || isCleared) strongest ??= asked;
    }
    return strongest ?? [];
  }

  #read(source: Source, meanings: readonly Meaning[], issues: ParamIssue[]): Asked[] {
    return flatMap(this.#given(source, meanings), ({ param, meaning, raw }) => {
      this.context.claim(param.endsWith(']') ? this.keys.page : param);
      const value = isUnfilled(raw) ? undefined : collect(issues, () => toCount(raw, param, meaning));
      return value === undefined ? [] : { meaning, source, param, value };
    });
  }

  #given(source: Source, meanings: readonly Meaning[]) {
    const given: { param: string; meaning: Meaning; raw: unknown }[] = [];
    const params = this.context.sources[source];
    if (!this.#mentions(source)) return given;
    const mayNest = typeof params[this.keys.page] === 'object';
    for (const [param, meaning, isCommon] of this.#spellings.all) {
      if (!meanings.includes(meaning) || !(mayNest || Object.hasOwn(params, param))) continue;
      const raw = paramAt(params, param);
      if (raw === undefined || (param === this.keys.page && hasKeys(raw))) continue;
      if (isSentAsFilter(params, param)) continue;
      if (!isCommon || !this.#isTaken(param)) given.push({ param, meaning, raw });
    }
    return given;
  }

  #mentions(source: Source): boolean {
    for (const name in this.context.sources[source]) if (this.#spellings.names.has(name)) return true;
    return false;
  }

  /**
   * Whether the class has its own use for a param. A default for `limit` shows such a use; a default for `page[size]`
   * does not.
   */
  #isTaken(param: string): boolean {
    return param.endsWith(']') ? this.context.isCriterion(param) : this.context.isDeclared(param);
  }

  #isAnySent(meanings: readonly Meaning[]): boolean {
    return this.#given('sent', meanings).some(({ raw }) => !isUnfilled(raw));
  }

  /** A client that sends `limit` counts rows, unless the class has its own use for `limit` or `offset`. */
  #isSentAsLimit(): boolean {
    const isLimit = (param: string) =>
      param === 'limit' ? this.#isFree('limit') && this.#isFree('offset') : param.endsWith('[limit]');
    return this.#given('sent', ['size']).some(({ param, raw }) => isLimit(param) && !isUnfilled(raw));
  }

  /** `page[cursor]=…` would get the first page again and again if it were ignored. */
  #refuseUnknownMembers(): void {
    const { page } = this.keys;
    const raw = this.context.sources.sent[page];
    const isUnknown = (name: string) => !PAGE_MEMBERS.has(name) && !this.context.isCriterion(`${page}[${name}]`);
    const unknown = hasKeys(raw) && !this.context.isCriterion(page) ? Object.keys(raw).find(isUnknown) : undefined;
    if (unknown === undefined) return;
    refuse(page, 'invalid', unknownName('key', unknown, [...PAGE_MEMBERS.keys()]));
  }

  #refuseDisagreement([first, ...others]: readonly Asked[], amountOf: (asked: Asked) => number): void {
    const other = first && others.find((asked) => amountOf(asked) !== amountOf(first));
    if (!first || !other) return;
    const sentAs = translationOf(this.context.sources.sent)?.sentAs.get(first.param);
    refuse(other.param, 'ambiguous', `is ambiguous: it disagrees with ${sentAs ?? first.param}`);
  }
}

const isBlankValue = (raw: unknown): boolean => raw !== undefined && isUnfilled(raw);

function toCount(raw: unknown, param: string, meaning: Meaning): number {
  if (meaning !== 'size') return toAtLeast(raw, param, meaning === 'offset' ? 0 : 1);
  // A size may have any number of digits, since it is cut to `maxPerPage`.
  const size = Number(toBigInt(raw, param));
  return size >= 1 ? size : refuse(param, 'out_of_range', 'must be at least 1');
}
