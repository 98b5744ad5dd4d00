// Checks that docs/reference names everything that a user can import, declare, call or set. The lists come from the code.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { DeclarationError, param, Query } from 'siftscope';
import { addToOpenApi, inputSchema } from 'siftscope/http';
import { adviseIndexes, EntityQuery, field } from 'siftscope/mikro-orm';
import { OPERATORS } from '../lib/entity/expressions/operators.js';
import { root } from './support/compiler.js';

const read = (file) => readFileSync(join(root, file), 'utf8');

/** The code spans in a page's tables and prose. A name in an example alone does not count as explained. */
const spansOf = (...pages) =>
  pages.flatMap(
    (page) =>
      read(`docs/reference/${page}`)
        .replace(/^```.*?^```/gms, '')
        .match(/`[^`]+`/g) ?? [],
  );

/** A span names `limit` as `limit`, `limit(…)`, `limit: 3` or `owner.limit`. */
function assertNamed(t, names, ...pages) {
  const named = new Set(spansOf(...pages).map((span) => /^`(?:\w+\.)?([\w-]+)(?:`|[(<:])/.exec(span)?.[1]));
  t.true(names.length > 0, 'The list from the code is empty');
  const missing = names.filter((name) => !named.has(name));
  t.is(missing.join(', '), '', `Missing from docs/reference/${pages.join(' or ')}: ${missing.join(', ')}`);
}

for (const [specifier, [file]] of Object.entries(JSON.parse(read('tsconfig.json')).compilerOptions.paths)) {
  test(`each export of ${specifier}`, async (t) => {
    // Types leave no trace at run time, so the entry point's text is read too.
    const lists = [...read(file).matchAll(/^export (?:type )?\{(.*?)\}/gms)].map(([, list]) => list);
    const written = lists.flatMap((list) => list.match(/\w+(?=\s*(?:,|$))/g));
    assertNamed(t, [...new Set([...written, ...Object.keys(await import(specifier))])], 'README.md');
  });
}

/** The names on an object and its prototypes, without those that every object or function has. */
function membersOf(object) {
  if (object === Object.prototype || object === Function.prototype) return [];
  const own = Object.getOwnPropertyNames(object).filter((name) => !/^(constructor|length|name|prototype)$/.test(name));
  return [...new Set([...own, ...membersOf(Object.getPrototypeOf(object))])];
}

const beyond = (object, parent) => membersOf(object).filter((name) => !(name in parent));

test('each declaration and member of Query', (t) => {
  assertNamed(t, [...membersOf(Query), ...membersOf(Query.prototype)], 'query.md');
});

test('each declaration of EntityQuery', (t) => assertNamed(t, beyond(EntityQuery, Query), 'entity-query.md'));

test('each member of EntityQuery', (t) => {
  assertNamed(t, beyond(EntityQuery.prototype, Query.prototype), 'methods.md');
});

test('each maker of a param', (t) => assertNamed(t, Object.keys(param), 'params.md'));

test('each maker of a field', (t) => assertNamed(t, Object.keys(field), 'fields.md'));

test('each operator', (t) => {
  const spellings = OPERATORS([]);
  const isListForm = (name) => spellings.has(/^(.*)_(?:any|all)$/.exec(name)?.[1]);
  assertNamed(
    t,
    [...spellings.keys()].filter((name) => !isListForm(name)),
    'url.md',
  );
});

/** The error for an unknown option lists the known options. */
async function optionsOf(call) {
  try {
    await call({ noSuchOption: true });
  } catch (error) {
    const [, known] = (error instanceof DeclarationError && /'noSuchOption'; use (.*)/.exec(error.message)) || [];
    if (known) return known.split(', ');
    throw error;
  }
  return [];
}

const Declaring = () => EntityQuery.define(() => {});
const nothing = () => {};

const OPTIONS = [
  ['configure', 'settings.md', (options) => Declaring().configure(options)],
  ['the setting limits', 'settings.md', (limits) => Declaring().configure({ limits })],
  ['the setting keys', 'url.md', (keys) => Declaring().configure({ keys })],
  ['a protocol', 'protocols.md', (parts) => Declaring().configure({ protocol: { name: 'a', ...parts } })],
  ['queryBy', 'query.md', (options) => Declaring().queryBy('a', nothing, options)],
  ['siftBy', 'query.md', (options) => Declaring().siftBy('a', nothing, options)],
  ['mapTo', 'query.md', (options) => Declaring().mapTo('a', options)],
  ['tenant', 'rules.md', (options) => Declaring().tenant('a', options)],
  ['link', 'entity-links.md', (options) => Declaring().link('A', 'a', options)],
  ['paginate', 'entity-query.md', (options) => Declaring().paginate(options)],
  ['operator', 'entity-query.md', (options) => Declaring().operator('a', options)],
  ['field.count', 'fields.md', (options) => field.count('a', 'b', options)],
  ['adviseIndexes', 'indexes.md', (options) => adviseIndexes(Declaring(), options)],
  ['inputSchema', 'http.md', (options) => inputSchema(Declaring(), options)],
  ['addToOpenApi', 'openapi.md', (options) => addToOpenApi({ openapi: '3.1.0' }, '/a', Declaring(), options)],
  ...beyond(EntityQuery, Query)
    .filter((name) => name.endsWith('By'))
    .map((name) => {
      const fields = name === 'searchBy' ? ['q', ['a']] : ['a'];
      return [
        name,
        name === 'searchBy' ? 'search.md' : 'entity-query.md',
        (options) => Declaring()[name](...fields, options),
      ];
    }),
  ...beyond(EntityQuery.prototype, Query.prototype)
    .filter((name) => Object.getOwnPropertyDescriptor(EntityQuery.prototype, name)?.value)
    // A method takes its options as the first or the second argument.
    .map((name) => [
      name,
      name.endsWith('All') ? 'bulk-actions.md' : 'methods.md',
      (options) => new EntityQuery()[name](options, options),
    ]),
];

for (const [subject, page, call] of OPTIONS) {
  test(`each option of ${subject}`, async (t) => assertNamed(t, await optionsOf(call), page));
}
