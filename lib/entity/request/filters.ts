import type { ParamIssue } from '../../core/errors.js';
import type { ComputeContext } from '../../core/params/criteria.js';
import { collect, issue, refuse, refuseAll } from '../../core/params/refusal.js';
import { isPlainObject, isUnfilled, itemsOf } from '../../core/params/values.js';
import type { Offering } from '../declarations/offering.js';
import { FILTERS } from '../declarations/registries.js';
import type { CustomOffer, FieldOffer, Offer, SearchOffer } from '../declarations/types.js';
import type { Catalog } from '../schema/catalog.js';
import type { Dialect } from '../schema/dialect.js';
import { allOf, anyOf, type Sql } from '../schema/fragment.js';
import { contains, PRESENT } from '../schema/operators.js';
import { kindOf } from '../schema/value-types.js';
import { type Filter, grouped } from './conditions.js';
import { type Entry, entriesOf, GROUPS } from './entries.js';
import { FilterNames, isFilterName } from './names.js';
import { toOperands, toWords } from './operands.js';
import { refuseUnknownName } from './unknown.js';

export interface RequestedFilters {
  /** All of them must hold. */
  readonly filters: readonly Filter[];
  /** The params that they came from, as those were sent. */
  readonly applied: Record<string, unknown>;
  /** The declarations that they use, for `explain()`. */
  readonly offers: readonly Offer[];
}

/** What has turned up in the entry that is being read. */
interface Findings {
  /** `applied` is none if the param was blank. */
  known: [param: string, raw: unknown, applied: Offer | undefined][];
  unknown: [param: string, problem: () => string][];
}

/** Each costs a comparison with every declared name. */
const MOST_UNKNOWN_NAMES = 20;

const hasKeys = (raw: unknown): raw is Record<string, unknown> => isPlainObject(raw) && !itemsOf(raw);
/** `price[low]=&price[high]=` */
const isBlankForm = (raw: unknown): boolean =>
  isPlainObject(raw) && Object.values(raw).every((value) => value === '' || isBlankForm(value));

export function readFilters(
  offering: Offering,
  catalog: Catalog,
  context: ComputeContext,
): RequestedFilters | undefined {
  return new FilterReader(offering, catalog, context).read();
}

class FilterReader {
  readonly #issues: ParamIssue[] = [];
  readonly #applied: Record<string, unknown> = {};
  readonly #offers = new Set<Offer>();
  /** The fields and operators that overrides and the client have named. A default gives way to any spelling of them. */
  readonly #chosen = new Set<string>();
  #entry!: Entry;
  #names!: FilterNames;
  #found: Findings = { known: [], unknown: [] };
  #unknownNames = 0;
  #conditions = 0;

  constructor(
    private readonly offering: Offering,
    private readonly catalog: Catalog,
    private readonly context: ComputeContext,
  ) {}

