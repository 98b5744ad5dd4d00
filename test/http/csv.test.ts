import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineEntity, p } from '@mikro-orm/core';
import { parse as parseDisposition } from 'content-disposition';
import { parse } from 'csv-parse/sync';
import * as fc from 'fast-check';
import { DeclarationError } from 'siftscope';
import { respondCsv } from 'siftscope/http';
import { EntityQuery } from 'siftscope/mikro-orm';
import { onEachDatabase } from '../support/databases.js';
import { isFirstMinor } from '../support/orm-version.js';
import { undone } from '../support/tickets.js';

const Desk = defineEntity({
  name: 'Desk',
  properties: { floor: p.integer().primary(), seat: p.string().primary() },
});
const Clerk = defineEntity({
  name: 'Clerk',
  properties: {
    id: p.integer().primary(),
    company: p.integer(),
    name: p.string(),
    secret: p.string().default('secret'),
    balance: p.decimal().precision(10).scale(2).nullable(),
    isActive: p.boolean().nullable(),
    seenAt: p.datetime(3).nullable(),
    bornOn: p.date().nullable(),
    badge: p.blob().nullable(),
    notes: p.json().nullable(),
    boss: () => p.manyToOne(Clerk).nullable(),
    desk: () => p.manyToOne(Desk).nullable(),
  },
});

const TEXTS = ['a,b', 'say "hi"', 'two\nlines', 'cr\rlf\r\n', ' padded ', 'Bjørn 😀', 'a;b', '-5', '-1.5e-7', ''];
const FORMULAS = ['=1+1', '+1', '-1+1', '-2\n=1', '@SUM(A1)', '\t=1', '\r=1', '  =1', '＝1', '=HYPERLINK("a","b")'];
const MOMENTS = ['2023-12-31T23:30:00.000Z', '2024-10-27T00:30:00.250Z', '2024-10-27T01:30:00.000Z'];
const MANY = 4100;
const statements = [];

const test = onEachDatabase(
  [Desk, Clerk],
  async (em) => {
    const clerks = (company, rows) =>
      em.insertMany(
        Clerk,
        rows.map((row, at) => ({ id: company * 10_000 + at, company, name: `clerk ${at}`, ...row })),
      );
    await em.insert(Desk, { floor: 3, seat: 'b' });
    await clerks(
      2,
      [...TEXTS, ...FORMULAS].map((name) => ({ name })),
    );
    await clerks(
      3,
      MOMENTS.map((moment) => ({ seenAt: new Date(moment) })),
    );
    await clerks(
      4,
      Array.from({ length: MANY }, () => ({})),
    );
    const values = {
      balance: '-5.25',
      isActive: false,
      bornOn: '1990-02-03',
      badge: Buffer.from('hi'),
      notes: { a: [1] },
    };
    await em.insert(Clerk, { id: 1, company: 1, name: 'ada', desk: [3, 'b'], ...values });
    await em.insert(Clerk, { id: 2, company: 1, name: 'bo', boss: 1 });
    await em.insert(Clerk, { id: 3, company: 1, name: 'cy', boss: 20_000 });
  },
  { onQuery: (sql) => statements.push(sql) && sql },
);

const Clerks = EntityQuery.define(Clerk, (query) => {
  query.tenant('company', { shared: [Desk] });
  query.filterBy('id', 'name');
  query.sortBy('name');
  query.selectBy('name', 'balance', 'isActive', 'seenAt', 'bornOn', 'badge', 'notes', 'boss', 'boss.name', 'desk');
  query.selectBy('secret', { if: ({ isAdmin }) => Boolean(isAdmin) });
});

const exportOf = (em, params, { company = 1, Class = Clerks, isAdmin = false, ...options } = {}) =>
  respondCsv(new Class(params, { em, company, isAdmin }), options);
const bytesOf = async ({ body }) => Buffer.from(await new Response(body).arrayBuffer());
const tableOf = async (reply, options = {}) => parse(await bytesOf(await reply), { bom: true, ...options });
const column = async (reply) => (await tableOf(reply)).slice(1).map((row) => row[1]);

test('the file has all rows in order, and the columns in the order of fields', async (t, em) => {
  const reply = await exportOf(em, 'sort=-name&perPage=1&page=2&fields=boss.name,name');
  t.like(reply, { status: 200, headers: { 'Content-Type': 'text/csv; charset=utf-8' } });
  t.is(String(await bytesOf(reply)), '\uFEFFid,boss.name,name\r\n3,,cy\r\n2,ada,bo\r\n1,,ada\r\n');
  t.deepEqual(await tableOf(exportOf(em, 'name=nobody&fields=name')), [['id', 'name']]);
});

