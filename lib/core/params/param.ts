import type { StandardSchemaV1 } from '@standard-schema/spec';
import { toCallback } from '../declarations/arguments.js';
import { DeclarationError } from '../errors.js';
import { toBoolean, toChoice, toInteger, toList, toNumber, toText } from './casts.js';
import {
  bareKey,
  type CastContext,
  type ComputeContext,
  type JsonSchema,
  type Param,
  type ParamDescription,
} from './criteria.js';
import { toInstant, toPeriod } from './dates.js';
import { attempt } from './refusal.js';
import { jsonSchemaOf, validate } from './standard-schema.js';
import { type Bounds, type ParamOptions, type ParamType, type TypedParam, typedParam } from './typed-param.js';
import { isUnfilled, itemsOf } from './values.js';

const FORMATS_WITHOUT_COMMAS = ['date', 'date-time', 'time', 'uuid'];

const paramOf =
  <Value, Bound extends number | Date = never>(type: ParamType<Value>) =>
  <Out = Value, const Optional extends boolean = false>(
    key: string,
    options?: ParamOptions<Value, Out, Optional> & Bounds<Bound>,
  ): TypedParam<Out, Optional> =>
    typedParam(key, type, options);

const string = paramOf<string, number>({ cast: toText, schema: { type: 'string' } });

/**
 * A list, from repeated keys, `[]` or indexes. Commas separate too, except in text.
 *
 * ```ts
 * param.list('tags');                           // string[]
 * param.list(param.integer('ids'), { max: 50 }); // number[]
 * ```
 */
function list<Item = string, Out = Item[], const Optional extends boolean = false>(
  of: string | Param<Item>,
  options?: ParamOptions<Item[], Out, Optional> & Bounds<number>,
): TypedParam<Out, Optional> {
  const item = (typeof of === 'string' ? string(of) : of) as Param<Item>;
  const items = item.describe()[0]?.schema ?? {};
  const choices = items.enum as unknown[] | undefined;
  const isText = choices
    ? choices.some((choice) => String(choice).includes(','))
    : items.type === undefined || (items.type === 'string' && !FORMATS_WITHOUT_COMMAS.includes(String(items.format)));
  const cast = (raw: unknown, name: string, context: CastContext) =>
    toList(raw, name, !isText, context.limits.list).map((value) => item.cast(value, name, context));
  const isOnlyCommas = (value: unknown) => !isText && typeof value === 'string' && /^[\s,]*$/.test(value);
  const hasNoItems = (raw: unknown) => (itemsOf(raw) ?? [raw]).every((one) => isUnfilled(one) || isOnlyCommas(one));
  return typedParam(item.key, { cast, schema: { type: 'array', items }, isUnfilled: hasNoItems }, options);
}

/** `param.oneOf('role', ['admin', 'member'])` gives `'admin' | 'member'`. */
function oneOf<const Choice extends string | number, Out = Choice, const Optional extends boolean = false>(
  key: string,
  choices: readonly Choice[],
  options?: ParamOptions<NoInfer<Choice>, Out, Optional>,
): TypedParam<Out, Optional> {
  if (!Array.isArray(choices) || choices.length === 0) {
    throw new DeclarationError(`param '${key}'`, 'oneOf needs a list of at least one choice');
  }
  const type = choices.every((choice) => typeof choice === 'number') ? 'number' : 'string';
  const cast = (raw: unknown, name: string) => toChoice<Choice>(raw, name, choices);
  return typedParam(key, { cast, schema: { type, enum: choices } }, options);
}

/** Any Standard Schema, such as one from Zod or Valibot. The only way to take an object. */
function schema<Value, Out = Value, const Optional extends boolean = false>(
  key: string,
  standard: StandardSchemaV1<unknown, Value>,
  options?: ParamOptions<NoInfer<Value>, Out, Optional>,
): TypedParam<Out, Optional> {
  if (typeof standard?.['~standard']?.validate !== 'function') {
    throw new DeclarationError(
      `param '${key}'`,
      'param.schema needs a Standard Schema; for a function use param.custom',
    );
  }
  const cast = (raw: unknown, name: string) => validate(standard, raw, name);
  return typedParam(key, { cast, schema: () => jsonSchemaOf(standard) }, options);
}

/** A cast of your own, from text. What it throws is reported as a problem with the param. */
function custom<Value, Out = Value, const Optional extends boolean = false>(
  key: string,
  parse: (text: string) => Value,
  options?: ParamOptions<NoInfer<Value>, Out, Optional> & { jsonSchema?: JsonSchema },
): TypedParam<Out, Optional> {
  if (typeof parse !== 'function') throw new DeclarationError(`param '${key}'`, 'param.custom needs a function');
  const { jsonSchema = { type: 'string' }, ...rest } = options ?? {};
  const cast = (raw: unknown, name: string) => attempt(name, () => parse(toText(raw, name)));
  return typedParam(key, { cast, schema: jsonSchema }, rest);
}

/** Fits whenever the key is there, even as `false` or `''`. */
// biome-ignore lint/suspicious/noExplicitAny: untyped like a bare key
function given(key: string): Param<any> {
  return {
    ...bareKey(key),
    fits: (raw) => raw !== undefined,
    unmet: `${key} is not given`,
  };
}

/** Fits only when the key is not there at all. */
function absent(key: string): Param<undefined> {
  return {
    ...bareKey(key),
    label: `no ${key}`,
    fits: (raw) => raw === undefined,
    cast: () => undefined,
    otherwise: 'exclude',
    unmet: `${key} is given`,
  };
}

/**
 * A value worked out from the query while params are cast, so it may throw `InvalidParamsError`. A blank one skips
 * the block.
 */
// biome-ignore lint/suspicious/noExplicitAny: a param is made before it is known which class will use it
function computed<Value, Query = any>(
  label: string,
  compute: (query: Query, context: ComputeContext) => Value,
  describe: (query: Query) => readonly ParamDescription[] = () => [],
): Param<NonNullable<Value>> {
  for (const callback of [compute, describe]) toCallback(`param '${label}'`, 'param.computed', callback);
  return { ...bareKey(label), cast: (value) => value as NonNullable<Value>, compute, describe };
}

/** Typed criteria for `queryBy` and `siftBy`. */
export const param = {
  string,
  integer: paramOf<number, number>({ cast: toInteger, schema: { type: 'integer' } }),
  number: paramOf<number, number>({ cast: toNumber, schema: { type: 'number' } }),
  boolean: paramOf<boolean>({ cast: toBoolean, schema: { type: 'boolean' } }),
  /** The start of a day, or of a period such as `2024-03` or `last_week`, in the caller's time zone. */
  date: paramOf<Date, Date>({
    cast: (raw, name, context) => toPeriod(raw, name, context).startIn(context.timeZone),
    schema: { type: 'string', format: 'date' },
  }),
  datetime: paramOf<Date, Date>({
    cast: toInstant,
    schema: { type: 'string', format: 'date-time' },
  }),
  oneOf,
  list,
  schema,
  custom,
  given,
  absent,
  computed,
};
