import { defineEntity, p } from '@mikro-orm/core';
import chunk from 'lodash/chunk.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { isMysqlFamily, onEachDatabase } from '../support/databases.js';
import { statementsOf } from '../support/statements.js';

const Reading = defineEntity({
  name: 'Reading',
  properties: {
    id: p.integer().primary(),
    takenAt: p.datetime(6),
    label: p.string(),
    level: p.double().nullable(),
    unindexed: p.integer(),
  },
  indexes: ['takenAt', 'label', 'level'].map((name) => ({ properties: [name, 'id'] })),
});

const ROWS = 10_000;

const test = onEachDatabase([Reading], async (em, driver) => {
  const rows = Array.from({ length: ROWS }, (_, position) => {
    const value = (position * 7919) % 2500;
    const level = position % 2 ? value / 7 : null;
    return { id: position + 1, takenAt: new Date(value * 1000), label: `n${value}`, level, unindexed: value };
  });
  for (const some of chunk(rows, 1000)) await em.insertMany(Reading, some);
  await em.execute(isMysqlFamily(driver) ? 'analyze table reading' : 'analyze reading');
});

const ReadingQuery = EntityQuery.define(Reading, (query) => {
  query.sortBy('id', 'takenAt', 'label', 'level', 'unindexed');
  query.paginate({ maxPerPage: ROWS });
});

/** A plan that starts inside an index and sorts nothing. Where the database says how many rows it read, few. */
const SEEKS = {
  async sqlite(em, statement) {
    const steps = await em.execute(`explain query plan ${statement}`);
    return steps.every(({ detail }) => /^SEARCH \w+ USING (INDEX|INTEGER PRIMARY KEY).*[<>]/.test(detail));
  },
  async postgresql(em, statement) {
    const [row] = await em.execute(`explain (analyze, format json) ${statement}`);
    const [scan] = row['QUERY PLAN'][0].Plan.Plans;
    return scan['Node Type'] === 'Index Scan' && 'Index Cond' in scan && !scan['Rows Removed by Filter'];
  },
  async mariadb(em, statement) {
    const [{ type, Extra, r_rows }] = await em.getConnection().execute(`analyze ${statement}`);
    return type === 'range' && !/filesort/.test(Extra) && Number(r_rows) < 50;
  },
  async mysql(em, statement) {
    const [{ EXPLAIN: plan }] = await em.getConnection().execute(`explain analyze format=tree ${statement}`);
    const [, rowsRead] = /index range scan .*actual time=\S+ rows=(\d+)/i.exec(plan) ?? [];
    return !/-> Sort/.test(plan) && Number(rowsRead) < 50;
  },
};

/** Whether the pages after and before a row `depth` rows in are sought. */
async function seeks(em, driver, sort, depth) {
  const ask = (params) => new ReadingQuery({ sort, ...params }, { em }).cursorPage({ plain: true });
  const { nextCursor } = await ask({ perPage: depth });
  const verdicts = [];
  for (const param of ['after', 'before']) {
    const statements = await statementsOf(em, () => ask({ [param]: nextCursor }));
    for (const statement of statements) verdicts.push(await SEEKS[driver](em, statement));
  }
  return verdicts;
}

for (const sort of ['id', '-takenAt', 'label', 'level', '-level']) {
  test(`a page deep in sort=${sort} is sought in the index`, async (t, em, driver) => {
    t.deepEqual(await seeks(em, driver, sort, 3000), [true, true]);
  });
}

test('so is a page deep among the NULLs', async (t, em, driver) => {
  t.deepEqual(await seeks(em, driver, 'level', 7500), [true, true]);
});

test('without an index, the plans say so', async (t, em, driver) => {
  t.deepEqual(await seeks(em, driver, 'unindexed', 3000), [false, false]);
});
