import { Validator } from '@seriousme/openapi-schema-validator';
import test from 'ava';
import { param, Query } from 'siftscope';
import { openApiParameters } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { z } from 'zod';
import { User } from '../../playground/entities.js';
import { UserQuery } from '../../playground/queries/user-query.js';
import { em, orm, Users } from './users.js';

const nothing = () => {};
const point = z.object({ lat: z.coerce.number(), lng: z.coerce.number() });

const Documented = Users.define((query) => {
  query.defaults({ sort: '-salary,name' });
  query.paginate({ perPage: 10, maxPerPage: 50 });
  query.includeBy('department', 'projects');
  query.filterBy('email', { operators: ['matches', 'cont_any', 'in_all'], description: 'At work.' });
  query.filterBy('company', { if: ({ isStaff }) => isStaff });
  query.filterBy(param.boolean('rich'), (_, rich) => ({ salary: { [rich ? '$gt' : '$lte']: '90000' } }));
  query.sortBy(/prefix(\d)/, ({ scope }, [, length]) => `substr(${scope.alias}.name, 1, ${length})`);
  query.queryBy(param.schema('near', point.describe('A place')), param.list(param.date('days')), nothing);
});

const parametersOf = (queryClass, options) => openApiParameters(queryClass, { attributes: { em }, ...options });
const byName = (parameters) => Object.fromEntries(parameters.map((parameter) => [parameter.name, parameter]));
const declaring = (declare, options) => byName(openApiParameters(Query.define(declare), options));

async function validated(parameters) {
  const validator = new Validator();
  const paths = { '/users': { get: { parameters, responses: { 200: { description: 'Users' } } } } };
  return validator.validate(
    JSON.parse(JSON.stringify({ openapi: '3.1.0', info: { title: 'A', version: '1' }, paths })),
  );
}

const OBJECTS = { filter: { name: 'Ann' } };
const FORMATS = { date: '2024-01-02', 'date-time': '2024-01-02T03:04:05Z' };

/** The values that a schema allows at its edges. */
function valuesOf(schema, name) {
  if (schema.enum) return schema.enum;
  if (schema.anyOf) return schema.anyOf.flatMap((choice) => valuesOf(choice, name));
  if (schema.pattern) return ['prefix2', '-prefix2'].filter((text) => new RegExp(schema.pattern).test(text));
  if (schema.type === 'boolean') return [true, false];
  if (schema.type === 'integer' || schema.type === 'number') return [schema.minimum ?? 1, schema.maximum ?? 2];
  if (schema.type === 'array') {
    return valuesOf(schema.items, name).map((item) => Array(schema.minItems ?? 1).fill(item));
  }
  if (schema.type !== 'object') return [FORMATS[schema.format] ?? 'text'];
  const properties = Object.entries(schema.properties ?? {});
  return [OBJECTS[name] ?? Object.fromEntries(properties.map(([key, inner]) => [key, valuesOf(inner, key)[0]]))];
}

/** As a generated client writes a value. */
function serialized(name, value, style) {
  if (typeof value !== 'object') return [[name, String(value)]];
  return Object.entries(value).flatMap(([key, item]) => serialized(style ? `${name}[${key}]` : name, item, style));
}

for (const [key, method] of Object.entries({ paginated: 'page', cursorPaginated: 'cursorPage' })) {
  const parameters = parametersOf(Documented, { keys: [key] });

  test(`the parameters of ${method}() are valid OpenAPI 3.1`, async (t) => {
    t.deepEqual(await validated(parameters), { valid: true });
    t.false((await validated([{ ...parameters[0], style: 'matrix' }])).valid);
  });

  test(`${method}() accepts and reads each documented param`, async (t) => {
    const { nextCursor } = await Documented.build({ em }).cursorPage();
    t.true(parameters.length > 80);
    for (const { name, schema, style } of parameters) {
      const values = ['after', 'before'].includes(name) ? [nextCursor] : valuesOf(schema, name);
      t.not(values.length, 0, name);
      for (const value of [...values, ...('default' in schema ? [schema.default] : [])]) {
        const params = new URLSearchParams(serialized(name, value, style));
        const query = new Documented(params, { em });
        await t.notThrowsAsync(query[method](), String(params));
        t.true(query.explain(key).params.find((one) => one.name === name).used, String(params));
      }
    }
  });
}

test('they have types, enums, defaults, limits and descriptions, inherited ones included', (t) => {
  const parameters = byName(parametersOf(Documented, { keys: ['paginated'] }));
  t.deepEqual(parameters.role, {
    name: 'role',
    in: 'query',
    description: 'Rows whose role equals this.',
    schema: { type: 'string', enum: ['admin', 'manager', 'member'] },
  });
  t.deepEqual(parameters.perPage.schema, { type: 'integer', minimum: 1, maximum: 50, default: 10 });
  t.deepEqual(parameters.id_in.schema, { type: 'array', items: { type: 'integer' }, maxItems: 1000 });
  t.deepEqual(parameters.createdAt_gteq.schema, { type: 'string', format: 'date-time' });
  t.deepEqual(parameters.sort.schema.default, ['-salary', 'name']);
  t.regex(parameters.email_matches.description, /^At work\. /);
  t.like(parameters.near, { style: 'deepObject', explode: true, description: 'A place' });
});

