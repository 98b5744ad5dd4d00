import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { toCallback } from '../declarations/arguments.js';
import { DeclarationError, InvalidParamsError } from '../errors.js';
import { toBoolean, toChoice, toInteger, toNumber, toText, toUuid, withPlainSpaces } from './casts.js';
import {
  bareKey,
  type CastContext,
  type ComputeContext,
  type JsonSchema,
  type Param,
  type ParamDescription,
} from './criteria.js';
import { toInstant, toPeriod } from './dates.js';
import { atCommas, betweenDates, betweenDecimals, betweenNumbers, type Splitter, toValues } from './lists.js';
import { attempt, notValid } from './refusal.js';
import { type Bounds, type ParamOptions, type ParamType, type TypedParam, typedParam } from './typed-param.js';
import { isUnfilled, itemsOf } from './values.js';

const FORMATS_WITHOUT_COMMAS = ['date', 'date-time', 'time', 'uuid'];
/** By the format or the type of a list's items. */
const SPLITTERS: Record<string, Splitter> = {
  integer: betweenNumbers,
  number: betweenDecimals,
  date: betweenDates,
  'date-time': betweenDates,
};

const paramOf =
  <Value, Bound extends number | Date = never>(type: ParamType<Value>) =>
  <Out = Value, const Optional extends boolean = false>(
    key: string,
    options?: ParamOptions<Value, Out, Optional> & Bounds<Bound>,
  ): TypedParam<Out, Optional> =>
    typedParam(key, type, options);

const string = paramOf<string, number>({
  cast: (raw, name, context) => (context.trim ? withPlainSpaces(toText(raw, name)) : toText(raw, name)),
  schema: { type: 'string' },
});

/**
 * A list, sent as `ids=1&ids=2`, `ids[]=1` or `ids[0]=1`. Commas separate items too, except in a list of text.
 *
 * ```ts
 * param.list('tags');                            // string[]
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
  const splitter = isText ? undefined : (!choices && SPLITTERS[String(items.format ?? items.type)]) || atCommas;
  const cast = (raw: unknown, name: string, context: CastContext) =>
    toValues(raw, name, splitter, context.limits.list).map((value) => item.cast(value, name, context));
  const isOnlyCommas = (value: unknown) => !isText && typeof value === 'string' && /^[\s,]*$/.test(value);
  const hasNoItems = (raw: unknown) => (itemsOf(raw) ?? [raw]).every((one) => isUnfilled(one) || isOnlyCommas(one));
  return typedParam(item.key, { cast, schema: { type: 'array', items }, isUnfilled: hasNoItems }, options);
}

/**
 * One of the listed choices.
 *
 * ```ts
 * param.oneOf('role', ['admin', 'member']); // 'admin' | 'member'
 * ```
 */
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

/**
 * A value that a Standard Schema checks, such as a schema of Zod or Valibot. No other criterion accepts an object.
 *
 * ```ts
 * param.schema('price', z.object({ from: z.coerce.number() })); // ?price[from]=5
 * ```
 */
function schema<Value, Out = Value, const Optional extends boolean = false>(
  key: string,
  standard: StandardSchemaV1<unknown, Value>,
  options?: ParamOptions<NoInfer<Value>, Out, Optional>,
): TypedParam<Out, Optional> {
  if (typeof standard?.['~standard']?.validate !== 'function') {
    const problem = 'param.schema needs a Standard Schema; for a function use param.custom';
    throw new DeclarationError(`param '${key}'`, problem);
  }
  const cast = (raw: unknown, name: string) => {
    const result = attempt(name, () => standard['~standard'].validate(raw)) as StandardSchemaV1.Result<Value>;
    if (!result.issues) return result.value;
    const issues = result.issues.map(({ path = [], message }) => {
      const brackets = path.map((segment) => `[${String(typeof segment === 'object' ? segment.key : segment)}]`);
      return notValid(name + brackets.join(''), message);
    });
    throw new InvalidParamsError(issues);
  };
  return typedParam(key, { cast, schema: () => jsonSchemaOf(standard) }, options);
}

/** The JSON Schema of a param. If the library cannot write one, the param is documented as "any value". */
function jsonSchemaOf(schema: StandardSchemaV1): JsonSchema {
  try {
    const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1['~standard']>;
    const { $schema: _dialect, ...described } = jsonSchema?.input({ target: 'draft-2020-12' }) ?? {};
    return described;
  } catch {
    return {};
  }
}

/**
 * A cast of your own, from text. An error that the cast throws is reported as invalid input.
 *
 * ```ts
 * param.custom('site', (text) => new URL(text));
 * ```
 */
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

/**
 * Met whenever the param is sent, even as `false` or `''`.
 *
 * ```ts
 * param.given('note'); // met by ?note=
 * ```
 */
// biome-ignore lint/suspicious/noExplicitAny: untyped like a bare name
function given(key: string): Param<any> {
  return { ...bareKey(key), fits: (raw) => raw !== undefined, unmet: `${key} is not given` };
}

/**
 * Met only when the param is not sent at all.
 *
 * ```ts
 * this.queryBy(param.absent('status'), () => ({ status: 'open' }));
 * ```
 */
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
 * A value that is worked out from the query while params are cast, so `compute` may throw `InvalidParamsError`. A blank
 * value skips the block.
 *
 * ```ts
 * param.computed('name', ({ params }) => params.name ?? params.nickname);
 * ```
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

/**
 * Typed criteria for `queryBy` and `siftBy`. A value that cannot be cast is invalid input.
 *
 * ```ts
 * this.queryBy(param.integer('minAge', { min: 0 }), (_query, age) => ({ age: { $gte: age } }));
 * ```
 */
export const param = {
  /** Text: `param.string('q', { max: 100 })`. `min` and `max` bound its length. */
  string,
  /** A whole number: `param.integer('minAge', { min: 0 })`. */
  integer: paramOf<number, number>({ cast: toInteger, schema: { type: 'integer' } }),
  /** A number that may have decimals: `param.number('maxPrice')`. */
  number: paramOf<number, number>({ cast: toNumber, schema: { type: 'number' } }),
  /** `true`, `1`, `yes` or `on`, or their opposites: `param.boolean('active', { default: true })`. */
  boolean: paramOf<boolean>({ cast: toBoolean, schema: { type: 'boolean' } }),
  /** The start of a day, or of a period such as `2024-03`, in the caller's time zone: `param.date('since')`. */
  date: paramOf<Date, Date>({
    cast: (raw, name, context) => toPeriod(raw, name, context).startIn(context.timeZone),
    schema: { type: 'string', format: 'date' },
  }),
  /** An instant, such as `2024-01-31T09:30:00Z` or `now-7d`: `param.datetime('changedAfter')`. */
  datetime: paramOf<Date, Date>({ cast: toInstant, schema: { type: 'string', format: 'date-time' } }),
  /** A uuid, which the block gets in lower case and with dashes: `param.uuid('ref')`. */
  uuid: paramOf<string>({ cast: toUuid, schema: { type: 'string', format: 'uuid' } }),
  oneOf,
  list,
  schema,
  custom,
  given,
  absent,
  computed,
};
