import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import { InvalidParamsError } from '../errors.js';
import type { JsonSchema } from './criteria.js';
import { attempt, notValid } from './refusal.js';

export function validate<Value>(schema: StandardSchemaV1<unknown, Value>, raw: unknown, name: string): Value {
  const result = attempt(name, () => schema['~standard'].validate(raw)) as StandardSchemaV1.Result<Value>;
  if (!result.issues) return result.value;
  throw new InvalidParamsError(
    result.issues.map(({ path = [], message }) => {
      const brackets = path.map((segment) => `[${String(typeof segment === 'object' ? segment.key : segment)}]`);
      return notValid(name + brackets.join(''), message);
    }),
  );
}

/** The JSON Schema of a param. If the library cannot write one, the param is documented as "any value". */
export function jsonSchemaOf(schema: StandardSchemaV1): JsonSchema {
  try {
    const { jsonSchema } = schema['~standard'] as Partial<StandardJSONSchemaV1['~standard']>;
    const { $schema: _dialect, ...described } = jsonSchema?.input({ target: 'draft-2020-12' }) ?? {};
    return described;
  } catch {
    return {};
  }
}
