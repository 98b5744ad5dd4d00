import { defineEntity, p } from '@mikro-orm/core';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

const Shift = defineEntity({
  name: 'Shift',
  properties: { id: p.integer().primary(), at: p.datetime().nullable(), day: p.date().nullable() },
});

// In Kolkata a day starts at 18:30 UTC. These are the seconds either side of the ends of February and of 2020-W53.
const ROWS = [
  ['2020-12-27T18:29:59Z', '2020-12-27'],
  ['2020-12-27T18:30:00Z', '2020-12-28'],
  ['2021-01-03T18:29:59Z', '2021-01-03'],
  ['2021-01-03T18:30:00Z', '2021-01-04'],
  ['2021-02-28T18:29:59Z', '2021-02-28'],
  ['2021-02-28T18:30:00Z', '2021-03-01'],
  ['9999-12-31T00:00:00Z', '9999-12-31'],
  [null, null],
];

const test = onEachDatabase([Shift], (em) =>
  em.insertMany(
    Shift,
    ROWS.map(([at, day], row) => ({ id: row + 1, at: at && new Date(at), day })),
  ),
);

const Shifts = EntityQuery.define(Shift, (query) => {
  query.configure({ timeZone: ({ attrs }) => Reflect.get(attrs, 'zone'), now: () => new Date('2021-02-28T20:00Z') });
  query.filterBy('at', 'day');
  query.sortBy('at');
});
const zone = 'Asia/Kolkata';

test('a period acts as a day does, on a timestamp and on a date', async (t, em) => {
  for (const field of ['at', 'day']) {
    await client(t, Shifts, { em, zone }).finds({
      [`${field}=2020-W53`]: [2, 3],
      [`${field}=2021-02`]: [5],
      [`${field}=2021-Q1`]: [3, 4, 5, 6],
      [`${field}=9999`]: [7],
      [`${field}_gt=9999`]: [],
      [`${field}_lt=2021`]: [1, 2],
      [`${field}_lte=2021-01`]: [1, 2, 3, 4],
      [`${field}_gt=2021-02`]: [6, 7],
      [`${field}_gte=2021-02`]: [5, 6, 7],
      [`${field}_between=2020-W53,last_month`]: [2, 3, 4, 5],
      [`${field}_in=2020,today,2021-01-04`]: [1, 2, 4, 6],
      [`${field}_not_in=2020,this_month`]: [3, 4, 5, 7, 8],
      [`${field}=yesterday`]: [5],
      [`${field}=last_2_days`]: [5, 6],
      [`${field}_gte=now-1w&${field}_lte=now+2h`]: [5, 6],
    });
  }
});

test('a long list of periods that lie apart', async (t, em) => {
  const weeks = range(2001, 2030).flatMap((year) => [`${year}-W01`, `${year}-W52`]);
  for (const field of ['at', 'day']) {
    await client(t, Shifts, { em, zone }).finds({
      [`${field}_in=${weeks}`]: [1, 4],
      [`${field}_not_in=${weeks}`]: [2, 3, 5, 6, 7, 8],
    });
  }
});

test('a cursor outlives the passing of time', async (t, em) => {
  const pageAt = (now, after = '') => {
    const Then = Shifts.define((query) => query.configure({ now: () => new Date(now) }));
    return new Then({ at_lte: 'now', sort: 'at', perPage: 3, after }, { em }).cursorPage();
  };
  const { nextCursor } = await pageAt('2021-02-01');
  const { items } = await pageAt('2021-06-01', nextCursor ?? 'none');
  t.deepEqual(
    items.map(({ id }) => id),
    [4, 5, 6],
  );
});
