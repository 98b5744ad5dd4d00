import { isDeepStrictEqual } from 'node:util';
import test from 'ava';
import * as fc from 'fast-check';
import * as v from 'valibot';
import { z } from 'zod';
import { InvalidParamsError, param, Query } from '../../lib/index.js';

const SETTINGS = { seed: 20_161_001, numRuns: 3000 };

const CRITERIA = {
  bare: 'bare',
  exact: { exact: 1 },
  flag: { flag: false },
  string: param.string('string', { max: 20 }),
  integer: param.integer('integer'),
  number: param.number('number'),
  boolean: param.boolean('boolean'),
  date: param.date('date'),
  datetime: param.datetime('datetime'),
  oneOf: param.oneOf('oneOf', ['on', 1]),
  list: param.list('list'),
  dates: param.list(param.date('dates')),
  custom: param.custom('custom', BigInt),
  given: param.given('given'),
  zod: param.schema('zod', z.record(z.string(), z.coerce.number())),
  valibot: param.schema('valibot', v.array(v.object({ a: v.string() }))),
};

class Everything extends Query {
  static {
    this.configure({ timeZone: 'America/Sao_Paulo' });
    this.defaults({ active: true, page: 1 });
    this.baseScope(() => []);
    for (const criterion of Object.values(CRITERIA)) this.queryBy(criterion, ({ scope }, value) => [...scope, value]);
    this.siftBy('sifted', (sift) => sift.defaults({ bare: 2 }));
  }
}

const KIN = ['__proto__', 'constructor', 'prototype', 'toString', 'valueOf', 'length', 'then', 'toJSON'];
const name = fc.constantFrom(...Object.keys(CRITERIA), 'active', 'page', 'sifted', ...KIN);
const segment = fc.oneof(fc.constantFrom('', '0', '1', '7', 'a', '$ne', ...KIN), fc.string({ maxLength: 2 }));
const brackets = fc.array(segment, { maxLength: 4 }).map((segments) => segments.map((one) => `[${one}]`).join(''));
const key = fc.oneof(
  name,
  fc.tuple(name, brackets).map((parts) => parts.join('')),
  segment,
  brackets,
);

const anyDate = fc.date().map((date) => date.toJSON() ?? String(date));
const edgeDate = fc.constantFrom('0001-01-01', '0001-01-01T00:00Z', '9999-12-31', '9999-12-31 23:59', '1 Jan 0001');
const pieces = fc.constantFrom(...'0 1 9 - + . , e : T Z % %00 %FF 2024-02-29 12:00 on １ \0 \uD800'.split(' '), ' ');
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: pieces, maxLength: 5 }), anyDate, edgeDate);

const EVERY_KIND = { withBigInt: true, withDate: true, withBoxedValues: true, withMap: true, withSet: true };
const EVERY_SHAPE = { withNullPrototype: true, withSparseArray: true, withTypedArray: true, maxDepth: 3, maxKeys: 3 };
const anything = fc.anything({ key, ...EVERY_KIND, ...EVERY_SHAPE });
const pairs = fc.array(fc.tuple(key, text), { maxLength: 4 });

const INPUTS = {
  strings: fc.oneof(text, fc.webUrl({ withQueryParameters: true, withFragments: true })),
  'query strings': pairs.map((all) => all.map((pair) => pair.join('=')).join('&')),
  URLSearchParams: pairs.map((all) => new URLSearchParams(all)),
  objects: fc.array(fc.tuple(key, fc.oneof(text, anything)), { maxLength: 3 }).map(Object.fromEntries),
  values: anything,
};

const BUILT_INS = [Object, Array, Function, String, Number, Map, Date].flatMap((type) => [type, type.prototype]);
const builtIns = () =>
  [...BUILT_INS, Object.prototype.toString, Object.prototype.valueOf].map((one) =>
    Reflect.ownKeys(one).map((member) => [member, Object.getOwnPropertyDescriptor(one, member)]),
  );

/** What siftscope builds is frozen; instances in the input are passed along as they are. */
function hasOrdinaryPrototypes(value) {
  if (value !== Object(value) || !Object.isFrozen(value)) return true;
  const expected = Array.isArray(value) ? Array.prototype : Object.prototype;
  return Object.getPrototypeOf(value) === expected && Object.values(value).every(hasOrdinaryPrototypes);
}

for (const [kind, inputs] of Object.entries(INPUTS)) {
  test(`arbitrary ${kind} give a scope or InvalidParamsError, and change no prototype`, (t) => {
    const before = builtIns();
    const outcomes = new Set();
    const property = fc.property(inputs, (input) => {
      const query = new Everything(input);
      const { ok, scope, error } = query.safeResolve();
      outcomes.add(ok);
      if (!String(query.explain()).startsWith('Everything')) return false;
      if (ok) return Array.isArray(scope) && hasOrdinaryPrototypes(query.params);
      return error instanceof InvalidParamsError && error.issues.length > 0 && !/[\0\n]/.test(error.message);
    });
    fc.assert(property, SETTINGS);
    t.deepEqual(outcomes, new Set([true, false]));
    t.true(isDeepStrictEqual(builtIns(), before));
  });
}

test('a query string means the same before and after a framework has split it', (t) => {
  const outcome = (input) => {
    const { scope, error } = new Everything(input).safeResolve();
    return error ? 'refused' : scope;
  };
  const distinctPairs = fc.uniqueArray(fc.tuple(key, text), { maxLength: 4, selector: ([one]) => one });
  const property = fc.property(distinctPairs, (all) => {
    const search = new URLSearchParams(all);
    t.deepEqual(outcome(Object.fromEntries(search)), outcome(search.toString()));
  });
  fc.assert(property, { ...SETTINGS, numRuns: 500 });
});
