// Values and types that other libraries of this kind have tripped over.
import { p, raw, Type } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { assertVisits } from '../paging/support/walks.js';
import { drivers } from '../support/databases.js';
import { isFirstMinor } from '../support/orm-version.js';
import { idsOf } from '../support/rows.js';
import { MYSQL, onColumn, only } from './support/one-column.js';

const DAYS = ['2024-01-01T10:00:00Z', '2024-02-01T10:00:00Z'].map((text) => new Date(text));
const literals = (...texts) => texts.map((text) => raw(`'${text}'`));
const oneByOne = (list, sort) => (params) => list({ sort, ...params, perPage: 1 });

function offerAll(query) {
  query.facetBy('v');
  query.summarizeBy('v');
  query.selectBy('v');
}

/** As a type for a date library does, it takes a `Date` from the ORM, and could do nothing with text. */
class InstantType extends Type {
  convertToDatabaseValue = (value) => (value?.epoch ? new Date(value.epoch) : value);
  convertToJSValue = (date) => date && { epoch: date.getTime() };
  getColumnType = (_, platform) => platform.getDateTimeTypeDeclarationSQL({ length: 6 });
}

class SecondsType extends Type {
  convertToDatabaseValue = (value) => (value instanceof Date ? value.getTime() / 1000 : value);
  convertToJSValue = (seconds) => seconds && new Date(seconds * 1000);
  getColumnType = () => 'integer';
}

const INSTANTS = DAYS.map((date) => ({ epoch: date.getTime() }));
const instants = { property: p.type(InstantType), values: INSTANTS, declare: offerAll };
onColumn('a custom type over a timestamp is given a Date everywhere', drivers, instants, async (t, { list, ids }) => {
  const valuesOf = (rows, name) => rows.map((row) => row[name]);
  for (const options of [{}, { plain: true }, { sparse: true }]) {
    t.deepEqual(valuesOf((await list({}).page(options)).items, 'v'), INSTANTS);
  }
  t.deepEqual(valuesOf((await list({}).facets()).v, 'value'), INSTANTS);
  t.deepEqual((await list({}).summary()).v, { min: INSTANTS[0], max: INSTANTS[1] });
  t.deepEqual(await ids({ v: '2024-02-01' }), [2]);
  await assertVisits(t, oneByOne(list, '-v'), [2, 1]);
});

const wrapped = { property: p.string().ref().lazy(), values: ['b', 'c', 'a'] };
onColumn('cursors follow a lazy scalar reference', drivers, wrapped, (t, { list }) =>
  assertVisits(t, oneByOne(list, 'v'), [3, 1, 2]),
);

const floats = { property: p.double(), values: literals('NaN', '1', 'Infinity', '-Infinity', 'NaN') };
onColumn('NaN and infinity have their places', only('postgresql'), floats, async (t, { list, ids }) => {
  await assertVisits(t, oneByOne(list, 'v'), [4, 2, 3, 1, 5]);
  t.deepEqual(await ids({ v_lteq: 1 }), [2, 4]);
});

for (const [on, lowest] of [
  [only('postgresql'), '-infinity'],
  [only('mariadb'), '0000-00-00 00:00:00'],
]) {
  const column = { property: p.datetime(), values: [DAYS[0], ...literals(lowest, lowest)], declare: offerAll };
  onColumn(`the timestamp ${lowest} is first, and reads as in an entity`, on, column, async (t, { list }) => {
    await assertVisits(t, oneByOne(list, 'v'), [2, 3, 1]);
    const serialised = async (options) => JSON.stringify((await list({}).page(options)).items);
    t.is(await serialised({ sparse: true }), await serialised({}));
  });
}

onColumn('the last day has an end', drivers, { property: p.datetime(), values: DAYS }, async (t, { ids }) => {
  t.deepEqual([await ids({ v_between: '0001-01-01,9999-12-31' }), await ids({ v_gt: '9999-12-31' })], [[1, 2], []]);
});

onColumn(
  'a number beyond a float equals none',
  drivers,
  { property: p.float(), values: [0, 1] },
  async (t, { ids }) => {
    t.deepEqual([await ids({ v_in: [1, 1e39, 1e-60] }), await ids({ v_gteq: 1e-60, v_lt: 1e300 })], [[2], [2]]);
  },
);

