// What the matrix cannot show: limits that only the database knows, keys, indexes, and long lists.
import { defineEntity, p, sql } from '@mikro-orm/core';
import test from 'ava';
import { DeclarationError, InvalidParamsError } from 'siftscope';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { contentsOf, unsignedCursor } from '../paging/support/forgery.js';
import { assertVisits } from '../paging/support/walks.js';
import { drivers, isMysqlFamily, openDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { CentsInSql, HexInSql } from './support/catalogue.js';
import { MYSQL, onColumn, only } from './support/one-column.js';

const COMPARISONS = ['v', 'v_not_eq', 'v_in', 'v_gt', 'v_lteq'];

for (const [charset, lacking] of [
  ['latin1', 'Ж'],
  ['utf8mb3', '😀'],
]) {
  const declared = { property: p.string().columnType(`varchar(9) character set ${charset}`), values: ['€', 'a'] };
  onColumn(`a character that a declared ${charset} lacks is refused`, MYSQL, declared, async (t, { ids, refuses }) => {
    for (const name of COMPARISONS)
      await refuses({ [name]: lacking }, new RegExp(`^${name} has a character .* ${charset}`));
    t.deepEqual([await ids({ v: '€' }), await ids({ v_cont: lacking }), await ids({ q: lacking })], [[1], [], []]);
  });

  const plain = { property: p.string(), values: ['€', 'a'] };
  onColumn(`so is one that an undeclared ${charset} lacks`, MYSQL, plain, async (t, { em, ids, refuses }) => {
    await em.execute(`alter table item convert to character set ${charset}`);
    for (const name of COMPARISONS)
      await refuses({ [name]: lacking }, `${name} has a value that its column cannot hold`);
    for (const name of ['v_in', 'v_between']) await refuses({ [name]: ['a', lacking] }, /cannot hold/);
    await refuses({ v_in: ['a', 'b', 'c', lacking] }, /cannot hold/);
    t.deepEqual([await ids({ v: '€' }), await ids({ v_cont: lacking })], [[1], []]);
  });
}

const named = { property: p.string().columnType('time_to_live'), values: ['low', 'mid'] };
onColumn(
  'a value that an unknown type lacks is no database error',
  only('postgresql'),
  named,
  async (t, { ids, refuses }) => {
    t.deepEqual([await ids({ v: 'none' }), await ids({ v_not_eq: 'none' }), await ids({ q: 'MI' })], [[], [1, 2], [2]]);
    await refuses({ v_gt: 'none' }, 'v_gt has a value that its column cannot hold');
  },
);

const inet = { property: p.string().columnType('inet'), values: ['10.0.0.1', '::1'] };
onColumn('an address is checked, and found in any spelling', only('postgresql'), inet, async (t, { ids, refuses }) => {
  t.deepEqual([await ids({ v: '10.0.0.1/32,0:0::1' }), await ids({ q: '32' })], [[1, 2], []]);
  for (const v of ['10.0.0', '10.0.0.1/33', 'fe80::1%eth0', 'x']) await refuses({ v }, /must be an IP address/);
});

for (const [type, on] of [
  ['json', only('postgresql')],
  ['xml', only('postgresql')],
  ['point', [...only('postgresql'), ...MYSQL]],
]) {
  onColumn(`a sort on ${type} is a mistake`, on, { property: p.string().columnType(type), values: [] }, (t, { ids }) =>
    t.throwsAsync(ids({}), { instanceOf: DeclarationError, message: new RegExp(`${type}, which has no order`) }),
  );
}

const NOON = new Date('2024-03-04T12:00:00Z');
onColumn(
  'a search reads a timestamp as a date',
  drivers,
  { property: p.datetime(), values: [NOON] },
  async (t, { ids }) => {
    t.deepEqual([await ids({ q: '2024-03-04' }), await ids({ q: String(Number(NOON)).slice(0, 6) })], [[1], []]);
  },
);

const zoned = { property: p.datetime(3), values: [NOON], options: { timezone: '+05:30', forceUtcTimezone: false } };
onColumn('a bound keeps its microseconds in any zone', drivers, zoned, async (t, { ids }) => {
  const [before, after] = ['2024-03-04T11:59:59.999999Z', '2024-03-04T13:00:00.000001+01:00'];
  t.deepEqual([await ids({ v: after }), await ids({ v_gteq: after }), await ids({ v_lteq: before })], [[], [], []]);
  t.deepEqual([await ids({ v_between: [before, after] }), await ids({ v: '2024-03-04T12:00:00.000000Z' })], [[1], [1]]);
});

const HOURS = Array.from({ length: 60 }, (_, at) => new Date(Date.UTC(2024, 0, 1, 12 * 35 * at)));
const dayOf = (date) => date.toISOString().slice(0, 10);
onColumn(
  'a long list of days finds just those',
  drivers,
  { property: p.datetime(), values: HOURS },
  async (t, { ids }) => {
    const all = Array.from({ length: 1000 }, (_, at) => dayOf(new Date(Date.UTC(2024, 0, 1 + at))));
    for (const days of [all, all.filter((_, at) => at % 3 === 0).reverse(), all.filter((_, at) => at % 100 < 40)]) {
      const idsIf = (isIn) => HOURS.flatMap((date, at) => (days.includes(dayOf(date)) === isIn ? [at + 1] : []));
      t.deepEqual([await ids({ v_in: days }), await ids({ v_not_in: days })], [idsIf(true), idsIf(false)]);
    }
  },
);

const ENDINGS = [...'gcaiebhdf'];
const long = {
  property: p.string().length(700),
  values: [...ENDINGS.map((ending) => 'x'.repeat(699) + ending), 'x'.repeat(256), 'a', 'y', 'x'],
  declare: (query) => query.sortBy('twice', () => 'concat(v, v, v)'),
};
onColumn('cursors lose no row of a long text or expression', MYSQL, long, async (t, { list }) => {
  for (const sort of ['v', 'twice']) {
    await assertVisits(t, (params) => list({ sort, ...params }), [11, 13, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12]);
  }
});

const huge = { property: p.text(), values: [...'cadbe'].map((start) => start + 'x'.repeat(60_000)) };
onColumn(
  'the cursor of a huge text fits a URL, and holds while its row stays',
  drivers,
  huge,
  async (t, { em, list, driver }) => {
    await assertVisits(t, (params) => list({ sort: '-v', ...params, perPage: 2 }), [5, 3, 1, 4, 2]);
    const { nextCursor: after } = await list({ sort: 'v', perPage: 2 }).cursorPage();
    t.true(after.length < 1000);
    // MySQL and MariaDB sort by the start alone, which a cursor can carry.
    if (isMysqlFamily(driver)) return;
    const moved = { instanceOf: InvalidParamsError, message: /^after names a row that has moved or left the list/ };
    await t.throwsAsync(list({ sort: 'v', v_start: 'e', after }).cursorPage(), moved);
    await em.execute(`update item set v = 'z' where id = 4`);
    await t.throwsAsync(list({ sort: 'v', after }).cursorPage(), moved);
  },
);

const cents = {
  property: p.type(CentsInSql),
  values: [10.5, 9],
  declare(query) {
    query.summarizeBy('v');
    query.selectBy('v');
  },
};
onColumn('a type converts in SQL once', drivers, cents, async (t, { list }) => {
  t.deepEqual((await list({}).summary()).v, { min: 9, max: 10.5, sum: 19.5, avg: 9.75 });
  t.deepEqual((await list({ v: 9 }).page({ sparse: true })).items, [{ id: 2, v: 9 }]);
});

const filledIn = {
  property: p.datetime().defaultRaw('current_timestamp'),
  values: [sql`'2024-01-01 00:00:00'`, NOON],
  declare(query) {
    query.summarizeBy('v');
    query.filterBy(field.sql('later', 'datetime', (column) => sql`datetime(${column('id')} * 86400, 'unixepoch')`));
  },
};
onColumn('text and milliseconds are one scale', only('sqlite'), filledIn, async (t, { list, ids }) => {
  t.deepEqual((await list({}).summary()).v, { min: new Date('2024-01-01'), max: NOON });
  t.deepEqual(await ids({ later: '1970-01-03' }), [2]);
  // As the first release wrote it, with the stored text of row 1.
  const [fingerprint] = contentsOf((await list({ sort: 'v', perPage: 1 }).cursorPage()).nextCursor);
  const after = unsignedCursor(JSON.stringify([fingerprint, 0, `'2024-01-01 00:00:00'`, '1']));
  t.deepEqual(idsOf((await list({ sort: 'v', after }).cursorPage()).items), [2]);
});

const INDEXED = [
  [p.date(), { v: '2024-03-04' }],
  [p.date(), { v_between: '2024-03-04,2024-03-09' }],
  [p.time(), { v: '09:30' }],
  [p.uuid(), { v: 'aaaaaaaa-aaaa-4aaa-8aaa-aaaaaaaaaaaa' }],
];
for (const [at, [property, params]] of INDEXED.entries()) {
  const indexed = { property: property.index(), values: [] };
  onColumn(
    `${at}: a value with several forms is sought in the index`,
    only('sqlite'),
    indexed,
    async (t, { em, list }) => {
      const plan = await em.execute(`explain query plan ${list(params).resolvedScope().getFormattedQuery()}`);
      t.regex(plan.map(({ detail }) => detail).join('\n'), /SEARCH .* INDEX item_v_index/);
    },
  );
}

for (const driver of drivers.filter((name) => name !== 'sqlite')) {
  test.serial(`a key that converts in SQL is named as the entity has it (${driver})`, async (t) => {
    const Box = defineEntity({ name: 'Box', properties: { id: p.type(new HexInSql(driver)).primary() } });
    const Toy = defineEntity({ name: 'Toy', properties: { id: p.integer().primary(), box: () => p.manyToOne(Box) } });
    const { orm, drop } = await openDatabase(driver, [Box, Toy]);
    t.teardown(drop);
    const em = orm.em.fork();
    for (const [at, hex] of ['ff', '0a', '27'].entries()) {
      const bytes = Buffer.from(hex, 'hex');
      await em.execute('insert into box (id) values (?)', [bytes]);
      await em.execute('insert into toy (id, box_id) values (?, ?)', [at + 1, bytes]);
    }
    const Toys = EntityQuery.define(Toy, (query) => {
      query.filterBy('box');
      query.sortBy('box');
      query.facetBy('box');
    });
    t.deepEqual(idsOf((await new Toys('box=0a', { em }).page({ plain: true })).items), [2]);
    t.deepEqual(
      (await new Toys('', { em }).facets()).box.map(({ value }) => value),
      ['0a', '27', 'ff'],
    );
    await assertVisits(t, (params) => new Toys({ sort: 'box', ...params, perPage: 1 }, { em }), [2, 3, 1]);
    const Boxes = EntityQuery.define(Box, () => {});
    await assertVisits(t, (params) => new Boxes({ ...params, perPage: 1 }, { em }), ['0a', '27', 'ff']);
  });
}

const year = { property: p.integer().columnType('year'), values: [1999, 2024] };
onColumn('a year of two digits is refused', MYSQL, year, async (t, { ids, refuses }) => {
  t.deepEqual([await ids({ v: '2024' }), await ids({ v_gt: '0' }), await ids({ v_gt: '100' })], [[2], [1, 2], [1, 2]]);
  for (const name of ['v', 'v_gt']) await refuses({ [name]: '24' }, /write the year with four digits/);
});
