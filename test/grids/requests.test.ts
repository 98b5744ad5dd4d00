// What a class allows a grid, and bad bodies. test/e2e/grids.test.ts compares the meanings with those of the real grids.
import * as fc from 'fast-check';
import { DeclarationError, GuardViolationError, InvalidParamsError, param } from 'siftscope';
import { agGridRows, muiGridRows } from 'siftscope/grids';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { entities, Parcel, ParcelQuery, parcels, seed } from '../support/parcels.js';

const test = onEachDatabase(entities, seed);

const text = (type, filter) => ({ filterType: 'text', type, filter });
const number = (type, filter, filterTo) => ({ filterType: 'number', type, filter, filterTo });
const set = (...values) => ({ filterType: 'set', values });
const either = (...conditions) => ({ filterType: conditions[0].filterType, operator: 'OR', conditions });
const item = (field, operator, value) => ({ filterModel: { items: [{ field, operator, value }] } });
const idsOf = (rows) => rows.map(({ id }) => id);
const idsWhere = (holds) => idsOf(parcels.filter(holds));
const classWith = (declare) => ParcelQuery.define(declare);
const ag = (em, request, Class = ParcelQuery, options = undefined) =>
  agGridRows(Class, request, { em, company: 1 }, options);
const mui = (em, request, Class = ParcelQuery) => muiGridRows(Class, request, { em, company: 1 });
const found = async (em, filterModel, ...rest) => idsOf((await ag(em, { filterModel }, ...rest)).rowData);

async function refuses(t, result, place, message = /./) {
  const { issues } = await t.throwsAsync(result, { instanceOf: InvalidParamsError, message }, place);
  t.is(issues[0].param, place);
}

test('a set filter ignores case, has null for the blanks, and matches nothing without values', async (t, em) => {
  const isAmong = (...labels) => idsWhere(({ label }) => labels.includes(label));
  const many = Array.from({ length: 900 }, (_, at) => `label ${at}`);
  t.deepEqual(
    await found(em, { label: set('rock', 'мост', 'a,b', ...many) }),
    isAmong('Rock', 'rock', 'ROCK', 'Мост', 'МОСТ', 'a,b'),
  );
  t.deepEqual(await found(em, { label: set(null, '50%') }), isAmong(null, '', ' ', '\t \n', '\u00a0', '50%'));
  t.deepEqual(
    await found(em, { items: set('0', '3', null) }),
    idsWhere(({ items }) => [0, 3, null].includes(items)),
  );
  t.deepEqual(
    await found(em, { insured: set('false') }),
    idsWhere(({ insured }) => insured === false),
  );
  t.deepEqual(
    await found(em, { dueOn: set('2024-03-10') }),
    idsWhere(({ dueOn }) => dueOn === '2024-03-10'),
  );
  for (const column of ['label', 'items', 'state']) t.deepEqual(await found(em, { [column]: set() }), []);
  const multi = { filterType: 'multi', filterModels: [text('endsWith', 'k'), null, set('Hard Rock', 'elan')] };
  t.deepEqual(await found(em, { label: multi }), isAmong('Hard Rock'));
});

test('columnTypes makes AG Grid compare a timestamp by whole days', async (t, em) => {
  const sentAt = { filterType: 'date', type: 'equals', dateFrom: '2024-03-10 00:00:00' };
  const expected = idsWhere(
    (row) => row.sentAt >= new Date('2024-03-10T08:00Z') && row.sentAt < new Date('2024-03-11T07:00Z'),
  );
  t.deepEqual(await found(em, { sentAt }, ParcelQuery, { columnTypes: { sentAt: 'date' } }), expected);
  await t.throwsAsync(ag(em, {}, ParcelQuery, { columnTypes: { sentAt: 'day' } }), { instanceOf: DeclarationError });
});

