import { defineEntity, p } from '@mikro-orm/core';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { client } from './support/requests.js';

const Shift = defineEntity({
  name: 'Shift',
  properties: { id: p.integer().primary(), at: p.datetime(), day: p.date() },
});

// In New York 10 March 2024 had 23 hours, and 3 November had 25. These are the seconds either side of their ends.
const MOMENTS = ['03-10T04:59:59', '03-10T05:00:00', '03-11T03:59:59', '03-11T04:00:00'].concat([
  '11-03T03:59:59',
  '11-03T04:00:00',
  '11-04T04:59:59',
  '11-04T05:00:00',
]);

const test = onEachDatabase([Shift], (em) =>
  em.insertMany(
    Shift,
    MOMENTS.map((moment, row) => ({ id: row + 1, at: new Date(`2024-${moment}Z`), day: `2024-${moment.slice(0, 5)}` })),
  ),
);

const Shifts = EntityQuery.define(Shift, (query) => query.filterBy('at', 'day'));
const InNewYork = Shifts.define((query) => query.configure({ timeZone: 'America/New_York' }));

for (const [zone, offset] of Object.entries({ UTC: 0, 'Pacific/Kiritimati': -840, 'America/Los_Angeles': 480 })) {
  test(`a date means the whole day in the configured zone, in a process in ${zone}`, async (t, em) => {
    process.env.TZ = zone;
    t.is(new Date('2024-01-01').getTimezoneOffset(), offset);

    await client(t, InNewYork, { em }).finds({
      'at=2024-03-10': [2, 3],
      'at=2024-11-03': [6, 7],
      'at_not_in=2024-03-10,2024-11-03': [1, 4, 5, 8],
      'at_lt=2024-03-10': [1],
      'at_lteq=2024-03-10': [1, 2, 3],
      'at_gt=2024-11-03': [8],
      'at_gteq=2024-11-03': [6, 7, 8],
      'at_between=2024-03-10,2024-11-03': [2, 3, 4, 5, 6, 7],
      'at=2024-03-11T00:00': [4],
      'day=2024-03-10': [1, 2],
      'day=2024-03-11T03:00:00Z': [1, 2],
    });
    await client(t, Shifts, { em }).finds({ 'at=2024-03-10': [1, 2], 'at_gt=2024-11-03': [7, 8] });
  });
}
