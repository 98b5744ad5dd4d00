import { parse } from 'node:querystring';
import test from 'ava';
import express from 'express';
import Fastify from 'fastify';
import { InvalidParamsError, param } from '../../lib/index.js';
import { paramsOf, problemsFor, queryTaking, valuesFor } from '../support/params.js';

const TEXT = 'name=Zo%C3%AB+B&ids[]=1&ids[]=2&tag=a&tag=b&filter[or][0][age][gt]=3&filter[or][1][age][lt]=9';
const TREE = {
  name: 'Zoë B',
  ids: ['1', '2'],
  tag: ['a', 'b'],
  filter: { or: [{ age: { gt: '3' } }, { age: { lt: '9' } }] },
};

function formDataOf(text) {
  const form = new FormData();
  for (const [key, value] of new URLSearchParams(text)) form.append(key, value);
  return form;
}

const FORMS = {
  'an object': TREE,
  'a query string': TEXT,
  'a query string with its ?': `?${TEXT}`,
  'a query string with escaped brackets': new URLSearchParams(TEXT).toString(),
  'a query string from a file': `\uFEFF${TEXT}\r\n`,
  "a request's path": `/users?${TEXT}`,
  "a request's URL as text": `https://example.com/users?${TEXT}#top`,
  'a URL': new URL(`https://example.com/users?${TEXT}#top`),
  URLSearchParams: new URLSearchParams(TEXT),
  FormData: formDataOf(TEXT),
  'a Map': new Map(Object.entries(TREE)),
  'an object without a prototype and with its brackets': parse(TEXT),
  'an instance of a class': Object.assign(new (class Dto {})(), TREE),
  'half-expanded keys': {
    ...TREE,
    filter: { 'or[0]': { age: { gt: '3' } }, or: { '[1][age][lt]': '9' } },
  },
};

for (const [form, input] of Object.entries(FORMS)) {
  test(`reads ${form}`, (t) => t.deepEqual(paramsOf(input), TREE));
}

test('nothing, and a URL without a query, have no params', (t) => {
  for (const input of [undefined, null, '', '?', {}, '/users', '/users#a?b=1', 'HTTP://example.com/a=1']) {
    t.deepEqual(paramsOf(input), {});
  }
});

test('input without keys is refused, and does not pass for a request without filters', (t) => {
  const request = new Request('https://example.com/?name=ann');
  for (const input of [Promise.resolve({ name: 'ann' }), request, Buffer.from('name=ann'), ['name'], 5, new Set()]) {
    t.deepEqual(problemsFor('name', input), ['invalid: params must be an object or a query string']);
  }
  t.deepEqual(problemsFor('name', new Map([[Object.create(null), 1]])), ['invalid: params must have text as names']);
});

test("reads Fastify's query", async (t) => {
  const app = Fastify().get('/', ({ query, url }) => [paramsOf(query), paramsOf({ ...query }), paramsOf(url)]);
  t.teardown(() => app.close());
  t.deepEqual((await app.inject(`/?${TEXT}`)).json(), [TREE, TREE, TREE]);
});

test("an object from Fastify's parser counts as plain", async (t) => {
  const app = Fastify().get('/', ({ query }) => problemsFor('name', { name: query }));
  t.teardown(() => app.close());
  t.deepEqual((await app.inject('/?$ne=x')).json(), [
    'invalid: name must be a value or a list of values, not an object',
  ]);
});

for (const parser of ['simple', 'extended']) {
  const parseLikeExpress = express().set('query parser', parser).get('query parser fn');

  test(`reads what Express's ${parser} parser makes, however deep`, (t) => {
    const deep = `${TEXT}&a[b][0][c][0][d][0][e][f]=1`;
    t.deepEqual(paramsOf(parseLikeExpress(deep)), paramsOf(deep));
    t.deepEqual(paramsOf(deep).a, { b: [{ c: [{ d: [{ e: { f: '1' } }] }] }] });
  });

  test(`a list of more than 20 stays a list after Express's ${parser} parser`, (t) => {
    const ids = Array.from({ length: 150 }, (_, id) => String(id));
    for (const spell of [(id) => `ids=${id}`, (id) => `ids[]=${id}`, (id) => `ids[${id}]=${id}`]) {
      const text = ids.map(spell).join('&');
      t.deepEqual(paramsOf(text), { ids });
      t.deepEqual(paramsOf(parseLikeExpress(text)), { ids });
    }
  });
}

test('a list that a parser turned into an object is a list again', (t) => {
  const ids = Array.from({ length: 25 }, (_, id) => `id${id}`);
  t.deepEqual(paramsOf({ ids: { ...ids } }), { ids });
});

test('no param is dropped after the thousandth', (t) => {
  const text = Array.from({ length: 1999 }, (_, n) => `p${n}=1`).join('&');
  t.deepEqual(valuesFor('last', `${text}&last=here`), ['here']);
});

