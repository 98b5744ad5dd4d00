import { defineEntity, p, sql } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { client } from '../entity-query/support/requests.js';
import { onEachDatabase } from '../support/databases.js';
import { isFirstMinor } from '../support/orm-version.js';

const WORDS = [
  ['sale', 'new'],
  ['resale', 'Sale', 'sale s'],
  ['a,sale,b', '50%'],
  ['a,', 'b', ',c'],
  [',b,', 'say "sale"', 'back\\', "it's"],
  ['é', '😀', '{x}', '.*', '?', '1'],
  [],
  null,
];
const MEMBERS = [
  ...new Set([...WORDS.flat().filter(Boolean), 'a', 'c', '5_%', 'e', 'x', '"', '\\', 'NULL', 'sale,new']),
];

const Extra = defineEntity({ name: 'Extra', embeddable: true, properties: { words: p.array().nullable() } });
const Post = defineEntity({
  name: 'Post',
  properties: {
    id: p.integer().primary(),
    list: p.array().nullable(),
    strings: (isFirstMinor ? p.array() : p.string().array()).nullable(),
    text: p.array().columnType('text').nullable(),
    json: p.json().nullable(),
    extra: () => p.embedded(Extra).object(),
    numbers: isFirstMinor ? p.array(Number) : p.integer().array(),
    sizes: p.enum(['s', 'm', 'l']).array(),
    mixed: p.json().nullable(),
    title: p.string().nullable(),
    parent: () => p.manyToOne(Post).nullable(),
  },
});
const MIXED = [[1, true], ['1', 'true'], [[1], { a: 1 }], 1, { 0: 1 }, [10, 1.5, null], [], null];

const test = onEachDatabase([Post, Extra], async (em) => {
  for (const [at, words] of WORDS.entries()) {
    const sizes = [['s', 'm'], ['m']][at] ?? [];
    const arrays = { list: words, strings: words, text: words, json: words, extra: { words } };
    em.create(Post, { id: at + 1, ...arrays, numbers: [at, at * 10], sizes, mixed: MIXED[at], parent: at || null });
    await em.flush();
  }
});

const PATHS = ['list', 'strings', 'text', 'json', 'extra.words'];
const Posts = EntityQuery.define(Post, (query) => query.filterBy(...PATHS, 'numbers', 'sizes', 'mixed', 'parent.list'));
const idsWhere = (holds) => WORDS.flatMap((words, at) => (holds(words ?? []) ? [at + 1] : []));

for (const path of PATHS) {
  test(`${path} has whole members only`, (t, em) =>
    client(t, Posts, { em }).finds([
      ...MEMBERS.map((member) => [{ [`${path}_has`]: member }, idsWhere((words) => words.includes(member))]),
      [{ [`${path}_not_has`]: 'sale' }, idsWhere((words) => !words.includes('sale'))],
      [{ [`${path}_has_any`]: ['new', 'b', 'none'] }, [1, 4]],
      [{ [`${path}_has_all`]: ['new', 'sale'] }, [1]],
      [{ [`${path}_has_all`]: ['new', 'b'] }, []],
      [{ [`${path}_not_has_all`]: ['new', 'b'] }, [2, 3, 5, 6, 7, 8]],
    ]));
}

test('numbers and enums are members too', async (t, em, driver) => {
  const posts = client(t, Posts, { em });
  await posts.finds({ 'numbers_has=1': [2], 'numbers_has_any=10&numbers_has_any=3': [2, 4], 'sizes_has_all=s,M': [1] });
  posts.refuses({ 'sizes_has=xl': /^invalid: sizes_has must be one of: s, m, l$/ });
  if (driver === 'postgresql' && !isFirstMinor)
    posts.refuses({ 'numbers_has=x': /whole number/, 'numbers_has=9999999999': /between/ });
});

test('in JSON, a member is a string, a number or a boolean of the outer array', (t, em) =>
  client(t, Posts, { em }).finds({
    'mixed_has=1': [1, 2],
    'mixed_has=true': [1, 2],
    'mixed_has=1.50': [6],
    'mixed_has=null': [],
    'mixed_not_has=1': [3, 4, 5, 6, 7, 8],
  }));

test('has works through a relation, and in groups', (t, em) =>
  client(t, Posts, { em }).finds({
    'parent.list_has=sale': [2],
    'filter[or][0][list][has]=b&filter[or][1][json][has]=new': [1, 4],
  }));

test('has suits arrays only', (t, em) => {
  const Titles = EntityQuery.define(Post, (query) => query.filterBy('title', { operators: ['has'] }));
  const error = { instanceOf: DeclarationError, message: /'has' does not suit 'title'/ };
  t.throws(() => new Titles('title_has=a', { em }).resolvedScope(), error);
});

test("an application's own has keeps its meaning", (t, em) => {
  const Own = Posts.define((query) =>
    query.operator('has', { on: ['other'], condition: (column, text) => sql`${column} is null and ${text} = 'x'` }),
  );
  return client(t, Own, { em }).finds({ 'sizes_has=x': [], 'list_has=x': [8] });
});
