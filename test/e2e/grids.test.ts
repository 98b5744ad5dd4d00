// AG Grid and MUI X Data Grid in Chromium. Each grid, filtering and sorting all rows by itself, gives the expected rows.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import test from 'ava';
import { build } from 'esbuild';
import * as fc from 'fast-check';
import { agGridRows, muiGridRows } from 'siftscope/grids';
import { launchChromium } from '../support/browser.js';
import { root } from '../support/compiler.js';
import { onEachDatabase, openDatabase } from '../support/databases.js';
import {
  DAYS,
  entities,
  MOMENTS,
  NOW,
  ParcelQuery,
  parcels,
  STATES,
  seed,
  TEXTS,
  TIME_ZONE,
} from '../support/parcels.js';
import { installClients } from './clients/packages.js';

installClients();
const { outputFiles } = await build({
  entryPoints: [join(import.meta.dirname, 'grids/page.jsx')],
  nodePaths: [join(root, 'playground/clients/node_modules')],
  define: { 'process.env.NODE_ENV': '"production"' },
  bundle: true,
  jsx: 'automatic',
  write: false,
});
const served = await openDatabase('sqlite', entities);
await seed(served.orm.em.fork());
const server = createServer(async (request, response) => {
  const rowsFor = { '/ag-grid': agGridRows, '/mui': muiGridRows }[request.url];
  if (request.url === '/page.js') return response.end(outputFiles[0].text);
  if (!rowsFor)
    return response.end(
      '<!doctype html><meta charset="utf-8"><div id="root" style="height: 480px"></div><script src="/page.js"></script>',
    );
  const attributes = { em: served.orm.em.fork(), company: 1 };
  response.end(JSON.stringify(await rowsFor(ParcelQuery, await json(request), attributes)));
}).listen(0, '127.0.0.1');
await once(server, 'listening');
const browser = await launchChromium();

async function openPage() {
  const page = await browser.newPage({
    timezoneId: TIME_ZONE,
    locale: 'en-US',
    viewport: { width: 1600, height: 600 },
  });
  await page.goto(`http://127.0.0.1:${server.address().port}/`);
  return page;
}

const { constantFrom: oneOf, record } = fc;
const sample = (arbitrary, numRuns) =>
  fc.sample(arbitrary, { seed: Number(process.env.SEED ?? 1), numRuns, unbiased: true });
const some = (arbitrary, minLength, maxLength) => fc.array(arbitrary, { minLength, maxLength });
const sorts = (key, columns, maxLength) =>
  fc.uniqueArray(record({ [key]: oneOf(...columns), sort: oneOf('asc', 'desc') }), {
    selector: (sort) => sort[key],
    maxLength,
  });
const WORDS = oneOf(...TEXTS.filter(Boolean), 'o', 'Ö', 'OSLO', 'ck', '%', '_', 'мос', 'b');
const NUMBERS = oneOf(-1, 0, 0.5, 1, 1.5, 2, 1e12);
const SORTABLE = ['items', 'weight', 'insured', 'dueOn', 'sentAt'];
const idsOf = (rows) => rows.map(({ id }) => id);
const asJson = JSON.parse(JSON.stringify(parcels));

function agFilter(filterType, types, inputs) {
  const condition = record({ filterType: oneOf(filterType), type: oneOf(...types, 'blank', 'notBlank'), ...inputs });
  const conditions = some(condition, 2, 2);
  return fc.oneof(
    condition,
    condition,
    record({ filterType: oneOf(filterType), operator: oneOf('AND', 'OR'), conditions }),
  );
}
const SCALAR = ['equals', 'notEqual', 'lessThan', 'lessThanOrEqual', 'greaterThan', 'greaterThanOrEqual', 'inRange'];
const PERIODS =
  'today yesterday tomorrow thisWeek lastWeek lastMonth thisQuarter lastYear yearToDate last7Days last30Days';
const agText = agFilter('text', ['contains', 'notContains', 'equals', 'notEqual', 'startsWith', 'endsWith'], {
  filter: WORDS,
});
const agNumber = agFilter('number', SCALAR, { filter: NUMBERS, filterTo: NUMBERS });
const agDate = (...values) =>
  agFilter('date', [...SCALAR, ...SCALAR, ...PERIODS.split(' ')], {
    dateFrom: oneOf(...values),
    dateTo: oneOf(...values),
  });
