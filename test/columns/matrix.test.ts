// Each type of column, as a column of the list, inside a JSON embeddable and through a relation.
import { defineEntity, p } from '@mikro-orm/core';
import test from 'ava';
import * as fc from 'fast-check';
import omit from 'lodash/omit.js';
import { EntityQuery } from 'siftscope/mikro-orm';
import { walk } from '../paging/support/walks.js';
import { drivers, openDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { columnsOn, POSTGRESQL_TYPES } from './support/catalogue.js';

// A zone other than the database's shows a timestamp that is taken for local time.
process.env.TZ = 'Asia/Kolkata';

const IDS = Array.from({ length: 10 }, (_, at) => at + 1);
const SEEDS = await fc.sample(fc.noBias(fc.shuffledSubarray(IDS, { minLength: IDS.length })), { seed: 12, numRuns: 7 });

/** By id, the position of the row's value among the column's, or `null`. Each value is there, and some twice. */
function ranksOf({ values }, seed) {
  const order = SEEDS[seed % SEEDS.length];
  return new Map(order.map((id, at) => [id, at === 0 ? null : at % values.length]));
}

const asParam = (value) =>
  value instanceof Uint8Array ? Buffer.from(value).toString('hex') : String(value?.toISOString?.() ?? value);
const serialised = (rows) =>
  JSON.parse(JSON.stringify(rows, (_, value) => (typeof value === 'bigint' ? `${value}` : value)));

async function openMatrix(driver, columns) {
  const properties = (chosen) => Object.fromEntries(chosen.map(({ name, property }) => [name, property().nullable()]));
  const inJson = columns.filter(({ fitsJson }) => fitsJson);
  const id = () => p.integer().primary();
  const Sample = defineEntity({ name: 'Sample', properties: { id: id(), ...properties(columns) } });
  const Details = defineEntity({ name: 'Details', embeddable: true, properties: properties(inJson) });
  const Holder = defineEntity({
    name: 'Holder',
    properties: { id: id(), sample: () => p.manyToOne(Sample), details: () => p.embedded(Details).object() },
  });
  const types = driver === 'postgresql' ? POSTGRESQL_TYPES : [];
  const { orm, drop } = await openDatabase(driver, [Sample, Details, Holder], {}, types);

  const row = (chosen, id) =>
    Object.fromEntries(chosen.map(({ name, values, ranks }) => [name, values[ranks.get(id)] ?? null]));
  const em = orm.em.fork();
  for (const id of IDS) {
    await em.insert(Sample, { id, ...row(columns, id) });
    await em.persist(em.create(Holder, { id, sample: id, details: row(inJson, id) })).flush();
  }
  return { orm, drop, Sample, Holder };
}

async function assertColumn(t, em, entity, path, { params, ranks, hasFacet }) {
  const List = EntityQuery.define(entity, (query) => {
    query.filterBy(path, { as: 'v', operators: ['eq', 'not_in', 'gt', 'lteq'] });
    query.sortBy(path, { as: 'v' });
    query.facetBy(path, { as: 'v' });
    query.groupBy(path, { as: 'v' });
    query.configure({ timeZone: ({ zone }) => zone });
  });
  const list = (sent) => new List(sent, { em });
  const ids = async (sent) => idsOf((await list(sent).page({ plain: true })).items);
  const where = (holds) => IDS.filter((id) => ranks.get(id) !== null && holds(ranks.get(id)));
  const nulls = IDS.filter((id) => ranks.get(id) === null);
  const texts = params.map(asParam);

  for (const [rank, v] of texts.entries()) {
    t.deepEqual(
      await ids({ v }),
      where((other) => other === rank),
      `${path} = ${v}`,
    );
    t.deepEqual(
      await ids({ v_gt: v }),
      where((other) => other > rank),
      `${path} > ${v}`,
    );
  }
  t.deepEqual(
    await ids({ v_lteq: texts[1] }),
    where((other) => other <= 1),
    `${path} <= ${texts[1]}`,
  );
  t.deepEqual(await ids({ v_not_in: texts }), nulls, `${path} not in all`);

  const sorted = [...texts.flatMap((_, rank) => where((other) => other === rank)), ...nulls];
  t.deepEqual(await ids({ sort: 'v' }), sorted, `by ${path}`);
  const walked = await walk((from) => list({ sort: 'v', perPage: 3, ...from }).cursorPage({ plain: true }));
  t.deepEqual(walked, { forwards: sorted, backwards: sorted }, `cursors by ${path}`);

  if (!hasFacet) return;
  const groups = [];
  for (const { value, count } of (await list({}).facets()).v.filter((facet) => facet.value !== null)) {
    groups.push(await ids({ v: asParam(value) }));
    t.is(groups.at(-1).length, count, `the facet ${asParam(value)} of ${path}`);
  }
  t.deepEqual(groups.flat().toSorted(), where(() => true).toSorted(), `the facets of ${path}`);

  const zoned = (sent) => new List(sent, { em, zone: 'America/St_Johns' });
  const isDate = JSON.stringify(zoned({}).describe()).includes('v:week');
  const found = await zoned({ group: isDate ? 'v:week' : 'v', groupSort: 'count' }).groups();
  for (const { group, count } of found) {
    const total = group.v === null ? nulls.length : await zoned({ v: asParam(group.v) }).count();
    t.is(count, total, `the group ${asParam(group.v)} of ${path}`);
  }
}

for (const driver of drivers) {
  const columns = columnsOn(driver).map((column, at) => ({ ...column, ranks: ranksOf(column, at) }));
  let matrix: Awaited<ReturnType<typeof openMatrix>>;
  test.before(async () => {
    matrix = await openMatrix(driver, columns);
  });
  test.after.always(() => matrix?.drop());

  for (const column of columns) {
    test.serial(`${column.name}, ${column.label}: filters, sorts, cursors and facets agree (${driver})`, async (t) => {
      const { orm, Sample, Holder } = matrix;
      await assertColumn(t, orm.em.fork(), Sample, column.name, column);
      await assertColumn(t, orm.em.fork(), Holder, `sample.${column.name}`, column);
      if (column.fitsJson) await assertColumn(t, orm.em.fork(), Holder, `details.${column.name}`, column);
    });
  }

  test.serial(`a page serialises as the rows of em.find do (${driver})`, async (t) => {
    const { orm, Sample, Holder } = matrix;
    // SQLite's driver gives em.find these rounded.
    const rounded = columns
      .filter(({ label }) => driver === 'sqlite' && /big ?int|int8/.test(label))
      .map(({ name }) => name);
    for (const entity of [Sample, Holder]) {
      const found = await orm.em.fork().find(entity, {}, { orderBy: { id: 'asc' } });
      const { items } = await new (EntityQuery.define(entity, () => {}))({}, { em: orm.em.fork() }).page();
      const compared = (rows) => serialised(rows).map((row) => omit(row, rounded));
      t.deepEqual(compared(items), compared(found));
    }
  });
}
