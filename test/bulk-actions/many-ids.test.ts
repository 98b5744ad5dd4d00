// Long lists of `ids`, and the limits on the options that come from a client's body.
import { defineEntity, p } from '@mikro-orm/core';
import range from 'lodash/range.js';
import { InvalidParamsError } from 'siftscope';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { column, undone } from '../support/tickets.js';

const SHADES = range(30).map((at) => `shade${at}`);
/** For each type of key, its property and its value in the row numbered `at`. */
const PARTS = {
  Text: [p.string().length(20), (at) => (at % 2 ? `it's, ${at}?` : `0${at}`)],
  Uuid: [p.uuid(), (at) => `abcdef00-0000-4000-8000-${String(at).padStart(12, '0')}`],
  Big: [p.bigint().autoincrement(false), (at) => 2n ** 60n + BigInt(at)],
  Decimal: [p.decimal().precision(8).scale(2), (at) => `${at}.25`],
  Day: [p.date(), (at) => `2024-01-${String(at + 1).padStart(2, '0')}`],
  Moment: [p.datetime().length(3), (at) => new Date(1e12 + at)],
  Time: [p.time(), (at) => `09:${10 + at}:00`],
  Enum: [p.enum(SHADES), (at) => SHADES[at]],
  Flag: [p.boolean(), (at) => at % 2 === 0],
};
const own = () => ({ no: p.integer().primary().autoincrement(false), shop: p.integer(), mark: p.integer().default(0) });
const KEYED = Object.entries(PARTS).map(([name, [part, partAt]]) => ({
  name,
  partAt,
  entity: defineEntity({ name: `By${name}`, properties: { ...own(), part: part.primary() } }),
}));
const Line = defineEntity({ name: 'Line', properties: { ...own(), part: p.integer().primary() } });
const Note = defineEntity({ name: 'Note', properties: own() });

const statements = [];
const test = onEachDatabase(
  [Line, Note, ...KEYED.map(({ entity }) => entity)],
  async (em) => {
    const rows = range(30).map((at) => ({ no: at, shop: at === 3 ? 2 : 1 }));
    await em.insertMany(Note, rows);
    for (const { entity, partAt } of [...KEYED, { entity: Line, partAt: (at) => at }]) {
      await em.insertMany(
        entity,
        rows.map((row) => ({ ...row, part: partAt(row.no) })),
      );
    }
  },
  { onQuery: (sql) => statements.push(sql) && sql },
);

const ask = (entity, em) => new (EntityQuery.define(entity, (query) => query.tenant('shop')))('', { em, shop: 1 });
const refusalOf = async (t, promise) =>
  (await t.throwsAsync(promise, { instanceOf: InvalidParamsError })).issues.map(
    ({ param, code }) => `${param} ${code}`,
  );

for (const { name, entity, partAt } of KEYED) {
  test(`many composite ids with a part of the type ${name} name just their own rows`, (t, em) =>
    undone(em, async (inner) => {
      // The last two ids pair one row's number with another row's part.
      const ids = [...range(20).map((at) => [at, partAt(at)]), [20, partAt(21)], [21, partAt(20)]];
      const numbers = async (where) =>
        (await inner.fork({ keepTransactionContext: true }).find(entity, where, { orderBy: { no: 1 } })).map(
          ({ no }) => no,
        );
      t.is(await ask(entity, inner).updateAll({ mark: 1 }, { ids }), 19);
      t.deepEqual(await numbers({ mark: 1 }), [0, 1, 2, ...range(4, 20)]);
      t.is(await ask(entity, inner).deleteAll({ ids }), 19);
      t.deepEqual(await numbers({}), [3, ...range(20, 30)]);
    }));
}

test('30,000 valid ids work, simple or composite', (t, em) =>
  undone(em, async (inner) => {
    const numbers = range(10, 30_010);
    t.is(await ask(Note, inner).deleteAll({ ids: numbers }), 20);
    t.is(await ask(Line, inner).deleteAll({ ids: numbers.map((at) => `${at},${at}`) }), 20);
    for (const table of ['note', 'line'])
      t.deepEqual(await column(inner, `select no from ${table} order by no`), range(10));
  }));

test.on((driver) => driver === 'sqlite')('many composite ids are looked up in the primary key', (t, em) =>
  undone(em, async (inner) => {
    const ids = range(20).map((at) => [at, at]);
    await ask(Line, inner).deleteAll({ ids });
    const statement = statements.findLast((sql) => sql.startsWith('delete'));
    const plan = await inner.execute(`explain query plan ${statement}`, range(statement.split('?').length - 1));
    t.regex(plan[0].detail, /^SEARCH .*\(no=\? AND part=\?\)/);
  }),
);

test('ids that are no keys name no row, and only as many may come as a list may have values', (t, em) =>
  undone(em, async (inner) => {
    const withBad = (count) => ({ ids: [1, ...range(count).map((at) => `x${at}`)] });
    t.deepEqual(await refusalOf(t, ask(Note, inner).deleteAll(withBad(1001))), ['ids limit']);
    t.is(await ask(Note, inner).deleteAll(withBad(1000)), 1);
    const Lenient = EntityQuery.define(Note, (query) => query.configure({ limits: { list: 1001 } }));
    t.is(await new Lenient('', { em: inner }).deleteAll({ ids: [2, '9'.repeat(1e6), ...withBad(1000).ids] }), 1);
  }));

test('a deep or long option is invalid input', async (t, em) => {
  const deepList = JSON.parse(`${'['.repeat(20_000)}${']'.repeat(20_000)}`);
  const deepObject = JSON.parse(`${'{"0":'.repeat(20_000)}1${'}'.repeat(20_000)}`);
  for (const value of [deepList, deepObject, range(200_000)]) {
    for (const entity of [Note, Line]) {
      t.deepEqual(await refusalOf(t, ask(entity, em).deleteAll({ ids: [value] })), ['ids limit']);
      t.deepEqual(await refusalOf(t, ask(entity, em).findOne(value)), ['id limit']);
    }
  }
  for (const value of [deepList, deepObject, range(1500), '1'.repeat(1e6)]) {
    t.regex(String(await refusalOf(t, ask(Note, em).deleteAll({ expect: value }))), /^expect\S* limit$/);
    for (const name of ['first', 'last', 'after', 'before']) {
      const refusal = await refusalOf(t, ask(Note, em).connection({ [name]: value }));
      t.regex(String(refusal), new RegExp(`^${name}\\S* limit$`));
    }
  }
  t.is(await em.count(Note), 30);
});