const AG_FILTERS = {
  label: agText,
  'depot.city': agText,
  state: agFilter('text', ['equals', 'notEqual'], { filter: oneOf('held', 'SENT', 'se') }),
  items: agNumber,
  weight: agNumber,
  insured: record({ filterType: oneOf('text'), type: oneOf('true', 'false') }),
  dueOn: agDate(...DAYS, '2024-03-10 00:00:00'),
  sentAt: agDate('2024-03-09', '2024-03-10 00:00:00', '2024-03-09 23:59:59', '2024-03-10T00:01:00', '2024-03-11'),
};
const agColumn = oneOf('label', 'label', ...Object.keys(AG_FILTERS)).chain((name) =>
  fc.tuple(oneOf(name), AG_FILTERS[name]),
);
const agRequests = await sample(
  record({
    filterModel: some(agColumn, 1, 2).map(Object.fromEntries),
    // A grid leaves tied rows as they came, so each order ends with the primary key.
    sortModel: sorts('colId', [...SORTABLE, 'code', 'state'], 3).map((first) => [
      ...first,
      { colId: 'id', sort: 'asc' },
    ]),
  }),
  200,
);
const oracle = await openPage();
await oracle.clock.setFixedTime(NOW);
const shownByAgGrid = await oracle.evaluate((given) => grids.shownByAgGrid(...given), [asJson, agRequests]);
await oracle.reload();

/** A property test says little if most of its cases match all rows or none. */
const isTelling = (shown) =>
  shown.filter(({ length }) => length > 0 && length < parcels.length).length > shown.length / 2;

const muiItem = (fields, operators, value) =>
  record({ field: oneOf(...fields), operator: oneOf(...operators), value, list: some(value, 1, 3) }).map(
    ({ list, ...item }) => (item.operator === 'isAnyOf' ? { ...item, value: list } : item),
  );
const EMPTY = ['isEmpty', 'isNotEmpty'];
const DATE = ['is', 'not', 'after', 'onOrAfter', 'before', 'onOrBefore', ...EMPTY];
const TEXT = ['contains', 'doesNotContain', 'equals', 'doesNotEqual', 'startsWith', 'endsWith', 'isAnyOf', ...EMPTY];
const muiDay = oneOf(...DAYS.slice(3).flatMap((day) => [day, `${day}T00:00:00.000Z`]));
const SELECT = ['is', 'not', 'isAnyOf'];
const MUI_SETUPS = [
  {
    columnTypes: {},
    item: fc.oneof(
      { weight: 4, arbitrary: muiItem(['label', 'label', 'depot.city'], TEXT, WORDS) },
      {
        weight: 2,
        arbitrary: muiItem(
          ['items', 'weight'],
          ['=', '!=', '>', '>=', '<', '<=', 'isAnyOf', ...EMPTY],
          fc.oneof(NUMBERS, NUMBERS.map(String)),
        ),
      },
      { weight: 2, arbitrary: muiItem(['dueOn', 'sentAt'], DATE, muiDay) },
      muiItem(['insured'], ['is'], oneOf(true, false, 'true', 'false')),
      muiItem(['state'], SELECT, oneOf(...STATES)),
    ),
    runs: 120,
  },
  {
    columnTypes: { sentAt: 'dateTime', code: 'singleSelect' },
    item: fc.oneof(muiItem(['sentAt'], DATE, oneOf(...MOMENTS)), muiItem(['code'], SELECT, oneOf('b', 'B', 'e'))),
    runs: 40,
  },
];

// The free edition applies one item and one sort at a time, so the grid is asked for each item by itself.
const muiCases = [];
for (const { columnTypes, item, runs } of MUI_SETUPS) {
  const logic = oneOf('and', 'or');
  const quickFilterValues = columnTypes.code
    ? oneOf([])
    : fc.oneof(oneOf([]), oneOf([]), some(oneOf('o', 'ROCK', 'd r', '%', 'b'), 1, 2));
  const filterModel = record({
    items: some(item, 1, 2),
    logicOperator: logic,
    quickFilterValues,
    quickFilterLogicOperator: logic,
  });
  const requests = await sample(record({ filterModel, sortModel: sorts('field', SORTABLE, 1) }), runs);
  const parts = requests.flatMap(({ filterModel, sortModel }) =>
    [[], ...filterModel.items.map((one) => [one])].map((items) => ({
      filterModel: { ...filterModel, items },
      sortModel,
    })),
  );
  const shown = await oracle.evaluate((given) => grids.shownByMui(...given), [asJson, parts, columnTypes]);
  for (const request of requests) {
    const { items, logicOperator } = request.filterModel;
    const [ordered, ...passing] = shown.splice(0, 1 + items.length);
    const expected = ordered.filter((id) =>
      passing[logicOperator === 'or' ? 'some' : 'every']((ids) => ids.includes(id)),
    );
    muiCases.push({ request, columnTypes, expected });
  }
}