test('each kind of value is one cell, and the columns are those offered to this caller', async (t, em) => {
  const [ada, bo, cy] = await tableOf(exportOf(em, ''), { columns: true });
  t.deepEqual(ada, {
    ...{ id: '1', name: 'ada', balance: '-5.25', isActive: 'false', seenAt: '', bornOn: '1990-02-03', badge: 'aGk=' },
    ...{ notes: '{"a":[1]}', boss: '', 'boss.name': '', 'desk.floor': '3', 'desk.seat': 'b' },
  });
  t.deepEqual([bo.boss, cy.boss, cy['boss.name']], ['1', '', '']);
  t.is((await exportOf(em, 'fields=secret')).status, 400);
  t.deepEqual(await column(exportOf(em, 'id=1&fields=secret', { isAdmin: true })), ['secret']);
});

test('text is read back as it was, and a formula behind an apostrophe', async (t, em) => {
  for (const delimiter of [',', ';', '\t']) {
    const labels = { name: '=Name' };
    const afterSeparator = delimiter === '\t' ? /(?<=[\r\n])=/ : /(?<=[\t\r\n])=/;
    const table = await tableOf(exportOf(em, 'fields=name', { company: 2, delimiter, labels }), { delimiter });
    t.deepEqual(
      table.map((row) => row[1]),
      ["'=Name", ...TEXTS, ...FORMULAS.map((formula) => `'${formula.replace(afterSeparator, "'=")}`)],
    );
  }
});

