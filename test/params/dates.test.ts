import test from 'ava';
import { DeclarationError, param, Query } from '../../lib/index.js';
import { problemsFor, valuesFor } from '../support/params.js';
import { namesIn, User, withStaff } from '../support/staff.js';

const date = param.date('x');
const datetime = param.datetime('x');
const read = (criterion, x, timeZone) => valuesFor(criterion, { x }, timeZone && { timeZone })[0].toISOString();

for (const processZone of ['UTC', 'America/New_York', 'Pacific/Kiritimati', 'Asia/Kathmandu']) {
  const inZone = (title, implementation) =>
    test.serial(`${title} (TZ=${processZone})`, (t) => {
      process.env.TZ = processZone;
      t.is(new Date(0).getTimezoneOffset() === 0, processZone === 'UTC');
      implementation(t);
    });

  inZone('a day in each spelling', (t) => {
    const spellings = [
      ...['2016-10-01', '2016-10-1', '2016/10/01', '2016.10.01', ' 2016-10-01\n', '２０１６－１０－０１', '2016‑10‑01'],
      ...['1 Oct 2016', '01-OCT-2016', 'October 1, 2016', 'Sat Oct 01 2016', 'Saturday, 1 October 2016'],
      ...['2016-10-01T23:59:59Z', new Date('2016-10-01T12:00:00Z')],
    ];
    for (const x of spellings) t.is(read(date, x), '2016-10-01T00:00:00.000Z', `${x}`);
  });

  inZone('a time in each spelling', (t) => {
    const moment = new Date('2024-01-31T13:30:00Z');
    const spellings = [
      ...['2024-01-31T13:30', '2024-01-31 13:30:00', '2024-01-31t13:30:00z', '2024-01-31T13:30:00.000000Z'],
      ...['2024-01-31T15:30:00+02:00', '2024-01-31T15:30:00 02:00', '2024-01-31 15:30:00 +0200', '2024-01-31T08:30-05'],
      ...['2024-01-31 13:30:00 UTC', '2024/1/31 1:30 PM', 'Jan 31, 2024, 1:30\u202Fp.m.'],
      ...['2024-01-31T14:30:00+01:00[Europe/Oslo]', moment, String(moment), moment.toUTCString()],
    ];
    for (const x of spellings) t.is(read(datetime, x), moment.toISOString(), `${x}`);
    t.deepEqual(valuesFor(datetime, 'x=2024-01-31T15:30:00+02:00'), [moment]);
    t.deepEqual(valuesFor(datetime, new URLSearchParams({ x: moment })), [moment]);
    t.is(read(datetime, '2024-01-31 12:05 am'), '2024-01-31T00:05:00.000Z');
    t.is(read(datetime, '2024-01-31T00:00:00.123999Z'), '2024-01-31T00:00:00.123Z');
  });

  inZone('the configured zone reads what has no offset', (t) => {
    t.is(read(date, '2024-07-01', 'Europe/Oslo'), '2024-06-30T22:00:00.000Z');
    t.is(read(datetime, '2024-01-01', 'Europe/Oslo'), '2023-12-31T23:00:00.000Z');
    t.is(read(datetime, '2024-01-01 12:00', 'Asia/Kathmandu'), '2024-01-01T06:15:00.000Z');
    t.is(read(datetime, '2024-01-01T12:00Z', 'Asia/Kathmandu'), '2024-01-01T12:00:00.000Z');
    t.is(read(date, '2024-01-31T23:30:00Z', 'Europe/Oslo'), '2024-01-31T23:00:00.000Z');
  });

  inZone('clock changes', (t) => {
    t.is(read(datetime, '2024-03-10 02:30', 'America/New_York'), '2024-03-10T07:30:00.000Z', 'a skipped time');
    t.is(read(datetime, '2024-11-03 01:30', 'America/New_York'), '2024-11-03T05:30:00.000Z', 'a repeated time');
    t.is(read(date, '2018-11-04', 'America/Sao_Paulo'), '2018-11-04T03:00:00.000Z', 'a day without a midnight');
    t.is(read(datetime, '2024-03-10 02:30'), '2024-03-10T02:30:00.000Z', 'UTC has none');
  });
}

test('a date with the year last is ambiguous', (t) => {
  for (const x of ['01/02/2024', '1/31/2024', '31.01.2024', '01-02-24', '01/02/2024 10:00']) {
    t.regex(problemsFor(date, { x }).join(), /^ambiguous: x is ambiguous: .*day and month.*write YYYY-MM-DD$/);
  }
});

test('what no calendar or clock shows is refused', (t) => {
  for (const x of ['2023-02-29', '2024-02-31', '2024-13-01', '2024-00-10', '2024-01-00', '0000-01-01', '31 Feb 2024']) {
    t.deepEqual(problemsFor(date, { x }), ['invalid: x is not a real date']);
  }
  for (const time of ['24:00', '10:60', '10:00:60', '10:00+24:00', '13:00 PM']) {
    t.deepEqual(problemsFor(datetime, { x: `2024-01-31 ${time}` }), ['invalid: x is not a real time']);
  }
  for (const x of ['today', '2024', '2024-01', '45322', 1706659200000, 'Invalid Date', '1 Foo 2024', '2024-01/31']) {
    t.regex(problemsFor(datetime, { x }).join(), /^invalid: x must be a date such as 2024-01-31/);
  }
});

test('the years run from 1 to 9999', (t) => {
  t.is(read(date, '0001-01-01'), '0001-01-01T00:00:00.000Z');
  t.is(read(date, '0099-02-03'), '0099-02-03T00:00:00.000Z');
  t.is(read(date, '0001-01-01', 'Asia/Tokyo'), '0001-01-01T00:00:00.000Z');
  t.is(read(datetime, '9999-12-31T23:59:59.999Z'), '9999-12-31T23:59:59.999Z');
  for (const x of ['9999-12-31T23:59:59-01:00', new Date(8.64e15), new Date(Number.NaN)]) {
    t.deepEqual(problemsFor(datetime, { x }), ['out_of_range: x must be a date in the years 1 to 9999']);
  }
});

test('an unknown zone is refused where it is declared', (t) => {
  const declare = () => Query.define((query) => query.configure({ timeZone: 'Mars/Olympus' }));
  t.throws(declare, { instanceOf: DeclarationError, message: /is no time zone/ });
});

withStaff()('the zone decides which rows fall on a day', async (t, em) => {
  const Since = Query.define((query) => {
    query.baseScope(() => em.qb(User).where({ company: 1 }));
    query.queryBy(param.date('from'), (_, from) => ({ createdAt: { $gte: from } }));
  });
  const SinceInOslo = Since.define((query) => query.configure({ timeZone: 'Europe/Oslo' }));
  t.deepEqual(await namesIn(new Since('from=2024-02-01').resolvedScope()), ['Cleo', 'Dan']);
  t.deepEqual(await namesIn(new SinceInOslo('from=2024-02-01').resolvedScope()), ['Bob', 'Cleo', 'Dan']);
});