test.after.always(() => Promise.all([browser.close(), server.close(), served.drop()]));
const each = onEachDatabase(entities, seed);

each('agGridRows gives the rows that AG Grid shows', async (t, em) => {
  t.true(isTelling(shownByAgGrid));
  for (const [at, request] of agRequests.entries()) {
    const block = { startRow: at % 3, endRow: 100, ...request };
    const { rowData, rowCount } = await agGridRows(ParcelQuery, block, { em, company: 1 });
    const shown = shownByAgGrid[at];
    t.deepEqual([idsOf(rowData), rowCount], [shown.slice(at % 3, 100), shown.length], JSON.stringify(request));
  }
});

each('muiGridRows gives the rows that MUI X Data Grid shows', async (t, em) => {
  t.true(isTelling(muiCases.map(({ expected }) => expected)));
  for (const { request, columnTypes, expected } of muiCases) {
    const sortModel = [...request.sortModel, { field: 'id', sort: 'asc' }];
    const body = { ...request, sortModel, paginationModel: { page: 0, pageSize: 100 } };
    const { rows, rowCount } = await muiGridRows(ParcelQuery, body, { em, company: 1 }, { columnTypes });
    t.deepEqual([idsOf(rows), rowCount], [expected.slice(0, 100), expected.length], JSON.stringify(request));
  }
});

const rocks = idsOf(parcels.filter(({ label }) => /rock/i.test(label ?? '')));

test.serial('AG Grid scrolls, filters and sorts through its infinite row model', async (t) => {
  const page = await openPage();
  page.on('pageerror', (error) => t.fail(error.stack));
  const shows = (index, id) =>
    page.locator(`[row-index="${index}"] [col-id=id]`).getByText(String(id), { exact: true }).waitFor();
  await page.evaluate(() => grids.serveAgGrid());
  await shows(0, 1);
  await page.mouse.move(400, 300);
  await page.mouse.wheel(0, 100_000);
  await shows(parcels.length - 1, parcels.at(-1).id);

  await page.getByRole('textbox', { name: 'Label Filter Input' }).fill('ROCK');
  await page.locator(`[aria-rowcount="${rocks.length + 2}"]`).waitFor();
  await page.mouse.wheel(0, -100_000);
  await shows(1, rocks[1]);
  const heading = page.locator('.ag-header-cell[col-id=id] .ag-header-cell-text');
  await heading.click();
  await heading.click();
  await t.notThrowsAsync(shows(0, rocks.at(-1)));
});

test.serial('MUI X Data Grid turns pages, filters and sorts through its data source', async (t) => {
  const page = await openPage();
  page.on('pageerror', (error) => t.fail(error.stack));
  async function shows(ids, offset = 0) {
    const isShown = (wanted) =>
      String([...document.querySelectorAll('[role=row][data-id]')].map((row) => row.dataset.id)) === wanted;
    await page.waitForFunction(isShown, String(ids.slice(offset, offset + 5)));
    await page.getByText(`${offset + 1}–${offset + 5} of ${ids.length}`).waitFor();
  }
  await page.evaluate(() => grids.serveMui());
  await shows(idsOf(parcels));
  await page.getByRole('button', { name: 'Go to next page' }).click();
  await shows(idsOf(parcels), 5);

  await page.getByRole('button', { name: 'Search' }).click();
  await page.getByRole('searchbox').fill('OSLO');
  const inOslo = parcels.filter(({ depot }) => /oslo/i.test(depot?.city ?? ''));
  await shows(idsOf(inOslo));
  const heading = page.locator('[role=columnheader][data-field=id]');
  await heading.click();
  await heading.click();
  await shows(idsOf(inOslo).toReversed());

  await page.getByRole('button', { name: 'Filters' }).click();
  await page.getByRole('spinbutton', { name: 'Value' }).fill(String(inOslo[3].id));
  await page.getByText('1–1 of 1').waitFor();
  t.is(await page.locator('[role=row][data-id]').getAttribute('data-id'), String(inOslo[3].id));
});
