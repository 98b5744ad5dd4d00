import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { addToOpenApi, respond } from 'siftscope/http';
import { EntityQuery, everyTenant, RowNotFoundError } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const REF = '0b9f6c1e-3a52-4d7e-9c41-5e8a2f7d6b10';
const Leaf = defineEntity({
  name: 'Leaf',
  properties: {
    id: p.integer().primary(),
    shop: p.integer(),
    slug: p.string(),
    rank: p.integer(),
    ref: p.uuid().nullable(),
    extra: p.json().nullable(),
    parent: () => p.manyToOne(Leaf).nullable(),
    children: () => p.oneToMany(Leaf).mappedBy('parent'),
  },
});
const ROWS = [
  [1, 'home', 0, REF, null],
  [1, '', 5, null, 1],
  [1, 'a,b', 5, null, 1],
  [2, 'home', 7, null, null],
  [1, 'deep', 8, null, 2],
].map(([shop, slug, rank, ref, parent], at) => ({ id: at + 1, shop, slug, rank, ref, parent }));

const test = onEachDatabase([Leaf], (em) => em.insertMany(Leaf, ROWS));

const Leaves = EntityQuery.define(Leaf, (query) => {
  query.tenant('shop');
  query.filterBy('slug');
  query.selectBy('slug');
  query.queryBy('joined', ({ scope }) => scope.select('*').leftJoinAndSelect('children', 'c'));
});
const ask = (em, params = '', shop = 1) => new Leaves(params, { em: em.fork(), shop });

test('by finds the row of this tenant that has the value', async (t, em) => {
  const idOf = async (value, by, shop) => (await ask(em, '', shop).findOne(value, { by }))?.id;
  t.deepEqual([await idOf('home', 'slug'), await idOf('home', 'slug', 2), await idOf('a,b', 'slug')], [1, 4, 3]);
  t.deepEqual([await idOf(REF.toUpperCase(), 'ref'), await idOf('0', 'rank'), await idOf('2', 'parent')], [1, 1, 5]);
  t.is(await idOf(7, 'rank'), undefined);
  t.is(await ask(em, 'slug=deep').findOne('home', { by: 'slug' }), null);
  t.deepEqual(await ask(em).findOneOrFail('home', { by: 'slug', sparse: true }), { id: 1, slug: 'home' });
  t.is((await ask(em, 'joined=1').findOne('home', { by: 'slug' })).children.length, 2);
});

test('what cannot be a value finds nothing', async (t, em) => {
  for (const by of ['slug', 'rank', 'ref']) {
    for (const value of ['', ' ', null, undefined, 'nope', '\0', ['home'], { $ne: null }, true]) {
      t.is(await ask(em).findOne(value, { by }), null, `${by} ${JSON.stringify(value)}`);
    }
  }
  await t.throwsAsync(ask(em).findOneOrFail('', { by: 'slug' }), { instanceOf: RowNotFoundError });
});

test('two rows with the value are an error', async (t, em) => {
  const expected = { instanceOf: DeclarationError, message: /several rows have this '\w+'; make the property unique/ };
  await t.throwsAsync(ask(em).findOne(5, { by: 'rank' }), expected);
  await t.throwsAsync(ask(em, 'joined=1').findOne(5, { by: 'rank', sparse: true }), expected);
  await t.throwsAsync(ask(em, '', everyTenant).findOne('home', { by: 'slug' }), expected);
});

test.on((driver) => driver === 'sqlite')(
  'respond and OpenAPI take by, and a wrong by names the remedy',
  async (t, em) => {
    t.like(await respond(ask(em), '/leaves/home', { id: 'home', by: 'slug' }), { status: 200, body: { id: 1 } });
    t.is((await respond(ask(em), '/leaves/', { id: '', by: 'slug' })).status, 404);
    await t.throwsAsync(respond(ask(em), '/leaves', { by: 'slug' }), { instanceOf: DeclarationError });

    const document = { openapi: '3.1.0' };
    addToOpenApi(document, '/leaves/{ref}', Leaves, { attributes: { em }, id: 'ref', by: 'ref' });
    const { parameters, responses } = document.paths['/leaves/{ref}'].get;
    t.deepEqual(parameters[0].schema, { type: 'string', format: 'uuid' });
    t.is(responses[200].description, 'The row with this ref.');

    await t.throwsAsync(ask(em).findOne('', { by: 'slgu' }), { instanceOf: DeclarationError, message: /slug/ });
    for (const by of ['children', 'parent.slug', 'extra']) {
      await t.throwsAsync(ask(em).findOne('1', { by }), {
        instanceOf: DeclarationError,
        message: /name a property of Leaf/,
      });
    }
  },
);
