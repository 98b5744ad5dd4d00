// An embeddable is one attribute in JSON:API, so a relation inside it has no relationship.
import { defineEntity, p } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { endpoint } from './support.js';

const Land = defineEntity({ name: 'Land', properties: { id: p.integer().primary(), name: p.string() } });
const Site = defineEntity({
  name: 'Site',
  embeddable: true,
  properties: { town: p.string(), land: () => p.manyToOne(Land) },
});
const Shop = defineEntity({
  name: 'Shop',
  properties: { id: p.integer().primary(), site: () => p.embedded(Site), parent: () => p.manyToOne(Shop).nullable() },
});

const test = onEachDatabase([Land, Site, Shop], async (em) => {
  em.create(Shop, { id: 1, site: { town: 'Oslo', land: em.create(Land, { id: 7, name: 'Norway' }) } });
  await em.flush();
});

const Shops = EntityQuery.define(Shop, (query) => query.includeBy('site.land', 'parent.site.land'));
const ask = endpoint('json-api', Shops);

test('JSON:API refuses to include a relation inside an embeddable', async (t, em) => {
  for (const path of ['site.land', 'parent.site.land']) {
    const { status, body } = await ask(em, `include=${path}`);
    t.is(status, 400);
    t.like(body.errors[0], { source: { parameter: 'include' } });
    t.regex(body.errors[0].detail, /inside an embeddable/);
  }
  const refusal = { instanceOf: DeclarationError, message: /'site.land' has a relation inside an embeddable/ };
  await t.throwsAsync(ask(em, '', undefined, { include: ['site.land'] }), refusal);
  await t.throwsAsync(
    ask(em, '', (query) => query.defaults({ include: 'site.land' })),
    refusal,
  );
  await t.throwsAsync(
    ask(em, '', (query) => query.selectBy('site.land.name')),
    refusal,
  );
  await t.throwsAsync(ask(em, '', undefined, { id: 1, select: ['site.land.name'] }), refusal);
});

test('the foreign key and a renamed field are attributes, and other protocols nest the row', async (t, em) => {
  t.deepEqual((await ask(em, '')).body.data[0].attributes, { site: { town: 'Oslo', land: 7 } });
  const { body } = await ask(em, '', (query) => {
    query.selectBy('site.town', 'site.land');
    query.selectBy('site.land.name', { as: 'land' });
  });
  t.deepEqual(body.data[0].attributes, { site: { town: 'Oslo', land: { id: 7 } }, land: 'Norway' });
  t.like((await endpoint('json-server', Shops)(em, '_embed=site.land')).body[0], {
    site: { land: { name: 'Norway' } },
  });
});
