// Needs git and the npm registry. To add a case, add a test to the loop over SOURCES: each source has one application,
// with MikroORM and TypeScript installed, in which a test can `write` files, and run `node` or a package's `bin`.
import { spawn } from 'node:child_process';
import { once as nextEvent } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import once from 'lodash/once.js';
import { root, run } from '../support/compiler.js';
import { application, manifest, pack, snapshot } from './install/projects.js';

const scratch = mkdtempSync(join(tmpdir(), 'siftscope-install-'));
test.after.always(() => rmSync(scratch, { recursive: true }));

const repository = join(scratch, 'repository');
const tarball = join(scratch, 'package.tgz');
test.before(async () => {
  await snapshot(repository);
  await pack(repository, tarball);
});

const SOURCES = { tarball, git: `git+${pathToFileURL(repository)}` };
const COMPANIONS = ['@mikro-orm/core', '@mikro-orm/sql', '@mikro-orm/sqlite', 'typescript', '@types/node'];

const subpaths = Object.keys(manifest.exports).filter((subpath) => subpath !== './package.json');
const specifierOf = (subpath) => posix.join(manifest.name, subpath);
const tool = (name, ...args) => run(join(root, 'node_modules/.bin', name), args);
const fixture = (file) => readFileSync(join(import.meta.dirname, 'install', file));

/** Compiles files of an application as its author would, declarations included. */
const compile = (app, ...files) =>
  app.bin('tsc', '--strict', '--declaration', '--skipLibCheck', '--module', 'nodenext', '--types', 'node', ...files);

async function assertLoads(t, app, subpath) {
  const source = await import(pathToFileURL(join(root, manifest.exports[subpath].default.replace('dist', 'lib'))).href);
  const specifier = specifierOf(subpath);
  app.write({
    'load.cjs': `const required = require('${specifier}');
      import('${specifier}').then((imported) =>
        console.log(JSON.stringify(Object.keys(imported).filter((name) => imported[name] === required[name]))));`,
  });
  t.deepEqual(JSON.parse(await app.node('load.cjs')), Object.keys(source).sort());
}

