import { runInNewContext } from 'node:vm';
import test from 'ava';
import { buildSync } from 'esbuild';
import * as fc from 'fast-check';
import { Query } from 'siftscope';
import { parseQueryString, toQueryString } from 'siftscope/client';
import { root } from '../support/compiler.js';

const RUNS = { seed: 1, numRuns: 1000 };
const SIGNS = [...`ab1 +&=%#?/,:@'"[].é😀\n`];
const textOf = (signs, minLength) => fc.string({ unit: fc.constantFrom(...signs), minLength, maxLength: 4 });

const names = fc.oneof(textOf([...'ab +&=%#?/.é'], 1), fc.constantFrom('constructor', 'toString', 'toJSON', 'or', '7'));
const objectOf = (value) => fc.dictionary(names, value, { minKeys: 1, maxKeys: 3, noNullPrototype: true });
const nested = (depth) =>
  depth === 0
    ? textOf(SIGNS, 0)
    : fc.oneof(nested(0), fc.array(nested(depth - 1), { minLength: 1, maxLength: 3 }), objectOf(nested(depth - 1)));
const trees = objectOf(nested(3));

test('the server and parseQueryString both read the tree that was written', async (t) => {
  const property = fc.property(trees, (tree) => {
    const search = toQueryString(tree);
    // The browser has its turn at the text before either reads it.
    const url = new URL(`https://example.com/users?${search}#top`);
    t.deepEqual(new Query(url.href).params, tree, search);
    for (const input of [search, url, url.search, url.searchParams]) t.deepEqual(parseQueryString(input), tree, search);
  });
  await fc.assert(property, RUNS);
});

test('whatever is typed into the address can be read, and written again', async (t) => {
  const parts = ['a', '0', '1', '[', ']', '[]', '[0]', '[a]', '=', '&', '%', ',', 'sort', 'page', '_in', '\ud800'];
  const property = fc.property(fc.string({ unit: fc.constantFrom(...parts), maxLength: 16 }), (typed) => {
    t.notThrows(() => toQueryString(parseQueryString(typed)), typed);
  });
  await fc.assert(property, RUNS);
  t.deepEqual(Object.keys(parseQueryString(`a${'[b]'.repeat(50_000)}=1`)).length, 1);
});

test('an address cannot reach a prototype', (t) => {
  const params = parseQueryString('__proto__[x]=1&a[__proto__][x]=1&constructor[prototype][x]=1');
  t.deepEqual(params, { constructor: { prototype: { x: '1' } } });
  t.is({}.x, undefined);
});

test('sorts and includes come back as lists, and pages as numbers', (t) => {
  t.deepEqual(parseQueryString('/users?sort=-name,id&include=team&page=2&perPage=5&id=3&name=a,b'), {
    sort: ['-name', 'id'],
    include: ['team'],
    page: 2,
    perPage: 5,
    id: '3',
    name: 'a,b',
  });
  t.deepEqual(parseQueryString('page=last&sort[0][name]=asc'), { page: 'last', sort: [{ name: 'asc' }] });
  t.deepEqual(parseQueryString('/users'), {});
  t.is(toQueryString(parseQueryString('sort=&include=')), 'sort=&include=');
});

test('what is unset is left out, but for the open end of a range', (t) => {
  const params = {
    a: undefined,
    b: null,
    role: [],
    filter: { or: [{ c: null }, { d: false }] },
    e_between: [null, 0n],
  };
  t.is(toQueryString(params), 'filter[or][0][d]=false&e_between=&e_between=0');
});

test('what a URL cannot hold is refused by name', (t) => {
  for (const value of [Number.NaN, new Date('never'), new Map(), () => {}, Symbol('a'), '\ud800', { 'a]': 1 }]) {
    t.throws(() => toQueryString({ filter: { at: value } }), { instanceOf: TypeError, message: /^filter\[at\] / });
  }
  for (const params of [{ id_in: [] }, { id: { in: [] } }, { filter: { or: [{ id_not_in: [] }] } }]) {
    t.throws(() => toQueryString(params), { message: /is an empty list/ });
  }
  t.throws(() => toQueryString(new URLSearchParams('a=1')), { message: /takes a plain object/ });
});

test('it bundles from its own files alone, and runs without Node', (t) => {
  const options = { bundle: true, write: false, metafile: true, globalName: 'client', absWorkingDir: root };
  const { metafile, outputFiles } = buildSync({ ...options, entryPoints: ['lib/client/index.ts'] });
  t.deepEqual(
    Object.keys(metafile.inputs).filter((file) => !file.startsWith('lib/client/')),
    [],
  );
  const program = `${outputFiles[0].text}; client.toQueryString({ ...client.parseQueryString('a[b]=1'), given })`;
  t.is(runInNewContext(program, { URLSearchParams, given: { c: [1, 2] } }), 'a[b]=1&given[c]=1&given[c]=2');
});

test('the main entry points load no adapter', (t) => {
  const options = { bundle: true, write: false, metafile: true, packages: 'external', platform: 'node' } as const;
  for (const entry of ['lib/index.ts', 'lib/entity/index.ts']) {
    const files = Object.keys(buildSync({ ...options, absWorkingDir: root, entryPoints: [entry] }).metafile.inputs);
    t.true(files.includes('lib/core/query.ts'));
    t.deepEqual(
      files.filter((file) => /^lib\/(grids|http)\//.test(file)),
      [],
    );
  }
});
