import { isRaw } from '@mikro-orm/sql';
import { toCallback } from '../../core/declarations/arguments.js';
import {
  CONDITION,
  checkOptions,
  evenUndefined,
  FUNCTION,
  is,
  mustBe,
  SWITCH,
  TEXT,
} from '../../core/declarations/options.js';
import { DeclarationError } from '../../core/errors.js';
import { isParam } from '../../core/params/criteria.js';
import { isPlainObject } from '../../core/params/values.js';
import { advice } from '../../core/suggestions.js';
import { type FieldSource, isComputed, nameOfField } from './fields.js';
import type { FilterOffer, IncludeOffer, PagingOptions, PathOffer, SearchOffer, SortOffer } from './types.js';

const isName = (name: unknown): name is string => typeof name === 'string' && /^[^[\],]+$/.test(name);
const isField = (field: unknown): field is FieldSource => isName(isComputed(field) ? field.name : field);
const isWeight = (weight: unknown) => typeof weight === 'number' && weight >= 0.01 && weight <= 10_000;
const isNameList = (names: unknown) => Array.isArray(names) && names.length > 0 && names.every(isName);
const isOrder = (order: unknown) => [order].flat().every((term) => isName(term) || isPlainObject(term));
const isConfiguration = (name: unknown) => typeof name === 'string' && /^\w+(\.\w+)?$/.test(name);

/** An offer's option that is `undefined` is refused, and not taken as left out. */
const defined = (isValid: (value: unknown) => boolean, expected: string) => evenUndefined(mustBe(isValid, expected));

const label = defined(isField, `a path such as 'customer.name'`);
const limit = defined(is.count, 'a whole number of at least 1');
const operators = defined(isNameList, 'a list of operators');
const operator = defined(isName, `the name of an operator, such as 'gteq'; a list belongs under 'operators'`);
const orderBy = defined(isOrder, `paths such as '-id'`);
const isWhere = (where: unknown) => isPlainObject(where) || isRaw(where) || typeof where === 'function';
const CUT = { limit, orderBy, where: defined(isWhere, 'a condition, or a function that returns one') };
const OFFERED = { if: CONDITION, description: TEXT };
const NAMED = { if: CONDITION, as: {} };
const SORTED = {
  ...OFFERED,
  nulls: defined(is.oneOf(['first', 'last', 'highest', 'lowest']), `'first', 'last', 'highest' or 'lowest'`),
  tiebreaker: defined((value) => [value].flat().every(isName), 'a path or a list of paths'),
};
const SEARCHED = {
  ...OFFERED,
  sameField: evenUndefined(SWITCH),
  weights: defined(is.recordOf(isWeight), 'a number from 0.01 to 10,000 for each field, such as { name: 3 }'),
  fullText: defined(isConfiguration, `a configuration such as 'english'`),
  phrase: evenUndefined(SWITCH),
};
const OPTIONS = {
  filterBy: { ...OFFERED, as: {}, operators, parse: evenUndefined(FUNCTION), operator, split: evenUndefined(SWITCH) },
  sortBy: { ...SORTED, as: {}, ignoreCase: evenUndefined(SWITCH) },
  includeBy: { ...NAMED, ...CUT },
  selectBy: { ...OFFERED, ...CUT, as: {} },
  summarizeBy: NAMED,
  facetBy: { ...NAMED, limit, label },
  groupBy: { ...OFFERED, as: {}, label, fillRange: evenUndefined(SWITCH) },
};
const PAGING = { perPage: {}, maxPerPage: {}, adjustable: SWITCH };

/** Reads `(...paths, options?)`. */
export function toPathOffers(owner: string, method: keyof typeof OPTIONS, args: readonly unknown[]): PathOffer[] {
  const paths = isPlainObject(args.at(-1)) ? args.slice(0, -1) : args;
  const { as, ...options } = checkOptions(owner, method, args[paths.length], OPTIONS[method]);
  if (paths.length === 0 || !paths.every(isField)) {
    throw new DeclarationError(owner, `${method} takes paths such as 'album.title', then options`);
  }
  if (as !== undefined && (paths.length > 1 || !isName(as))) {
    throw new DeclarationError(owner, `the option 'as' is a name without brackets or commas, for a single path`);
  }
  return paths.map((path) => ({ ...options, name: as ?? nameOfField(path), path, owner }));
}