for (const [label, property, value] of [
  ['an integer', p.integer().formula(({ id }) => `${id} * 2`), 4],
  ['a decimal for a float', p.float().formula(({ id }) => `${id} / 10.0`), 0.2],
  ['a float', p.float().formula(({ id }) => `cast(${id} / 10.0 as float)`), 0.2],
  ['a boolean', p.boolean().formula(({ id }) => `${id} > 1`), true],
]) {
  onColumn(
    `a formula that gives ${label} equals its value`,
    drivers,
    { property, values: [] },
    async (t, { em, ids }) => {
      await em.execute('insert into item (id) values (1), (2)');
      t.deepEqual([await ids({ v: String(value) }), await ids({ v_not_eq: String(value) })], [[2], [1]]);
    },
  );
}

const SIGNS = ["it's", 'a\\b', 'say "hi"', '.*'];
for (const [label, property] of Object.entries({ list: p.array(), JSON: p.json() })) {
  const signs = { property, values: SIGNS.map((sign) => ['a,b', sign]) };
  onColumn(`a member of a ${label} stays text under NO_BACKSLASH_ESCAPES`, MYSQL, signs, (t, { em, Items }) =>
    em.transactional(async (inner) => {
      await inner.execute(`set session sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES'`);
      for (const [at, sign] of SIGNS.entries()) {
        t.deepEqual(idsOf((await new Items({ v_has: sign }, { em: inner }).page()).items), [at + 1], sign);
      }
    }),
  );
}

const places = { property: p.string().columnType('point'), values: [raw('point(12, 3)')] };
onColumn('geometry is searched as text', MYSQL, places, async (t, { em, Item }) => {
  const Places = EntityQuery.define(Item, (query) => query.searchBy('q', ['v']));
  const ids = async (params) => idsOf((await new Places(params, { em }).page()).items);
  t.deepEqual([await ids({ q: '12' }), await ids({ q: '7' })], [[1], []]);
});

const days = { property: p.date().columnType('timestamp'), values: ['2024-01-01', '2024-01-02'] };
onColumn('a day in a timestamp column is found', only('sqlite'), days, async (t, { ids }) => {
  t.deepEqual([await ids({ v: '2024-01-01' }), await ids({ v_gt: '2024-01-01' })], [[1], [2]]);
});

const flags = { property: p.boolean().columnType('varchar(5)'), values: [false, true] };
onColumn('a boolean in a text column is found', drivers, flags, async (t, { ids }) => {
  t.deepEqual([await ids({ v: 'false' }), await ids({ v: 'true' })], [[1], [2]]);
});

const words = { property: p.array(), values: [['red', 'green'], ['1,3']] };
onColumn('an array can be searched, but not compared', drivers, words, async (t, { ids, refuses }) => {
  t.deepEqual([await ids({ q: 'GREE' }), await ids({ v_has: '1,3' })], [[1], [2]]);
  for (const name of ['v', 'v_in', 'v_gt']) await refuses({ [name]: 'red' }, /allowed: present, has, has_any/);
});

for (const [label, property] of Object.entries({
  ...(!isFirstMinor && { integers: p.integer().array() }),
  'converted members': p.array(Number),
  JSON: p.json(),
})) {
  const numbers = { property, values: [[1, 2], [3], [13]] };
  onColumn(`commas separate the numbers for an array of ${label}`, drivers, numbers, async (t, { ids }) => {
    t.deepEqual(await ids({ v_has_any: '1,3' }), [1, 2]);
    t.deepEqual([await ids({ v_has_all: '1,2' }), await ids({ v_not_has_all: '1,3' })], [[1], [3]]);
  });
}

for (const [label, property, values, param, wrong] of [
  ['numbers', p.array(Number), [1, 2], '2.0', 'x'],
  ...(isFirstMinor
    ? []
    : [
        ['booleans', p.boolean().array(), [false, true], 'yes', 'x'],
        ['a custom type', p.type(SecondsType).array(), DAYS, '2024-02-01T11:00:00+01:00', '2024-02-01'],
      ]),
]) {
  const column = { property, values: values.map((value) => [value]) };
  onColumn(`an array of ${label} takes a member as the entity has it`, drivers, column, async (t, { ids, refuses }) => {
    t.deepEqual(await ids({ v_has: param }), [2]);
    await refuses({ v_has: wrong }, /^v_has must/);
  });
}

const inJson = { property: p.array().columnType('jsonb'), values: literals('["a"]', '["b"]') };
onColumn('an array in a JSON column is JSON', only('postgresql'), inJson, async (t, { ids }) => {
  t.deepEqual(await ids({ v_has: 'b' }), [2]);
});
