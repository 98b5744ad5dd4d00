// A far year borrows its clock changes from another year. `Intl` works out every year for itself.
import { defineEntity, p } from '@mikro-orm/core';
import countBy from 'lodash/countBy.js';
import range from 'lodash/range.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const Event = defineEntity({ name: 'Event', properties: { id: p.integer().primary(), at: p.datetime() } });

/** Times close to midnight in each zone, on the days around its changes of the clock. */
const ZONES = {
  'Europe/Oslo': (year) => Date.UTC(year, 2, 24 + (year % 9), 22, 30),
  'America/New_York': (year) => Date.UTC(year, 10, 1 + (year % 9), 4, 30),
  'Australia/Sydney': (year) => Date.UTC(year, 3, 1 + (year % 9), 13, 30),
  'Africa/Casablanca': (year) => Date.UTC(year, year % 12, 1, 23, 30),
};
const YEARS = [...range(1001, 1900, 17), ...range(2080, 2140), ...range(2140, 10_000, 19)];
const TIMES = Object.values(ZONES).flatMap((timeIn) => YEARS.map(timeIn));

const test = onEachDatabase([Event], (em) =>
  em.insertMany(
    Event,
    TIMES.map((time, at) => ({ id: at + 1, at: new Date(time) })),
  ),
);

test('timestamps of hundreds of far years fall on the days of their zone', async (t, em) => {
  for (const timeZone of Object.keys(ZONES)) {
    const Events = EntityQuery.define(Event, (query) => {
      query.configure({ timeZone, maxGroups: 5000 });
      query.groupBy('at');
    });
    const groups = await new Events('group=at:day&groupSort=count', { em }).groups();
    const { format } = new Intl.DateTimeFormat('sv', { timeZone });
    t.deepEqual(
      Object.fromEntries(groups.map(({ group, count }) => [group.at, count])),
      countBy(TIMES, format),
      timeZone,
    );
  }
});
