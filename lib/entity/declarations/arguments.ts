import {
  CONDITION,
  checkOption,
  checkOptions,
  checkTypes,
  FUNCTION,
  type OptionType,
  SWITCH,
  TEXT,
  toCallback,
} from '../../core/declarations/arguments.js';
import { DeclarationError } from '../../core/errors.js';
import { isParam } from '../../core/params/criteria.js';
import { isPlainObject } from '../../core/params/values.js';
import { advice } from '../../core/suggestions.js';
import { type FieldSource, isComputed, nameOfField } from './fields.js';
import type { FilterOffer, IncludeOffer, PagingOptions, PathOffer, SearchOffer, SortOffer } from './types.js';

const OFFERED = ['if', 'description'];
const SORTED = [...OFFERED, 'nulls', 'tiebreaker'];
const OPTIONS = {
  filterBy: [...OFFERED, 'as', 'operators', 'parse'],
  sortBy: [...SORTED, 'as'],
  includeBy: ['if', 'as', 'limit', 'orderBy'],
  selectBy: [...OFFERED, 'as'],
  summarizeBy: ['if', 'as'],
  facetBy: ['if', 'as', 'limit', 'label'],
  groupBy: [...OFFERED, 'as', 'label'],
};

const isName = (name: unknown): name is string => typeof name === 'string' && /^[^[\],]+$/.test(name);
const isField = (field: unknown): field is FieldSource => isName(isComputed(field) ? field.name : field);
const isWeight = (weight: unknown) => typeof weight === 'number' && weight >= 0.01 && weight <= 10_000;
const isCount = (count: unknown) => Number.isSafeInteger(count) && (count as number) > 0;

/** Reads `(...paths, options?)`. */
export function toPathOffers(owner: string, method: keyof typeof OPTIONS, args: readonly unknown[]): PathOffer[] {
  const paths = isPlainObject(args.at(-1)) ? args.slice(0, -1) : args;
  const { as, ...options } = toOptions(owner, method, args[paths.length], OPTIONS[method]);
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
  const offered = toOptions(owner, 'filterBy', options, OFFERED);
  return [{ ...offered, name: param.key, owner, param, condition: toCallback(owner, 'filterBy', condition) }];
}

export function toSearchOffer(owner: string, name: unknown, paths: unknown, options: unknown): SearchOffer {
  if (!isName(name) || !Array.isArray(paths) || paths.length === 0 || !paths.every(isField)) {
    const problem = `searchBy takes the name of a param and a list of paths: searchBy('q', ['name'])`;
    throw new DeclarationError(owner, problem);
  }
  const given = toOptions(owner, 'searchBy', options, [...OFFERED, 'sameField', 'weights', 'fullText']);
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
  return offer;
}

export function toSortOffers(owner: string, args: readonly unknown[]): SortOffer[] {
  const [key, run, given] = args;
  if (typeof run !== 'function') return toPathOffers(owner, 'sortBy', args);
  const offer = { ...toOptions(owner, 'sortBy', given, SORTED), owner, expression: toCallback(owner, 'sortBy', run) };
  if (isName(key)) return [{ ...offer, name: key }];
  if (!(key instanceof RegExp)) throw new DeclarationError(owner, 'sortBy takes a name or a pattern before a function');
  // The pattern is anchored, so that it must match the client's whole sort term.
  return [{ ...offer, name: String(key), pattern: new RegExp(`^(?:${key.source})$`, key.flags.replace(/[gmy]/g, '')) }];
}

export function toPaging(owner: string, given: unknown): PagingOptions | false {
  if (given === false) return false;
  const paging: PagingOptions = { ...checkOptions(owner, 'paginate', given, ['perPage', 'maxPerPage', 'adjustable']) };
  checkTypes(owner, paging, { adjustable: SWITCH });
  const { perPage = 1, maxPerPage = perPage } = paging;
  if (!isCount(perPage) || !isCount(maxPerPage) || perPage > maxPerPage) {
    throw new DeclarationError(owner, 'paginate needs whole numbers with 1 <= perPage <= maxPerPage');
  }
  return paging;
}

const OPTION_TYPES: Record<string, OptionType> = {
  if: CONDITION,
  operators: [(value) => Array.isArray(value) && value.length > 0 && value.every(isName), 'a list of operators'],
  parse: FUNCTION,
  sameField: SWITCH,
  weights: [
    (value) => isPlainObject(value) && Object.values(value).every(isWeight),
    'a number from 0.01 to 10,000 for each field, such as { name: 3 }',
  ],
  fullText: [(value) => typeof value === 'string' && /^\w+(\.\w+)?$/.test(value), `a configuration such as 'english'`],
  nulls: [(value) => value === 'first' || value === 'last', `'first' or 'last'`],
  tiebreaker: [(value) => [value].flat().every(isName), 'a path or a list of paths'],
  orderBy: [(value) => [value].flat().every((term) => isName(term) || isPlainObject(term)), `paths such as '-id'`],
  label: [isField, `a path such as 'customer.name'`],
  limit: [isCount, 'a whole number of at least 1'],
};

function toOptions(owner: string, method: string, given: unknown, allowed: readonly string[]): Record<string, unknown> {
  const options = checkOptions(owner, method, given, allowed);
  for (const [name, value] of Object.entries(options)) {
    // Even `undefined` is refused: `if: undefined` must not quietly offer a field to every caller.
    if (OPTION_TYPES[name]) checkOption(owner, name, value, OPTION_TYPES[name]);
  }
  checkTypes(owner, options, { description: TEXT });
  return options;
}
