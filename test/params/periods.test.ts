import test from 'ava';
import * as fc from 'fast-check';
import { Temporal } from 'temporal-polyfill';
import { DeclarationError, param, Query } from '../../lib/index.js';
import { problemsFor, queryTaking, valuesFor } from '../support/params.js';

const [date, datetime] = [param.date('x'), param.datetime('x')];
const at = (now, settings = {}) => ({ now: () => new Date(now), ...settings });
const read = (criterion, x, settings) => valuesFor(criterion, { x }, settings)[0].toISOString();

test('param.date gives the start of a period', (t) => {
  const starts = {
    2024: '2024-01-01',
    '2024-Q4': '2024-10-01',
    '2024-q1': '2024-01-01',
    '2024-03': '2024-03-01',
    '2024/3': '2024-03-01',
    '2024-W10': '2024-03-04',
    '2020-W53': '2020-12-28',
    '2025-W01': '2024-12-30',
    ' Today ': '2024-03-31',
    yesterday: '2024-03-30',
    tomorrow: '2024-04-01',
    this_week: '2024-03-25',
    next_week: '2024-04-01',
    last_month: '2024-02-01',
    next_month: '2024-04-01',
    last_quarter: '2023-10-01',
    next_year: '2025-01-01',
    last_7_days: '2024-03-25',
    next_7_days: '2024-03-31',
    'now-1M': '2024-02-29',
  };
  for (const [x, day] of Object.entries(starts))
    t.is(read(date, x, at('2024-03-31T12:00Z')), `${day}T00:00:00.000Z`, x);
  t.is(read(date, 2024, {}), '2024-01-01T00:00:00.000Z');
  t.deepEqual(valuesFor(param.list(date), 'x=2024-Q2,today', at('2024-03-31T12:00Z')), [
    [new Date('2024-04-01'), new Date('2024-03-31')],
  ]);
});

test('weekStart moves this_week, and leaves an ISO week alone', (t) => {
  const sunday = at('2024-03-31T12:00Z', { weekStart: 7 });
  t.is(read(date, 'this_week', sunday), '2024-03-31T00:00:00.000Z');
  t.is(read(date, 'last_week', { ...sunday, weekStart: 6 }), '2024-03-23T00:00:00.000Z');
  t.is(read(date, '2024-W13', sunday), '2024-03-25T00:00:00.000Z');
});

test('days keep the time on the clock, and hours do not', (t) => {
  const oslo = at('2024-03-31T10:00Z', { timeZone: 'Europe/Oslo' });
  t.is(read(datetime, 'now-1d', oslo), '2024-03-30T11:00:00.000Z');
  t.is(read(datetime, 'now-24h', oslo), '2024-03-30T10:00:00.000Z');
  t.is(read(datetime, 'now-1m', oslo), '2024-03-31T09:59:00.000Z');
  t.is(read(datetime, 'now-1M', oslo), '2024-02-29T11:00:00.000Z');
  t.deepEqual(valuesFor(datetime, 'x=now+2h', oslo), [new Date('2024-03-31T12:00Z')]);
});

test('every ISO week starts where Temporal has it, and week 53 is only in years that have one', (t) => {
  for (let year = 1998; year < 2030; year += 1) {
    const last = new Temporal.PlainDate(year, 12, 28);
    t.is(
      read(date, `${year}-W${last.weekOfYear}`, {}).slice(0, 10),
      String(last.subtract({ days: last.dayOfWeek - 1 })),
    );
    t.regex(problemsFor(date, { x: `${year}-W${Number(last.weekOfYear) + 1}` }).join(), /is not a real period/);
  }
});

test("a relative period starts where Temporal has it in the caller's zone", async (t) => {
  const zones = fc.constantFrom('America/Sao_Paulo', 'Asia/Kathmandu', 'Australia/Lord_Howe', 'Pacific/Kiritimati');
  const instants = fc.date({ min: new Date('2010-01-01'), max: new Date('2030-01-01'), noInvalidDate: true });
  const agrees = fc.property(zones, instants, (timeZone, now) => {
    const today = Temporal.Instant.from(now.toISOString()).toZonedDateTimeISO(timeZone).toPlainDate();
    const starts = {
      tomorrow: today.add({ days: 1 }),
      last_week: today.subtract({ days: today.dayOfWeek + 6 }),
      next_month: today.with({ day: 1 }).add({ months: 1 }),
      last_quarter: today.with({ day: 1 }).subtract({ months: 3 + ((today.month - 1) % 3) }),
      last_30_days: today.subtract({ days: 29 }),
    };
    for (const [x, day] of Object.entries(starts)) {
      t.is(Date.parse(read(date, x, at(now, { timeZone }))), day.toZonedDateTime(timeZone).epochMilliseconds, x);
    }
  });
  await fc.assert(agrees, { seed: 21, numRuns: 40 });
});

test('what is no period is refused with what would be', (t) => {
  for (const x of [
    '2024-13',
    '2024-00',
    '2024-Q5',
    '2024-Q0',
    '2024-W00',
    '9999-W99',
    '0000',
    'last_fortnight',
    'last_0_days',
    'now-7x',
    'now-',
    'now-1.5h',
  ]) {
    t.regex(problemsFor(date, { x }).join(), /^invalid: x .*2024-Q1.*last_7_days.*now-7d/, x);
  }
  for (const x of ['now-9999y', 'now+999999999y', 'last_9999999_days']) {
    t.deepEqual(problemsFor(date, { x }), ['out_of_range: x must be a date in the years 1 to 9999'], x);
  }
});

test('the zone may come from the attributes, and is asked for only when a date is read', (t) => {
  const Since = queryTaking(date, { timeZone: ({ user }) => user.timeZone });
  const since = (timeZone) => new Since('x=2024-07', { user: { timeZone } }).resolvedScope();
  t.deepEqual(since('Asia/Kolkata'), [new Date('2024-06-30T18:30Z')]);
  t.deepEqual(since(null), [new Date('2024-07-01')]);
  t.throws(() => since('Mars/Olympus'), { instanceOf: DeclarationError, message: /'Mars\/Olympus' is no time zone/ });
  t.is(new Since('').describe().length, 1);
});

test('the clock is read once a call, also for a composed query', (t) => {
  let readings = 0;
  const adding = (name) => (query) => query.queryBy(param.datetime(name), ({ scope }, time) => [...scope, +time]);
  const Times = Query.define((query) => {
    query.configure({ now: () => new Date(++readings) });
    query.baseScope(() => []);
    adding('a')(query);
    adding('b')(query);
    query.use(Query.define(adding('c')));
  });
  const query = new Times('a=now&b=now&c=now');
  t.deepEqual(
    [query.resolvedScope(), query.resolvedScope()],
    [
      [1, 1, 1],
      [2, 2, 2],
    ],
  );
});

test('mistakes in the settings name their remedy', (t) => {
  const fails = (settings, message) =>
    t.throws(() => read(date, 'today', settings), { instanceOf: DeclarationError, message });
  fails({ weekStart: 0 }, /1 \(Monday\) to 7/);
  fails({ now: new Date() }, /now must be a function/);
  fails({ now: Date.now }, /now must return a valid Date/);
  fails({ timeZone: async () => 'UTC' }, /timeZone/);
});
