import { helper, Reference, Utils } from '@mikro-orm/sql';
import { single, tidy, toBoolean, toList, toNumber, toText, withPlainSpaces } from '../../../core/params/casts.js';
import type { CastContext } from '../../../core/params/criteria.js';
import {
  atCommas,
  betweenDates,
  betweenDecimals,
  betweenNumbers,
  cellIn,
  pastedLines,
  type Splitter,
  toValues,
} from '../../../core/params/lists.js';
import { collect, refuse } from '../../../core/params/refusal.js';
import { isPlainObject, isUnfilled, itemsOf } from '../../../core/params/values.js';
import { Forms, type ValueType } from '../../columns/value-types.js';
import { literalsOf, type Spelling } from '../../expressions/operators.js';
import { ANY_TEXT, parseLike } from '../../expressions/patterns.js';

const FREE_OF_COLUMN = { text: toText, number: toNumber, boolean: toBoolean };
/** MariaDB recurses once for each wildcard, and too many overflow its stack. */
const MOST_WILDCARDS = 100;

const toWords = (raw: unknown, name: string, { limits }: CastContext): string[] => [
  ...new Set(toList(raw, name, false, limits.list).flatMap((item) => toText(item, name).match(/\S+/g) ?? [])),
];

/**
 * Casts a param to its operands: usually one, several for `_any` and `_all`, and none if the param is blank. `split`
 * is the filter's option. Without it, the type decides whether commas separate values.
 */
export function toOperands(
  raw: unknown,
  name: string,
  spelling: Spelling,
  type: ValueType,
  context: CastContext,
  split?: boolean,
): unknown[] {
  const { operator, quantifier } = spelling;
  const { takes = 'value' } = operator;
  const isOneValue = takes === 'value' || takes === 'member';
  const valueType = (takes === 'member' && type.member) || type;
  const splits = split ?? (!valueType.allowsCommas || (takes === 'member' && isListOfKeys(raw)));
  const splitter = splits ? splitterFor(valueType, takes, split) : undefined;
  const castAsSent = (value: unknown) => valueType.cast(keyOf(split ? trimmed(value) : value), name, context);
  const equatesSpaces = context.trim && !operator.isCustom && (operator.isEquality || takes === 'member');
  const cast = (value: unknown) => (equatesSpaces ? withEitherSpace(value, castAsSent) : castAsSent(value));
  const items = (value: unknown, by: Splitter | undefined) => toValues(value, name, by, context.limits.list);
  const unlessEmpty = (values: unknown[]) => (values.length > 0 ? [values] : []);

  // An empty array comes from code or JSON, and not from a blank form field. So it counts as a list without members.
  if (takes === 'list' && !quantifier && Array.isArray(raw) && raw.length === 0) return [[]];
  if (isUnfilled(raw)) return [];
  const takesAnyOf = operator.name === 'eq' && !quantifier;
  if (takesAnyOf && !split && hasDecimalComma(raw, type)) cast(raw);
  if (takesAnyOf && type.kind === 'boolean' && isCheckbox(raw)) return [cast(raw)];

  const read = (value: unknown): unknown[] => {
    const cells = takes === 'list' && cellsOf(value, splits);
    if (cells) {
      const values = items(cells.map(cellIn), split ? splitter : undefined).map(cast);
      // A stored text may have line breaks too, or what `cellIn` removes.
      const untidy =
        valueType.kind === 'text' && !splits ? [value, ...cells.filter((cell) => cell !== cellIn(cell))] : [];
      const asSent = untidy
        .filter((text) => !isUnfilled(text))
        .flatMap((text) => collect([], () => [cast(text)]) ?? []);
      return unlessEmpty([...values, ...asSent]);
    }
    if (takes === 'list' || takesAnyOf) return unlessEmpty(items(value, splitter).map(cast));
    if (takes === 'range')
      return unlessEmpty(toBounds(value, name, splitter).map((bound) => (isUnfilled(bound) ? undefined : cast(bound))));
    if (takes === 'words') return unlessEmpty(toWords(value, name, context));
    if (operator.name === 'matches' && takes === 'text') return [toPatternText(value, name)];
    return [isOneValue ? cast(value) : FREE_OF_COLUMN[takes](split && quantifier ? trimmed(value) : value, name)];
  };
  if (!quantifier) return read(raw);
  const splitsOperands = split ?? (takes === 'number' || (splits && isOneValue));
  return items(raw, splitsOperands ? splitterFor(valueType, takes, split) : undefined).flatMap(read);
}

