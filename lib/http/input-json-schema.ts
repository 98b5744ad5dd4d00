// OpenAPI lists a param for each field and operator. A tool's schema is sent with every prompt, so this schema lists
// each set of operators once, and each meaning once.
import groupBy from 'lodash/groupBy.js';
import omit from 'lodash/omit.js';
import uniqBy from 'lodash/uniqBy.js';
import type { JsonSchema, ParamDescription } from '../core/params/criteria.js';
import { DATE_NAMES } from '../core/params/date-names.js';
import { GROUP_KEYS, segmentsOf } from '../core/params/keys.js';
import type { FieldTest, InputDescription } from '../protocols/internals.js';
import { type Schema, unrolled } from './openapi/schema.js';

const DEFINITIONS: Record<string, string> = { 'draft-2020-12': '$defs', 'draft-07': 'definitions' };

const closed = (properties: Schema): Schema => ({ type: 'object', properties, additionalProperties: false });
const isDate = ({ format, items }: JsonSchema): boolean =>
  format === 'date' || format === 'date-time' || (items !== undefined && isDate(Object(items)));
const ABOUT_DATES = `A date or an ISO 8601 timestamp, or ${DATE_NAMES}.`;

/** A validator that knows the format `date` would refuse `last_month`. */
const withoutDateFormat = (schema: JsonSchema): JsonSchema =>
  schema.items
    ? { ...schema, items: withoutDateFormat(Object(schema.items)) }
    : isDate(schema)
      ? omit(schema, 'format')
      : schema;

/**
 * The first description is for a request without params. The other descriptions add the params that sifters declare.
 */
export function toJsonSchema(descriptions: readonly InputDescription[], target: string, hasNull: boolean): Schema {
  const section = DEFINITIONS[target];
  if (!section) throw new TypeError(`inputSchema writes draft-2020-12 or draft-07, and not ${target}`);
  const { filterKey, params: general } = descriptions[0] as InputDescription;
  const params = descriptions.flatMap((description) => description.params);
  const members = Object.assign({}, ...params.map(({ name, schema }) => name === filterKey && schema.properties));
  const tests = uniqBy(
    descriptions.flatMap((description) => description.tests).filter(({ name }) => Object.hasOwn(members, name)),
    'name',
  );
  const isTest = (name: string) => tests.some((test) => test.name === name);

  const definitions: Schema = {};
  const refTo = (name: string) => ({ $ref: `#/${section}/${name}` });
  // Draft-07 ignores every keyword beside a `$ref`.
  const noted = (schema: Schema, notes: Schema): Schema => ({
    ...(target === 'draft-07' && schema.$ref ? { allOf: [schema] } : schema),
    ...notes,
  });
  const kinds = new Map<string, string>();
  const fields = Object.entries(groupBy(tests, 'field')).map(([field, own]) => {
    const schema = operatorsSchema(own);
    const kind = kinds.get(JSON.stringify(schema)) ?? `field${kinds.size + 1}`;
    kinds.set(JSON.stringify(schema), kind);
    definitions[kind] = schema;
    return [field, own[0]?.note ? noted(refTo(kind), { description: own[0].note }) : refTo(kind)];
  });

  const properties = Object.fromEntries(fields);
  const root = closed(properties);
  for (const param of uniqBy(params, 'name')) {
    const { name, schema } = param;
    if (name === filterKey && schema.properties) {
      const others = Object.keys(members).filter((member) => !isTest(member) && !GROUP_KEYS.includes(member));
      const list = { type: 'array', items: refTo('conditions') };
      definitions.conditions = closed({
        ...Object.fromEntries([...fields, ...others.map((other) => [other, unrolled(members[other])])]),
        ...{ and: list, or: list, not: refTo('conditions') },
      });
      properties[name] = noted(refTo('conditions'), { description: aboutFilters(tests, hasNull) });
    } else if (isTest(name) && Object.hasOwn(properties, name)) {
      if (schema.default !== undefined) properties[name] = noted(properties[name], { default: schema.default });
    } else if (!isTest(name) || schema.default !== undefined) {
      const required = param.required && general.includes(param);
      addParam(root, segmentsOf(name.replace(/\[\]$/, '')), { ...param, required });
    }
  }
  return { ...root, ...(Object.keys(definitions).length > 0 && { [section]: definitions }) };
}

/** The schema of one field: an object of operators or, for `eq` or the filter's own `operator`, a bare value. */
function operatorsSchema(tests: readonly FieldTest[]): Schema {
  const hasDates = tests.some(({ schema }) => isDate(schema));
  const plain = ({ maxItems, minItems, ...schema }: JsonSchema): Schema => ({
    ...withoutDateFormat(schema),
    ...(minItems !== undefined && { minItems, maxItems }),
  });
  const operators = Object.fromEntries(tests.map(({ operator, schema }) => [operator, plain(schema)]));
  const description = `${ABOUT_DATES} For a day or a period, eq is within it, gteq from its start and lteq up to its end.`;
  const bare = tests.find(({ isBare }) => isBare);
  return { anyOf: [...(bare ? [plain(bare.schema)] : []), closed(operators)], ...(hasDates && { description }) };
}

function aboutFilters(tests: readonly FieldTest[], hasNull: boolean): string {
  const meanings = uniqBy(tests, 'operator').map(({ operator, meaning }) => `${operator}: ${meaning}`);
  return [
    'Conditions, which may also stand beside this param. A row must meet all of them.',
    'Only here can they be grouped: {"or":[{…},{…}]} needs one of its members, "and" all of them, and {"not":{…}} the opposite.',
    hasNull
      ? 'A field equals null if it has no value, and no row is in []. A condition with "" as its value is left out.'
      : 'A condition with null, "" or a bare [] as its value is left out, but no row meets {"in":[]}.',
    ...(meanings.length > 0 ? [`A field takes a value to equal, or {"operator":value}. ${meanings.join('; ')}.`] : []),
  ].join(' ');
}

/** `price[from]` is the member `from` of the object `price`. */
function addParam(parent: Schema, [name = '', ...inner]: string[], param: ParamDescription): void {
  const { schema, description, required } = param;
  const properties: Record<string, Schema> = Object(parent.properties);
  if (required) parent.required = [...new Set([parent.required ?? [], name].flat())];
  if (inner.length === 0) {
    const about = [description, isDate(schema) && ABOUT_DATES].filter(Boolean).join(' ');
    properties[name] = { ...unrolled(withoutDateFormat(schema)), ...(about && { description: about }) };
    return;
  }
  const object = Object.hasOwn(properties, name) ? (properties[name] as Schema) : closed({});
  // If the class also reads the object whole, or as a field, the schema allows any value.
  properties[name] = object.properties ? object : {};
  if (object.properties) addParam(object, inner, param);
}
