import { defineEntity, p, sql } from '@mikro-orm/core';
import { DeclarationError, GuardViolationError } from 'siftscope';
import { adviseIndexes, EntityQuery, everyTenant, field } from 'siftscope/mikro-orm';
import { verifyQuery } from 'siftscope/testing';
import { onEachDatabase } from '../support/databases.js';
import { undone } from '../support/tickets.js';

const id = () => p.integer().primary();
const Form = defineEntity({
  name: 'Form',
  properties: {
    id: id(),
    shop: p.integer().nullable(),
    name: p.string(),
    lines: () => p.oneToMany(Line).mappedBy('form'),
    filings: () => p.oneToMany(Filing).mappedBy('form'),
  },
});
const Line = defineEntity({
  name: 'FormLine',
  properties: { id: id(), name: p.string(), form: () => p.manyToOne(Form).deleteRule('cascade') },
});
const Filing = defineEntity({
  name: 'Filing',
  properties: { id: id(), shop: p.integer().nullable(), form: () => p.manyToOne(Form).deleteRule('cascade') },
});

const test = onEachDatabase([Form, Line, Filing], async (em) => {
  await em.insertMany(
    Form,
    [1, 2, null].map((shop, at) => ({ id: at + 1, shop, name: ['ours', 'theirs', 'common'][at] })),
  );
  await em.insertMany(
    Line,
    [1, 2, 3].map((form) => ({ id: form, form, name: 'line' })),
  );
  const filings = [
    [1, 1],
    [1, 3],
    [2, 3],
    [null, 3],
  ];
  await em.insertMany(
    Filing,
    filings.map(([shop, form], at) => ({ id: at + 1, shop, form })),
  );
});

const Base = EntityQuery.define((query) => query.tenant('shop', { through: [[Line, 'form']] }));
const listOf = (entity, declare = () => {}) =>
  Base.define((query) => {
    query.tenant('shop', { sharedWhenNull: [Form] });
    query.entity(entity);
    declare(query);
  });
const Forms = listOf(Form, (query) => {
  query.filterBy('name');
  query.sortBy('name');
  query.selectBy(field.count('filed', 'filings'));
  query.queryBy('joined', ({ scope }) => scope.join('lines', 'l'));
});
const Lines = listOf(Line);
const Filings = listOf(Filing, (query) => query.filterBy('form.name'));
const idsOf = async (query) => (await query.page()).items.map((item) => item.id);

test('every caller reads the shared rows of the listed entities, and of no others', async (t, em) => {
  for (const [shop, ids] of [
    [1, [1, 3]],
    [2, [2, 3]],
    [[], [3]],
    [everyTenant, [1, 2, 3]],
  ]) {
    for (const Class of [Forms, Lines]) t.deepEqual(await idsOf(new Class('', { em, shop })), ids);
  }
  t.deepEqual(await idsOf(new Filings('form.name=common', { em, shop: 1 })), [2]);
  const { items } = await new Forms('name=common', { em, shop: 1 }).page({ sparse: true });
  t.deepEqual(items, [{ id: 3, filed: 1 }]);
  t.deepEqual(await idsOf(new (Base.define((query) => query.entity(Form)))('', { em, shop: 1 })), [1]);
});

test('a joined collection keeps its order in cursor pages and streams', async (t, em) => {
  for (const [direction, expected] of Object.entries({ asc: [2, 3, 4], desc: [4, 3, 2] })) {
    const Loaded = listOf(Form, (query) =>
      query.query(({ scope }) =>
        scope.select('*').leftJoinAndSelect('filings', 'f').orderBy({ id: 'desc', 'f.id': direction }),
      ),
    );
    const ask = () => new Loaded('perPage=1', { em: em.fork(), shop: everyTenant });
    const rows = [(await ask().cursorPage()).items[0], (await Array.fromAsync(ask().stream()))[0]];
    for (const { filings } of rows) t.deepEqual(filings.getIdentifiers(), expected);
  }
});

test('verifyQuery takes shared rows, and the options that keep an API, for lawful', async (t, em) => {
  const Kept = listOf(Form, (query) => {
    query.filterBy('name', { split: true });
    query.filterBy('id', { as: 'from', operator: 'gteq' });
    query.filterBy('lines.name', { operator: 'not_cont' });
    query.searchBy('q', ['name'], { phrase: true });
    query.sortBy('name', { ignoreCase: true });
    query.sortBy('shop', { nulls: 'highest' });
    query.facetBy('name', 'lines.name');
  });
  await t.notThrowsAsync(verifyQuery(Kept, { attributes: { em, shop: 1 }, seed: 1, requests: 15 }));
});

test('only everyTenant changes a shared row', async (t, outer) => {
  for (const [Class, entity, params] of [
    [Forms, Form, ''],
    [Forms, Form, 'joined=1'],
    [Lines, Line, ''],
  ]) {
    await undone(outer, async (em) => {
      const ask = (shop) => new Class(params, { em, shop });
      const ids = [1, 2, 3];
      t.is(await ask(1).updateAll({ name: 'new' }, { ids }), 1);
      t.is(await em.count(entity, { name: 'new' }), 1);
      t.is(await ask(1).deleteAll({ expect: 1 }), 1);
      t.is(await em.count(entity, { id: [2, 3] }), 2);
      t.is(await ask(everyTenant).deleteAll({ ids }), 2);
    });
  }
});

test('only everyTenant makes a shared row, and anyone may refer to one', (t, outer) =>
  undone(outer, async (em) => {
    const update = (Class, values, shop = 1) => new Class('', { em, shop }).updateAll(values, { ids: [1] });
    for (const [Class, values] of [
      [Forms, { shop: null }],
      [Forms, { shop: sql`nullif(1, 1)` }],
      [Lines, { form: 3 }],
    ]) {
      await t.throwsAsync(update(Class, values), { instanceOf: GuardViolationError });
    }
    t.deepEqual([await em.count(Form, { shop: null }), await em.count(Line, { form: 3 })], [1, 1]);
    t.is(await update(Filings, { form: 3 }), 1);
    t.is(await update(Forms, { shop: null }, everyTenant), 1);
  }));

test('the index of a sort does not start with a tenant that has shared rows', async (t, em) => {
  const advice = await adviseIndexes(Forms, { attributes: { em, shop: 1 } });
  const firstColumns = advice.flatMap((one) => /on .form. \(.(\w+)/.exec(one.sql)?.[1] ?? []);
  t.deepEqual(firstColumns.sort(), ['name', 'shop']);
});

test.on((driver) => driver === 'sqlite')('a mistake in sharedWhenNull names the remedy', async (t, em) => {
  const mistakes = [
    ['shop', [undefined], /list of entities/],
    ['shop', ['Froms'], /pass the class/],
    ['shop', [Line], /FormLine is under 'sharedWhenNull', but has no 'shop'; list the entity that has it/],
    ['name', [Form], /no nullable column/],
  ];
  for (const [property, sharedWhenNull, message] of mistakes) {
    const declare = (query) => query.tenant('shop', { property, sharedWhenNull });
    const run = async () => new (EntityQuery.define(Form, declare))('', { em, shop: 1 }).page();
    await t.throwsAsync(run, { instanceOf: DeclarationError, message });
  }
});