/** A range has two bounds, so its `0,5` is no decimal. Neither is that of a filter which is declared to split. */
function splitterFor({ kind, schema }: ValueType, takes: string, split: boolean | undefined): Splitter {
  if (takes === 'number') return betweenNumbers;
  if (kind === 'date' || kind === 'datetime' || schema.format === 'date-time') return betweenDates;
  if (kind === 'decimal' || kind === 'float' || schema.type === 'number')
    return split || takes === 'range' ? betweenNumbers : betweenDecimals;
  return kind === 'integer' || (takes === 'member' && kind === 'text' && !split) ? betweenNumbers : atCommas;
}

/** The lines of a pasted column. A list whose lines end or start with its commas is not such a column. */
function cellsOf(raw: unknown, splits: boolean): string[] | undefined {
  const lines = pastedLines(raw);
  return splits &&
    lines &&
    !String(raw)
      .split(',')
      .some((item) => pastedLines(item.trim()))
    ? undefined
    : lines;
}

/** A text with a non-breaking space equals both itself and the text with a plain space. */
function withEitherSpace(value: unknown, cast: (value: unknown) => unknown): unknown {
  const given = cast(value);
  if (typeof value !== 'string' || typeof given !== 'string' || withPlainSpaces(value) === value) return given;
  const plain = cast(withPlainSpaces(value)) as string;
  return plain === given ? given : new Forms(plain, [given, plain].flatMap(literalsOf) as string[]);
}

/** People write `open, done`. */
const trimmed = (value: unknown): unknown => (typeof value === 'string' ? value.trim() : value);

function toPatternText(raw: unknown, name: string): string {
  const text = toText(raw, name);
  if (parseLike(text).filter((part) => part === ANY_TEXT).length <= MOST_WILDCARDS) return text;
  return refuse(name, 'limit', `must not have more than ${MOST_WILDCARDS} wildcards (%)`);
}

/**
 * Whether text is a list of numbers or uuids. Only PostgreSQL's arrays declare the type of their members; elsewhere the
 * members count as text, which is not split at commas. Yet `ids_has_any=1,3` must mean two members on every database.
 */
const isListOfKeys = (raw: unknown): boolean =>
  typeof raw === 'string' &&
  raw.split(',').every((item) => /^\s*(-?\d[\d.-]*|[\da-f]{8}-[\da-f-]{27})\s*$/i.test(item));

/** `unitPrice=1,5` may be one price or two. The cast refuses such a value as ambiguous. */
const hasDecimalComma = (raw: unknown, { kind }: ValueType): boolean =>
  (kind === 'decimal' || kind === 'float') &&
  typeof raw === 'string' &&
  /^\s*[-+]?(\d+,\d+|\d{1,3}(,\d{3})+\.\d+|\d{1,3}(\.\d{3})+,\d+)\s*$/.test(tidy(raw));

/** A form sends a ticked checkbox as two values: the hidden field's `0`, then the checkbox's `1`. */
const isCheckbox = (raw: unknown): boolean =>
  Array.isArray(raw) && raw.length === 2 && /^(0|false|off)$/.test(raw[0]) && /^(1|true|on)$/.test(raw[1]);

/** Code may pass an entity for a relation. */
function keyOf(value: unknown): unknown {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || isPlainObject(value)) return value;
  const entity = Reference.unwrapReference(value as never);
  return Utils.isEntity(entity) ? helper(entity).getPrimaryKey() : value;
}

/** Replaces the entities in a param by their primary keys, so that their other values do not reach the client. */
export const withKeys = (raw: unknown): unknown => (Array.isArray(raw) ? raw.map(keyOf) : keyOf(raw));

/** Reads the two bounds of a range. Either may be blank, as when only one of two form fields is filled in. */
function toBounds(raw: unknown, name: string, splitter: Splitter | undefined): unknown[] {
  const isNumbered = isPlainObject(raw) && Object.keys(raw).every((key) => key === '0' || key === '1');
  const given = isNumbered ? [raw[0], raw[1]] : (itemsOf(raw) ?? [single(raw, name)]);
  const bounds = given.length === 1 && splitter && typeof given[0] === 'string' ? splitter(given[0], name) : [...given];
  if (bounds.length !== 2) refuse(name, 'invalid', 'must be two values, the lower and the upper bound');
  return bounds.every(isUnfilled) ? [] : bounds;
}
