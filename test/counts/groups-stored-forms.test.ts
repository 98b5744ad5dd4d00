// The ORM may keep timestamps on another clock than UTC, and a group may be a computed field.
import { defineEntity, p } from '@mikro-orm/core';
import test from 'ava';
import { parseQueryString, toQueryString } from 'siftscope/client';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { drivers, openDatabase } from '../support/databases.js';

process.env.TZ = 'America/New_York';

const Visit = defineEntity({
  name: 'Visit',
  properties: {
    id: p.integer().primary(),
    at: p.datetime(),
    plain: p.datetime().columnType('timestamp'),
    stamped: p.datetime().defaultRaw('current_timestamp'),
    data: p.json(),
    parent: () => p.manyToOne(Visit).nullable(),
    children: () => p.oneToMany(Visit).mappedBy('parent'),
  },
});
const FIELDS = [
  'at',
  'plain',
  'stamped',
  'parent.at',
  'children.at',
  field.json('inJson', 'data.at', 'datetime'),
  field.max('latest', 'children.at'),
] as const;
const Visits = EntityQuery.define(Visit, (query) => {
  query.configure({ timeZone: 'Europe/Oslo' });
  query.groupBy(...FIELDS);
});
// The seconds either side of two midnights in Oslo. In March only New York has summer time.
const TIMES = ['2024-03-19T22:59:59Z', '2024-03-19T23:00:00Z', '2024-06-30T21:59:59Z', '2024-06-30T22:00:00Z'];
const DAYS = ['2024-03-19', '2024-03-20', '2024-06-30', '2024-07-01'];
const SETTINGS = {
  UTC: {},
  'local time': { forceUtcTimezone: false },
  'an offset': { forceUtcTimezone: false, timezone: '+05:30' },
};

for (const driver of drivers) {
  for (const [clock, settings] of Object.entries(SETTINGS)) {
    test.serial(`timestamps that are stored in ${clock} fall on the caller's days (${driver})`, async (t) => {
      const { orm, drop } = await openDatabase(driver, [Visit], settings);
      t.teardown(drop);
      for (const [row, time] of TIMES.entries()) {
        const at = new Date(time);
        await orm.em
          .fork()
          .insert(Visit, { id: row + 1, at, plain: at, stamped: at, data: { at: time }, parent: row + 1 });
      }
      for (const name of FIELDS.map((one) => (typeof one === 'string' ? one : one.name))) {
        const url = toQueryString({ group: [`${name}:day`], groupSort: ['count'], groupLimit: 9 });
        const groups = await new Visits(url, { em: orm.em.fork() }).groups();
        t.deepEqual(
          groups.map(({ group }) => group[name]),
          DAYS,
          name,
        );
      }
    });
  }
}

test('the client reads the params of groups, and leaves a filter called group alone', (t) => {
  t.deepEqual(parseQueryString('group=at:month,agent&groupSort=-count&groupLimit=10'), {
    group: ['at:month', 'agent'],
    groupSort: ['-count'],
    groupLimit: 10,
  });
  t.deepEqual(parseQueryString('group=Smith,+Jones'), { group: 'Smith, Jones' });
});