test('they go by the configured keys, the call and the caller', (t) => {
  const Renamed = Documented.define((query) => query.configure({ keys: { page: 'p' } }));
  const listed = (options) =>
    ['p', 'after', 'company', 'role'].filter((name) => byName(parametersOf(Renamed, options))[name]);
  t.deepEqual(listed({}), ['role']);
  t.deepEqual(listed({ keys: ['paginated'], overrides: { role: 'admin' } }), ['p']);
  t.deepEqual(listed({ keys: ['cursorPaginated'], attributes: { em, isStaff: true } }), ['after', 'company', 'role']);
});

test('the global entity manager will do, outside any request', (t) => {
  t.deepEqual(parametersOf(Users, { attributes: { em: orm.em } }), parametersOf(Users));
});

test('the params inside a sifter are listed for its key, or for a sample that turns it on', async (t) => {
  const inner = (options) =>
    ['page', 'project', 'archived'].filter((name) => byName(parametersOf(UserQuery, options))[name]);
  t.deepEqual(inner(), ['project']);
  t.deepEqual(inner({ keys: ['paginated'], samples: ['project=atlas'] }), ['page', 'project', 'archived']);
  t.deepEqual(await validated(parametersOf(UserQuery, { samples: ['project=a&sortColumn=b'] })), { valid: true });
});

test('only what every request needs is required', (t) => {
  const needs = (name) => [param.string(name, { required: true }), nothing];
  const declare = (query) => {
    query.queryBy(...needs('id'));
    query.sifter('near', (sift) => sift.queryBy(...needs('unit')));
  };
  const { id, unit } = declaring(declare, { samples: ['near=1'] });
  t.deepEqual([id.required, unit.required], [true, undefined]);
});

test('a default that is spelt as in a URL gets the type of its schema, or is left out', (t) => {
  const parameters = declaring((query) => {
    query.defaults({ ids: '1, 2', tags: 'a,b', size: '5', on: 'true', kind: 'A' });
    const lists = [param.list(param.integer('ids')), param.list('tags')];
    query.queryBy(...lists, param.integer('size'), param.boolean('on'), param.oneOf('kind', ['a']), nothing);
  });
  t.deepEqual(
    Object.values(parameters).map(({ schema }) => schema.default),
    [[1, 2], ['a,b'], 5, true, undefined],
  );
});

test('a schema with named or recurring parts stands on its own', async (t) => {
  const place = point.meta({ id: 'place' });
  const tree = z.object({ at: place, parent: z.lazy(() => tree).optional() });
  const parameters = declaring((query) =>
    query.queryBy(param.schema('tree', tree), param.schema('route', z.array(place).nullable()), nothing),
  );
  t.like(parameters.tree.schema.properties, { at: { required: ['lat', 'lng'] } });
  t.is(parameters.route.style, 'deepObject');
  t.notRegex(JSON.stringify(parameters), /\$ref|\$defs/);
  t.deepEqual(await validated(Object.values(parameters)), { valid: true });
});

test('changing the result leaves the class alone', (t) => {
  byName(parametersOf(Users)).role.schema.enum.push('boss');
  t.false(new Users('role=boss', { em }).safeResolve().ok);
});

test('an instance, or an EntityQuery without em, is a clear error', (t) => {
  t.throws(() => openApiParameters(Users.build({ em })), { message: /takes a query class/ });
  t.throws(() => openApiParameters(Users), { message: /needs the entity manager/ });
});

test('a misspelt option is refused', (t) => {
  t.deepEqual(
    openApiParameters(Users, { attributes: { em }, method: 'respond' }),
    openApiParameters(Users, { attributes: { em } }),
  );
  t.throws(() => openApiParameters(Users, { attributes: { em }, key: ['paginated'] }), {
    message: /openApiParameters has no option 'key'; use attributes, keys, overrides, samples, compact/,
  });
});

test('filter has each filter as a member, and groups of them', (t) => {
  const { filter, ...others } = byName(parametersOf(Documented));
  const { and, or, not, ...members } = filter.schema.properties;
  t.deepEqual(
    Object.keys(members),
    Object.keys(others).filter((name) => !['include', 'sort', 'direction', 'near', 'days'].includes(name)),
  );
  for (const group of [and.items, or.items, not]) t.deepEqual(group.properties.role, others.role.schema);
});

test('filter has the filters of sifters and composed queries too', (t) => {
  const Part = EntityQuery.define(User, (query) => query.filterBy('email'));
  const Whole = Users.define((query) => {
    query.use(Part);
    query.sifter('wide', (sift) => sift.filterBy('company'));
  });
  const { properties } = byName(parametersOf(Whole, { samples: ['wide=1'] })).filter.schema;
  t.true(['name', 'email', 'company'].every((name) => name in properties));
});

test('the compact form keeps a filter as a parameter only if there is more to say of it', (t) => {
  const Compact = Users.define((query) => {
    query.defaults({ active: true });
    query.queryBy(param.integer('top'), nothing);
  });
  t.deepEqual(Object.keys(byName(parametersOf(Compact, { compact: true }))).sort(), [
    'active',
    'direction',
    'filter',
    'sort',
    'top',
  ]);
});
