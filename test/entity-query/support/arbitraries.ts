// Random shelves and requests. Values come from small pools, so that ties and matches are common.
import * as fc from 'fast-check';
import { FORMATS } from './library.js';
import { COMPLEMENTS } from './model.js';

const oneOf = (values) => fc.constantFrom(...values);
const orNull = (arbitrary) => fc.option(arbitrary, { freq: 3 });
const listOf = (arbitrary, maxLength = 3) => fc.array(arbitrary, { minLength: 1, maxLength });

const sign = fc.oneof(oneOf('aAbéÉ'), oneOf([...`eжЖ%_\\?[]*!',^`, '??', '😀']));
const word = listOf(sign, 2).map((signs) => signs.join(''));
const text = listOf(word, 2).map((words) => words.join(' '));
const integer = fc.integer({ min: -1, max: 4 });
const price = oneOf([0, 0.1, 0.99, 1, 10.5]);
const moment = oneOf(['01T00:00:00', '01T23:59:59', '02T00:00:00', '03T12:00:00']).map(
  (time) => new Date(`2024-03-${time}Z`),
);
const day = oneOf(['2024-02-29', '2024-03-01', '2024-03-02', '2024-03-03']);
const idUpTo = (max) => fc.integer({ min: 1, max });

const table = (length, columns) =>
  fc
    .array(fc.record(columns, { noNullPrototype: true }), { minLength: length, maxLength: length })
    .map((rows) => rows.map((row, position) => ({ ...row, id: position + 1 })));

export const shelves = fc.record({
  countries: table(2, { name: text }),
  authors: table(4, { name: text, country: orNull(idUpTo(2)) }),
  tags: table(4, { name: text }),
  books: table(12, {
    title: text,
    note: orNull(text),
    pages: orNull(integer),
    price: price.map((value) => value.toFixed(2)),
    format: oneOf(FORMATS),
    inPrint: fc.boolean(),
    addedAt: moment,
    author: orNull(idUpTo(4)),
    tags: fc.subarray([1, 2, 3, 4]),
  }),
  reviews: table(14, { book: idUpTo(12), stars: integer, text: orNull(text) }),
});

const EQUALITY = ['eq', 'not_eq', 'in', 'not_in', 'present'];
const ORDER = [...EQUALITY, 'lt', 'lteq', 'gt', 'gteq', 'between', 'not_between'];
const TEXT = [...ORDER, 'cont', 'not_cont', 'start', 'end', 'word_any', 'word_all'];

function operandOf(operator, value) {
  if (operator.endsWith('between')) return fc.tuple(value, value);
  if (operator.endsWith('in')) return listOf(value);
  if (operator === 'present') return fc.boolean();
  return /cont|start|end/.test(operator) ? fc.oneof(sign, word) : value;
}

const conditionsOn = (paths, operators, value) =>
  fc
    .tuple(oneOf(paths), oneOf(operators), oneOf([undefined, undefined, 'any', 'all']))
    .chain(([path, operator, word]) => {
      const quantifier = /between|present|word/.test(operator) ? undefined : word;
      const operand = operandOf(operator, value);
      return (quantifier ? listOf(operand) : operand).map((given) => ({ path, operator, quantifier, value: given }));
    });

const TEXTS = 'title note author.name author.country.name author.books.title tags.name reviews.text'.split(' ');
export const conditions = fc.oneof(
  { weight: 6, arbitrary: conditionsOn(TEXTS, TEXT, text) },
  { weight: 4, arbitrary: conditionsOn(['pages', 'author', 'tags', 'reviews.stars'], ORDER, integer) },
  conditionsOn(['price'], ORDER, price),
  conditionsOn(['addedAt'], ORDER, fc.oneof(day, moment)),
  conditionsOn(['format'], EQUALITY, oneOf(FORMATS)),
  conditionsOn(['inPrint'], ['eq', 'not_eq', 'present'], fc.boolean()),
);

const keyOf = (filter) =>
  filter.path ? [filter.path, filter.operator, filter.quantifier].filter(Boolean).join('_') : Object.keys(filter)[0];

/** Groups nest at most `depth` deep. */
export function filters(depth) {
  const group = () =>
    fc
      .tuple(oneOf(['and', 'or', 'not']), listOf(filters(depth - 1), 2))
      .map(([kind, members]) => ({ [kind]: members }));
  const filter = depth === 0 ? conditions : fc.oneof(conditions, group());
  return fc.uniqueArray(filter, { minLength: 1, maxLength: 2, selector: keyOf });
}

export const searches = text;

const SORTS = 'title note pages price format inPrint addedAt author author.name author.country.name'.split(' ');
export const sorts = fc.uniqueArray(fc.record({ path: oneOf(SORTS), descending: fc.boolean() }), {
  maxLength: 3,
  selector: ({ path }) => path,
});

/** The negative operator for a positive condition, or the reverse, if there is one. */
export function opposite({ operator, quantifier, value, path }) {
  if (operator === 'present') return { path, operator, value: !value };
  const other = COMPLEMENTS[operator] ?? Object.keys(COMPLEMENTS).find((name) => COMPLEMENTS[name] === operator);
  return other && { path, operator: other, quantifier: { any: 'all', all: 'any' }[quantifier], value };
}

/** The pairs of a query string for a list of filters under `prefix`. */
export function toPairs(members, prefix) {
  const spelled = (name, value) =>
    Array.isArray(value)
      ? value.flatMap((item, index) => spelled(`${name}[${index}]`, item))
      : [[name, value instanceof Date ? value.toISOString() : String(value)]];
  return members.flatMap((filter) => {
    const name = `${prefix}[${keyOf(filter)}]`;
    if (filter.path) return spelled(name, filter.value);
    return filter[keyOf(filter)].flatMap((member, index) => toPairs(member, `${name}[${index}]`));
  });
}
