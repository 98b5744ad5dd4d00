import { defineEntity, p } from '@mikro-orm/core';
import * as fc from 'fast-check';
import countBy from 'lodash/countBy.js';
import { InvalidParamsError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { Temporal } from 'temporal-polyfill';
import { onEachDatabase } from '../support/databases.js';

const Topic = defineEntity({ name: 'Topic', properties: { id: p.integer().primary(), name: p.string().nullable() } });
const Sale = defineEntity({
  name: 'Sale',
  properties: {
    id: p.integer().primary(),
    at: p.datetime(3).nullable(),
    day: p.date().nullable(),
    paid: p.boolean(),
    price: p.decimal().precision(8).scale(2),
    main: () => p.manyToOne(Topic).nullable(),
    topics: () => p.manyToMany(Topic),
  },
});
const Stamp = defineEntity({
  name: 'Stamp',
  properties: {
    id: p.integer().primary(),
    at: p.datetime(3),
    plain: p.datetime().columnType('timestamp(3)').nullable(),
  },
});

// Half and quarter hours, a summer time of half an hour, a day without a midnight, a day that was skipped, and clocks
// that were set back across midnight. PostgreSQL would read the last two names in its own way.
const ZONES = [
  'UTC',
  'Europe/Oslo',
  'Asia/Kathmandu',
  'Australia/Lord_Howe',
  'America/Sao_Paulo',
  'Pacific/Apia',
  'America/St_Johns',
  'CET',
  '+05:30',
];
const UNITS = ['day', 'week', 'month', 'quarter', 'year'];
const DAYS = [
  '2006-10-29',
  '2011-12-30',
  '2017-10-15',
  '2018-02-18',
  '2020-12-28',
  '2021-01-01',
  '2021-01-04',
  '2024-03-01',
  '2024-04-01',
  '2024-07-01',
  '2024-10-28',
];
const startOf = (day, zone) => Temporal.PlainDate.from(day).toZonedDateTime(zone).epochMilliseconds;
const EDGES = [
  ...new Set(ZONES.flatMap((zone) => DAYS.flatMap((day) => [startOf(day, zone) - 1, startOf(day, zone)]))),
];
/** The repeated hour of St John's, which its clocks put on the day before. */
const REPEATED = Date.parse('2006-10-29T03:00Z');
const FAR = ['0001-06-01', '1880-07-01', '1969-12-31', '2400-07-01', '9999-07-01'].flatMap((day) => [
  startOf(day, 'Europe/Oslo') - 1,
  startOf(day, 'Europe/Oslo'),
]);
const STAMPS = [...EDGES, ...FAR.slice(2)];

const sales = await fc.sample(
  fc.record({
    at: fc.option(fc.constantFrom(REPEATED, ...EDGES).map((time) => new Date(time))),
    day: fc.option(fc.constantFrom(...DAYS)),
    paid: fc.boolean(),
    price: fc.integer({ min: -500, max: 9999 }).map((cents) => (cents / 100).toFixed(2)),
    main: fc.option(fc.constantFrom(1, 2, 3, 4)),
    topics: fc.subarray([1, 2, 3, 4]),
  }),
  { seed: 21, numRuns: 60 },
);

const test = onEachDatabase([Topic, Sale, Stamp], async (em) => {
  for (const [at, name] of ['tea', 'tea', 'jam', null].entries()) em.create(Topic, { id: at + 1, name });
  for (const [at, sale] of [...sales, { ...sales[0], at: new Date(REPEATED) }].entries())
    em.create(Sale, { id: at + 1, ...sale });
  await em.flush();
  await em.insertMany(
    Stamp,
    STAMPS.map((time, at) => ({ id: at + 1, at: new Date(time), plain: at < EDGES.length ? new Date(time) : null })),
  );
});

const FIELDS = ['at', 'day', 'paid', 'main', 'main.name', 'topics.name'] as const;
const zoned = (query) => query.configure({ timeZone: ({ zone }) => zone });
const Sales = EntityQuery.define(Sale, (query) => {
  zoned(query);
  query.filterBy(...FIELDS, 'price', 'topics');
  query.groupBy(...FIELDS);
  query.summarizeBy('price');
});
const Stamps = EntityQuery.define(Stamp, (query) => {
  zoned(query);
  query.filterBy('at');
  query.groupBy('at', 'plain');
});

function periodOf(time: number, zone: string, unit: string): string {
  const shown = Temporal.Instant.fromEpochMilliseconds(time).toZonedDateTimeISO(zone).toPlainDate();
  // A day that has begun stays, even if the clocks go back to the evening before.
  const date = time >= startOf(shown.add({ days: 1 }), zone) ? shown.add({ days: 1 }) : shown;
  if (unit === 'week') return `${date.yearOfWeek}-W${String(date.weekOfYear).padStart(2, '0')}`;
  if (unit === 'quarter') return `${date.year}-Q${Math.ceil(date.month / 3)}`;
  return String(date).slice(0, { day: 10, month: 7, year: 4 }[unit]);
}

async function agreesWithTemporal(t, em, { zone, unit, field = 'at', times = EDGES, filter = 'at_between=2000,2030' }) {
  const groups = await new Stamps(`group=${field}:${unit}&groupSort=count&${filter}`, { em, zone }).groups();
  const found = Object.fromEntries(groups.map(({ group, count }) => [group[field], count]));
  t.deepEqual(
    found,
    countBy(times, (time) => periodOf(time, zone, unit)),
    `${field}:${unit} in ${zone}`,
  );
}

test('timestamps fall into the periods that Temporal gives', async (t, em) => {
  for (const zone of ZONES) {
    for (const unit of UNITS) await agreesWithTemporal(t, em, { zone, unit });
    await agreesWithTemporal(t, em, { zone, unit: 'day', field: 'plain' });
  }
});

test('so do timestamps centuries away', async (t, em) => {
  for (const unit of UNITS) await agreesWithTemporal(t, em, { zone: 'Europe/Oslo', unit, times: STAMPS, filter: '' });
});

test('a timestamp that falls in no period of the years 1 to 9999 is refused', async (t, em) => {
  await em.begin();
  await em.insert(Stamp, { id: 9999, at: new Date('9999-12-31T23:30Z') });
  const groups = new Stamps('group=at:year&groupSort=count', { em, zone: 'Europe/Oslo' }).groups();
  await t.throwsAsync(groups, { instanceOf: InvalidParamsError, message: /outside the years 1 to 9999/ });
  await em.rollback();
});

test("each group's values, used as filters, give its count and its sum", async (t, em) => {
  const request = fc.record({
    zone: fc.constantFrom(...ZONES),
    fields: fc.shuffledSubarray([...FIELDS], { minLength: 1, maxLength: 2 }),
    unit: fc.constantFrom(...UNITS),
    filter: fc.constantFrom('', 'price_gt=20', 'topics_not_in=4', 'day_lt=2021-W01'),
  });
  const ofRepeatedHour = { zone: 'America/St_Johns', fields: ['at'], unit: 'day', filter: 'at_lt=2007' };
  for (const { zone, fields, unit, filter } of [
    ofRepeatedHour,
    ...(await fc.sample(request, { seed: 21, numRuns: 14 })),
  ]) {
    const group = fields.map((field) => (field === 'at' || field === 'day' ? `${field}:${unit}` : field));
    const url = `${filter}&group=${group}&groupSort=-price.sum`;
    const groups = await new Sales(url, { em, zone }).groups();
    for (const { group, count, summary } of groups) {
      const filters = Object.entries(group).map(([name, value]) =>
        value === null ? `${name}_present=false` : `${name}=${value}`,
      );
      const { items } = await new Sales(`${url}&${filters.join('&')}`, { em, zone }).page({
        paginate: false,
        plain: true,
      });
      const cents = items.reduce((sum, { price }) => sum + Math.round(Number(price) * 100), 0);
      t.deepEqual(
        [count, Math.round(Number(summary.price?.sum) * 100)],
        [items.length, cents],
        `${url} ${filters} in ${zone}`,
      );
    }
    const counted = groups.reduce((sum, { count }) => sum + count, 0);
    if (!fields.includes('topics.name')) t.is(counted, (await new Sales(url, { em, zone }).page()).total ?? -1);
  }
});
