// Every column type, filled in row 1 and NULL in row 2.
import { defineEntity, p, Type } from '@mikro-orm/core';
import mapValues from 'lodash/mapValues.js';

class Cents extends Type {
  convertToDatabaseValue = (value) => value?.cents ?? value;
  convertToJSValue = (cents) => (typeof cents === 'number' ? { cents } : cents);
  getColumnType = () => 'integer';
}

class Shouted extends Type {
  convertToJSValueSQL(key) {
    return `upper(${key})`;
  }
  getColumnType = () => 'varchar(20)';
}

const MOMENT = new Date('2024-02-29T23:59:58.123Z');
const BIG = 2n ** 53n + 1n;

/** The property and its value. All of these can be facets. */
export const SCALARS = {
  text: [p.string(), '007'],
  integer: [p.integer(), -7],
  big: [p.bigint(), BIG],
  bigText: [p.bigint('string'), String(BIG)],
  bigNumber: [p.bigint('number'), 2 ** 40],
  decimal: [p.decimal().precision(10).scale(2), '1.25'],
  decimalNumber: [p.decimal('number').precision(10).scale(2), 1.25],
  float: [p.float(), 0.1],
  double: [p.double(), 0.1 + 0.2],
  boolean: [p.boolean(), false],
  word: [p.enum(['low', 'high']), 'low'],
  level: [p.enum([0, 1]), 0],
  uuid: [p.uuid(), 'aaaaaaaa-0000-4000-8000-000000000000'],
  moment: [p.datetime(3), MOMENT],
  day: [p.date(), '2024-02-29'],
  clock: [p.time(), '09:30:00'],
  blob: [p.blob(), Buffer.from([0, 255])],
  bytes: [p.uint8array(), new Uint8Array([0, 255])],
  money: [p.type(Cents), { cents: 250 }],
  shouted: [p.type(Shouted), 'HEY'],
};
const COLUMNS = {
  ...SCALARS,
  json: [p.json(), { list: [1, null], id: 'x' }],
  jsonText: [p.json(), '12'],
  list: [p.array(), ['a', 'b']],
  words: [p.enum(['low', 'high']).array(), ['high']],
};
export const VALUES = mapValues(COLUMNS, ([, value]) => value);
const columns = () => ({ id: p.integer().primary(), ...mapValues(COLUMNS, ([property]) => property.nullable()) });

const Account = defineEntity({ name: 'Account', properties: { id: p.bigint().primary() } });
const Shift = defineEntity({ name: 'Shift', properties: { start: p.datetime(3).primary() } });
const Pair = defineEntity({ name: 'Pair', properties: { x: p.integer().primary(), y: p.string().primary() } });
const Place = defineEntity({
  name: 'Place',
  embeddable: true,
  properties: { city: p.string(), since: p.datetime(3), open: p.boolean(), code: p.string().hidden() },
});

/** Can be made plain column by column. */
export const Flat = defineEntity({
  name: 'Flat',
  properties: {
    ...columns(),
    secret: p.string().default('x').hidden(),
    next: p.integer().formula(({ id }) => `${id} + 1`),
    wrapped: p.string().default('inside').ref(),
    account: () => p.manyToOne(Account).nullable().ref(),
    accountKey: () => p.manyToOne(Account).nullable().mapToPk(),
    shift: () => p.manyToOne(Shift).nullable(),
  },
});

/** Cannot. */
export const Nested = defineEntity({
  name: 'Nested',
  properties: {
    ...columns(),
    pair: () => p.manyToOne(Pair).nullable(),
    inline: () => p.embedded(Place).nullable(),
    object: () => p.embedded(Place).object().nullable(),
    places: () => p.embedded(Place).array().nullable(),
  },
});

export const entities = [Account, Shift, Pair, Place, Flat, Nested];

export const PLACE = { city: 'Oslo', since: MOMENT, open: true };
export const REFERENCES = { account: BIG, accountKey: BIG, shift: MOMENT };

export async function seed(em) {
  const place = { ...PLACE, code: 'x' };
  await em.insert(Account, { id: BIG });
  await em.insert(Shift, { start: MOMENT });
  await em.insert(Pair, { x: 1, y: 'a' });
  await em.insert(Flat, { id: 1, ...VALUES, ...REFERENCES });
  await em.insert(Flat, { id: 2 });
  em.create(Nested, { id: 1, ...VALUES, pair: [1, 'a'], inline: place, object: place, places: [place] });
  em.create(Nested, { id: 2 });
  await em.flush();
}
