// Readers for the parts of a JSON body. `place` is a part's position, such as `filterModel[items][0]`, for errors.
import { refuse } from '../core/params/refusal.js';
import { isPlainObject, type Params } from '../core/params/values.js';
import { unknownName } from '../entity/request/names/unknown.js';

export const isMissing = (raw: unknown): raw is undefined | null => raw === undefined || raw === null;

export const objectAt = (raw: unknown, place: string): Params =>
  isPlainObject(raw) ? raw : refuse(place, 'invalid', 'must be an object');

/** Reads each item of a list. */
export function listAt<Item>(raw: unknown, place: string, read: (item: unknown, place: string) => Item[]): Item[] {
  if (!Array.isArray(raw)) refuse(place, 'invalid', 'must be a list');
  return Array.from(raw, (item, at) => read(item, `${place}[${at}]`)).flat();
}

export function valueAt(raw: unknown, place: string): string | number | boolean {
  if (isMissing(raw) || raw === '') refuse(place, 'required', 'is required');
  // A request that was not sent as JSON may still have the grid's `Date` objects.
  const value = raw instanceof Date ? raw.toJSON() : raw;
  const isValue = typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
  return isValue ? value : refuse(place, 'invalid', 'must be text, a number or a boolean');
}

export const countAt = (raw: unknown, place: string, least = 0): number =>
  Number.isSafeInteger(raw) && Number(raw) >= least
    ? Number(raw)
    : refuse(place, 'invalid', `must be a whole number, at least ${least}`);

/** Refuses `__proto__` and brackets, because the params reader would drop the first and take the second for nesting. */
export const columnAt = (raw: unknown, place: string): string =>
  typeof raw === 'string' && /^(?!__proto__$)[^[\]]+$/.test(raw) ? raw : refuse(place, 'invalid', 'must name a column');

/** Looks up the word in `raw` in `table`, and refuses any other word. */
export function choiceAt<Choice>(raw: unknown, place: string, table: Readonly<Record<string, Choice>>): Choice {
  if (typeof raw === 'string' && Object.hasOwn(table, raw)) return table[raw] as Choice;
  const names = Object.keys(table);
  if (typeof raw !== 'string') refuse(place, 'invalid', `must be one of: ${names.join(', ')}`);
  return refuse(place, 'unknown', unknownName('value', raw, names));
}
