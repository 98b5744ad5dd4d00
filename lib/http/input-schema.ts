import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { checkOptions, unchecked } from '../core/declarations/options.js';
import { declarationsOf } from '../core/declarations/registry.js';
import { SETTINGS, timeZoneOf } from '../core/declarations/settings.js';
import { InvalidParamsError, type ParamIssue } from '../core/errors.js';
import { WHOLE_INPUT } from '../core/params/input.js';
import { segmentsOf } from '../core/params/keys.js';
import { refuse } from '../core/params/refusal.js';
import { isIndex, isPlainObject } from '../core/params/values.js';
import { type Internals, internalsOf } from '../protocols/internals.js';
import { toJsonSchema } from './input-json-schema.js';
import { type Describable, instanceOf, type ParameterOptions } from './openapi/parameters.js';

type Input = Record<string, unknown>;
type Validated = StandardSchemaV1.Result<Input>;

export interface InputSchema {
  readonly '~standard': StandardSchemaV1.Props<Input | undefined, Input> &
    StandardJSONSchemaV1.Props<Input | undefined, Input>;
  /**
   * Runs the loaders of `loadAttribute`, and returns the schema for their values. Validation runs the loaders itself.
   */
  loaded(): Promise<InputSchema>;
}

/**
 * A Standard Schema, with its JSON Schema, for the params of an `EntityQuery` as a JSON object. It shows only what the
 * caller in `attributes` may use, and refuses every other name. It runs sifters, but no guard, block or SQL.
 *
 * ```ts
 * procedure.input(inputSchema(UserQuery, { attributes: { em } })).query(({ input }) => new UserQuery(input, { em }).page());
 * ```
 */
export function inputSchema<Class extends Describable>(
  queryClass: Class,
  options: Omit<ParameterOptions<Class>, 'compact'> = {},
): InputSchema {
  if (!('paramKeys' in Object(queryClass?.prototype))) {
    throw new TypeError('inputSchema takes an EntityQuery class, as in (UserQuery, { attributes: { em } })');
  }
  checkOptions(queryClass.name, 'inputSchema', options, unchecked('attributes', 'keys', 'overrides', 'samples'));
  const { attributes, keys = ['paginated'], overrides = {}, samples = [] } = options;
  const call = [...keys, overrides] as const;
  // A URL may carry params for other software, such as `utm_source`. A JSON body has no such params.
  const strictClass = Object(queryClass).define((query: { configure(settings: object): void }) =>
    query.configure({ refuseUnknown: 'all', timeZone: zoneOrUtc(queryClass) }),
  );
  const open = (params: object | string | null | undefined) =>
    internalsOf(instanceOf(strictClass, params, attributes)) as Internals;
  const openSamples = () => [{}, ...samples].map(open);

  /** Gives a promise only if loaders must run, since some callers of a Standard Schema refuse a promise. */
  function validate(input: unknown = {}): Validated | Promise<Validated> {
    try {
      if (!isPlainObject(input)) refuse(WHOLE_INPUT, 'invalid', 'must be a JSON object');
      const query = open(input);
      const check = () => {
        query.checkInput(call);
        return { value: input };
      };
      return query.load()?.then(check).catch(failureOf) ?? check();
    } catch (error) {
      return failureOf(error);
    }
  }

  function schemaOf(queries: () => Internals[]): InputSchema {
    function input({ target }: StandardJSONSchemaV1.Options) {
      const opened = queries();
      const descriptions = opened.map((query) => query.describeInput(call));
      return toJsonSchema(descriptions, target, Boolean(opened[0]?.protocol?.hasNull));
    }
    return {
      '~standard': { version: 1, vendor: 'siftscope', validate, jsonSchema: { input, output: input } },
      async loaded() {
        const opened = openSamples();
        for (const query of opened) await query.load();
        return schemaOf(() => opened);
      },
    };
  }
  return schemaOf(openSamples);
}

/** One schema may serve all callers, and so lack the attributes that `timeZone` reads. A date is valid in any zone. */
const zoneOrUtc = (queryClass: object) => (query: object) => {
  try {
    return timeZoneOf(query, declarationsOf(queryClass).view(SETTINGS));
  } catch {
    return 'UTC';
  }
};

function failureOf(error: unknown): StandardSchemaV1.FailureResult {
  if (error instanceof InvalidParamsError) return { issues: error.issues.map(toStandardIssue) };
  throw error;
}

function toStandardIssue({ param, message }: ParamIssue): StandardSchemaV1.Issue {
  const segments = param === WHOLE_INPUT ? [] : segmentsOf(param);
  return { message, path: segments.map((segment) => (isIndex(segment) ? Number(segment) : segment)) };
}
