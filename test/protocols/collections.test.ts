// The collections of sparse rows, in each form in which rows leave the server.
import { defineEntity, p } from '@mikro-orm/core';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { parse } from 'csv-parse/sync';
import { DeclarationError } from 'siftscope';
import { agGridRows, muiGridRows } from 'siftscope/grids';
import { addToOpenApi, respond, respondCsv } from 'siftscope/http';
import { EntityQuery, field } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';

const owned = () => ({ id: p.integer().primary(), company: p.integer(), name: p.string() });
const Label = defineEntity({ name: 'Label', properties: owned() });
const Line = defineEntity({
  name: 'Line',
  properties: {
    ...owned(),
    price: p.decimal().precision(6).scale(2).nullable(),
    specs: p.json().nullable(),
    deal: () => p.manyToOne(Deal),
  },
});
const Deal = defineEntity({
  name: 'Deal',
  properties: {
    ...owned(),
    weight: p.double(),
    lines: () => p.oneToMany(Line).mappedBy('deal'),
    labels: () => p.manyToMany(Label),
  },
});

const test = onEachDatabase([Label, Line, Deal], async (em) => {
  em.create(Label, { id: 1, company: 1, name: '=1+1' });
  em.create(Label, { id: 2, company: 2, name: 'secret' });
  em.create(Label, { id: 3, company: 1, name: 'a "b"' });
  em.create(Deal, { id: 1, company: 1, name: '1.5', weight: -1.25, labels: [1, 2, 3] });
  em.create(Deal, { id: 2, company: 1, name: '-1.5', weight: 1.5e-7, labels: [2] });
  em.create(Line, { id: 1, company: 1, deal: 1, name: 'desk', price: '10.25', specs: { width: 3 } });
  em.create(Line, { id: 2, company: 2, deal: 1, name: 'secret', price: '9.99' });
  em.create(Line, { id: 3, company: 1, deal: 1, name: 'gift', price: null });
  em.create(Line, { id: 4, company: 1, deal: 1, name: 'rebate', price: '-0.75' });
  await em.flush();
});

const Bare = EntityQuery.define(Deal, (query) => {
  query.tenant('company');
  query.filterBy('id', 'lines.name');
  query.includeBy('lines', 'labels');
});
const PATHS = ['name', 'lines.name', 'labels.name'];
const Deals = Bare.define((query) => query.selectBy(...PATHS));
const ROWS = [
  {
    id: 1,
    name: '1.5',
    lines: [
      { id: 1, name: 'desk' },
      { id: 3, name: 'gift' },
      { id: 4, name: 'rebate' },
    ],
    labels: [
      { id: 1, name: '=1+1' },
      { id: 3, name: 'a "b"' },
    ],
  },
  { id: 2, name: '-1.5', lines: [], labels: [] },
];
/** The two ways to name the same fields. */
const WAYS = [
  [Deals, {}],
  [Bare, { select: PATHS }],
];

const speaking = (protocol, Class = Deals) => Class.define((query) => query.configure({ protocol }));
async function bodyOf(em, Class, params = '', options = {}) {
  const url = `/deals?${params}`;
  return JSON.parse(JSON.stringify((await respond(new Class(url, { em, company: 1 }), url, options)).body));
}
const csvOf = async (em, Class, params, options) =>
  new Response((await respondCsv(new Class(params, { em, company: 1 }), options)).body).text();
const linked = (resource, name) => resource.relationships[name].data.map(({ id }) => id).join();
const included = (body) => body.included.map(({ type, id }) => `${type} ${id}`).sort();

test("the native response, the array protocols and the grids have the tenant's items", async (t, em) => {
  for (const [Class, options] of WAYS) {
    t.deepEqual((await bodyOf(em, Class, '', options)).items, ROWS);
    t.deepEqual(await bodyOf(em, Class, '', { ...options, id: 1 }), ROWS[0]);
    t.deepEqual(await bodyOf(em, speaking('simple-rest', Class), 'embed=["lines"]', options), ROWS);
    t.deepEqual(await bodyOf(em, speaking('json-server', Class), '_embed=labels', options), ROWS);
    const filterModel = { 'lines.name': { filterType: 'text', type: 'equals', filter: 'gift' } };
    const Spoken = speaking('json-api', Class);
    t.deepEqual((await agGridRows(Spoken, { filterModel }, { em, company: 1 }, options)).rowData, [ROWS[0]]);
    t.deepEqual((await muiGridRows(Class, { start: 0, end: 9 }, { em, company: 1 }, options)).rows, ROWS);
  }
});

test('JSON:API links a collection, and includes its items as include and the fieldsets say', async (t, em) => {
  for (const [Class, options] of WAYS) {
    const ask = (params) => bodyOf(em, speaking('json-api', Class), params, options);
    const whole = await ask('');
    t.deepEqual(
      whole.data.map((deal) => [linked(deal, 'lines'), linked(deal, 'labels')]),
      [
        ['1,3,4', '1,3'],
        ['', ''],
      ],
    );
    t.deepEqual(included(whole), ['labels 1', 'labels 3', 'lines 1', 'lines 3', 'lines 4']);
    const some = await ask('include=labels');
    t.is(linked(some.data[0], 'lines'), '1,3,4');
    t.deepEqual(
      some.included,
      ROWS[0].labels.map(({ id, name }) => ({ type: 'labels', id: String(id), attributes: { name } })),
    );
    t.deepEqual((await ask('fields[deals]=name')).data[0], { type: 'deals', id: '1', attributes: { name: '1.5' } });
  }
  const query = new (speaking('json-api', Bare))('fields[deals]=name', { em, company: 1 });
  t.deepEqual((await query.page({ select: PATHS })).items, ROWS);
});

