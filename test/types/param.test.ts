import { snippetTests } from '../support/compiler.js';

const { compiles, fails } = snippetTests(`
  import { param, Query } from 'siftscope';
  import * as v from 'valibot';
  import { z } from 'zod';

  class Subject extends Query<string> {}
`);

for (const [criterion, type] of [
  [`'a'`, 'any'],
  [`{ a: 'admin' }`, `'admin'`],
  ['{ a: false }', 'false'],
  [`param.string('a')`, 'string'],
  [`param.integer('a')`, 'number'],
  [`param.number('a', { min: 0, default: 1 })`, 'number'],
  [`param.boolean('a')`, 'boolean'],
  [`param.date('a')`, 'Date'],
  [`param.datetime('a', { required: true })`, 'Date'],
  [`param.oneOf('a', ['x', 'y'], { default: 'x' })`, `'x' | 'y'`],
  [`param.list('a')`, 'string[]'],
  [`param.list(param.integer('a'))`, 'number[]'],
  [`param.list(param.oneOf('a', [1, 2]))`, '(1 | 2)[]'],
  [`param.integer('a', { optional: true })`, 'number | undefined'],
  [`param.string('a', { transform: (text) => text.length })`, 'number'],
  [`param.custom('a', BigInt)`, 'bigint'],
  [`param.schema('a', z.object({ x: z.coerce.number() }))`, '{ x: number }'],
  [`param.schema('a', v.pipe(v.string(), v.transform(Number)))`, 'number'],
  [`param.computed('a', () => [1].at(0))`, 'number'],
  [`param.absent('a')`, 'undefined'],
]) {
  compiles(
    `${criterion} gives ${type}`,
    `Subject.queryBy(${criterion}, (_, value) => same<typeof value, ${type}>(true));
    Subject.siftBy(${criterion}, (_, value) => same<typeof value, ${type}>(true));`,
  );
}

compiles(
  'values come in the order of the criteria, for the block and for its condition',
  `Subject.queryBy(
    param.date('a'), { b: 1 }, param.string('c'),
    (_, ...values) => same<typeof values, [Date, 1, string]>(true),
    { if: (_, a, b, c) => a.getTime() > b + c.length },
  );`,
);

compiles(
  'with allowBlank a value may be undefined',
  `Subject.queryBy(param.date('a'), (_, a) => same<typeof a, Date | undefined>(true), { allowBlank: true });`,
);

fails(
  'a value used as another type',
  /'trim' does not exist/,
  `Subject.queryBy(param.integer('a'), (_, a) => a.trim());`,
);
fails(
  'an optional value used unchecked',
  /possibly 'undefined'/,
  `Subject.queryBy(param.string('a', { optional: true }), (_, a) => a.trim());`,
);
fails('more values than criteria', /not assignable/, `Subject.queryBy(param.string('a'), (_, a, b) => a + b);`);
fails('a default of another type', /'string' is not assignable/, `param.integer('a', { default: '1' });`);
fails('a default that is no choice', /"z"/, `param.oneOf('a', ['x', 'y'], { default: 'z' });`);
fails('a bound of another type', /'number' is not assignable to type 'Date/, `param.date('a', { min: 1 });`);
fails('a misspelt option', /'requierd'/, `param.string('a', { requierd: true });`);
fails('a function in place of a schema', /StandardSchemaV1/, `param.schema('a', Number);`);
