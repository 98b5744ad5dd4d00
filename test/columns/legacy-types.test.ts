// Columns whose type allows more than the property says.
import { p, sql } from '@mikro-orm/core';
import { DeclarationError } from 'siftscope';
import { field } from 'siftscope/mikro-orm';
import { idsOf } from '../support/rows.js';
import { MYSQL, onColumn, only } from './support/one-column.js';

const flags = (property) => ({
  property: property.nullable(),
  values: [],
  declare: (query) => query.facetBy('v'),
});

for (const [on, column] of [
  [MYSQL, flags(p.boolean())],
  [only('postgresql'), flags(p.boolean().columnType('smallint'))],
]) {
  onColumn(
    'a boolean is true for every number but 0, as in the entity',
    on,
    column,
    async (t, { em, Item, ids, list }) => {
      await em.execute('insert into item (id, v) values (1, 0), (2, 1), (3, 2), (4, -1), (5, null)');
      const items = await em.fork().find(Item, {}, { orderBy: { id: 'asc' } });
      const having = (...values) => idsOf(items.filter(({ v }) => values.includes(v === null ? v : Boolean(v))));
      t.deepEqual(having(true), [2, 3, 4]);
      t.deepEqual(await ids({ v: 'true' }), having(true));
      t.deepEqual(await ids({ v: 'false' }), having(false));
      t.deepEqual(await ids({ v_not_eq: 'true' }), having(false, null));
      t.deepEqual(await ids({ v_in: 'true,false' }), having(true, false));
      t.deepEqual((await list({}).facets()).v, [
        { value: true, count: 3 },
        { value: false, count: 1 },
        { value: null, count: 1 },
      ]);
    },
  );
}

onColumn(
  'a formula and a computed field of the kind boolean are true for every number but 0',
  [...MYSQL, ...only('sqlite')],
  {
    property: p.boolean().formula((columns) => `nullif(${columns.id}, 4) & 2`),
    values: [],
    declare(query) {
      query.facetBy('v');
      query.filterBy(field.sql('w', 'boolean', (column) => sql`nullif(${column('id')}, 4) & 2`));
    },
  },
  async (t, { em, ids, list }) => {
    await em.execute('insert into item (id) values (1), (2), (3), (4)');
    for (const name of ['v', 'w'])
      t.deepEqual([await ids({ [name]: true }), await ids({ [name]: false })], [[2, 3], [1]]);
    t.deepEqual((await list({}).facets()).v[0], { value: true, count: 2 });
  },
);

onColumn('an index serves a filter on such a boolean', MYSQL, flags(p.boolean().index()), async (t, { em, list }) => {
  const rows = Array.from({ length: 2000 }, (_, at) => `(${at + 1}, ${at < 3 ? 2 : 0})`);
  await em.execute(`insert into item (id, v) values ${rows}`);
  await em.execute('analyze table item');
  const statement = list({ v: 'true' }).resolvedScope('unordered').getFormattedQuery();
  t.regex(JSON.stringify(await em.execute(`explain ${statement}`)), /range/i);
});

const documents = { property: p.text(), values: ['1', '2'], declare: (query) => query.facetBy('v') };

onColumn(
  'a domain without an order is a mistake in the declaration',
  only('postgresql'),
  documents,
  async (t, { em, ids, list }) => {
    await em.execute('create domain document as json');
    await em.execute('alter table item alter column v type document using cast(v as document)');
    const expected = { instanceOf: DeclarationError, message: /the type document, which has no order; .*field\.sql/ };
    await t.throwsAsync(ids({ sort: 'v' }), expected);
    await t.throwsAsync(list({}).facets(), expected);
  },
);
