// Compiles the files of shared-base/ into three packages, each against the built siftscope that it would have installed.
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import ava from 'ava';
import { root, scratchFolder, tsc } from '../support/compiler.js';
import { onEachDatabase } from '../support/databases.js';
import { entities, ids, Member, OWN, rowsOf, seed } from '../support/tenants.js';

const test = onEachDatabase(entities, seed);

const scratch = scratchFolder('shared-base');
ava.after.always(() => rmSync(scratch, { recursive: true }));

const writeJson = (folder, name, value) => writeFileSync(join(folder, name), JSON.stringify(value));

async function compile(folder, file, compilerOptions) {
  const settings = { extends: join(root, 'tsconfig.build.json'), compilerOptions, files: [file], include: [] };
  writeJson(folder, 'tsconfig.json', settings);
  const { code, stdout } = await tsc('-p', folder);
  if (code !== 0) throw new Error(stdout);
}

function installSiftscope(folder, version) {
  const target = join(folder, 'node_modules/siftscope');
  cpSync(join(scratch, 'dist'), join(target, 'dist'), { recursive: true });
  writeJson(target, 'package.json', { ...JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')), version });
}

async function installPackage(folder, name) {
  const target = join(folder, 'node_modules', name);
  cpSync(join(import.meta.dirname, 'shared-base', `${name}.ts`), join(target, 'src/index.ts'));
  writeJson(target, 'package.json', { name, type: 'module', exports: './dist/index.js' });
  await compile(target, 'src/index.ts', { paths: {}, rootDir: 'src', outDir: 'dist' });
  return createRequire(join(folder, 'main.js'))(name);
}

async function installAll(copies) {
  const folder = join(scratch, `copies-${copies}`);
  installSiftscope(folder, '1.1.0');
  // The compiler would take two copies of one version for the same.
  if (copies === 2) installSiftscope(join(folder, 'node_modules/tenant-queries'), '1.0.0');
  const all = {};
  for (const name of ['tenant-queries', 'billing', 'helpdesk']) Object.assign(all, await installPackage(folder, name));
  return all;
}

const installed = {};
ava.before(async () => {
  await compile(scratch, join(root, 'lib/index.ts'), { outDir: 'dist' });
  for (const copies of [1, 2]) installed[copies] = await installAll(copies);
});

for (const [copies, title] of [
  [1, 'one copy'],
  [2, 'two copies'],
]) {
  const rows = (em, name, tenant = 1) => rowsOf(installed[copies][name], em, { entity: Member, tenant });

  test(`${title}: both services get what the base class declares`, async (t, em) => {
    const { siftscope, TenantQuery } = installed[copies];
    t.is(TenantQuery.prototype instanceof siftscope.Query, copies === 1);
    for (const name of ['BillingQuery', 'HelpdeskQuery']) {
      t.deepEqual(await rows(em, name)(), OWN);
      t.deepEqual(await rows(em, name, 2)('perPage=3', 'paginated'), [11, 12, 13]);
    }
  });

  test(`${title}: neither service sees what the other declares, nor does the base class`, async (t, em) => {
    const params = 'from=3&name=ann&name=bob&to=1';
    t.deepEqual(await rows(em, 'BillingQuery')(params), [3, 4]);
    t.deepEqual(await rows(em, 'HelpdeskQuery')(`${params}&secret=1`), [1]);
    t.deepEqual(await rows(em, 'TenantQuery')(`${params}&secret=1`), OWN);
    t.deepEqual(await rows(em, 'BillingQuery')('', 'paginated'), [1]);
    t.deepEqual(await rows(em, 'HelpdeskQuery')('', 'paginated'), [1, 2]);
  });

  test(`${title}: a service knows every error by its own classes`, async (t, em) => {
    const { siftscope, BillingQuery, ScopelessQuery } = installed[copies];
    const { DeclarationError, GuardViolationError, InvalidParamsError, UndefinedScopeError } = siftscope;
    await t.throwsAsync(rows(em, 'BillingQuery', 0)(), { instanceOf: GuardViolationError, message: 'no tenant' });
    t.throws(() => new ScopelessQuery().resolvedScope(), { instanceOf: UndefinedScopeError });
    t.throws(() => BillingQuery.queryBy('name'), { instanceOf: DeclarationError });

    const { error } = new BillingQuery('from=x&perPage=0', { em, entity: Member, tenant: 1 }).safeResolve('paginated');
    t.deepEqual([error instanceof InvalidParamsError, error instanceof GuardViolationError], [true, false]);
    t.deepEqual(
      error.issues.map((issue) => issue.param),
      ['from', 'perPage'],
    );
    await t.throwsAsync(rows(em, 'HelpdeskQuery')('to=x'), { instanceOf: InvalidParamsError, message: /^to / });
  });

  test(`${title}: the fence holds as a builder passes between the packages`, async (t, em) => {
    const { HelpdeskQuery, UpTo } = installed[copies];
    const attributes = { em, entity: Member, tenant: 1 };
    t.deepEqual(await rows(em, 'HelpdeskQuery')('to=99'), OWN);
    const shared = new HelpdeskQuery('name=ann&name=cy', attributes).resolvedScope();
    const own = new UpTo('to=99', { scope: shared }).resolvedScope();
    const back = new HelpdeskQuery('name=bob&name=cy', { ...attributes, scope: own }).resolvedScope();
    t.deepEqual(await ids(back.where({})), [3]);
    t.deepEqual(await ids(own.where({})), [1, 3]);
  });
}
