// Plain and sparse rows, and the schema that describes them, against what the ORM makes of the same entities.
import { defineEntity, p, Type } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { addToOpenApi, respond, respondCsv } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

class Sku {
  constructor(readonly text: string) {}
}
class SkuType extends Type<Sku, string> {
  convertToDatabaseValue = (sku) => sku?.text ?? sku;
  convertToJSValue = (text) => (typeof text === 'string' ? new Sku(text) : text);
  getColumnType = () => 'varchar(20)';
  toJSON = (sku) => sku?.text ?? null;
}

const embeddable = (name, properties) => defineEntity({ name, embeddable: true, properties });
const Country = defineEntity({
  name: 'Country',
  properties: { id: p.integer().primary(), name: p.string(), _token: p.string(), unread: p.string().hydrate(false) },
});
const Point = embeddable('Point', { x: p.integer().nullable() });
const Place = embeddable('Place', {
  city: p.string().nullable(),
  _code: p.string().nullable(),
  point: () => p.embedded(Point).nullable(),
  country: () => p.manyToOne(Country).nullable(),
});
const Note = embeddable('Note', { text: p.string().nullable(), point: () => p.embedded(Point).nullable() });
const Shop = defineEntity({
  name: 'Shop',
  properties: {
    id: p.integer().primary(),
    sku: p.type(SkuType).nullable(),
    visits: p.bigint().default(7),
    place: () => p.embedded(Place).nullable(),
    note: () => p.embedded(Note).object().nullable(),
    secret: () => p.embedded(Point).nullable().hidden(),
    parent: () => p.manyToOne(Shop).nullable(),
  },
});
const Card = embeddable('Card', { name: p.string(), pin: p.string().hidden() });
const Holder = embeddable('Holder', { lastName: p.string() });
const Wallet = defineEntity({
  name: 'Wallet',
  properties: {
    id: p.integer().primary().hidden(),
    notes: () => p.embedded(Note).array(),
    cards: () => p.embedded(Card).array(),
    holders: () => p.embedded(Holder).array(),
  },
});

const test = onEachDatabase([Country, Point, Place, Note, Shop, Card, Holder, Wallet], async (em) => {
  const cards = [{ name: 'a', pin: 'secret' }];
  em.create(Wallet, { id: 77, notes: [{ text: 'a', point: { x: 1 } }], cards, holders: [{ lastName: 'L' }] });
  await em.insert(Country, { id: 5, name: 'Chad', _token: 'secret', unread: 'secret' });
  em.create(Shop, { id: 1 });
  em.create(Shop, { id: 2, sku: new Sku('B'), parent: 1, place: { country: 5 }, note: { text: null } });
  const point = { x: 1 };
  em.create(Shop, { id: 3, parent: 2, place: { city: 'Moundou', _code: 'secret', point }, note: { text: 'a', point } });
  await em.flush();
});

const json = (value) => JSON.parse(JSON.stringify(value));
const itemsOf = async (Class, em, url = '/', options = {}) =>
  json((await respond(new Class(url, { em: em.fork() }), url, options)).body).items;
const shopsWith = (...fields) => EntityQuery.define(Shop, (query) => query.selectBy(...fields));

test('plain rows and their schema leave out what a serialised entity does', async (t, em) => {
  const Countries = EntityQuery.define(Country, () => {});
  const expected = json(await em.fork().find(Country, {}));
  t.deepEqual(expected, [{ id: 5, name: 'Chad' }]);
  t.deepEqual(await itemsOf(Countries, em, '/', { plain: true }), expected);

  const Shops = EntityQuery.define(Shop, (query) => query.includeBy('place.country'));
  const shops = JSON.stringify(await itemsOf(Shops, em, '/?include=place.country', { plain: true }));
  t.regex(shops, /Chad.*Moundou/);
  t.notRegex(shops, /secret/);

  const document = { openapi: '3.1.0', paths: {} };
  addToOpenApi(document, '/shops', Shops, { attributes: { em } });
  t.regex(JSON.stringify(document), /"city"/);
  t.notRegex(JSON.stringify(document), /_token|_code|unread/);
});