test('a class may have any protocol, separator and keys', async (t, em) => {
  const request = {
    startRow: 2,
    endRow: 9,
    sortModel: [
      { colId: 'depot.city', sort: 'desc' },
      { colId: 'id', sort: 'asc' },
    ],
    filterModel: { 'depot.city': text('equals', 'OSLO') },
  };
  const ids = ['oslo', 'Oslo'].flatMap((city) => idsWhere(({ depot }) => depot?.city === city));
  for (const protocol of [undefined, 'simple-rest', 'json-server', 'json-api']) {
    const keys = { filter: 'where', sort: 'order', page: 'p', perPage: 'size' };
    const Class = classWith((query) => query.configure({ protocol, separator: '__', keys }));
    const { rowData, rowCount } = await ag(em, request, Class);
    t.deepEqual([idsOf(rowData), rowCount], [ids.slice(2, 9), ids.length]);
  }
});

test('rows are plain and fit for JSON, or sparse with selectBy', async (t, em) => {
  const [row] = (await ag(em, { endRow: 1 }, ParcelQuery, { include: ['depot'] })).rowData;
  t.like(JSON.parse(JSON.stringify(row)), { id: 1, serial: '1', secret: undefined, depot: parcels[0].depot });
  const Sparse = classWith((query) => query.selectBy('id', 'label', 'depot.city'));
  const { id, label, depot } = parcels.find((parcel) => parcel.depot?.city);
  t.deepEqual((await mui(em, item('id', '=', id), Sparse)).rows, [{ id, label, depot }]);
  t.deepEqual((await mui(em, { ...item('id', '=', id), fields: 'id' }, Sparse)).rows, [{ id }]);
});

test('a set filter names a time by its second on the clock', async (t, em) => {
  const sentAt = (...times) => idsWhere((row) => times.includes(row.sentAt?.toISOString()));
  const withFraction = sentAt('2024-03-10T08:00:30.500Z');
  t.not(withFraction.length, 0);
  t.deepEqual(await found(em, { sentAt: set('2024-03-10T00:00:30') }), withFraction);
  t.deepEqual(await found(em, { sentAt: set('2024-03-10T08:00:30.500Z') }), withFraction);
  t.deepEqual(await found(em, { sentAt: set('2024-03-10T00:00:29', '2024-03-10T08:00:30.000Z') }), []);
  t.deepEqual(
    await found(em, { sentAt: set('2024-03-09 23:59:59', '2024-02-20', null) }),
    sentAt('2024-03-10T07:59:59.000Z', '2024-02-20T12:00:00.000Z', undefined),
  );
  await refuses(t, found(em, { sentAt: set('2024-02-31T00:00:00') }), 'filterModel[sentAt]');

  await em.begin();
  t.teardown(() => em.rollback());
  await em.nativeUpdate(Parcel, 1, { sentAt: new Date('2024-11-03T08:30:00.250Z') });
  await em.nativeUpdate(Parcel, 2, { sentAt: new Date('2024-11-03T09:30:00.999Z') });
  t.deepEqual(await found(em, { sentAt: set('2024-11-03T01:30:00') }), [1, 2]);
});

test('both grids find the last second of the year 9999', async (t, em) => {
  await em.begin();
  t.teardown(() => em.rollback());
  await em.nativeUpdate(Parcel, 1, { sentAt: new Date('9999-12-31T23:59:59Z') });
  t.deepEqual(await found(em, { sentAt: set('9999-12-31T15:59:59') }), [1]);
  for (const operator of ['is', 'onOrAfter']) {
    const items = [{ field: 'sentAt', operator, value: '9999-12-31T23:59:00.000Z' }];
    t.deepEqual(idsOf((await mui(em, { filterModel: { items } })).rows), [1]);
  }
});

test("MUI's lazy loading gets two pages at once, and no more", async (t, em) => {
  const all = idsOf(parcels);
  for (const paging of [{ maxPerPage: 10 }, { perPage: 10, adjustable: false }]) {
    const Class = classWith((query) => query.paginate(paging));
    const lazily = (start, end) => mui(em, { paginationModel: { page: 0, pageSize: 10 }, start, end }, Class);
    for (const [start, end] of [
      [10, 29],
      [100, 114],
      [110, 129],
    ]) {
      const { rows, rowCount } = await lazily(start, end);
      t.deepEqual([idsOf(rows), rowCount], [all.slice(start, end + 1), all.length]);
    }
    await refuses(t, lazily(0, 29), 'end', /more than 20 rows/);
  }
});