for (const [name, source] of Object.entries(SOURCES)) {
  const install = once(() => application(join(scratch, name), source, COMPANIONS));

  test.serial(`${name}: a typed query compiles, and finds its rows`, async (t) => {
    const app = await install();
    app.write({ 'members.ts': fixture('members.ts') });
    await compile(app, 'members.ts');
    t.deepEqual(JSON.parse(await app.node('members.js', 'name=ann&name=bob&from=2')), [2]);
    t.is(JSON.parse(await app.node('members.js', 'from=x')), 'InvalidParamsError');
  });

  test.serial(`${name}: what the generators write compiles and runs`, async (t) => {
    const app = await install();
    app.write({ 'user.ts': fixture('user.ts'), 'list-users.ts': fixture('list-users.ts') });
    const generateAndRun = async (url, ...options) => {
      await app.bin('siftscope', 'generate', 'User', ...options);
      await compile(app, 'list-users.ts');
      return JSON.parse(await app.node('list-users.js', url));
    };
    await app.bin('siftscope', 'init');
    t.deepEqual(await generateAndRun('/users'), { names: ['ann', 'bob', 'joanna'], next: null, isFiltered: false });

    const url = '/users?name_cont=ann&sort=-name&perPage=1';
    t.deepEqual(await generateAndRun(url, '--filter', 'name', '--sort', 'name', '--force'), {
      names: ['joanna'],
      next: `${url}&page=2`,
      isFiltered: true,
    });
  });

  test.serial(`${name}: the README's endpoint compiles and answers`, async (t) => {
    const app = await install();
    const [code] = /^\/\/ server\.ts\n.*?(?=^```)/ms.exec(readFileSync(join(root, 'README.md'), 'utf8'));
    app.write({ 'server.ts': code });
    await compile(app, 'server.ts');
    const options = { cwd: app.folder, env: { PORT: '0' }, stdio: ['ignore', 'pipe', 'inherit'] };
    const server = spawn(process.execPath, ['server.js'], options);
    t.teardown(() => server.kill());
    const [address] = await Promise.race([nextEvent(server.stdout, 'data'), nextEvent(server, 'exit')]);
    const get = (search) => fetch(`http://127.0.0.1:${/port: (\d+)/.exec(address)[1]}/${search}`);

    t.like(await (await get('?year_gt=1850')).json(), { items: [{ title: 'Dracula' }], total: 1 });
    const refusal = await get('?yaer_gt=1850');
    t.is(refusal.status, 400);
    t.regex((await refusal.json()).detail, /did you mean 'year_gt'/);
  });

  test.serial(`${name}: only the build and the docs are installed`, async (t) => {
    const files = readdirSync(join((await install()).folder, 'node_modules', manifest.name));
    t.deepEqual(
      files.filter((file) => !['README.md', 'node_modules'].includes(file)),
      ['CONTRIBUTING.md', 'LICENSE', 'dist', 'docs', 'package.json', 'playground'],
    );
  });

  for (const subpath of subpaths) {
    test.serial(`${name}: import and require() give the same ${specifierOf(subpath)}`, async (t) => {
      await assertLoads(t, await install(), subpath);
    });
  }
}

const NUMBERS = `const { param, Query } = require('siftscope');
  const Numbers = Query.define((query) => {
    query.baseScope(() => [1, 2, 3]);
    query.queryBy(param.integer('min'), ({ scope }, min) => scope.filter((number) => number >= min));
  });`;

test.serial('without MikroORM, a CommonJS program runs a query, and the other entry points load', async (t) => {
  const app = await application(join(scratch, 'bare'), tarball);
  t.notRegex(app.log, /warn/i);
  t.false(existsSync(join(app.folder, 'node_modules/@mikro-orm')));
  app.write({ 'numbers.cjs': `${NUMBERS} console.log(JSON.stringify(new Numbers('min=2').resolvedScope()));` });
  t.deepEqual(JSON.parse(await app.node('numbers.cjs')), [2, 3]);
  for (const subpath of subpaths)
    if (!['./mikro-orm', './grids', './testing'].includes(subpath)) await assertLoads(t, app, subpath);
});

test.serial('on Node 20, a query and the helpers work', async (t) => {
  const app = await application(join(scratch, 'node-20'), tarball, ['node@20']);
  app.write({
    'numbers.cjs': `${NUMBERS}
      const { openApiParameters, problemDetails } = require('siftscope/http');
      const { toQueryString } = require('siftscope/client');
      const query = new Numbers(toQueryString({ min: 2 }));
      console.log(JSON.stringify([
        parseInt(process.versions.node),
        query.resolvedScope(),
        query.explain().blocks.map(({ ran }) => ran),
        problemDetails(new Numbers('min=x').safeResolve().error).status,
        openApiParameters(Numbers).map(({ name }) => name),
      ]));`,
  });
  t.deepEqual(JSON.parse(await app.bin('node', 'numbers.cjs')), [20, [2, 3], [true], 400, ['min']]);
});

test.serial('TypeScript 5 compiles a CommonJS program, which finds its rows', async (t) => {
  const companions = [...COMPANIONS.filter((name) => name !== 'typescript'), 'typescript@5'];
  const app = await application(join(scratch, 'commonjs'), tarball, companions, { type: 'commonjs' });
  app.write({ 'user.ts': fixture('user.ts'), 'commonjs.ts': fixture('commonjs.ts') });
  await app.bin('tsc', '--strict', '--skipLibCheck', '--module', 'commonjs', '--target', 'es2022', 'commonjs.ts');
  t.deepEqual(JSON.parse(await app.node('commonjs.js')), { names: ['joanna', 'ann'], status: 400 });
});

test.serial('beside MikroORM 6, a query is refused before it can lose its tenant', async (t) => {
  const companions = ['@mikro-orm/core@6.6.17', '@mikro-orm/postgresql@6.6.17'];
  const app = await application(join(scratch, 'orm-6'), tarball, companions, { flags: ['--legacy-peer-deps'] });
  app.write({ 'old-orm.js': fixture('old-orm.ts') });
  t.regex(await app.node('old-orm.js'), /^DeclarationError: MemberQuery: .*MikroORM 7 is needed/);
});

test.serial('publint finds nothing', async (t) => {
  const { code, stdout, stderr } = await tool('publint', 'run', '--strict', tarball);
  t.is(code, 0, stdout + stderr);
});

test.serial('are-the-types-wrong finds nothing', async (t) => {
  // That rule is for versions of Node that cannot require() an ES module, which `engines` rules out.
  const { code, stdout, stderr } = await tool('attw', tarball, '--ignore-rules', 'cjs-resolves-to-esm');
  t.is(code, 0, stdout + stderr);
});