test('selectBy shows such a property where it names it, but never a hidden one', async (t, em) => {
  await t.throwsAsync(itemsOf(shopsWith('secret.x'), em), { instanceOf: DeclarationError, message: /is hidden/ });
  t.deepEqual((await itemsOf(shopsWith('place._code'), em))[2], { id: 3, place: { _code: 'secret' } });
  t.deepEqual((await itemsOf(shopsWith('place._code', { as: 'code' }), em))[2], { id: 3, code: 'secret' });
});

test('an embeddable is null in a sparse row just where it is in the entity', async (t, em) => {
  const found = await em.fork().find(Shop, {}, { populate: ['parent'], orderBy: { id: 'asc' } });
  const pointOf = (point) => (point ? { x: point.x } : null);
  const placeOf = (place) => (place ? { city: place.city, point: pointOf(place.point) } : null);
  const expected = found.map(({ id, place, note, parent }) => ({
    id,
    place: placeOf(place),
    note: note ? { text: note.text ?? null, point: pointOf(note.point) } : null,
    parent: parent && { id: parent.id, place: placeOf(parent.place) },
  }));
  t.deepEqual(
    expected.map(({ place }) => place !== null),
    [false, true, true],
  );
  const inPlace = ['place.city', 'place.point.x'];
  const Shops = shopsWith(...inPlace, 'note.text', 'note.point.x', ...inPlace.map((path) => `parent.${path}`));
  t.deepEqual(await itemsOf(Shops, em), expected);
  t.deepEqual(
    (await itemsOf(shopsWith('place.country.name'), em)).map(({ place }) => place),
    [null, { country: { id: 5, name: 'Chad' } }, { country: null }],
  );
});

test("a sparse row holds the value of a custom type, and writes it by the type's toJSON", async (t, em) => {
  const Shops = shopsWith('sku', 'visits', 'parent.sku');
  const [, second] = (await new Shops('fields=sku', { em }).page({ sparse: true })).items;
  t.deepEqual(second, { id: 2, sku: new Sku('B') });
  t.deepEqual((await itemsOf(Shops, em)).slice(1), [
    { id: 2, sku: 'B', visits: '7', parent: { id: 1, sku: null } },
    { id: 3, sku: null, visits: '7', parent: { id: 2, sku: 'B' } },
  ]);
});

test('an included relation inside an embeddable is serialised', async (t, em) => {
  const Shops = EntityQuery.define(Shop, (query) => {
    query.filterBy('id');
    query.includeBy('place.country', 'parent.place.country');
  });
  const [found] = json(await em.fork().find(Shop, { id: 2 }, { populate: ['place.country'] }));
  t.deepEqual(found.place.country, { id: 5, name: 'Chad' });
  t.deepEqual((await itemsOf(Shops, em, '/?id=2&include=place.country'))[0].place, found.place);
  t.deepEqual((await itemsOf(Shops, em, '/?id=3&include=parent.place.country'))[0].parent.place, found.place);
  t.is((await itemsOf(Shops, em, '/?id=2'))[0].place.country, 5);
});

test('sparse rows and the export show no hidden primary key, and no array that differs from the entity', async (t, em) => {
  const walletsWith = (name) => EntityQuery.define(Wallet, (query) => query.selectBy(name));
  const [{ id, notes }] = json(await em.fork().find(Wallet, {}));
  t.is(id, undefined);
  t.deepEqual(await itemsOf(walletsWith('notes'), em), [{ notes }]);
  const { body } = await respondCsv(new (walletsWith('notes'))('', { em }));
  t.regex(await new Response(body).text(), /^notes\r\n"\[/);
  for (const [name, message] of Object.entries({ cards: /its 'pin'/, holders: /its 'lastName'/ }))
    await t.throwsAsync(itemsOf(walletsWith(name), em), { instanceOf: DeclarationError, message });
});
