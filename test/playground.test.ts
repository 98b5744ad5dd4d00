import test from 'ava';
import * as fc from 'fast-check';
import { openDatabase } from '../playground/database.js';
import { Company } from '../playground/entities.js';
import { DirectoryQuery } from '../playground/queries/directory-query.js';
import { UserQuery } from '../playground/queries/user-query.js';
import { run } from './support/compiler.js';
import { idsOf } from './support/rows.js';

const orm = await openDatabase();
test.after.always(() => orm.close());
const em = orm.em.fork();
const company = await em.findOneOrFail(Company, 1);

const start = (...args) => run(process.execPath, ['--import=tsx', 'playground/main.ts', ...args]);
const printedIds = (stdout) => [...stdout.matchAll(/^│ #(\d+)/gm)].map(([, id]) => Number(id));
const idsWhere = async (sql) => idsOf(await em.execute(`select id from user where company_id = 1 and ${sql}`));
const inProject = (id) => `id in (select user_id from user_projects where project_id = ${id})`;

test.serial('npm start prints the params, the blocks, the SQL and the rows', async (t) => {
  const { code, stdout, stderr } = await start();
  t.deepEqual({ code, stderr }, { code: 0, stderr: '' });
  t.regex(stdout, /params:\n {2}name = 'ann'.*sifters:.*blocks:.*\+ onlyActive.*sql:\n {2}select /s);
  t.deepEqual(
    printedIds(stdout),
    await idsWhere(`active and name like '%ann%' and ${inProject(1)} order by name, id limit 10`),
  );

  const admins = await idsWhere(`name like 'Zoë%' and role = 'admin' order by created_at desc`);
  const lines = admins.map((id) => `${id},Zoë .+,admin\\s+`).join('');
  t.regex(stdout, new RegExp(`count\\(\\): ${admins.length}\nfindOne\\(\\): { id: ${admins[0]},.*\n.* user: null\n`));
  t.regex(stdout, new RegExp(`id,name,role\\s+${lines}updateAll\\(\\): ${admins.length}\n$`));
});

test.serial('npm start takes a query string', async (t) => {
  const { stdout } = await start('name=ann&sortColumn=name&sortDirection=desc&page=2');
  const expected = await idsWhere(`active and name like '%ann%' order by name desc, id limit 10 offset 10`);
  t.is(expected.length, 10);
  t.deepEqual(printedIds(stdout), expected);
});

for (const [params, stderr] of [
  ['page=0&role=boss', 'InvalidParamsError: role must be one of: admin, manager, member; page must be at least 1\n'],
  ['sortColumn=password', 'GuardViolationError: sortColumn must be one of: name, email, salary, createdAt\n'],
]) {
  test.serial(`npm start answers ${params} with one line and a failure`, async (t) => {
    t.deepEqual(await start(params), { code: 1, stdout: '', stderr });
  });
}

test('the nested sifter uses the join of the outer one', async (t) => {
  const rows = (params) => new UserQuery(params, { em, company }).resolvedScope('paginated').getResultList();
  t.deepEqual(
    idsOf(await rows('project=delta&archived=yes')),
    await idsWhere(`active and ${inProject(4)} order by id limit 10`),
  );
  t.deepEqual(await rows('project=delta&archived=no'), []);
});

test('the periods of the page have people in each company, even in the first second of a year', async (t) => {
  const now = new Date('2031-01-01T00:00:00Z');
  const seeded = await openDatabase({ now });
  t.teardown(() => seeded.close());
  class OnNewYear extends DirectoryQuery {
    static {
      this.configure({ now: () => now });
    }
  }
  const em = seeded.em.fork();
  for (const company of await em.find(Company, { active: true })) {
    for (const createdAt of ['last_30_days', 'this_month', 'last_month', 'this_year', 'last_year']) {
      t.true(await new OnNewYear({ createdAt }, { em, company }).exists(), createdAt);
    }
  }
});

test('a suspended company is refused', async (t) => {
  const query = new UserQuery('', { em, company: await em.findOneOrFail(Company, 3) });
  t.throws(() => query.resolvedScope(), { message: 'company is suspended' });
});

test('no query string causes a database error, or more than a page of the company', async (t) => {
  const keys = 'onlyActive role since name sortColumn sortDirection project archived page perPage paginated'.split(' ');
  const values = [
    '',
    ' ',
    '?',
    '\\?',
    "'",
    '%',
    '0',
    '-1',
    '2',
    '1e30',
    '0000-01-01',
    '9999-12-31',
    'name',
    'atlas',
    'no',
  ];
  const pair = fc.tuple(
    fc.constantFrom(...keys),
    fc.constantFrom('', '', '', '', '[]', '[$ne]'),
    fc.oneof(fc.constantFrom(...values), fc.string()),
  );
  let answered = 0;
  const property = fc.asyncProperty(fc.array(pair, { maxLength: 3 }), async (pairs) => {
    const params = new URLSearchParams(pairs.map(([key, brackets, value]) => [key + brackets, value]));
    const { ok, scope } = new UserQuery(params, { em, company }).safeResolve('paginated');
    if (!ok) return true;
    answered += 1;
    const users = await scope.getResultList();
    return users.length <= 100 && users.every((user) => user.company.id === 1);
  });
  await fc.assert(property, { seed: 1, numRuns: 500 });
  t.true(answered > 100);
});
