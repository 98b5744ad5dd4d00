import test from 'ava';
import { DeclarationError, InvalidParamsError, param, Query } from '../../lib/index.js';
import { problemsFor, queryTaking, valuesFor } from '../support/params.js';

test('a default stands in for a missing value and for a blank one, but not for a bad one', (t) => {
  const size = param.integer('size', { default: 10 });
  for (const input of ['', 'size=', { size: null }]) t.deepEqual(valuesFor(size, input), [10]);
  t.deepEqual(valuesFor(size, 'size=0'), [0]);
  t.deepEqual(problemsFor(size, 'size=x'), ['invalid: size must be a whole number']);
  t.deepEqual(valuesFor(param.boolean('on', { default: true }), 'on=false'), [false]);
  t.deepEqual(valuesFor(param.boolean('on', { default: false }), ''), [false]);
});

test('a blank value overrides defaults(), whose value is cast like one that was sent', (t) => {
  const Sized = queryTaking(param.date('day')).define((query) => query.defaults({ day: '1970-01-01' }));
  t.deepEqual(new Sized('').resolvedScope(), [new Date(0)]);
  t.deepEqual(new Sized('day=').resolvedScope(), []);
});

test('a default function is called at each resolution', (t) => {
  let calls = 0;
  const query = new (queryTaking(param.integer('n', { default: () => ++calls })))();
  t.deepEqual([query.resolvedScope(), query.resolvedScope()], [[1], [2]]);
});

test('a block that changes a default does not change it for the next request', (t) => {
  const criteria = [param.list('tags', { default: ['a'] }), param.date('day', { default: new Date(0) })];
  const [tags, day] = valuesFor(criteria, '');
  tags.push('b');
  day.setUTCFullYear(2000);
  t.deepEqual(valuesFor(criteria, ''), [['a'], new Date(0)]);
});

test('a transform runs after the cast and the bounds, and on the default', (t) => {
  const cents = param.number('price', { max: 5, default: 1, transform: (price) => price * 100 });
  t.deepEqual(valuesFor(cents, 'price=2.5'), [250]);
  t.deepEqual(valuesFor(cents, ''), [100]);
  t.regex(problemsFor(param.string('x', { transform: JSON.parse }), 'x={').join(), /^invalid: x is not valid: /);
});

test('required refuses a missing or blank value', (t) => {
  const id = param.boolean('id', { required: true });
  for (const input of ['', 'id=+', 'id[]=']) t.deepEqual(problemsFor(id, input), ['required: id is required']);
  t.deepEqual(valuesFor(id, { id: false }), [false]);
});

test('a param is required only along with the exact values of its block', (t) => {
  const criteria = [{ mode: 'near' }, param.number('lat', { required: true })];
  t.deepEqual(valuesFor(criteria, 'mode=all'), []);
  t.deepEqual(problemsFor(criteria, 'mode=near'), ['required: lat is required']);
});

test('optional runs the block without the param', (t) => {
  const criteria = [param.integer('from'), param.integer('to', { optional: true })];
  t.deepEqual(valuesFor(criteria, 'from=1&to='), [1, undefined]);
  t.deepEqual(valuesFor(criteria, 'from=1&to=2'), [1, 2]);
  t.deepEqual(valuesFor(criteria, 'to=2'), []);
});

