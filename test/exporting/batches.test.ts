import { defineEntity, p } from '@mikro-orm/core';
import sortBy from 'lodash/sortBy.js';
import { respondCsv } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { idsOf } from '../support/rows.js';
import { statementsOf } from '../support/statements.js';

const Note = defineEntity({
  name: 'Note',
  properties: { id: p.integer().primary(), shop: p.integer(), title: p.string(), body: p.text() },
});

const Entry = defineEntity({
  name: 'Entry',
  properties: {
    book: p.uuid().primary(),
    at: p.datetime().primary(),
    line: p.bigint('string').primary().autoincrement(false),
    title: p.string(),
  },
});

/** From the most relevant title for `q=ant` to the least relevant. */
const TITLES = ['ant', 'an ant', 'antler', 'plant'];
const range = (length) => Array.from({ length }, (_, at) => at + 1);
const notes = range(4400).map((id) => ({ id, shop: id % 11 === 0 ? 2 : 1, title: TITLES[id % 4], body: '' }));
const entries = range(8).map((at) => ({
  book: `00000000-0000-4000-8000-00000000000${at % 2}`,
  at: new Date(Date.UTC(2020, 0, 1 + (at % 3))),
  line: String(2n ** 53n + BigInt(at)),
  title: TITLES[at % 4],
}));

const test = onEachDatabase([Note, Entry], async (em) => {
  await em.insertMany(Note, notes);
  await em.insertMany(Entry, entries);
});

const Notes = EntityQuery.define(Note, (query) => {
  query.tenant('shop');
  query.filterBy('id');
  query.searchBy('q', ['title'], { weights: {} });
  query.selectBy('title', 'body');
});

const ranked = TITLES.flatMap((title) => idsOf(notes.filter((note) => note.shop === 1 && note.title === title)));

async function exportedIds(query) {
  const lines = (await new Response((await respondCsv(query)).body).text()).split('\r\n');
  return lines.slice(1, -1).map((line) => Number.parseInt(line, 10));
}

test('a ranked export or stream ranks the list twice, however many batches it has', async (t, em) => {
  const query = new Notes('q=ant', { em, shop: 1 });
  const reads = [() => exportedIds(query), async () => idsOf(await Array.fromAsync(query.stream({ batchSize: 500 })))];
  for (const read of reads) {
    const statements = await statementsOf(em, async () => t.deepEqual(await read(), ranked));
    t.true(statements.length > 3);
    t.is(statements.filter((statement) => /order by .*case when/.test(statement)).length, 2);
  }
});

test('a ranked stream leaves out a row that has left the list since its key was read', async (t, em) => {
  await em.begin();
  t.teardown(() => em.rollback());
  const visited = [];
  for await (const { id } of new Notes('q=ant&id_lteq=8', { em, shop: 1 }).stream({ batchSize: 1 })) {
    visited.push(id);
    if (id !== 8) continue;
    await em.nativeUpdate(Note, 1, { shop: 2 });
    await em.nativeUpdate(Note, 2, { title: 'bee' });
    await em.nativeDelete(Note, 3);
  }
  t.deepEqual(visited, [4, 8, 5, 6, 7]);
});

test('a ranked stream finds its rows by a composite key', async (t, em) => {
  const Entries = EntityQuery.define(Entry, (query) => query.searchBy('q', ['title'], { weights: {} }));
  const byKey = sortBy(entries, 'book', 'at', 'line');
  const expected = TITLES.flatMap((title) => byKey.filter((entry) => entry.title === title));
  for (const batchSize of [1, 3]) {
    const streamed = await Array.fromAsync(new Entries('q=ant', { em }).stream({ batchSize }));
    t.deepEqual(
      streamed.map(({ line }) => line),
      expected.map(({ line }) => line),
    );
  }
});

test.on((driver) => driver === 'sqlite' || driver === 'postgresql')(
  'a batch of large rows has about 16 MB',
  async (t, em) => {
    await em.begin();
    t.teardown(() => em.rollback());
    await em.nativeUpdate(Note, { id: { $lte: 250 } }, { body: 'x'.repeat(300_000), shop: 1 });
    for (const params of ['id_lteq=250', 'id_lteq=250&q=ant']) {
      const { body } = await respondCsv(new Notes(params, { em, shop: 1 }));
      const megabytes = await Array.fromAsync(body, ({ length }) => Math.round(length / 1e6));
      t.deepEqual(megabytes, [30, 17, 17, 11], params);
    }
  },
);