test('indexes order a list; with gaps they stay keys, yet still serve as a list', (t) => {
  t.deepEqual(paramsOf('a[1]=y&a[0]=x'), { a: ['x', 'y'] });
  t.deepEqual(paramsOf('rating[7]=5&rating[999999999]=3'), { rating: { 7: '5', 999999999: '3' } });
  t.deepEqual(valuesFor(param.list('a'), 'a[10]=y&a[2]=x'), [['x', 'y']]);
  t.deepEqual(paramsOf('a[]=x'), { a: ['x'] });
  t.deepEqual(paramsOf({ 'a[]': { b: 1 } }), { a: [{ b: 1 }] });
});

test('brackets that do not pair up are part of the name', (t) => {
  t.deepEqual(paramsOf('a[b=1&c]=2&d[e]f=3&g.h=4'), { 'a[b': '1', 'c]': '2', 'd[e]f': '3', 'g.h': '4' });
});

test('a shape that could mean two things is refused, once, by name', (t) => {
  t.deepEqual(problemsFor('x', 'a=1&a[b]=2'), ['ambiguous: a is ambiguous: it is given both as a value and with keys']);
  t.deepEqual(problemsFor('x', 'a[][b]=1&a[][c]=2'), [
    'ambiguous: a is ambiguous: number the items, as in [0] and [1]',
  ]);
  t.deepEqual(paramsOf('a=&a[b]=2'), { a: { b: '2' } });
});

test('a stray % is text, also beside letters that were not escaped', (t) => {
  t.deepEqual(paramsOf('a=100%&b=łódź%20100%&c=Ā%zz%41'), { a: '100%', b: 'łódź 100%', c: 'Ā%zzA' });
});

test('text in another encoding than UTF-8 is refused', (t) => {
  t.deepEqual(problemsFor('name', 'name=Zo%EB'), ['invalid: name must be encoded as UTF-8']);
  t.deepEqual(problemsFor(param.string('name'), { name: 'a\uD800' }), ['invalid: name must be encoded as UTF-8']);
});

test('NUL is refused in a value and in a name, and no sifter sees it', (t) => {
  t.deepEqual(problemsFor('a', 'a=x%00y'), ['invalid: a must not contain a NUL character']);
  t.deepEqual(problemsFor('a', { b: { c: ['\0'] } }), ['invalid: b[c] must not contain a NUL character']);
  t.deepEqual(problemsFor('a', 'b%00=1'), ['invalid: b\uFFFD must not contain a NUL character']);
  t.throws(() => paramsOf('a=%00'), { instanceOf: InvalidParamsError });

  const Sifting = queryTaking('b').define((query) => query.siftBy('a', () => t.fail()));
  t.is(new Sifting('a=%00').safeResolve().error.message, 'a must not contain a NUL character');
});

test('a bare key takes scalars, instances and lists of them, but no object and no file', (t) => {
  const entity = new (class Entity {})();
  const day = new Date(0);
  t.deepEqual(valuesFor(['a', 'b', 'c'], { a: 0, b: day, c: ['x', 1n] }), [0, day, ['x', 1n]]);
  t.is(valuesFor('a', { a: entity })[0], entity);
  for (const input of ['a[$ne]=x', 'a[0][$ne]=x', { a: [{}] }, { a: [[{ $gt: 1 }]] }]) {
    t.deepEqual(problemsFor('a', input), ['invalid: a must be a value or a list of values, not an object']);
  }
  const form = new FormData();
  form.append('a', new File(['x'], 'x.txt'));
  t.deepEqual(problemsFor('a', form), ['invalid: a must be a value, not a file']);
  t.deepEqual(problemsFor('a', { a: () => 1 }), ['invalid: a must be a value']);
});

test('__proto__ is left out, and its kin are ordinary names', (t) => {
  const inputs = ['__proto__[admin]=1&a[__proto__][admin]=1', JSON.parse('{"__proto__":{"admin":1}}')];
  for (const input of inputs) t.deepEqual(paramsOf(input), {});
  t.deepEqual(paramsOf('constructor[prototype][admin]=1').constructor, { prototype: { admin: '1' } });
  t.deepEqual(valuesFor('toString', ''), []);
  t.deepEqual(valuesFor('toString', 'toString=x'), ['x']);
  t.is({}.admin, undefined);
});

test("params are read-only all the way down, and the caller's object is left as it is", (t) => {
  const input = { ids: [1], range: { from: 1 } };
  const params = paramsOf(input);
  t.throws(() => params.ids.push(2), { instanceOf: TypeError });
  t.throws(() => Object.assign(params.range, { from: 2 }), { instanceOf: TypeError });
  t.throws(() => Object.assign(params, { other: 2 }), { instanceOf: TypeError });
  t.false([input, input.ids, input.range].some(Object.isFrozen));
});