test('a block is never cut short', async (t, em) => {
  const all = idsOf(parcels);
  const Small = classWith((query) => query.paginate({ maxPerPage: 10 }));
  const Fixed = classWith((query) => query.paginate({ perPage: 10, adjustable: false }));
  for (const Class of [Small, Fixed]) {
    t.deepEqual(idsOf((await ag(em, { startRow: 7, endRow: 12 }, Class)).rowData), all.slice(7, 12));
    await refuses(t, ag(em, { startRow: 0, endRow: 11 }, Class), 'endRow', /more than 10 rows/);
  }
  const everything = { paginationModel: { page: 0, pageSize: -1 }, start: 0, end: -2 };
  await refuses(t, mui(em, everything, Small), 'paginationModel[pageSize]');
  t.deepEqual(idsOf((await mui(em, everything)).rows), all);
  const Unpaged = classWith((query) => query.paginate(false));
  t.deepEqual(idsOf((await ag(em, { startRow: 100, endRow: 2000 }, Unpaged)).rowData), all.slice(100));
  t.deepEqual(await ag(em, { startRow: 4, endRow: 4 }), { rowData: [], rowCount: all.length });
  t.deepEqual(await ag(em, { startRow: 500, endRow: 600 }), { rowData: [], rowCount: all.length });
  t.deepEqual(idsOf((await mui(em, { paginationModel: { page: 2, pageSize: 4 } })).rows), all.slice(8, 12));
  t.deepEqual(
    idsOf((await mui(em, { paginationModel: { page: 0, pageSize: 4 }, start: 4, end: 11 })).rows),
    all.slice(4, 12),
  );
});

test('what the class does not offer this caller is refused, even if it ignores unknown params', async (t, em) => {
  const Narrow = EntityQuery.define(Parcel, (query) => {
    query.configure({ refuseUnknown: 'none' });
    query.filterBy('label', { operators: ['eq'] });
    query.filterBy('items', { operators: ['gt'] });
    query.filterBy('weight', { if: () => false });
    query.sortBy('weight', { if: () => false });
  });
  const Host = EntityQuery.define(Parcel, (query) => query.use(Narrow));
  for (const Class of [Narrow, Host]) {
    const filtered = (filterModel) => ag(em, { filterModel }, Class);
    await refuses(t, filtered({ secret: text('contains', ' ') }), 'filterModel[secret]', /not a known filter/);
    await refuses(t, filtered({ weight: number('equals', 2) }), 'filterModel[weight]', /not a known filter/);
    await refuses(t, filtered({ items_gt: number('equals', 2) }), 'filterModel[items_gt]');
    await refuses(t, filtered({ label: text('blank') }), 'filterModel[label]', /'label'/);
    await refuses(
      t,
      filtered({ label: either(text('contains', 'a'), text('equals', 'a')) }),
      'filterModel[label][conditions][0]',
    );
    await refuses(t, filtered({ label: set(null) }), 'filterModel[label][values]');
    await refuses(t, filtered({ items: number('inRange', 1, 3) }), 'filterModel[items][type]');
    await refuses(
      t,
      ag(em, { sortModel: [{ colId: 'weight', sort: 'asc' }] }, Class),
      'sortModel',
      /unknown key 'weight'/,
    );
    await refuses(t, mui(em, item('secret', 'isEmpty'), Class), 'filterModel[items][0]', /'secret'/);
    await refuses(t, mui(em, { filterModel: { quickFilterValues: ['a'] } }, Class), 'filterModel[quickFilterValues]');
    await refuses(t, ag(em, { filtermodel: { label: text('equals', 'a') } }, Class), 'filtermodel');
    t.is((await filtered({ label: set('50%') })).rowCount, await em.count(Parcel, { label: '50%' }));
  }
});

