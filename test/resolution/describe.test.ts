import test from 'ava';
import { param, Query } from 'siftscope';
import * as v from 'valibot';
import { z } from 'zod';
import { queryTaking } from '../support/params.js';

const nothing = () => {};
const namesOf = (descriptions) => descriptions.map(({ name }) => name);
const schemaOf = (criterion) => new (queryTaking(criterion))().describe()[0].schema;

test('each type has its JSON Schema, with bounds and default', (t) => {
  const cases = [
    ['x', {}],
    [{ x: false }, { type: 'boolean' }],
    [param.string('x', { min: 1, max: 9 }), { type: 'string', minLength: 1, maxLength: 9 }],
    [param.integer('x', { min: 1, default: 5 }), { type: 'integer', minimum: 1, default: 5 }],
    [param.number('x', { max: 0.5, default: () => 0 }), { type: 'number', maximum: 0.5 }],
    [param.date('x'), { type: 'string', format: 'date' }],
    [param.datetime('x'), { type: 'string', format: 'date-time' }],
    [param.oneOf('x', ['a', 'b']), { type: 'string', enum: ['a', 'b'] }],
    [param.list(param.boolean('x'), { max: 2 }), { type: 'array', items: { type: 'boolean' }, maxItems: 2 }],
    [param.custom('x', BigInt, { jsonSchema: { type: 'integer' } }), { type: 'integer' }],
    [param.schema('x', z.string().min(2)), { type: 'string', minLength: 2 }],
    [param.schema('x', v.string()), {}],
  ];
  for (const [criterion, schema] of cases) t.deepEqual(schemaOf(criterion), schema);
});

test('a param that several declarations name is described once', (t) => {
  const Search = Query.define((query) => {
    query.defaults({ size: 20 });
    query.queryBy('size', 'age', nothing);
    query.queryBy(param.integer('age', { description: 'In years', required: true }), nothing);
    query.queryBy({ role: 'admin' }, nothing);
    query.queryBy({ role: 'member' }, nothing);
  });
  t.deepEqual(new Search().describe(), [
    { name: 'size', schema: { type: 'number', default: 20 }, description: undefined, required: false },
    { name: 'age', schema: { type: 'integer' }, description: 'In years', required: true },
    { name: 'role', schema: { examples: ['admin', 'member'] }, description: undefined, required: false },
  ]);
});

test('a param is required only if every request has to send it', (t) => {
  const Search = Query.define((query) => {
    query.defaults({ unit: 'km' });
    query.queryBy(param.string('id', { required: true }), param.string('unit', { required: true }), nothing);
    query.queryBy({ mode: 'near' }, param.number('lat', { required: true }), nothing);
    query.queryBy(param.string('owner', { required: 'empty' }), nothing);
  });
  t.deepEqual(namesOf(new Search().describe().filter(({ required }) => required)), ['id']);
});

test('it covers superclasses, composed queries and the sifters that fit the call', (t) => {
  const Part = Query.define((query) => query.queryBy('tag', nothing));
  const Search = queryTaking('inherited').define((query) => {
    query.use(Part);
    query.sifter('paged', (sift) => sift.queryBy('page', nothing));
    query.sifter('export', (sift) => sift.queryBy('format', nothing), { internal: true });
  });
  t.deepEqual(namesOf(new Search().describe()), ['paged', 'inherited', 'tag']);
  t.deepEqual(namesOf(new Search().describe('paged', 'export')), ['inherited', 'page', 'format', 'tag']);
  t.deepEqual(namesOf(new Search().describe({ tag: 'fixed' })), ['paged', 'inherited']);
});

test('it leaves out what is off for this caller', (t) => {
  const Search = Query.define((query) => {
    query.queryBy('salary', nothing, { if: ({ isStaff }) => isStaff });
    query.queryBy('age', nothing, { if: (_, age) => age > 0 });
  });
  t.deepEqual(namesOf(Search.build({ isStaff: true }).describe()), ['salary', 'age']);
  t.deepEqual(namesOf(Search.build({ isStaff: false }).describe()), ['age']);
});

test('it runs no guard, base scope or block, and refuses no bad value', (t) => {
  const Search = Query.define((query) => {
    query.guard(() => t.fail());
    query.baseScope(() => t.fail());
    query.query(() => t.fail());
    query.queryBy(param.integer('age'), nothing);
  });
  t.deepEqual(namesOf(new Search('age=x').describe()), ['age']);
});
