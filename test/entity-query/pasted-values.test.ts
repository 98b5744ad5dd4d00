// Lists, numbers and days as people type and paste them.
import { defineEntity, p } from '@mikro-orm/core';
import { InvalidParamsError, param } from 'siftscope';
import { agGridRows } from 'siftscope/grids';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

const Lot = defineEntity({
  name: 'Lot',
  properties: {
    id: p.integer().primary(),
    code: p.string(),
    size: p.integer(),
    price: p.decimal().precision(10).scale(2),
    day: p.date(),
    at: p.datetime(3),
    tags: p.array(),
  },
});

const LOTS = [
  ['K-1', 1000, '1250.00', '2024-09-22'],
  ['K-2', 1, '0.00', '2024-09-23'],
  ['Ann Lee', 0, '5.00', '2024-09-24'],
  ['Ann\u00a0Lee', 200, '0.50', '2024-09-25'],
  ['two\nlines', 404, '20.00', '2025-01-01'],
];

const test = onEachDatabase([Lot], (em) =>
  em.insertMany(
    Lot,
    LOTS.map(([code, size, price, day], at) => ({
      id: at + 1,
      code,
      size,
      price,
      day,
      at: new Date(`${day}T09:30:00.5Z`),
      tags: [code],
    })),
  ),
);

const Lots = EntityQuery.define(Lot, (query) => {
  query.filterBy('id', 'code', 'size', 'price', 'day', 'at', 'tags');
  query.filterBy('code', { as: 'codes', operator: 'in', split: true });
  query.filterBy(param.list(param.integer('sizes')), (_, size) => ({ size }));
  query.filterBy(param.list(param.date('days')), (_, days) => ({ day: days.map((day) => day.toJSON().slice(0, 10)) }));
  query.filterBy(param.string('named'), (_, code) => ({ code }));
});
const Trimmed = Lots.define((query) => query.configure({ trim: true }));

test('a comma inside a number is refused, wherever a list is taken', async (t, em) => {
  const lots = client(t, Lots, { em });
  const numbers = [
    '1,000',
    '12,050',
    '-1,000,000',
    '1,234,005',
    '1,000.50',
    '9,05',
    '1\u202f250,00',
    '1’250,50',
    '１,０００',
    '5, 1,000',
    '1,00,000',
    '10,05,500',
    '1250,000',
    '1,0000',
    '1.250,000',
  ];
  for (const name of [
    'size',
    'size_in',
    'size_not_in',
    'size_not_eq',
    'size_gt_any',
    'size_between',
    'price_in',
    'sizes',
  ]) {
    lots.refuses(numbers.flatMap((text) => [text, [text]].map((value) => [{ [name]: value }, /^ambiguous: .*comma/])));
  }
  lots.refuses(['price', 'price_in', 'price_not_in'].map((name) => [{ [name]: '0,5' }, /^ambiguous: .*comma/]));
  await t.throwsAsync(new Lots('size=1,000', { em }).deleteAll(), { instanceOf: InvalidParamsError });
  t.is(await em.count(Lot), LOTS.length);
});

test('what can be a list of numbers stays a list', (t, em) =>
  client(t, Lots, { em }).finds({
    'size=200,404': [4, 5],
    'size=1,0': [2, 3],
    'size=0,1': [2, 3],
    'size=000,001': [2, 3],
    'size=1,+000': [2, 3],
    'size=1’000,200': [1, 4],
    'sizes=200,404': [4, 5],
    'price_in=5,20': [3, 5],
    'price_in=0,+5': [2, 3],
    'price_between=0,5': [2, 3, 4],
  }));

test('a comma inside a date does not split the date', (t, em) =>
  client(t, Lots, { em }).finds([
    [{ day: 'Sep 23, 2024' }, [2]],
    [{ day: 'Monday, 23 September, 2024' }, [2]],
    [{ day_not_in: 'Sep 23, 2024, Sep 24, 2024,2024-09-25' }, [1, 5]],
    [{ day_between: 'Sep 23, 2024,Sep 24, 2024' }, [2, 3]],
    [{ days: 'Sep 23, 2024,24 Sep 2024' }, [2, 3]],
    [{ day: '2023,2025' }, [5]],
    [{ at: 'Mon, 23 Sep 2024 09:30:00.5 GMT' }, [2]],
    [{ at_in: '2024-09-23, 09:30:00,5Z,2024-09-24T09:30:00,500' }, [2, 3]],
    [{ at_between: '2024-09-23T09:30:00,2024-09-24' }, [2, 3]],
    [{ at_between: '2024-09-23T09:30:00,24 Sep 2024' }, [2, 3]],
    [{ at_between: '2024-09-25T09:30:00,2025' }, [4, 5]],
  ]));

