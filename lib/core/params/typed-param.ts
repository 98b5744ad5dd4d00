import { checkValues, FUNCTION, is, mustBe, SWITCH, TEXT } from '../declarations/options.js';
import { DeclarationError } from '../errors.js';
import { holdsPromise, withoutPromise } from '../promises.js';
import { type CastContext, type JsonSchema, PARAM, type Param } from './criteria.js';
import { attempt, refuse } from './refusal.js';
import { isPlainObject, isUnfilled } from './values.js';

export interface ParamOptions<Value, Out, Optional extends boolean> {
  /** Replaces a missing or blank value. A function is called at each resolution. */
  default?: Value | (() => Value);
  /** Changes the value after the cast and the bounds. The default is changed too. */
  transform?: (value: Value) => Out;
  /** Without the param, `true` refuses the request and `'empty'` ends it with an empty result. */
  required?: boolean | 'empty';
  /** The block runs without the param too, and gets `undefined`. */
  optional?: Optional;
  description?: string;
}

/** Inclusive bounds on the length of a text or a list, or on the value of a number or a date. */
export interface Bounds<Bound> {
  min?: Bound;
  max?: Bound;
}

/** The branches are outside `Param`, so that a user's declaration file names `Param` and not this alias. */
export type TypedParam<Out, Optional extends boolean> = true extends Optional
  ? Param<NoInfer<Out | undefined>>
  : Param<NoInfer<Out>>;

export interface ParamType<Value> {
  cast(raw: unknown, name: string, context: CastContext): Value;
  schema: JsonSchema | (() => JsonSchema);
  /** Replaces the usual test for a blank value. A list of numbers, for example, also counts `,` as blank. */
  isUnfilled?(raw: unknown): boolean;
}

const BOUND = mustBe((bound) => !Number.isNaN(Number(bound)), 'a number or a Date');
const OPTIONS = {
  default: mustBe((value) => !holdsPromise(value, 0), 'no promise; await it with loadAttribute, and use defaults()'),
  transform: FUNCTION,
  required: mustBe(is.oneOf([true, false, 'empty']), `true, false or 'empty'`),
  optional: SWITCH,
  description: TEXT,
  min: BOUND,
  max: BOUND,
};
const BOUND_KEYWORDS: Record<string, [string, string]> = {
  string: ['minLength', 'maxLength'],
  array: ['minItems', 'maxItems'],
};

/** Adds the options that all of `param.*` share to one cast. */
export function typedParam<Value, Out, Optional extends boolean>(
  key: string,
  type: ParamType<Value>,
  options: ParamOptions<Value, Out, Optional> & Bounds<number | Date> = {},
): TypedParam<Out, Optional> {
  checkDeclaration(key, options);
  const { default: preset, transform, required, optional, description } = options;
  const hasDefault = preset !== undefined;
  const isMissing = type.isUnfilled ?? isUnfilled;
  const defaultValue = () =>
    (typeof preset === 'function'
      ? withoutPromise((preset as () => Value)(), `param '${key}'`, 'its default')
      : ownCopy(preset)) as Value;

  const cast = (raw: unknown, name: string, context: CastContext) => {
    const value =
      hasDefault && isMissing(raw) ? defaultValue() : checkBounds(type.cast(raw, name, context), name, options);
    return (transform ? attempt(name, () => transform(value)) : value) as Out;
  };

  const param: Param<Out> = {
    [PARAM]: true,
    key,
    label: key,
    fits: (raw) => hasDefault || !isMissing(raw),
    cast,
    otherwise: required === 'empty' ? 'empty' : required ? 'refuse' : optional ? 'run' : 'skip',
    unmet: `${key} is blank`,
    describe: () => [{ name: key, schema: schemaOf(type, options), description, required: required === true }],
  };
  return param as TypedParam<Out, Optional>;
}

/** Copies a default. A block that sorts a default list, or moves a default date, must not affect later requests. */
function ownCopy(value: unknown): unknown {
  if (value instanceof Date) return new Date(value);
  if (Array.isArray(value)) return value.map(ownCopy);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, ownCopy(item)]));
}

function checkDeclaration(key: string, options: { required?: unknown; optional?: unknown }): void {
  const fail = (problem: string) => {
    throw new DeclarationError(`param '${String(key)}'`, problem);
  };
  if (typeof key !== 'string' || key === '') fail('the first argument must be the name of the param');
  const unknown = Object.keys(options).find((name) => !Object.hasOwn(OPTIONS, name));
  if (unknown) fail(`there is no option '${unknown}'; use ${Object.keys(OPTIONS).join(', ')}`);
  checkValues(`param '${key}'`, 'param', options, OPTIONS);
  if (options.required && options.optional) fail('it cannot be both required and optional; drop one of them');
  if (options.required && 'default' in options) fail('it cannot be required and have a default; drop one of them');
}

function checkBounds<Value>(value: Value, name: string, { min, max }: Bounds<number | Date>): Value {
  if (min === undefined && max === undefined) return value;
  const counted = typeof value === 'string' ? [...value] : Array.isArray(value) ? value : undefined;
  const size = counted ? counted.length : Number(value);
  const outside = (side: string, bound: number | Date) => {
    const shown = `${side} ${bound instanceof Date ? bound.toISOString() : bound}`;
    const unit = typeof value === 'string' ? 'characters' : 'values';
    refuse(name, 'out_of_range', counted ? `must have ${shown} ${unit}` : `must be ${shown}`);
  };
  if (min !== undefined && size < Number(min)) outside('at least', min);
  if (max !== undefined && size > Number(max)) outside('at most', max);
  return value;
}

function schemaOf(type: ParamType<unknown>, options: Bounds<number | Date> & { default?: unknown }): JsonSchema {
  const schema = { ...(typeof type.schema === 'function' ? type.schema() : type.schema) };
  const [lower, upper] = BOUND_KEYWORDS[String(schema.type)] ?? ['minimum', 'maximum'];
  if (typeof options.min === 'number') schema[lower] = options.min;
  if (typeof options.max === 'number') schema[upper] = options.max;
  // A `Date` is left out, because its day depends on the time zone of the class.
  const isJson = typeof options.default !== 'function' && !(options.default instanceof Date);
  if (options.default !== undefined && isJson) schema.default = options.default;
  return schema;
}