test('no cell is a formula for a spreadsheet that splits at another separator', (t, em) =>
  undone(em, async (inner) => {
    const separators = [',', ';', '\t', '|'];
    const formulas = ['=1+1', '+A1', '-1+1', '@SUM(A1)', ' =1+1', '"=1+1', '＝1+1'];
    const names = [...separators, '\n', '\r'].flatMap((at) => formulas.map((formula) => `x${at}${formula}${at}`));
    const harmless = ['[1,-2]', 'a;-2.5;b', 'a=b; c'];
    await inner.insertMany(
      Clerk,
      [...names, ...harmless].map((name, at) => ({ id: 90_000 + at, company: 9, name })),
    );
    for (const delimiter of [',', ';', '\t']) {
      const exported = () => exportOf(inner, 'fields=name', { company: 9, delimiter });
      const text = await new Response((await exported()).body).text();
      for (const other of separators.filter((separator) => separator !== delimiter)) {
        const cells = text.split(/[\r\n]/).flatMap((line) => line.split(other));
        t.deepEqual(
          cells.filter((cell) => /^[\s"]*([=+@＝]|-1\+)/.test(cell)),
          [],
        );
      }
      const read = (await tableOf(exported(), { delimiter })).slice(1).map((row) => row[1]);
      t.deepEqual(read.splice(names.length), harmless);
      t.deepEqual(
        read.map((name) => name.replace("'", '')),
        names,
      );
    }
  }));

test('timestamps are in the time zone of the class', async (t, em) => {
  const inZone = (timeZone) => {
    const Class = Clerks.define((query) => query.configure({ timeZone }));
    return column(exportOf(em, 'fields=seenAt', { company: 3, Class }));
  };
  t.deepEqual(await inZone('UTC'), MOMENTS);
  t.deepEqual(await inZone(({ company }) => (company === 3 ? 'Europe/Vienna' : 'UTC')), [
    '2024-01-01T00:30:00.000+01:00',
    '2024-10-27T02:30:00.250+02:00',
    '2024-10-27T02:30:00.000+01:00',
  ]);
  t.is((await inZone('America/St_Johns'))[0], '2023-12-31T20:00:00.000-03:30');
});

test('a timestamp is the same instant in any zone, and in UTC the text of toISOString', async (t, em) => {
  const range = { min: new Date('1001-01-01'), max: new Date('2200-01-01'), noInvalidDate: true };
  const dates = await fc.sample(fc.date(range), { seed: 1, numRuns: 40 });
  await em.insertMany(
    Clerk,
    dates.map((seenAt, at) => ({ id: 50_000 + at, company: 5, name: 'x', seenAt })),
  );
  const inZone = (timeZone) =>
    column(
      exportOf(em, 'fields=seenAt', { company: 5, Class: Clerks.define((query) => query.configure({ timeZone })) }),
    );
  t.deepEqual(
    await inZone('UTC'),
    dates.map((date) => date.toISOString()),
  );
  t.deepEqual(
    (await inZone('Australia/Lord_Howe')).map((text) => new Date(text)),
    dates,
  );
});

test('a refusal is a problem in the protocol of the class, and runs no statement', async (t, em) => {
  const Class = Clerks.define((query) => query.configure({ protocol: 'json-api' }));
  const Guarded = Clerks.define((query) => query.guard(() => false));
  statements.length = 0;
  const [native, jsonApi] = [await exportOf(em, 'id=x'), await exportOf(em, 'filter[id]=x', { Class })];
  t.deepEqual(native.headers, { 'Content-Type': 'application/problem+json' });
  t.like(JSON.parse(await bytesOf(native)), { status: 400, issues: [{ param: 'id' }] });
  t.like(JSON.parse(await bytesOf(jsonApi)), { errors: [{ status: '400' }] });
  t.is((await exportOf(em, '', { Class: Guarded })).status, 403);
  t.deepEqual(statements, []);
});

test("the URL of a protocol's list works", async (t, em) => {
  const under = (protocol, params) =>
    tableOf(exportOf(em, params, { Class: Clerks.define((query) => query.configure({ protocol })) }));
  const table = [
    ['id', 'isActive', 'name'],
    ['2', '', 'bo'],
    ['1', 'false', 'ada'],
  ];
  t.deepEqual(await under('json-api', 'filter[id][lt]=3&sort=-name&page[size]=1&fields[clerks]=isActive,name'), table);
  t.deepEqual(
    await under('simple-rest', 'filter={"id":[1,2]}&sort=["name","DESC"]&range=[0,0]&fields=isActive,name'),
    table,
  );
});

test('loaders are awaited', async (t, em) => {
  const Class = Clerks.define((query) => query.loadAttribute('company', () => sleep(1, 1)));
  t.deepEqual(await column(respondCsv(new Class('fields=name', { em }))), ['ada', 'bo', 'cy']);
});

test('mistakes of the application are thrown', async (t, em) => {
  const refused = (options, message) =>
    t.throwsAsync(exportOf(em, '', options), { instanceOf: DeclarationError, message });
  await refused({ Class: EntityQuery.define(Clerk, () => {}) }, /declare its columns with selectBy/);
  await refused({ delimiter: '"' }, /'delimiter' must be one character/);
  await refused({ labels: ['Name'] }, /'labels' must be an object/);
  await refused({ sparse: false }, /respondCsv has no option 'sparse'/);
  await t.throwsAsync(respondCsv(Clerks), { message: /takes an instance/ });
});

test('any file name gives one valid header', async (t, em) => {
  const nameFor = async (filename) => {
    const header = new Headers((await exportOf(em, 'id=0', { filename })).headers).get('Content-Disposition');
    t.regex(header, /^attachment; filename="[ !#-:<-~]{1,200}"(; filename\*=UTF-8''[\w.%-]+)?$/);
    return parseDisposition(header).parameters.filename;
  };
  for (const name of ['a b.csv', 'Übersicht 表.csv', `it's "100%25"; x=(y)*.csv`]) t.is(await nameFor(name), name);
  t.is(await nameFor('../a\r\nSet-Cookie: b\u202E\uD800.csv'), '.._a__Set-Cookie: b_\uFFFD.csv');
  t.is(await nameFor(undefined), 'export.csv');
  t.regex(await nameFor(`${'ü'.repeat(5000)}.csv`), /^ü{196}\.csv$/);
  const isValid = async (name) => (await nameFor(name)).length > 0;
  await fc.assert(fc.asyncProperty(fc.string({ unit: 'binary' }), isValid), { seed: 1, numRuns: 30 });
});

test('rows are fetched as the client reads, and no more once it has gone', async (t, em) => {
  const ids = (await em.find(Clerk, { company: 4 }, { orderBy: { name: -1 }, fields: ['id'] })).map(
    ({ id }) => `${id}`,
  );
  const table = await tableOf(exportOf(em, 'sort=-name&fields=name', { company: 4 }));
  t.deepEqual(
    table.map(([id]) => id),
    ['id', ...ids],
  );

  const reader = (await exportOf(em, '', { company: 4 })).body.getReader();
  statements.length = 0;
  await reader.read();
  await reader.cancel();
  await sleep(20);
  t.deepEqual(statements, []);
});

test('a client that goes away during a statement gets no more rows, and PostgreSQL stops it', async (t, em, driver) => {
  if (driver !== 'postgresql') {
    const reader = (await exportOf(em, '', { company: 4 })).body.getReader();
    await reader.read();
    const [second] = await Promise.all([reader.read(), reader.cancel()]);
    return t.true(second.done);
  }
  const Class = Clerks.define((query) =>
    query.baseScope(({ scope }) =>
      scope.andWhere(`pg_sleep(case when ${scope.alias}.id = 41000 then 20 else 0 end) is not null`),
    ),
  );
  const sleepers = () =>
    em.execute(`select 1 from pg_stat_activity where wait_event = 'PgSleep' and datname = current_database()`);
  await em.execute('analyze');
  const reader = (await exportOf(em, 'fields=name', { company: 4, Class })).body.getReader();
  await reader.read();
  const second = reader.read();
  while ((await sleepers()).length === 0) await sleep(10);
  await reader.cancel();
  t.true((await second).done);
  if (isFirstMinor) return;
  for (let tries = 0; tries < 300 && (await sleepers()).length > 0; tries += 1) await sleep(10);
  t.deepEqual(await sleepers(), []);
});

test('a failure after the first rows cuts the connection, so the file does not look whole', async (t, em) => {
  const failing = new AbortController();
  const server = createServer(async (_request, response) => {
    const { status, headers, body } = await exportOf(em, 'fields=name', { company: 4, signal: failing.signal });
    response.writeHead(status, headers).flushHeaders();
    failing.abort(new Error('the database has gone'));
    await t.throwsAsync(pipeline(Readable.fromWeb(body), response), { message: 'the database has gone' });
  }).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const response = await fetch(`http://127.0.0.1:${server.address().port}`);
  t.is(response.status, 200);
  await t.throwsAsync(response.text());
});