test('guards, sifters, defaults and filters of the application see a grid as they see a URL', async (t, em) => {
  const Guarded = classWith((query) => {
    query.guard(({ params }) => params.weight_gt === undefined && params.sort !== '-weight' && params.q !== 'no');
    query.defaults({ state: 'held' });
    query.siftBy('code', (sift) => sift.defaults({ insured: true }));
    query.filterBy(param.boolean('heavy'), (_, isHeavy) => ({ weight: isHeavy ? { $gt: 1 } : { $lte: 1 } }));
  });
  for (const request of [
    item('weight', '>', 1),
    { sortModel: [{ field: 'weight', sort: 'desc' }] },
    { filterModel: { quickFilterValues: ['no'] } },
  ]) {
    await t.throwsAsync(mui(em, request, Guarded), { instanceOf: GuardViolationError });
  }
  t.deepEqual(
    await found(em, {}, Guarded),
    idsWhere(({ state }) => state === 'held'),
  );
  t.deepEqual(
    await found(em, { state: set('lost') }, Guarded),
    idsWhere(({ state }) => state === 'lost'),
  );
  t.deepEqual(
    await found(em, { code: text('equals', 'a'), heavy: text('true') }, Guarded),
    idsWhere(({ state, code, insured, weight }) => state === 'held' && code === 'a' && insured && weight > 1),
  );
  await refuses(t, found(em, { heavy: text('blank') }, Guarded), 'filterModel[heavy]');
  const overrides = { filter: { or: [{ items: 1 }, { items: 2 }] } };
  t.deepEqual(
    await found(em, { items: either(number('equals', 2), number('equals', 3)) }, ParcelQuery, { overrides }),
    idsWhere(({ items }) => items === 2),
  );
});

test('a class that does not pass the request on is refused, since it would list every row', async (t, em) => {
  class Rebuilding extends ParcelQuery {
    constructor(params, attributes) {
      super(JSON.parse(JSON.stringify(params)), attributes);
    }
    fork() {
      return new Rebuilding({}, this.attrs);
    }
  }
  await t.throwsAsync(found(em, { id: number('equals', 1) }, Rebuilding), { instanceOf: DeclarationError });
  await t.throwsAsync(ag(em, {}, new ParcelQuery({}, { em })), { message: /takes a class that extends EntityQuery/ });
});

test('loaders are awaited', async (t, em) => {
  const Loading = classWith((query) => query.loadAttribute('company', async () => 1));
  t.is((await agGridRows(Loading, {}, { em })).rowCount, parcels.length);
});

