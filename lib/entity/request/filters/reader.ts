import isEqual from 'lodash/isEqual.js';
import type { ParamIssue } from '../../../core/errors.js';
import { flatMap } from '../../../core/flat-map.js';
import { toList, toText } from '../../../core/params/casts.js';
import type { ComputeContext } from '../../../core/params/criteria.js';
import { GROUP_KEYS } from '../../../core/params/keys.js';
import { collect, excerpt, issue, refuse, refuseAll } from '../../../core/params/refusal.js';
import { hasKeys, isPlainObject, isUnfilled, itemsOf } from '../../../core/params/values.js';
import { callWithQuery } from '../../../core/resolution/calls.js';
import type { ValueType } from '../../columns/value-types.js';
import { nameOfField } from '../../declarations/fields.js';
import type { Offering } from '../../declarations/offering.js';
import { FILTERS } from '../../declarations/registries.js';
import type { CustomOffer, FieldOffer, FilterOffer, Offer, SearchOffer } from '../../declarations/types.js';
import type { Matching } from '../../dialects/dialect.js';
import { NULL, OPERATORS, type Spelling } from '../../expressions/operators.js';
import type { Catalog } from '../../model/catalog.js';
import { type FilterReading, showMainNames } from '../ledger.js';
import { bareOperatorOf, FilterNames, isFilterName } from '../names/filter-names.js';
import { refuseUnknownName } from '../names/unknown.js';
import { type Unknown, UnknownFilters } from '../names/unknown-filters.js';
import { PAGING_NAMES } from '../paging/spellings.js';
import { type GridCondition, isSentAsFilter, protocolOfParams } from '../protocol.js';
import { type Filter, grouped, weightOf } from './conditions.js';
import { daysOfTest } from './days.js';
import { type Entry, entriesOf } from './entries.js';
import { toOperands, withKeys } from './operands.js';
import { searchForWords, searchInFullText, weightOfTexts } from './search.js';
import { phrasesIn, wordsIn } from './search-words.js';
import { newMatching, presenceOf, testOf } from './tests.js';

export interface RequestedFilters {
  /** A row must pass all of these filters. */
  readonly filters: readonly Filter[];
  /** The params that the filters came from, as they were sent. */
  readonly applied: Record<string, unknown>;
  /** The declarations that the filters use, for `explain()`. */
  readonly offers: readonly Offer[];
}

/** How one condition was written. */
interface Written {
  readonly param: string;
  /** The name that was sent, if it uses an alias of the field or the operator, such as `albumId` or `price_gte`. */
  readonly alias: string | undefined;
  /** True for `price_gt`, false for `price[gt]`. */
  readonly isJoined: boolean;
}

const hasNullMember = (raw: unknown): boolean =>
  Boolean(itemsOf(raw)?.some((item) => item === null || hasNullMember(item)));
/** `price[low]=&price[high]=` */
const isBlankForm = (raw: unknown): boolean =>
  isPlainObject(raw) && Object.values(raw).every((value) => value === '' || isBlankForm(value));

/** Turns the params of one request into filters. `read` also adds each param that names a filter to `readings`. */
export class FilterReader {
  readonly #issues: ParamIssue[] = [];
  readonly #applied: Record<string, unknown> = {};
  readonly #offers = new Set<Offer>();
  /** The pairs of field and operator that overrides and the client have set. Defaults for these pairs are dropped. */
  readonly #chosen = new Set<string>();
  /** The value of each pair of field and operator, to notice that `price_gte` and `price_gteq` disagree. */
  readonly #spelt = new Map<string, { param: string; value: unknown; isAlias: boolean }>();
  #entry!: Entry;
  #names!: FilterNames;
  /** The unknown names in the entry that is being read. */
  #unknowns: Unknown[] = [];
  readonly #unknownFilters: UnknownFilters;
  #conditions = 0;
  readonly #matching: Matching;

  constructor(
    private readonly offering: Offering,
    private readonly catalog: Catalog,
    private readonly context: ComputeContext,
    private readonly readings: FilterReading[],
  ) {
    this.#unknownFilters = new UnknownFilters(offering, catalog, context);
    this.#matching = newMatching(offering.settings.ignoreAccents);
  }

