import type { ComputeContext } from '../../../core/params/criteria.js';
import { issue } from '../../../core/params/refusal.js';
import { translationOf } from '../../../core/params/translation.js';
import { isPlainObject } from '../../../core/params/values.js';
import { advice, isSlipFor, nearestTypo } from '../../../core/suggestions.js';
import type { Offering } from '../../declarations/offering.js';
import { FILTERS, INCLUDES, SELECTS, SORTS } from '../../declarations/registries.js';
import type { Catalog } from '../../model/catalog.js';
import type { Entry } from '../filters/entries.js';
import { keySuffixes, PAGING_NAMES } from '../paging/spellings.js';
import { policyOnUnknown } from '../protocol.js';
import { readsSelection } from '../selection.js';
import type { FilterNames } from './filter-names.js';
import { refuseUnknownName } from './unknown.js';

/** A name that no filter has. `problem` gives the text of the error, to follow the param's name. */
export type Unknown = readonly [param: string, problem: () => string];

/** How many errors get a suggestion. Each suggestion costs a comparison with every declared name. */
const MOST_ADVISED = 20;

/** Decides whether a param that is no filter is a mistake, and whether the client or the server's code has made it. */
export class UnknownFilters {
  #reported = 0;
  #knownSlips: Slips | undefined;

  constructor(
    private readonly offering: Offering,
    private readonly catalog: Catalog,
    private readonly context: ComputeContext,
  ) {}

  /**
   * Reports the unknown names of an entry. `isOwn` is true if the filters of this class read the entry. Returns `false`
   * if the class ignores unknown names, in which case the rest of the entry still applies.
   */
  report(entry: Entry, unknown: readonly Unknown[], isOwn: boolean, names: FilterNames): boolean {
    const { offering, context } = this;
    const { keys } = offering.settings;
    const { key, raw, source } = entry;
    const [first] = unknown;
    if (first && key !== keys.filter && source === 'overrides' && context.sourceOf(key) === 'override') {
      this.#failIfMeantAsFilter(entry, first, names);
      return true;
    }
    if (policyOnUnknown(offering, context.sources.sent) === 'none') return false;
    // The reader of `fields` has a better message, with the fields that are allowed.
    if (!isOwn && key === offering.settings.fieldsKey && readsSelection(offering)) return true;
    // Looking for a typo reads every filter of the class, so it is skipped for the param of a block or a sifter.
    const mayBeSlip = source === 'sent' && !isOwn && !context.criterionNames().includes(key);
    const meant = mayBeSlip ? this.#slips.meantBy(key, raw, names) : undefined;
    for (const [param, asFilter] of isOwn || meant || this.#isSuspect(key, raw, names) ? unknown : []) {
      const problem = () => (meant ? this.#slips.problemWith(meant, names) : asFilter());
      const isAdvised = ++this.#reported <= MOST_ADVISED;
      const { code, message } = issue(param, 'unknown', isAdvised ? problem() : 'is not a known filter');
      // A block that reads `range` also reads `range[start]`.
      refuseUnknownName(offering, context, { param: key === keys.filter ? param : key, code, message }, isOwn);
    }
    return true;
  }

  get #slips(): Slips {
    this.#knownSlips ??= new Slips(this.offering, this.context);
    return this.#knownSlips;
  }