test('a bad body names its place', async (t, em) => {
  const nested = (depth) => (depth === 0 ? text('blank') : either(nested(depth - 1)));
  const many = (length, value) => Array.from({ length }, () => value);
  for (const [place, request, message] of [
    ['params', null],
    ['params', '{}'],
    ['startRow', { startRow: -1 }],
    ['endRow', { startRow: 5, endRow: 4 }],
    ['rowGroupCols', { rowGroupCols: [{ id: 'state' }] }, /no row grouping/],
    ['pivotMode', { pivotMode: true }, /pivots/],
    ['sortModel[0][sort]', { sortModel: [{ colId: 'id', sort: 'up' }] }],
    ['sortModel[0][type]', { sortModel: [{ colId: 'id', sort: 'asc', type: 'absolute' }] }],
    ['sortModel[0][colId]', { sortModel: [{ colId: '__proto__', sort: 'asc' }] }],
    ['filterModel[__proto__]', JSON.parse('{"filterModel":{"__proto__":{"filterType":"text","type":"blank"}}}')],
    ['filterModel[label][type]', { filterModel: { label: text('constructor', 'a') } }],
    ['filterModel[label][filter]', { filterModel: { label: text('equals', { $ne: 1 }) } }],
    ['filterModel[label][filter]', { filterModel: { label: text('equals', 'a'.repeat(5000)) } }, /4096 bytes/],
    ['filterModel[label][filter]', { filterModel: { label: text('equals', '\0') } }, /NUL/],
    ['filterModel[label]', { filterModel: { label: number('lessThan', 5) } }, /has text/],
    ['filterModel[items]', { filterModel: { items: number('equals', 'many') } }, /number/],
    ['filterModel[items][filterTo]', { filterModel: { items: number('inRange', 1) } }, /required/],
    ['filterModel[label][values]', { filterModel: { label: set(...many(1001, 'a')) } }, /1000 values/],
    ['filter', { filterModel: { label: either(...many(101, text('blank'))) } }, /100 conditions/],
    ['filter', { filterModel: { label: set(...many(101, 'é')) } }, /100 conditions/],
  ]) {
    await refuses(t, ag(em, request), place, message);
  }
  await t.throwsAsync(ag(em, { filterModel: { label: nested(5000) } }), { message: /levels deep/ });
  await refuses(t, mui(em, { groupFields: ['state'] }), 'groupFields', /no row grouping/);
  await refuses(t, mui(em, item('label', 'isAnyOf', 'a')), 'filterModel[items][0][value]');
  await refuses(t, mui(em, item('sentAt', 'is', 'soon')), 'filterModel[items][0]', /must be a date/);
  const unused = { rowGroupCols: [], valueCols: [], pivotCols: [], pivotMode: false, groupKeys: [], context: { a: 1 } };
  t.is((await ag(em, unused)).rowCount, parcels.length);
});

test('a body with any part replaced gives rows or invalid input', async (t, em) => {
  const date = { filterType: 'date', type: 'inRange', dateFrom: '2024-01-01', dateTo: '2025-01-01 00:00:00' };
  const agBody = {
    startRow: 0,
    endRow: 5,
    sortModel: [{ colId: 'id', sort: 'asc' }],
    filterModel: {
      label: either(text('equals', 'a'), text('blank')),
      items: number('inRange', 0, 3),
      weight: set('2', null),
      sentAt: date,
    },
  };
  const items = [
    item('sentAt', 'is', '2024-03-10T08:00:00Z'),
    item('label', 'isAnyOf', ['a']),
    item('items', '>', 1),
    item('insured', 'is', true),
  ].flatMap(({ filterModel }) => filterModel.items);
  const muiBody = {
    paginationModel: { page: 0, pageSize: 5 },
    sortModel: [{ field: 'id', sort: 'asc' }],
    filterModel: { items, logicOperator: 'or', quickFilterValues: ['a'] },
  };
  const words = 'label sentAt dueOn state insured items set multi date text is not isAnyOf equals 9999-12-31T23:59:59Z';
  const junk = fc.oneof(
    fc.jsonValue({ maxDepth: 2 }),
    fc.constantFrom(...words.split(' ')),
    fc.constantFrom(undefined, null, [], {}, [null], [[]], '', ' ', '\ud800', -1, 1e308, 2 ** 53 - 1, 'toString', {
      toString: 1,
    }),
  );
  const placesIn = (value, path = []) => [
    path,
    ...Object.entries(typeof value === 'object' && value ? value : {}).flatMap(([key, member]) =>
      placesIn(member, [...path, key]),
    ),
  ];
  const replaced = (value, [key, ...path], other) =>
    key === undefined ? other : Object.assign(structuredClone(value), { [key]: replaced(value[key], path, other) });
  for (const [rowsFor, body] of [
    [ag, agBody],
    [mui, muiBody],
  ]) {
    const cases = await fc.sample(fc.tuple(fc.constantFrom(...placesIn(body)), junk), {
      seed: 1,
      numRuns: Number(process.env.RUNS ?? 200),
    });
    for (const [path, other] of cases) {
      const error = await rowsFor(em, replaced(body, path, other)).then(
        () => undefined,
        (thrown) => thrown,
      );
      t.true(!error || error instanceof InvalidParamsError, `${path} = ${JSON.stringify(other)}: ${error?.stack}`);
    }
  }
});