  read(): RequestedFilters | undefined {
    const { keys } = this.offering.settings;
    const start = this.readings.length;
    const filters = flatMap(this.#protocol?.conditions ?? [], (condition) => this.#fromGrid(condition));
    for (const entry of entriesOf(this.context.sources, keys.filter)) filters.push(...this.#read(entry));
    const { conditions } = this.context.limits;
    if (this.#conditions > conditions) refuse(keys.filter, 'limit', `must not have more than ${conditions} conditions`);
    refuseAll(this.#issues);
    showMainNames(this.readings.slice(start), this.offering, this.catalog, this.context);
    return filters.length > 0 ? { filters, applied: this.#applied, offers: [...this.#offers] } : undefined;
  }

  #read(entry: Entry): Filter[] {
    const { key, name, param, raw, source } = entry;
    const { keys, reserved } = this.offering.settings;
    if (source !== this.#entry?.source)
      this.#names = new FilterNames(this.offering, this.catalog, source !== 'sent', this.#protocol);
    this.#entry = entry;
    if (param !== key) return this.#whole(() => this.#member(name, raw, param));
    if (key === keys.filter && !isUnfilled(raw)) {
      const problem = issue(key, 'invalid', `must name its fields, as in ${key}[name]=…`);
      this.context.refuseUnlessClaimed(problem, { despiteDefault: this.offering.declared(FILTERS).all.length > 0 });
    } else if (GROUP_KEYS.includes(key) && this.#isStrayGroup(key, raw)) {
      const problem = `belongs under ${keys.filter}, as in ${keys.filter}[${key}][…]=…`;
      refuseUnknownName(this.offering, this.context, issue(key, 'unknown', problem), false);
    } else if ((!reserved.has(key) && !this.#isPaging(key)) || isSentAsFilter(this.context.sources[source], key)) {
      return this.#whole(() => this.#named(key, raw, key));
    }
    return [];
  }

  /** Reads a data grid's condition. Each condition that every row must meet is an entry, like a member of `filter`. */
  #fromGrid(condition: GridCondition): Filter[] {
    if ('members' in condition && (condition.needs === 'all' || condition.members.length === 1)) {
      return condition.members.flatMap((member) => this.#fromGrid(member));
    }
    const key = this.offering.settings.keys.filter;
    this.#names ??= new FilterNames(this.offering, this.catalog);
    this.#entry = { source: 'sent', key, name: 'members' in condition ? 'or' : key, param: key, raw: undefined };
    return this.#whole(() => this.#condition(condition));
  }

  #condition(condition: GridCondition): Filter[] {
    if ('members' in condition) {
      const members = condition.members.flatMap((member) => this.#condition(member));
      return grouped(condition.needs, members);
    }
    const { offering, context } = this;
    const { param } = condition;
    const unknown = (problem: () => string) => this.#unknown(param, true, problem);
    if ('search' in condition) {
      const offer = offering.offered(offering.declared(FILTERS)).find((one) => 'paths' in one);
      if (!offer) return unknown(() => 'is not taken by this list, which has no search');
      const text = condition.search.join(' ');
      const words = () => (offer.phrase ? undefined : condition.search.map((word) => toText(word, param)));
      return this.#known(param, text, offer, undefined, () => this.#search(offer, text, param, words()));
    }

    const { column, operator, value, meaning } = condition;
    const name = column.replaceAll('.', () => offering.settings.separator);
    const { offer, suffix } = this.#names.meaningOf(name) ?? {};
    const about = `is for '${excerpt(column)}', which`;
    if (!offer || suffix !== undefined) return unknown(() => `${about} ${this.#names.noSuchField(name)}`);
    if (!('path' in offer)) {
      const isTaken = 'paths' in offer ? operator === 'cont' : operator === 'eq' && offer.param.fits(value);
      if (isTaken) return this.#named(name, value, param);
      return unknown(() => `${about} takes only ${'paths' in offer ? 'text that it contains' : 'a value to equal'}`);
    }
    const { path, type, allows, about: choice } = this.catalog.field(offer);
    const spellings = [operator, ...(condition.otherwise ?? [])].map((one) => this.#names.spellings.get(one));
    const spelling = (spellings as Spelling[]).find(allows);
    if (!spelling) return unknown(() => this.#names.noSuchOperator(offer, operator, false));
    return this.#known(param, value, offer, spelling, () => {
      const count = (weight: number) => {
        this.#conditions += Math.max(weight - 1, 0) * weightOf(path);
      };
      this.#conditions += weightOf(path);
      const subject = { path, about: choice };
      return [meaning({ param, value, subject, type, spelling, matching: this.#matching, context, count })];
    });
  }

  get #protocol() {
    return protocolOfParams(this.context.sources.sent);
  }

  /** Whether a bare `null` in this entry asks for NULL. Without a protocol that says so, `null` is blank. */
  get #hasNull(): boolean {
    return this.#entry.source === 'sent' && Boolean(this.#protocol?.hasNull);
  }

  /** Whether `[]` means "none of these values", as it does in an override or in JSON. From a form, `[]` is blank. */
  #isEmptyList(raw: unknown): boolean {
    return Array.isArray(raw) && raw.length === 0 && (this.#entry.source === 'overrides' || this.#hasNull);
  }

  #holdsNull(raw: unknown): boolean {
    return raw === null ? this.#hasNull : hasNullMember(raw);
  }

  #isBlank(raw: unknown): boolean {
    return isUnfilled(raw) && !this.#isEmptyList(raw) && !this.#holdsNull(raw);
  }

  #isPaging(key: string): boolean {
    return PAGING_NAMES.has(key) && !this.context.isDeclared(key);
  }

  /**
   * Reads one entry. A filter group with an unknown name is left whole to a composed query, which may know all its
   * names.
   */
  #whole(read: () => Filter[]): Filter[] {
    const { keys } = this.offering.settings;
    const { key } = this.#entry;
    const start = this.readings.length;
    this.#unknowns = [];
    const filters = read();
    const [known, unknown] = [this.readings.slice(start), this.#unknowns];

    if (unknown.length > 0) {
      const isOwn = key === keys.filter || known.length > 0 || this.#isFilterName(key);
      if (this.#unknownFilters.report(this.#entry, unknown, isOwn, this.#names)) return [];
    }
    // A default must not claim a param name that the client has sent too, or the client's param would count as known.
    const isTopmost = this.#entry.source !== 'defaults' || this.context.sourceOf(key).startsWith('default');
    if (isTopmost && key !== keys.filter && known.length > 0) this.context.claim(key);
    for (const { param, raw, offer, filters } of known) {
      if (isTopmost) this.context.claim(param);
      if (filters.length === 0) continue;
      // The value of a default or an override is the server's secret if this caller may not use its filter.
      if (this.offering.allows(offer)) this.#applied[param] = withKeys(raw);
      this.#offers.add(offer);
    }
    return filters;
  }

  #isFilterName(name: string): boolean {
    const isServer = this.#entry.source !== 'sent';
    return isFilterName(name, this.offering.declared, (offer) => isServer || this.offering.allows(offer));
  }

  /** Recognises `or[0][name]=…` outside `filter`. Ignoring that param would return all rows. */
  #isStrayGroup(key: string, raw: unknown): boolean {
    return [raw].flat().some(isPlainObject) && !this.#names.meaningOf(key);
  }

  #member(name: string, raw: unknown, param: string): Filter[] {
    if (!GROUP_KEYS.includes(name)) return this.#named(name, raw, param);
    // An override with `or: []`, as built from an empty list of permissions, allows no row.
    if (name === 'or' && this.#entry.source === 'overrides' && this.#isEmptyList(raw)) {
      return [{ needs: 'any', members: [], negated: false }];
    }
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
    const { offer, suffix, isAlias } = this.#names.meaningOf(name) ?? {};
    const alias = isAlias || this.#isAlias(suffix) ? name : undefined;
    if (offer && !('path' in offer)) {
      return this.#known(param, raw, offer, undefined, () =>
        'paths' in offer ? this.#search(offer, raw, param) : this.#custom(offer, raw, param),
      );
    }
    const hasOperator = suffix !== undefined && this.#names.spellings.has(suffix);
    if (hasKeys(raw) && !hasOperator) {
      const field = suffix === undefined ? offer : undefined;
      return Object.entries(raw).flatMap(([key, value]) =>
        this.#inner(name, field, key, value, `${param}[${key}]`, alias),
      );
    }
    if (offer) return this.#test(offer, suffix, raw, { param, alias, isJoined: true });
    return this.#unknown(param, raw, () => this.#names.noSuchField(name));
  }

  /** Reads `name[key]`, where `key` is an operator or the next step of a path. `parent[start]` may be either. */
  #inner(
    name: string,
    offer: FieldOffer | undefined,
    key: string,
    raw: unknown,
    param: string,
    fieldAlias: string | undefined,
  ): Filter[] {
    const longer = `${name}${this.offering.settings.separator}${key}`;
    const spelling = this.#names.spellings.get(key);
    const isAllowed = offer && spelling && !hasKeys(raw) && this.catalog.field(offer).allows(spelling);
    const isPath = !isAllowed && (this.#leadsToField(longer, raw) || (!spelling && hasKeys(raw)));
    const alias = fieldAlias ?? (this.#isAlias(key) ? param : undefined);
    if (offer && !isPath) return this.#test(offer, key, raw, { param, alias, isJoined: false });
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

  #isAlias(operator: string | undefined): boolean {
    return operator !== undefined && (this.#names.spellings.get(operator)?.name ?? operator) !== operator;
  }

  #test(offer: FieldOffer, suffix: string | undefined, raw: unknown, written: Written): Filter[] {
    const { param, alias, isJoined } = written;
    const { source, key } = this.#entry;
    // An alias is not read as a filter if a block or a sifter reads that param.
    const whole = key === this.offering.settings.keys.filter ? param : key;
    // Neither is the operator `null`, since a block may have read `note_null` before that operator existed.
    const givesWay = alias || this.#names.spellings.get(suffix ?? 'eq')?.operator === NULL;
    if (givesWay && (this.context.isCriterion(param) || this.context.isCriterion(whole))) return [];
    if (alias && this.context.isDeclared(alias)) return this.#unknown(param, raw, () => this.#names.noSuchField(alias));

    const field = this.catalog.field(offer);
    const spelling = this.#names.spellings.get(suffix ?? bareOperatorOf(offer));
    if (!spelling || !field.allows(spelling)) {
      return this.#unknown(param, raw, () => this.#names.noSuchOperator(offer, suffix, isJoined));
    }
    const { operator, quantifier, negated } = spelling;
    const isEquality = ['eq', 'in'].includes(operator.name);
    const takesList = isEquality || operator.takes === 'list' || quantifier !== undefined;
    const asksForNull = takesList && this.#holdsNull(raw);
    if (asksForNull && !field.allows(this.#names.spellings.get('present') as Spelling)) {
      return this.#unknown(param, raw, () => `must not be null, as its filter does not take 'present'`);
    }
    // A facet leaves out only what the client can change.
    const isChoice = source === 'sent' || (source === 'defaults' && this.offering.allows(offer));
    const subject = { path: field.path, about: isChoice ? field.about : undefined };

    return this.#known(param, raw, offer, spelling, () => {
      // The test for NULL is added to the outer list. For `in_all`, that would change what an inner list's `null`
      // means.
      if (asksForNull && quantifier === (negated ? 'any' : 'all') && itemsOf(raw)?.some(hasNullMember)) {
        refuse(param, 'invalid', 'must not have null in an inner list; use a group of filters');
      }
      if (this.#isEmptyList(raw) && (quantifier ? quantifier === 'any' : isEquality)) {
        return [testOf(subject, spelling, quantifier ? [] : [[]])];
      }
      const { context } = this;
      const operandsAs = (type: ValueType) => toOperands(raw, param, spelling, type, context, offer.split);
      const operands = operandsAs(field.type);
      if (operands.length === 0 && !asksForNull) return [];
      this.#checkAgreement(`${offer.name} ${spelling.name}`, [operands, asksForNull], written);
      const weight = operator.index === 'trigrams' ? weightOfTexts(operands.flat(), param, this.#matching) : 1;
      const count = operator.takes === 'words' ? operands.flat().length : operands.length + Number(asksForNull);
      this.#conditions += count * Math.max(weight, weightOf(field.path));
      const days = () => daysOfTest(spelling, field.type, context, operandsAs);
      const isDate = field.type.kind === 'date' || field.type.kind === 'datetime';
      const tested = isDate ? { ...subject, dates: { field: nameOfField(offer.path), days } } : subject;
      const tests = operands.length > 0 ? [testOf(tested, spelling, operands, this.#matching)] : [];
      if (!asksForNull) return tests;
      return grouped(quantifier ?? (negated ? 'all' : 'any'), [...tests, presenceOf(subject, negated)]);
    });
  }

  /** Refuses `price_gte=1&price_gteq=2`. Inside a filter group, two conditions on one field are intended. */
  #checkAgreement(condition: string, value: unknown, { param, alias }: Written): void {
    const { source, name } = this.#entry;
    if (GROUP_KEYS.includes(name)) return;
    const other = this.#spelt.get(`${source} ${condition}`);
    if (other && (alias || other.isAlias) && !isEqual(other.value, value)) {
      refuse(param, 'ambiguous', `is ambiguous: it disagrees with ${excerpt(other.param)}`);
    }
    this.#spelt.set(`${source} ${condition}`, { param, value, isAlias: alias !== undefined });
  }

  #unknown(param: string, raw: unknown, problem: () => string): Filter[] {
    if (!this.#isBlank(raw)) this.#unknowns.push([param, problem]);
    return [];
  }

  #search(offer: SearchOffer, raw: unknown, param: string, gridWords?: string[]): Filter[] {
    const texts = toList(raw, param, false, this.context.limits.list).map((item) => toText(item, param));
    const { operator } = this.offering.declared(OPERATORS).get('cont') as Spelling;
    const words = gridWords ?? (offer.phrase ? phrasesIn(texts) : wordsIn(texts, Boolean(operator.isCustom)));
    const paths = offer.paths.map((text) => this.catalog.path(text, offer));
    const weight = offer.fullText ? 1 : weightOfTexts(words, param, this.#matching);
    // Each word of a phrase in full text is a term of the database's query.
    const count = offer.fullText ? new Set(texts.join(' ').match(/\S+/g)).size : words.length;
    this.#conditions += count * Math.max(weight, ...paths.map(weightOf));
    if (offer.fullText) return searchInFullText(texts.join(' '), offer, this.catalog, this.#matching);
    return searchForWords(texts, words, offer, this.catalog, operator, this.#matching);
  }

  #custom({ param: criterion, condition, name, owner }: CustomOffer, raw: unknown, param: string): Filter[] {
    const isEmptyList = this.#isEmptyList(raw) && criterion.describe()[0]?.schema.type === 'array';
    if (hasNullMember(raw) && !criterion.fits(raw)) refuse(param, 'invalid', 'must not be null');
    if (!isEmptyList && (!criterion.fits(raw) || isBlankForm(raw))) return [];
    const value = criterion.cast(raw, param, this.context);
    this.#conditions += 1;
    const write = () => callWithQuery(condition, this.offering.query, [value], owner, `the filter '${name}'`);
    return [{ name, owner, negated: false, condition: write }];
  }

  /** Reads a param that names a filter, and notes the reading. A search and a custom filter have no `spelling`. */
  #known(
    param: string,
    raw: unknown,
    offer: FilterOffer,
    spelling: Spelling | undefined,
    read: () => Filter[],
  ): Filter[] {
    const { source, key, name } = this.#entry;
    const isInGroup = GROUP_KEYS.includes(name);
    const operator = spelling?.operator.name;
    const subject = operator ? `${offer.name} ${operator === 'in' ? 'eq' : operator}` : offer.name;
    if (source !== 'defaults') this.#chosen.add(subject);
    else if (this.#chosen.has(subject) && !isInGroup) return [];
    const filters = this.#conditions > this.context.limits.conditions ? [] : (collect(this.#issues, read) ?? []);
    const suffix = spelling && spelling.name !== bareOperatorOf(offer) ? `_${spelling.name}` : '';
    const mainName = source === 'sent' && !this.#isBlank(raw) ? this.offering.nameOf(offer) + suffix : undefined;
    this.readings.push({ source, key, param, raw, offer, mainName, isInGroup, filters });
    return filters;
  }
}