test("JSON:API keeps a collection's options, also where it reads only the primary keys", async (t, em) => {
  const cut = { limit: 1, orderBy: '-name', where: { price: { $ne: null } } };
  const Cut = speaking('json-api', Bare).define((query) => {
    query.selectBy('labels.name');
    query.selectBy('lines.name', { ...cut, if: () => false });
    query.selectBy('lines.name', { as: 'lineNames' });
    query.defaults({ fields: 'labels.name,lines.name,lineNames' });
  });
  const [deal] = (await bodyOf(em, Cut, 'include=labels')).data;
  t.is(linked(deal, 'lines'), '4');
  t.deepEqual(deal.attributes, { lineNames: ['desk', 'gift', 'rebate'] });
});

test('in JSON:API, a row that two paths reach links every included item', async (t, em) => {
  const Twice = speaking('json-api', Bare).define((query) => {
    query.selectBy('lines.name', { limit: 1 });
    query.selectBy('lines.deal.lines.name', { limit: 1, orderBy: '-name' });
  });
  const body = await bodyOf(em, Twice, 'filter[id]=1');
  t.deepEqual(included(body), ['lines 1', 'lines 4']);
  t.deepEqual(linked(body.data[0], 'lines').split(',').sort(), ['1', '4']);
});

test('the OpenAPI schema of a row takes its collections, and nothing of another shape', async (t, em) => {
  const Listed = Deals.define((query) => {
    query.selectBy('lines.price', 'lines.deal.labels');
    query.selectBy('lines.price', { as: 'prices' });
  });
  const select = ['lines.price', field.json('widths', 'lines.specs.width', 'integer')];
  const [document, attributes] = [{ openapi: '3.1.0' }, { em, company: 1 }];
  addToOpenApi(document, '/deals', Listed, { attributes });
  addToOpenApi(document, '/picked', Listed, { attributes, select });
  const [fits, fitsPicked] = ['DealsItem', 'PickedItem'].map((name) =>
    new Ajv2020().compile(document.components.schemas[name]),
  );
  t.deepEqual(
    (await bodyOf(em, Listed)).items.map((item) => fits(item)),
    [true, true],
  );
  for (const wrong of [
    { lines: null },
    { lines: [null] },
    { lines: [{ name: null }] },
    { labels: {} },
    { prices: '1' },
  ]) {
    t.false(fits({ id: 1, ...wrong }), JSON.stringify(wrong));
  }
  const picked = await bodyOf(em, Listed, '', { select, id: 1 });
  t.deepEqual(picked.widths, [3, null, null]);
  t.deepEqual([fitsPicked(picked), fitsPicked({ ...picked, lines: [{ id: 1 }] })], [true, false]);
  const { parameters } = document.paths['/deals'].get;
  t.regex(JSON.stringify(parameters.find(({ name }) => name === 'fields')), /lines\.price/);
});

test('select takes the options that selectBy gives a collection, and maxIncluded bounds its items', async (t, em) => {
  const Cut = Bare.define((query) => query.selectBy('lines.price', { limit: 1, orderBy: '-name' }));
  t.deepEqual(await bodyOf(em, Cut, '', { id: 1, select: ['lines.name'] }), {
    id: 1,
    lines: [{ id: 4, name: 'rebate' }],
  });
  const Bounded = Bare.define((query) => query.configure({ maxIncluded: 2 }));
  t.like(await bodyOf(em, Bounded, '', { select: PATHS }), {
    status: 400,
    issues: [{ param: 'perPage', code: 'limit' }],
  });
});

test("in a CSV, a collection's values share one cell", async (t, em) => {
  const expected = [
    ['id', 'name', 'lines.name', 'labels.name'],
    ['1', '1.5', 'desk, gift, rebate', `'=1+1, a "b"`],
    ['2', '-1.5', '', ''],
  ];
  for (const [Class, options] of WAYS) {
    for (const Spoken of [Class, speaking('json-api', Class)])
      t.deepEqual(parse(await csvOf(em, Spoken, '', options)), expected);
  }
  const text = await csvOf(em, Bare, 'id=1', { select: ['labels', 'lines.price'] });
  t.deepEqual(parse(text)[1], ['1', '1, 3', '10.25, -0.75']);
});

test('a decimal comma is for numbers only, under either delimiter', async (t, em) => {
  const select = ['name', 'weight', 'lines.price', field.min('least', 'lines.price'), field.avg('mean', 'lines.price')];
  for (const delimiter of [';', ',']) {
    t.deepEqual(parse(await csvOf(em, Bare, '', { select, delimiter, decimal: ',' }), { delimiter }).slice(1), [
      ['1', '1.5', '-1,25', '10,25, -0,75', '-0,75', '4,75'],
      ['2', '-1.5', '1,5e-7', '', '', ''],
    ]);
  }
  await t.throwsAsync(csvOf(em, Deals, '', { decimal: ';' }), {
    instanceOf: DeclarationError,
    message: /'decimal' must be/,
  });
});