test('bounds are inclusive, and bound a value or a length', (t) => {
  const [first, second] = [new Date('2024-01-01'), new Date('2024-01-02')];
  const cases = [
    [param.integer('x', { min: 0, max: 2 }), ['0', '2'], '-1', '3', 'be at least 0', 'be at most 2'],
    [
      param.string('x', { min: 2, max: 3 }),
      ['ab', '🙂🙂🙂'],
      '🙂',
      'abcd',
      'have at least 2 characters',
      'have at most 3 characters',
    ],
    [
      param.list(param.integer('x'), { min: 2, max: 3 }),
      ['1,2', '1,2,3'],
      '1',
      '1,2,3,4',
      'have at least 2 values',
      'have at most 3 values',
    ],
    [param.list(param.integer('x', { min: 1, max: 2 })), ['1,2'], '1,0', '1,3', 'be at least 1', 'be at most 2'],
    [
      param.date('x', { min: first, max: second }),
      ['2024-01-01', '2024-01-02'],
      '2023-12-31',
      '2024-01-03',
      `be at least ${first.toISOString()}`,
      `be at most ${second.toISOString()}`,
    ],
  ];
  for (const [criterion, within, below, above, tooLow, tooHigh] of cases) {
    for (const x of within) t.is(valuesFor(criterion, { x }).length, 1);
    t.deepEqual(problemsFor(criterion, { x: below }), [`out_of_range: x must ${tooLow}`]);
    t.deepEqual(problemsFor(criterion, { x: above }), [`out_of_range: x must ${tooHigh}`]);
  }
});

test('a cast of your own gets text, and what it throws is a problem with the param', (t) => {
  const color = param.custom('color', (text) => {
    if (!/^[\da-f]{6}$/.test(text)) throw new Error('write six hex digits');
    return Number.parseInt(text, 16);
  });
  t.deepEqual(valuesFor(color, { color: 100000 }), [0x100000]);
  t.deepEqual(valuesFor(param.list(color), 'color=0000ff&color=000001'), [[255, 1]]);
  t.deepEqual(problemsFor(color, 'color=red'), ['invalid: color is not valid: write six hex digits']);
  t.deepEqual(problemsFor(color, 'color[a]=1'), ['invalid: color must be a single value, not an object']);
});

test('an asynchronous cast or transform is a mistake in the class', (t) => {
  const reject = () => Promise.reject(new Error('later'));
  for (const criterion of [param.custom('x', reject), param.string('x', { transform: reject })]) {
    t.throws(() => problemsFor(criterion, 'x=1'), { instanceOf: DeclarationError, message: /asynchronous/ });
  }
});

test('given fits any value but an object, and absent fits none', (t) => {
  for (const x of ['', ' ', false, null, 0, [], 'a']) {
    t.deepEqual(valuesFor(param.given('x'), { x }), [x]);
    t.deepEqual(valuesFor(param.absent('x'), { x }), []);
  }
  t.deepEqual(valuesFor(param.given('x'), { x: undefined }), []);
  t.deepEqual(valuesFor(param.absent('x'), { x: undefined }), [undefined]);
  // As a condition, `{ x: {} }` would match every row.
  for (const x of [{}, { $ne: 1 }]) t.regex(problemsFor(param.given('x'), { x }).join(), /not an object/);
});

test('computed takes its value from the query, and may refuse', (t) => {
  const span = param.computed('span', ({ params: { from, to } }) => {
    if (to < from) throw new InvalidParamsError([{ param: 'to', code: 'invalid', message: 'to is before from' }]);
    return to && to - from;
  });
  t.deepEqual(valuesFor(span, { from: 1, to: 4 }), [3]);
  t.deepEqual(valuesFor(span, {}), []);
  t.deepEqual(problemsFor(span, { from: 4, to: 1 }), ['invalid: to is before from']);
});

test('a default of defaults() sets the type of its param', (t) => {
  const Typed = Query.define((query) => query.defaults({ on: true, size: 1, name: 'a' }));
  t.deepEqual(new Typed('on=off&size=+2&name=3').params, { on: false, size: 2, name: '3' });
  t.throws(() => new Typed('on=x&size=y').params, { message: 'on must be true or false; size must be a number' });
});

test('mistakes in a declaration name the remedy', (t) => {
  const mistakes = [
    [() => param.string('x', { require: true }), /no option 'require'/],
    [() => param.string('x', { required: true, optional: true }), /both required and optional/],
    [() => param.string('x', { required: true, default: 'a' }), /required and have a default/],
    [() => param.integer(), /name of the param/],
    [() => param.oneOf('x', []), /at least one choice/],
    [() => param.schema('x', Number), /use param\.custom/],
  ];
  for (const [declare, message] of mistakes) t.throws(declare, { instanceOf: DeclarationError, message });
});