  read(): RequestedFilters | undefined {
    const { keys } = this.offering.settings;
    const filters = entriesOf(this.context.sources, keys.filter).flatMap((entry) => this.#read(entry));
    const { conditions } = this.context.limits;
    if (this.#conditions > conditions) refuse(keys.filter, 'limit', `must not have more than ${conditions} conditions`);
    refuseAll(this.#issues);
    return filters.length > 0 ? { filters, applied: this.#applied, offers: [...this.#offers] } : undefined;
  }

  #read(entry: Entry): Filter[] {
    const { key, name, param, raw } = entry;
    const { keys, reserved } = this.offering.settings;
    if (entry.source !== this.#entry?.source)
      this.#names = new FilterNames(this.offering, this.catalog, entry.source !== 'sent');
    this.#entry = entry;
    if (param !== key) return this.#whole(() => this.#member(name, raw, param));
    if (key === keys.filter && !isUnfilled(raw)) {
      const problem = issue(key, 'invalid', `must name its fields, as in ${key}[name]=…`);
      this.context.refuseUnlessClaimed(problem, { despiteDefault: this.offering.declared(FILTERS).all.length > 0 });
    } else if (GROUPS.includes(key) && this.#isStrayGroup(key, raw)) {
      const problem = `belongs under ${keys.filter}, as in ${keys.filter}[${key}][…]=…`;
      refuseUnknownName(this.offering, this.context, issue(key, 'unknown', problem), false);
    } else if (!reserved.has(key)) return this.#whole(() => this.#named(key, raw, key));
    return [];
  }

  /** A group with an unknown name in it is left whole to a composed query, which may know all its names. */
  #whole(read: () => Filter[]): Filter[] {
    const { keys, refuseUnknown } = this.offering.settings;
    const { key, raw } = this.#entry;
    this.#found = { known: [], unknown: [] };
    const filters = read();
    const { known, unknown } = this.#found;

    if (unknown.length > 0 && refuseUnknown !== 'none') {
      const isOwn = key === keys.filter || known.length > 0 || this.#isFilterName(key);
      for (const [param, problem] of isOwn || this.#isSuspect(key, raw) ? unknown : []) {
        const advised = ++this.#unknownNames <= MOST_UNKNOWN_NAMES;
        const { code, message } = issue(param, 'unknown', advised ? problem() : 'is not a known filter');
        // A block that reads `range` also reads `range[start]`.
        refuseUnknownName(
          this.offering,
          this.context,
          { param: key === keys.filter ? param : key, code, message },
          isOwn,
        );
      }
      return [];
    }
    // A client's param must not pass for known because a default has the same name.
    const isTopmost = this.#entry.source !== 'defaults' || this.context.sourceOf(key).startsWith('default');
    if (isTopmost && key !== keys.filter && known.length > 0) this.context.claim(key);
    for (const [param, value, offer] of known) {
      if (isTopmost) this.context.claim(param);
      if (!offer) continue;
      this.#applied[param] = value;
      this.#offers.add(offer);
    }
    return filters;
  }

  #isFilterName(name: string): boolean {
    const isServer = this.#entry.source !== 'sent';
    return isFilterName(name, this.offering.declared, (offer) => isServer || this.offering.allows(offer));
  }

  /** `or[0][name]=…`, which would return all rows if it were ignored. */
  #isStrayGroup(key: string, raw: unknown): boolean {
    return [raw].flat().some(isPlainObject) && !this.#names.meaningOf(key);
  }

  /** Whether an unknown param was meant as a filter, unlike `utm_source`. */
  #isSuspect(name: string, raw: unknown): boolean {
    const { refuseUnknown, separator } = this.offering.settings;
    if (this.context.sourceOf(name) === 'key') return false;
    if (refuseUnknown === 'all' && this.context.sourceOf(name) === 'params') return true;
    if (this.#names.meaningOf(name) || this.#names.splitAtOperator(name)) return true;
    const isInner = ([key, value]: [string, unknown]) =>
      this.#names.spellings.has(key) || this.#isSuspect(`${name}${separator}${key}`, value);
    return isPlainObject(raw) && Object.entries(raw).some(isInner);
  }

  #member(name: string, raw: unknown, param: string): Filter[] {
    if (!GROUPS.includes(name)) return this.#named(name, raw, param);
    if (isUnfilled(raw)) return [];
    const indexes = itemsOf(raw) && Object.keys(raw as object);
    if (!indexes) return grouped(name === 'or' ? 'any' : 'all', this.#members(raw, param), name === 'not');

    const members = indexes.flatMap((index) =>
      grouped('all', this.#members((raw as Record<string, unknown>)[index], `${param}[${index}]`)),
    );
    return grouped(name === 'and' ? 'all' : 'any', members, name === 'not');
  }

  #members(raw: unknown, param: string): Filter[] {
    if (isPlainObject(raw))
      return Object.entries(raw).flatMap(([name, value]) => this.#member(name, value, `${param}[${name}]`));
    if (!isUnfilled(raw)) this.#issues.push(issue(param, 'invalid', `must name its fields, as in ${param}[name]=…`));
    return [];
  }

  #named(name: string, raw: unknown, param: string): Filter[] {
    const { offer, suffix } = this.#names.meaningOf(name) ?? {};
    if (offer && !('path' in offer)) {
      return this.#known(param, raw, offer, offer.name, () =>
        'paths' in offer ? this.#search(offer, raw, param) : this.#custom(offer, raw, param),
      );
    }
    const hasOperator = suffix !== undefined && this.#names.spellings.has(suffix);
    if (hasKeys(raw) && !hasOperator) {
      const field = suffix === undefined ? offer : undefined;
      return Object.entries(raw).flatMap(([key, value]) => this.#inner(name, field, key, value, `${param}[${key}]`));
    }
    if (offer) return this.#test(offer, suffix, raw, param, true);
    if (!isUnfilled(raw)) this.#found.unknown.push([param, () => this.#names.noSuchField(name)]);
    return [];
  }

  /** The `key` in `name[key]` is an operator, or goes on along a path: `parent[start]` may be either. */
  #inner(name: string, offer: FieldOffer | undefined, key: string, raw: unknown, param: string): Filter[] {
    const longer = `${name}${this.offering.settings.separator}${key}`;
    const spelling = this.#names.spellings.get(key);
    const isAllowed = offer && spelling && !hasKeys(raw) && this.catalog.field(offer).allows(spelling);
    const isPath = !isAllowed && (this.#leadsToField(longer, raw) || (!spelling && hasKeys(raw)));
    if (offer && !isPath) return this.#test(offer, key, raw, param, false);
    return this.#named(spelling && !isPath ? name : longer, raw, param);
  }

  #leadsToField(name: string, raw: unknown): boolean {
    const { separator } = this.offering.settings;
    const { offer, suffix = '' } = this.#names.meaningOf(name) ?? {};
    if (offer && !suffix.includes(separator)) return true;
    return (
      isPlainObject(raw) &&
      Object.entries(raw).some(([key, value]) => this.#leadsToField(`${name}${separator}${key}`, value))
    );
  }

  #test(offer: FieldOffer, suffix: string | undefined, raw: unknown, param: string, isJoined: boolean): Filter[] {
    const { path, type, allows, about } = this.catalog.field(offer);
    const spelling = this.#names.spellings.get(suffix ?? 'eq');
    if (!spelling || !allows(spelling)) {
      if (!isUnfilled(raw))
        this.#found.unknown.push([param, () => this.#names.noSuchOperator(offer, suffix, isJoined)]);
      return [];
    }
    const { operator, quantifier, negated } = spelling;
    const { source } = this.#entry;
    // A facet leaves out only what the client can change.
    const isChoice = source === 'sent' || (source === 'defaults' && this.offering.allows(offer));
    return this.#known(param, raw, offer, `${offer.name} ${operator.name === 'in' ? 'eq' : operator.name}`, () => {
      const operands = toOperands(raw, param, spelling, type, this.context);
      if (operands.length === 0) return [];
      this.#conditions += operator.takes === 'words' ? operands.flat().length : operands.length;
      // "Not any" is "all not".
      const combine = (quantifier === 'all') !== negated ? allOf : anyOf;
      const holds = (column: Sql, dialect: Dialect) =>
        combine(operands.map((operand) => operator.condition(column, operand, dialect)));
      const isComplement = operator.name === 'present' ? !operands[0] : negated;
      return [
        { path, holds, isPresence: operator === PRESENT, negated: isComplement, about: isChoice ? about : undefined },
      ];
    });
  }

  #search(offer: SearchOffer, raw: unknown, param: string): Filter[] {
    const words = toWords(raw, param, this.context);
    this.#conditions += words.length;
    const paths = offer.paths.map((text) => this.catalog.path(text, offer));
    const tests = (word: string) =>
      paths.map((path) => {
        const isText = kindOf(path.column.prop) === 'text';
        const holds = (column: Sql, dialect: Dialect) =>
          contains(isText ? column : dialect.asText(column), word, dialect);
        return { path, holds, negated: false };
      });
    return grouped(
      'all',
      words.flatMap((word) => grouped('any', tests(word))),
    );
  }

  #custom({ param: criterion, condition, name, owner }: CustomOffer, raw: unknown, param: string): Filter[] {
    if (!criterion.fits(raw) || isBlankForm(raw)) return [];
    const value = criterion.cast(raw, param, this.context);
    this.#conditions += 1;
    return [{ name, owner, negated: false, condition: () => condition(this.offering.query, value) }];
  }

  #known(param: string, raw: unknown, offer: Offer, subject: string, read: () => Filter[]): Filter[] {
    const { source, name } = this.#entry;
    if (source !== 'defaults') this.#chosen.add(subject);
    else if (this.#chosen.has(subject) && !GROUPS.includes(name)) return [];
    const filters = this.#conditions > this.context.limits.conditions ? [] : (collect(this.#issues, read) ?? []);
    this.#found.known.push([param, raw, filters.length > 0 ? offer : undefined]);
    return filters;
  }
}
