import { defineEntity, p, Type } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { CentsInSql } from '../columns/support/catalogue.js';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';

const storedAsInteger = (toStored, fromStored) =>
  p.type(
    class extends Type<unknown, unknown> {
      convertToDatabaseValue = (value) => (value == null ? value : toStored(value));
      convertToJSValue = (stored) => (stored == null ? stored : fromStored(stored));
      getColumnType = () => 'integer';
    },
  );

class Money {
  constructor(readonly cents: number) {
    if (!Number.isInteger(cents)) throw new TypeError('Money is a whole number of cents');
  }
}
const toCents = (units) => Math.round(units * 100);
const GRADES = ['none', 'low', 'high'];

const Basket = defineEntity({
  name: 'Basket',
  properties: { id: p.integer().primary(), lines: () => p.oneToMany(Line).mappedBy('basket') },
});
const Line = defineEntity({
  name: 'Line',
  properties: {
    id: p.integer().primary(),
    basket: () => p.manyToOne(Basket),
    decimal: p.decimal().precision(10).scale(2),
    double: p.double(),
    float: p.float(),
    cents: storedAsInteger(toCents, (cents) => cents / 100),
    inSql: p.type(CentsInSql),
    numeral: storedAsInteger(toCents, (cents) => (cents / 100).toFixed(2)),
    shifted: storedAsInteger(
      (units) => toCents(units) + 500,
      (stored) => (stored - 500) / 100,
    ),
    money: storedAsInteger(
      (money) => money.cents,
      (cents) => new Money(cents),
    ),
    grade: storedAsInteger(
      (grade) => GRADES.indexOf(grade),
      (position) => GRADES[position],
    ),
    square: storedAsInteger(Math.sqrt, (root) => root ** 2),
    huge: p.decimal().precision(50).scale(2),
  },
});

const PRICES = { 1: [0.99, 0.99, 0.99], 2: [0.98, 0.99, 1], 3: [1, 1.01], 4: [] };

const test = onEachDatabase([Basket, Line], async (em) => {
  for (const [id, prices] of Object.entries(PRICES)) {
    const basket = em.create(Basket, { id: Number(id) });
    for (const [at, price] of prices.entries()) {
      const numbers = { double: price, float: price, cents: price, inSql: price, numeral: price, shifted: price };
      const others = { money: new Money(toCents(price)), grade: GRADES[at], square: 4, huge: `1${'0'.repeat(45)}` };
      em.create(Line, { id: basket.id * 10 + at, basket, decimal: String(price), ...numbers, ...others });
    }
  }
  await em.flush();
});

async function summaryOf(em, path, basket) {
  const Lines = EntityQuery.define(Line, (query) => {
    query.filterBy('basket');
    query.summarizeBy(path);
  });
  return (await new Lines({ basket }, { em }).summary())[path];
}

function basketsWith(em, aggregate, path) {
  const Baskets = EntityQuery.define(Basket, (query) => {
    const figure = field[aggregate]('figure', `lines.${path}`);
    query.filterBy(figure);
    query.sortBy(figure);
    query.selectBy(figure);
  });
  const items = async (params) => (await new Baskets(params, { em }).page({ sparse: true })).items;
  return {
    figures: async (params = '') => (await items(params)).map(({ figure }) => figure),
    ids: async (params) => idsOf(await items(params)),
  };
}

test('an average is the float nearest to the true one, in the units of the entity', async (t, em) => {
  for (const path of ['decimal', 'cents', 'inSql', 'numeral']) {
    const { figures, ids } = basketsWith(em, 'avg', path);
    t.deepEqual(await figures(), [0.99, 0.99, 1.005, null], path);
    t.deepEqual(await figures('sort=-figure'), [1.005, 0.99, 0.99, null], path);
    for (const params of ['figure=0.99', 'figure_lteq=0.99', 'figure_lt=1.004']) t.deepEqual(await ids(params), [1, 2]);
    t.deepEqual(await ids('figure_gteq=0.99'), [1, 2, 3], path);
    t.is((await summaryOf(em, path, 2)).avg, 0.99, path);
  }
  t.is((await summaryOf(em, 'huge', 3)).avg, 1e45);
});

test('the average of equal floats is that float', async (t, em) => {
  for (const path of ['double', 'float']) {
    t.is((await summaryOf(em, path, 1)).avg, 0.99, path);
    t.is((await basketsWith(em, 'avg', path).ids('figure=0.99'))[0], 1, path);
  }
});

test('a sum is a value of the custom type', async (t, em) => {
  t.deepEqual(await summaryOf(em, 'cents', 3), { min: 1, max: 1.01, sum: 2.01, avg: 1.005 });
  t.is(Number((await summaryOf(em, 'inSql', 1)).sum), 2.97);
  t.deepEqual(await summaryOf(em, 'cents', 4), { min: null, max: null, sum: 0, avg: null });
  t.deepEqual(await basketsWith(em, 'sum', 'numeral').figures(), ['2.97', '2.97', '2.01', '0.00']);
  t.deepEqual(await basketsWith(em, 'sum', 'cents').ids('figure_gt=2.5'), [1, 2]);
});

test('a custom type with another zero has that zero taken from each value', async (t, em) => {
  const { sum, avg } = await summaryOf(em, 'shifted', 3);
  t.deepEqual([sum.toFixed(9), avg.toFixed(9)], ['2.010000000', '1.005000000']);
  t.deepEqual(await basketsWith(em, 'sum', 'shifted').ids('figure_between=2,2.5'), [3]);
});

test('a custom type of objects makes the sum and the average', async (t, em) => {
  const [min, max, sum, avg] = [100, 101, 201, 101].map((cents) => new Money(cents));
  t.deepEqual(await summaryOf(em, 'money', 3), { min, max, sum, avg });
  t.deepEqual(await basketsWith(em, 'avg', 'money').figures(), [new Money(99), new Money(99), avg, null]);
});

test('values that cannot be added up get no sum', async (t, em) => {
  t.deepEqual(await summaryOf(em, 'grade', 2), { min: 'none', max: 'high' });
  const refuses = (run, message) => t.throwsAsync(async () => run(), { instanceOf: DeclarationError, message });
  await refuses(() => basketsWith(em, 'sum', 'grade').figures(), /cannot take the sum of 'lines.grade'/);
  await refuses(() => basketsWith(em, 'avg', 'square').figures(), /cannot add up 'lines.square'.*formula/);
  await refuses(() => summaryOf(em, 'square', 1), /cannot add up 'square'.*formula/);
});