export function toIncludeOffers(owner: string, args: readonly unknown[]): IncludeOffer[] {
  return toPathOffers(owner, 'includeBy', args).map(({ path, ...offer }) => {
    if (typeof path === 'string') return { ...offer, path };
    throw new DeclarationError(owner, `includeBy takes relations; offer the field '${path.name}' with selectBy`);
  });
}

export function toFilterOffers(owner: string, args: readonly unknown[]): FilterOffer[] {
  const [param, condition, options] = args;
  if (typeof param === 'string' && typeof condition === 'function') {
    throw new DeclarationError(owner, `a custom filter needs a typed param, such as param.string('${param}')`);
  }
  if (!isParam(param)) return toPathOffers(owner, 'filterBy', args);
  if (param.otherwise !== 'skip' || param.compute || param.fits(undefined)) {
    const remedy = 'drop the option that makes it run or fail without one, or use queryBy';
    throw new DeclarationError(owner, `the custom filter '${param.key}' applies only when it has a value; ${remedy}`);
  }
  const offered = checkOptions(owner, 'filterBy', options, OFFERED);
  return [{ ...offered, name: param.key, owner, param, condition: toCallback(owner, 'filterBy', condition) }];
}

export function toSearchOffer(owner: string, name: unknown, paths: unknown, options: unknown): SearchOffer {
  if (!isName(name) || !Array.isArray(paths) || paths.length === 0 || !paths.every(isField)) {
    const problem = `searchBy takes the name of a param and a list of paths: searchBy('q', ['name'])`;
    throw new DeclarationError(owner, problem);
  }
  const given = checkOptions(owner, 'searchBy', options, SEARCHED);
  const offer: SearchOffer = { ...given, name, owner, paths: [...paths] };
  const fields = paths.map(nameOfField);
  const stray = Object.keys(offer.weights ?? {}).find((field) => !fields.includes(field));
  if (stray !== undefined) {
    const problem = `'${name}' has a weight for '${stray}', which it does not search`;
    throw new DeclarationError(owner, problem + advice(stray, fields));
  }
  if (offer.fullText && offer.sameField) {
    throw new DeclarationError(owner, `with fullText, the fields of '${name}' are one document; drop sameField`);
  }
  if (offer.fullText && offer.phrase) {
    throw new DeclarationError(owner, `with fullText, clients put a phrase for '${name}' in quotes; drop phrase`);
  }
  return offer;
}

export function toSortOffers(owner: string, args: readonly unknown[]): SortOffer[] {
  const [key, run, given] = args;
  if (typeof run !== 'function') return toPathOffers(owner, 'sortBy', args);
  if (isPlainObject(given) && 'ignoreCase' in given) {
    throw new DeclarationError(owner, `ignoreCase is for a path; write lower(…) in the SQL of the sort '${key}'`);
  }
  const offer = {
    ...checkOptions(owner, 'sortBy', given, SORTED),
    owner,
    expression: toCallback(owner, 'sortBy', run),
  };
  if (isName(key)) return [{ ...offer, name: key }];
  if (!(key instanceof RegExp)) throw new DeclarationError(owner, 'sortBy takes a name or a pattern before a function');
  // The pattern is anchored, so that it must match the client's whole sort term.
  return [{ ...offer, name: String(key), pattern: new RegExp(`^(?:${key.source})$`, key.flags.replace(/[gmy]/g, '')) }];
}

export function toPaging(owner: string, given: unknown): PagingOptions | false {
  if (given === false) return false;
  const paging: PagingOptions = { ...checkOptions(owner, 'paginate', given, PAGING) };
  const { perPage = 1, maxPerPage = perPage } = paging;
  if (!is.count(perPage) || !is.count(maxPerPage) || perPage > maxPerPage) {
    throw new DeclarationError(owner, 'paginate needs whole numbers with 1 <= perPage <= maxPerPage');
  }
  return paging;
}
