import type { Viewer } from '../../../core/declarations/registry.js';
import { advice, nearest } from '../../../core/suggestions.js';
import type { Protocol } from '../../../protocols/protocol.js';
import type { Offering } from '../../declarations/offering.js';
import { FILTERS, type Offers } from '../../declarations/registries.js';
import { ENTITY_SETTINGS } from '../../declarations/settings.js';
import type { FieldOffer, FilterOffer } from '../../declarations/types.js';
import { NULL, OPERATORS, type Spelling } from '../../expressions/operators.js';
import type { Catalog } from '../../model/catalog.js';
import type { Path } from '../../model/paths.js';
import { keySuffixes, withAliases } from '../paging/spellings.js';

export interface Meaning {
  readonly offer: FilterOffer;
  /** The text after the field's name, such as `gteq`. It is not always a known operator. */
  readonly suffix?: string;
  /** Whether the param uses an alias of the field, such as `albumId` for `album`. */
  readonly isAlias?: boolean;
}

/** The operator of a param that has only the field's name. */
export const bareOperatorOf = (offer: FilterOffer): string => ('path' in offer && offer.operator) || 'eq';

const LONGEST_OPERATOR = 44;
/** Other libraries' operators, for suggestions only. By spelling alone, `nin` would suggest its opposite, `in`. */
const FOREIGN_OPERATORS = new Map(
  Object.entries({ neq: 'not_eq', nin: 'not_in', ge: 'gteq', le: 'lteq', like: 'cont' }),
);

/** Whether a param is a declared name, alone or with an operator. `isOffered` tells which declarations count. */
export function isFilterName(name: string, view: Viewer, isOffered: (offer: FilterOffer) => boolean): boolean {
  const [offers, { separator }] = [view(FILTERS), view(ENTITY_SETTINGS)];
  const offerOf = (field: string) => offers.get(field, separator);
  const isWith = (operator: string) => {
    const offer = name.endsWith(`_${operator}`) && offerOf(name.slice(0, -operator.length - 1));
    return offer && 'path' in offer && isOffered(offer);
  };
  const whole = offerOf(name);
  return Boolean(whole && isOffered(whole)) || (name.includes('_') && [...view(OPERATORS).keys()].some(isWith));
}

/**
 * Whether a filter on this path compares the related row's id. False if that row has an `id` that is not its primary
 * key.
 */
function comparesId({ links, column, end }: Path, isByPath: boolean): boolean {
  const target = links.at(-1)?.relation ? links.at(-1)?.target : undefined;
  if (!target || target.compositePK || target.props.some(({ name, primary }) => name === 'id' && !primary))
    return false;
  return end === 'relation' || (isByPath && Boolean(column.prop.primary));
}

/** Finds the filter and the operator that a param name means to one caller. A class with more filters is no slower. */
export class FilterNames {
  readonly spellings: ReadonlyMap<string, Spelling>;
  readonly #offers: Offers<FilterOffer>;

  constructor(
    private readonly offering: Offering,
    private readonly catalog: Catalog,
    private readonly isServer = false,
    protocol?: Protocol,
  ) {
    this.#offers = offering.declared(FILTERS);
    this.spellings = withAliases(offering.declared(OPERATORS), protocol?.operators);
  }

  meaningOf(name: string): Meaning | undefined {
    const declared = this.#meaningAmong(name, (field) => this.#find(field));
    if (this.#isWellSpelt(declared) || !/[Ii]d/.test(name)) return declared;
    const byKey = this.#meaningAmong(name, (field) => this.#findByKey(field));
    return byKey && this.#isWellSpelt(byKey) ? { ...byKey, isAlias: true } : declared;
  }

  #isWellSpelt(meaning: Meaning | undefined): boolean {
    return meaning !== undefined && this.spellings.has(meaning.suffix ?? 'eq');
  }

  /** The longest field name wins: `opt_in` means the field `opt_in`, even if the class also has a field `opt`. */
  #meaningAmong(name: string, find: (field: string) => FilterOffer | undefined): Meaning | undefined {
    const whole = find(name);
    if (whole) return { offer: whole };
    let misspelt: Meaning | undefined;
    const longest = (this.#offers.longestName + '_id'.length) * this.offering.settings.separator.length;
    for (let at = name.lastIndexOf('_', longest); at > 0; at = name.lastIndexOf('_', at - 1)) {
      const offer = find(name.slice(0, at));
      if (!offer || !('path' in offer)) continue;
      const suffix = name.slice(at + 1);
      if (this.spellings.has(suffix)) return { offer, suffix };
      misspelt ??= { offer, suffix };
    }
    return misspelt;
  }

