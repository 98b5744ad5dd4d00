import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { endpoint } from './support.js';

const Person = defineEntity({
  name: 'Person',
  properties: {
    handle: p.string().primary(),
    name: p.string(),
    password: p.string().hidden(),
    posts: () => p.oneToMany(BlogPost).mappedBy('author'),
  },
});
const BlogPost = defineEntity({
  name: 'BlogPost',
  properties: {
    id: p.bigint().primary(),
    title: p.string(),
    type: p.string(),
    author: () => p.manyToOne(Person).nullable(),
    editor: () => p.manyToOne(Person).nullable().serializedName('checkedBy'),
    spy: () => p.manyToOne(Person).nullable().hidden(),
    parent: () => p.manyToOne(BlogPost).nullable(),
  },
});
const Vote = defineEntity({
  name: 'Vote',
  properties: { post: () => p.manyToOne(BlogPost).primary(), voter: p.string().primary(), stars: p.integer() },
});
const Token = defineEntity({ name: 'Token', properties: { secret: p.string().primary().hidden(), name: p.string() } });

const test = onEachDatabase([Person, BlogPost, Vote, Token], async (em) => {
  await em.insertMany(Person, [
    { handle: 'ann', name: 'Ann', password: 'hunter2' },
    { handle: 'bob', name: 'Bob', password: 'hunter2' },
  ]);
  await em.insert(BlogPost, { id: 1n, title: 'One', type: 'news', author: 'ann', editor: 'bob', spy: 'bob' });
  await em.insert(BlogPost, { id: 2n, title: 'Two', type: 'news', author: 'ann', parent: 1n });
  await em.insert(BlogPost, { id: 3n, title: 'Three', type: 'note' });
  await em.insert(Vote, { post: 1n, voter: 'a,b', stars: 5 });
  await em.insert(Token, { secret: 'hunter2', name: 'ci' });
});

const Posts = EntityQuery.define(BlogPost, (query) => {
  query.filterBy('id', 'title', 'author');
  query.sortBy('title');
  query.includeBy('author', 'author.posts', 'editor', 'spy', 'parent');
});
const posts = endpoint('json-api', Posts);

const person = (id) => ({ type: 'people', id });
const post = (id) => ({ type: 'blogPosts', id });
const identifiers = (objects) => objects.map(({ type, id }) => ({ type, id }));

test('a document has resources, links and the total', async (t, em) => {
  for (const plain of [false, true]) {
    const { headers, body } = await posts(em, 'page[size]=1&include=author', undefined, { plain });
    const link = (number) => `/list?page%5Bsize%5D=1&include=author&page%5Bnumber%5D=${number}`;
    t.deepEqual(headers, { 'Content-Type': 'application/vnd.api+json' });
    t.deepEqual(body, {
      jsonapi: { version: '1.1' },
      data: [
        {
          ...post('1'),
          attributes: { title: 'One' },
          relationships: {
            author: { data: person('ann') },
            [plain ? 'editor' : 'checkedBy']: { data: person('bob') },
            parent: { data: null },
          },
          meta: { type: 'news' },
        },
      ],
      included: [{ ...person('ann'), attributes: { name: 'Ann' } }],
      links: {
        self: '/list?page%5Bsize%5D=1&include=author',
        first: link(1),
        prev: null,
        next: link(2),
        last: link(3),
      },
      meta: { total: 3 },
    });
  }
});

test('each resource appears once, and only if it is asked for', async (t, em) => {
  const includedFor = async (params) => identifiers((await posts(em, params)).body.included);
  t.deepEqual(await includedFor('include=author,parent'), [person('ann')]);
  t.deepEqual(await includedFor('include=editor'), [person('bob')]);
  t.deepEqual(await includedFor('filter[id]=3&include=author'), []);
  t.false('included' in (await posts(em, '')).body);

  const { included } = (await posts(em, 'filter[id]=2&include=author.posts')).body;
  t.deepEqual(identifiers(included), [person('ann'), post('1')]);
  t.deepEqual(included[0].relationships.posts.data, [post('1'), post('2')]);
});

test('no hidden property is written, even if it is asked for', async (t, em) => {
  for (const plain of [false, true]) {
    const { status, body } = await posts(em, 'include=author,spy', undefined, { plain });
    t.is(status, 200);
    t.notRegex(JSON.stringify([body.data, body.included]), /hunter2|password|spy|Bob/);
  }
  t.is((await posts(em, 'include=author&fields[people]=password')).status, 400);
  await t.throwsAsync(endpoint('json-api', EntityQuery.define(Token))(em, ''), { instanceOf: DeclarationError });
});

test('a fieldset narrows each resource of its type', async (t, em) => {
  const { body } = await posts(em, 'filter[id]=2&include=author&fields[blogPosts]=title,author&fields[people]=');
  t.deepEqual(body.data, [
    { ...post('2'), attributes: { title: 'Two' }, relationships: { author: { data: person('ann') } } },
  ]);
  t.deepEqual(body.included, [person('ann')]);
});

test('a key that is composite or not called id makes an id', async (t, em) => {
  const { body } = await endpoint('json-api', EntityQuery.define(Vote))(em, '');
  t.like(body.data, [{ type: 'votes', id: '1,a%2Cb', relationships: { post: { data: post('1') } } }]);
  const people = await endpoint('simple-rest', EntityQuery.define(Person))(em, 'range=[0,0]');
  t.deepEqual(people.body, [{ id: 'ann', handle: 'ann', name: 'Ann' }]);
});

test('each issue is an error with its parameter', async (t, em) => {
  const { status, headers, body } = await posts(em, 'filter[id]=one&sort=age');
  t.deepEqual([status, headers], [400, { 'Content-Type': 'application/vnd.api+json' }]);
  t.like(body.errors, [
    {
      status: '400',
      code: 'invalid',
      detail: 'filter[id] must be a whole number',
      source: { parameter: 'filter[id]' },
    },
    { status: '400', code: 'unknown', source: { parameter: 'sort' } },
  ]);
  const refused = {
    'fields[blogPost]=title': 'fields[blogPost]',
    'fields[blogPosts]=titel': 'fields[blogPosts]',
    'fields=title': 'fields',
    'page[cursor]=x': 'page',
    'foo=bar': 'foo',
  };
  for (const [params, parameter] of Object.entries(refused)) {
    t.like((await posts(em, params)).body.errors, [{ source: { parameter } }], params);
  }
  const forbidden = await posts(em, '', (query) => query.guard(() => false, 'suspended'));
  t.deepEqual(forbidden.body.errors, [{ status: '403', title: 'Forbidden', detail: 'suspended' }]);
});

test('without a protocol, a body of plain rows with big integers is ready for JSON too', async (t, em) => {
  const { body } = await endpoint(undefined, Posts)(em, 'id=2', undefined, { plain: true });
  t.like(body.items, [{ id: '2', parent: '1' }]);
});