  /** Fails an unread override that looks like a filter. Ignoring the override would give more rows than intended. */
  #failIfMeantAsFilter({ key, raw }: Entry, [, problem]: Unknown, names: FilterNames): void {
    const { offering, context } = this;
    const { separator } = offering.settings;
    const [head = key] = (names.splitAtOperator(key)?.[0] ?? key).split(separator);
    const endings = ['', ...keySuffixes(separator)];
    const { meta, linksOf } = this.catalog;
    const properties = [...Object.keys(meta.properties), ...linksOf(meta).keys()];
    const isProperty = properties.some((name) => endings.some((ending) => head === name + ending));
    const declared = offering.declared(FILTERS).all.map((offer) => offering.nameOf(offer));
    const isMisspelt = this.#isSuspect(key, raw, names) || (!isProperty && nearestTypo(key, declared) !== undefined);
    if (!isProperty && !isMisspelt) {
      const meant = nearestTypo(head, properties);
      if (meant) context.failUnlessRead(key, `if it means '${meant}', declare a filter for that with filterBy`);
      return;
    }
    const remedy = isProperty && !names.meaningOf(key) ? 'declare a filter for it with filterBy' : `it ${problem()}`;
    context.failUnlessRead(key, remedy, { despiteSifters: isMisspelt });
  }

  /** Whether an unknown param was meant as a filter, unlike `utm_source`. */
  #isSuspect(name: string, raw: unknown, names: FilterNames): boolean {
    const { context } = this;
    const { separator } = this.offering.settings;
    if (context.sourceOf(name) === 'key') return false;
    if (policyOnUnknown(this.offering, context.sources.sent) === 'all' && context.sourceOf(name) === 'params')
      return true;
    if (translationOf(context.sources.sent)?.sentAs.has(name)) return true;
    if (names.meaningOf(name) || names.splitAtOperator(name)) return true;
    const isInner = ([key, value]: [string, unknown]) =>
      names.spellings.has(key) || this.#isSuspect(`${name}${separator}${key}`, value, names);
    return isPlainObject(raw) && Object.entries(raw).some(isInner);
  }
}

/**
 * Finds the param that an unknown name is a typo for: `status` for `Status` or `stauts`. Only names that this caller is
 * offered are compared, so that no error reveals a hidden name.
 */
class Slips {
  readonly #filters: readonly string[];
  readonly #others: readonly string[];
  readonly #separator: string;

  constructor(offering: Offering, context: ComputeContext) {
    const { keys, perPageKeys, fieldsKey, separator } = offering.settings;
    this.#separator = separator;
    this.#filters = offering.namesOf(offering.declared(FILTERS));
    this.#others = [
      ...context.criterionNames(),
      ...[keys.page, keys.after, keys.before, ...perPageKeys, ...PAGING_NAMES.keys()],
      ...(this.#filters.length > 0 ? [keys.filter] : []),
      ...(offering.offered(offering.declared(SORTS)).length > 0 ? [keys.sort, keys.direction] : []),
      ...(offering.offered(offering.declared(INCLUDES)).length > 0 ? [keys.include] : []),
      ...(offering.offered(offering.declared(SELECTS)).length > 0 ? [fieldsKey] : []),
    ];
  }

  meantBy(name: string, raw: unknown, names: FilterNames): string | undefined {
    if (this.#others.includes(name) || this.#filters.includes(name)) return undefined;
    const meant = this.#filterFor(name, names) ?? this.#others.find((other) => isSlipFor(name, other));
    if (meant || !isPlainObject(raw)) return meant;
    // `Author[name]` is a typo for `author.name`.
    return Object.entries(raw)
      .map(([key, value]) => this.meantBy(`${name}${this.#separator}${key}`, value, names))
      .find(Boolean);
  }

  /** The text of an error, to follow the param's name. */
  problemWith(meant: string, names: FilterNames): string {
    if (!names.meaningOf(meant)) return `is not a known param; did you mean '${meant}'?`;
    return `is not a known filter${advice(meant, this.#filters, meant)}`;
  }

  #filterFor(name: string, names: FilterNames): string | undefined {
    const operator = names.splitAtOperator(name.toLowerCase())?.[1];
    const endings = ['', ...keySuffixes(this.#separator)].flatMap((key) =>
      operator ? [key, `${key}_${operator}`] : key,
    );
    for (const filter of this.#filters) {
      for (const ending of endings) {
        if (filter.length + ending.length !== name.length || !isSlipFor(name, filter + ending)) continue;
        const { offer, suffix = 'eq' } = names.meaningOf(filter + ending) ?? {};
        if (offer && names.spellings.has(suffix) && filter + ending !== name) return filter + ending;
      }
    }
    return undefined;
  }
}