  #find(field: string): FilterOffer | undefined {
    return this.offering.find(this.#offers, field, this.isServer);
  }

  /** For `albumId`, finds the filter that is declared as `album` or as `album.id`. */
  #findByKey(field: string): FilterOffer | undefined {
    const { separator } = this.offering.settings;
    const suffix = keySuffixes(separator).find((one) => field.endsWith(one));
    if (!suffix) return undefined;
    const relation = field.slice(0, -suffix.length);
    return [this.#find(relation), this.#find(`${relation}${separator}id`)].find(
      (offer, isByPath) =>
        offer && 'path' in offer && comparesId(this.catalog.path(offer.path, offer), Boolean(isByPath)),
    );
  }

  /** `['nmae', 'not_eq']` for `nmae_not_eq`. */
  splitAtOperator(name: string): [field: string, operator: string] | undefined {
    const from = Math.max(1, name.length - LONGEST_OPERATOR - 1);
    for (let at = name.indexOf('_', from); at > 0; at = name.indexOf('_', at + 1)) {
      if (this.spellings.has(name.slice(at + 1))) return [name.slice(0, at), name.slice(at + 1)];
    }
    return undefined;
  }

  /** The text of an error, to follow the param's name. */
  noSuchField(name: string): string {
    return `is not a known filter${advice(name, this.offering.namesOf(this.#offers), this.#nearestField(name) ?? '')}`;
  }

  /** Like `noSuchField`. `isJoined` is true for `price_gt`, and false for `price[gt]`. */
  noSuchOperator(offer: FieldOffer, suffix: string | undefined, isJoined: boolean): string {
    const field = this.offering.nameOf(offer);
    const spellings = this.allowedFor(offer);
    // The list omits `null` if it has `present`, which does the same job.
    const hasPresent = spellings.some(({ name }) => name === 'present');
    const allowed = spellings.flatMap(({ name, operator }) => (hasPresent && operator === NULL ? [] : name));
    if (suffix === undefined) return `needs an operator${advice('', allowed, '')}`;
    const problem = `has an operator that '${field}' does not take`;
    if (this.spellings.has(suffix)) return problem + advice(suffix, allowed, '');

    const prefix = field + (isJoined ? '_' : this.offering.settings.separator);
    const bare = suffix.replace(/^\$/, '');
    const operator = nearest(this.spellings.get(bare)?.name ?? FOREIGN_OPERATORS.get(bare) ?? suffix, allowed);
    const other = this.#nearestField(prefix + suffix);
    // `author[nam]` is a typo for `author.name`, so the error must not list the operators of `author`.
    const isAboutOther = other !== undefined && this.meaningOf(other)?.offer !== offer;
    if (isAboutOther && (!operator || nearest(prefix + suffix, [prefix + operator, other]) === other)) {
      return this.noSuchField(prefix + suffix);
    }
    return problem + advice(suffix, allowed, operator ? (isJoined ? prefix : '') + operator : '');
  }

  /** The operators to list for a field. `cont_any` is omitted if `cont` is listed, but an array's `has_any` is kept. */
  allowedFor(offer: FieldOffer): Spelling[] {
    const { allows } = this.catalog.field(offer);
    const isImplied = ({ quantifier, stem, operator }: Spelling) =>
      quantifier && operator.takes !== 'member' && allows(this.spellings.get(stem) as Spelling);
    const spellings = [...this.offering.declared(OPERATORS).values()];
    return spellings.filter(
      (spelling) => allows(spelling) && (spelling.name === offer.operator || !isImplied(spelling)),
    );
  }

  /** Suggests `name_cont` for `nmae_cont`. The operator is kept only if the suggested filter takes operators. */
  #nearestField(name: string): string | undefined {
    const [field, operator] = this.splitAtOperator(name) ?? [name];
    const meant = nearest(field, this.offering.namesOf(this.#offers));
    return meant && operator && this.meaningOf(`${meant}_${operator}`) ? `${meant}_${operator}` : meant;
  }
}
