// A serializer may mask a value, so a sparse response and an export write what the serialised entity has.
import { defineEntity, p } from '@mikro-orm/core';
import { parse } from 'csv-parse/sync';
import { DeclarationError } from 'siftscope';
import { addToOpenApi, respond, respondCsv } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const masked = (value) => `*${String(value).slice(-2)}`;
const Card = defineEntity({ name: 'Card', embeddable: true, properties: { code: p.string().serializer(masked) } });
const Bank = defineEntity({
  name: 'Bank',
  properties: { id: p.integer().primary().serializer(masked), iban: p.string().serializer(masked) },
});
const Payer = defineEntity({
  name: 'Payer',
  properties: {
    id: p.integer().primary(),
    pin: p.integer().serializer(masked),
    phone: p
      .string()
      .ref()
      .serializer((phone) => masked(phone.unwrap())),
    card: () => p.embedded(Card),
    stored: () => p.embedded(Card).object(),
    whole: () => p.embedded(Card).serializer(() => 'on file'),
    bank: () => p.manyToOne(Bank).nullable(),
  },
});

const test = onEachDatabase([Card, Bank, Payer], async (em) => {
  const own = { pin: 9912, phone: '9934', card: { code: '9956' }, stored: { code: '9978' }, whole: { code: '9900' } };
  em.create(Payer, { id: 1, ...own, bank: { id: 9901, iban: '9923' } });
  em.create(Payer, { id: 2, ...own, bank: null });
  await em.flush();
});

const json = (value) => JSON.parse(JSON.stringify(value));
const Payers = EntityQuery.define(Payer, (query) =>
  query.selectBy('pin', 'phone', 'card.code', 'stored.code', 'bank.iban'),
);

test('a sparse response has what the serialised entity has, and the row itself has the value', async (t, em) => {
  const found = json(await em.fork().find(Payer, {}, { populate: ['bank'], exclude: ['whole'], orderBy: { id: 1 } }));
  t.deepEqual(json((await respond(new Payers('/', { em }), '/')).body).items, found);
  t.is((await new Payers('', { em }).findOne(1, { sparse: true })).pin, 9912);
  for (const protocol of ['json-api', 'simple-rest', 'json-server']) {
    const Speaking = Payers.define((query) => query.configure({ protocol }));
    const body = JSON.stringify((await respond(new Speaking('/', { em }), '/')).body);
    t.regex(body, /\*12/);
    t.notRegex(body, /99/);
  }
  const document = { openapi: '3.1.0', paths: {} };
  addToOpenApi(document, '/payers', Payers, { attributes: { em } });
  t.regex(JSON.stringify(document), /"pin":\{\}/);
});

test('an export runs the serializers, but not for a related row that is absent', async (t, em) => {
  const text = await new Response((await respondCsv(new Payers('', { em }))).body).text();
  t.deepEqual(parse(text, { from: 2 }), [
    ['1', '*12', '*34', '*56', '*78', '*23'],
    ['2', '*12', '*34', '*56', '*78', ''],
  ]);
});

test('a part of an embeddable that has a serializer is shown only under another name', async (t, em) => {
  const page = (options) =>
    new (Payers.define((query) => query.selectBy('whole.code', options)))('', { em }).page({ sparse: true });
  await t.throwsAsync(page({}), { instanceOf: DeclarationError, message: /bypass the serializer of 'whole'/ });
  t.is(json(await page({ as: 'code' })).items[0].code, '*00');
});

test('a label is never a value that a serializer writes', async (t, em) => {
  const Grouped = Payers.define((query) => query.groupBy('bank', { label: 'bank.iban' }));
  const message = /the label of 'bank' is hidden or has a serializer/;
  await t.throwsAsync(new Grouped('group=bank', { em }).groups(), { instanceOf: DeclarationError, message });
});