test('one text with line breaks is a pasted column', async (t, em) => {
  const lots = client(t, Lots, { em });
  await lots.finds([
    [{ code_in: 'K-1\r\nK-2\r\n' }, [1, 2]],
    [{ code_in: 'K-1\n' }, [1]],
    [{ code_not_in: '"K-1",\nK-2;\n' }, [3, 4, 5]],
    [{ code_not_in: '\ufeffK-1\t\n K-2 \n' }, [3, 4, 5]],
    [{ code_not_in: 'K-1\n\nK-2\rAnn Lee' }, [4, 5]],
    [{ codes: 'K-1, K-2\nAnn Lee' }, [1, 2, 3]],
    [{ id_in: '1\r\n3\r\n' }, [1, 3]],
    [{ id_in: '1,\n3,4\n' }, [1, 3, 4]],
    [{ day_in: 'Sep 23, 2024\nSep 24, 2024' }, [2, 3]],
    [{ code_in: 'two\nlines' }, [5]],
    [{ code_in: ['K-1\nK-2', 'Ann Lee'] }, [3]],
    [{ code: 'K-1\nK-2' }, []],
  ]);
  lots.refuses([
    [{ size_not_in: '1,250\n2,500' }, /^ambiguous: .*comma/],
    [{ id_in: '1\n'.repeat(1001) + 2 }, /^limit: /],
  ]);
});

test('on a date column, midnight in UTC is that day in every zone', (t, em) =>
  client(
    t,
    Lots.define((query) => query.configure({ timeZone: 'America/Chicago', now: () => new Date('2024-09-23') })),
    { em },
  ).finds([
    ...[
      '2024-09-23T00:00:00.000Z',
      '2024-09-23T00:00+00:00',
      'Mon, 23 Sep 2024 00:00:00 GMT',
      'Sep 23, 2024, 12:00 AM UTC',
      '2024-09-23T00:00:00-00:00',
      '2024-09-23 0:00Z',
      new Date('2024-09-23'),
    ].map((day) => [{ day }, [2]]),
    ...['2024-09-23T00:00:01Z', '2024-09-22T19:00:00-05:00', '2024-09-22 19:00', 'now'].map((day) => [{ day }, [1]]),
    [{ day_lteq: '2024-09-23T00:00:00Z' }, [1, 2]],
  ]));

test('trim cuts the ends of what a client sends, and takes a non-breaking space for a space', async (t, em) => {
  await client(t, Trimmed, { em }).finds([
    ...['code', 'code_in', 'code_start', 'code_end', 'named', 'tags_has'].map((name) => [
      { [name]: '\u200e K-1\u00a0\u200b\t' },
      [1],
    ]),
    ...['code', 'code_in', 'code_eq_any', 'tags_has'].map((name) => [{ [name]: 'Ann\u00a0Lee' }, [3, 4]]),
    [{ named: 'Ann\u00a0Lee' }, [3]],
    [{ code_not_eq: 'Ann\u00a0Lee ' }, [1, 2, 5]],
    [{ code_in: ' K-1 \n\u200eK-2' }, [1, 2]],
    [{ code: '\u200e' }, [1, 2, 3, 4, 5]],
  ]);
  await t.throwsAsync(new Trimmed({ code: '\u200e' }, { em }).deleteAll(), { message: /must not be blank/ });
  const filterModel = { code: { filterType: 'set', values: ['K-1 ', 'K-2'] } };
  t.like((await agGridRows(Trimmed, { filterModel, startRow: 0, endRow: 9 }, { em })).rowData, [{ id: 2 }]);
  t.is(await new Trimmed('', { em }).count({ overrides: { code: ' K-1' } }), 0);
  await client(
    t,
    Trimmed.define((query) => query.configure({ trim: false })),
    { em },
  ).finds([
    [{ code: ' K-1' }, []],
    [{ code: 'Ann\u00a0Lee' }, [4]],
  ]);
});
