import type { Viewer } from '../../core/declarations/registry.js';
import { advice, nearest } from '../../core/suggestions.js';
import type { Offering } from '../declarations/offering.js';
import { FILTERS, type Offers } from '../declarations/registries.js';
import { ENTITY_SETTINGS } from '../declarations/settings.js';
import type { FieldOffer, FilterOffer } from '../declarations/types.js';
import type { Catalog } from '../schema/catalog.js';
import { OPERATORS, type Spelling } from '../schema/operators.js';

export interface Meaning {
  readonly offer: FilterOffer;
  /** What follows the field's name, which may be no operator at all. */
  readonly suffix?: string;
}

const LONGEST_OPERATOR = 44;
/** As other libraries spell them. By its letters alone, `nin` would be taken for `in`, its opposite. */
const FOREIGN_OPERATORS = new Map(
  Object.entries({ ne: 'not_eq', neq: 'not_eq', nin: 'not_in', ge: 'gteq', le: 'lteq', like: 'cont', null: 'present' }),
);

/** Whether a param is a declared name, alone or with an operator. `isOffered` tells which declarations count. */
export function isFilterName(name: string, view: Viewer, isOffered: (offer: FilterOffer) => boolean): boolean {
  const offerOf = (field: string) => view(FILTERS).get(field, view(ENTITY_SETTINGS).separator);
  const isWith = (operator: string) => {
    const offer = name.endsWith(`_${operator}`) && offerOf(name.slice(0, -operator.length - 1));
    return offer && 'path' in offer && isOffered(offer);
  };
  const whole = offerOf(name);
  return Boolean(whole && isOffered(whole)) || [...view(OPERATORS).keys()].some(isWith);
}

/** Tells what the name of a param means to one caller, by look-ups whose number does not grow with the class. */
export class FilterNames {
  readonly spellings: ReadonlyMap<string, Spelling>;
  readonly #offers: Offers<FilterOffer>;

  constructor(
    private readonly offering: Offering,
    private readonly catalog: Catalog,
    private readonly isServer = false,
  ) {
    this.#offers = offering.declared(FILTERS);
    this.spellings = offering.declared(OPERATORS);
  }

  /** The longest field wins, so `opt_in` is that field even beside one called `opt`. */
  meaningOf(name: string): Meaning | undefined {
    const whole = this.offering.find(this.#offers, name, this.isServer);
    if (whole) return { offer: whole };
    let misspelt: Meaning | undefined;
    const longest = this.#offers.longestName * this.offering.settings.separator.length;
    for (let at = name.lastIndexOf('_', longest); at > 0; at = name.lastIndexOf('_', at - 1)) {
      const offer = this.offering.find(this.#offers, name.slice(0, at), this.isServer);
      if (!offer || !('path' in offer)) continue;
      const suffix = name.slice(at + 1);
      if (this.spellings.has(suffix)) return { offer, suffix };
      misspelt ??= { offer, suffix };
    }
    return misspelt;
  }

  /** `['nmae', 'not_eq']` for `nmae_not_eq`. */
  splitAtOperator(name: string): [field: string, operator: string] | undefined {
    const from = Math.max(1, name.length - LONGEST_OPERATOR - 1);
    for (let at = name.indexOf('_', from); at > 0; at = name.indexOf('_', at + 1)) {
      if (this.spellings.has(name.slice(at + 1))) return [name.slice(0, at), name.slice(at + 1)];
    }
    return undefined;
  }

  /** These continue a sentence that starts with the param. */
  noSuchField(name: string): string {
    return `is not a known filter${advice(name, this.#fieldNames(), this.#nearestField(name) ?? '')}`;
  }

  /** `isJoined`: whether the suffix is part of the param's name, or in brackets after it. */
  noSuchOperator(offer: FieldOffer, suffix: string | undefined, isJoined: boolean): string {
    const field = this.offering.nameOf(offer);
    const allowed = this.allowedFor(offer).map(({ name }) => name);
    if (suffix === undefined) return `needs an operator${advice('', allowed, '')}`;
    const problem = `has an operator that '${field}' does not take`;
    if (this.spellings.has(suffix)) return problem + advice(suffix, allowed, '');

    const prefix = field + (isJoined ? '_' : this.offering.settings.separator);
    const operator = nearest(FOREIGN_OPERATORS.get(suffix.replace(/^\$/, '')) ?? suffix, allowed);
    const other = this.#nearestField(prefix + suffix);
    // `author[nam]` is a slip for `author.name`, and has nothing to do with the operators of `author`.
    const isAboutOther = other !== undefined && this.meaningOf(other)?.offer !== offer;
    if (isAboutOther && (!operator || nearest(prefix + suffix, [prefix + operator, other]) === other)) {
      return this.noSuchField(prefix + suffix);
    }
    return problem + advice(suffix, allowed, operator ? (isJoined ? prefix : '') + operator : '');
  }

  /** Without the `_any` and `_all` that come along with others. */
  allowedFor(offer: FieldOffer): Spelling[] {
    const { allows } = this.catalog.field(offer);
    const isImplied = ({ quantifier, stem }: Spelling) => quantifier && allows(this.spellings.get(stem) as Spelling);
    return [...this.spellings.values()].filter((spelling) => allows(spelling) && !isImplied(spelling));
  }

  #fieldNames(): string[] {
    return this.offering.offered(this.#offers).map((offer) => this.offering.nameOf(offer));
  }

  /** With the operator that `name` ends in, if that field takes operators. */
  #nearestField(name: string): string | undefined {
    const [field, operator] = this.splitAtOperator(name) ?? [name];
    const meant = nearest(field, this.#fieldNames());
    return meant && operator && this.meaningOf(`${meant}_${operator}`) ? `${meant}_${operator}` : meant;
  }
}
