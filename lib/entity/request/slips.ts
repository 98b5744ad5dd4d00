import type { ComputeContext } from '../../core/params/criteria.js';
import { isPlainObject } from '../../core/params/values.js';
import { advice, isSlipFor } from '../../core/suggestions.js';
import type { Offering } from '../declarations/offering.js';
import { FILTERS, INCLUDES, SELECTS, SORTS } from '../declarations/registries.js';
import type { FilterNames } from './names.js';
import { keySuffixes, PAGING_NAMES } from './spellings.js';

/**
 * Finds the param that an unknown name is a typo for: `status` for `Status` or `stauts`. Only names that this caller is
 * offered are compared, so that no error reveals a hidden name.
 */
export class Slips {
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
