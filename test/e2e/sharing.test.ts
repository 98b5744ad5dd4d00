// Follows docs/sharing.md and docs/testing.md with only the packed package. Needs git and the npm registry.
import { existsSync, globSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, relative } from 'node:path';
import test from 'ava';
import { root } from '../support/compiler.js';
import { application, manifest, pack, snapshot } from './install/projects.js';

const scratch = mkdtempSync(join(tmpdir(), 'siftscope-sharing-'));
test.after.always(() => rmSync(scratch, { recursive: true }));

const read = (...path) => readFileSync(join(...path), 'utf8');

/** The files that a page shows, by the name in their first line. Several blocks of one name make one file. */
function filesOf(page) {
  const files = {};
  for (const [, text, name] of read(root, page).matchAll(/^```[jt]s\n(\/\/ ([\w.-]+\.m?[jt]s)\b.*?)^```/gms)) {
    files[name] = (files[name] ?? '') + text;
  }
  return files;
}

const SHARING = filesOf('docs/sharing.md');
const TESTING = filesOf('docs/testing.md');
const ORM = ['@mikro-orm/core', '@mikro-orm/sql', '@mikro-orm/sqlite', '@mikro-orm/postgresql', '@types/node'];
const STRICT = ['--strict', '--declaration', '--skipLibCheck', '--module', 'nodenext', '--types', 'node'];

const apps = {};
test.before(async () => {
  const [repository, tarball] = [join(scratch, 'repository'), join(scratch, 'siftscope.tgz')];
  await snapshot(repository);
  await pack(repository, tarball);

  const esm = await application(join(scratch, 'esm'), tarball, [...ORM, 'typescript', 'vitest@5']);
  // The shared package is built with the tools of the application around it.
  const [, packageJson] = /^```json\n(.*?)^```/ms.exec(read(root, 'docs/sharing.md'));
  esm.write({ 'shared/index.ts': SHARING['index.ts'], 'shared/package.json': packageJson });
  await esm.npm(['pack', '--pack-destination', scratch], 'shared');
  rmSync(join(esm.folder, 'shared'), { recursive: true });
  const shared = join(scratch, 'shop-queries-1.0.0.tgz');
  await esm.npm(['install', '--prefer-offline', '--no-audit', shared]);

  const jest = ['typescript@5.9', 'jest@30', 'ts-jest@29', '@jest/globals@30'];
  const commonjs = await application(join(scratch, 'commonjs'), tarball, [...ORM, ...jest], {
    type: 'commonjs',
    flags: [shared],
  });
  Object.assign(apps, { esm, commonjs });
});

for (const [kind, title, importing] of [
  ['esm', 'an ES module on TypeScript 7', /^import .* from 'shop-queries'/m],
  ['commonjs', 'CommonJS on TypeScript 5.9', /require\("shop-queries"\)/],
]) {
  test.serial(`${title}: a service uses the shared package, and can export all that we return`, async (t) => {
    const app = apps[kind];
    const misuse = `import { ShopQuery, searchable } from 'shop-queries';
      class VoteQuery extends ShopQuery<{ id: number }> {}
      // @ts-expect-error: a vote has no name
      VoteQuery.use(searchable);
      // The compiler must find these types, although this program imports nothing from 'siftscope'.
      export const told = (query: VoteQuery) => [query.explain(), query.describe(), query.safeResolve()] as const;`;
    app.write({ 'products.ts': SHARING['products.ts'], 'votes.ts': misuse });
    await app.bin('tsc', ...STRICT, 'products.ts', 'votes.ts');
    t.regex(read(app.folder, 'products.js'), importing);
    t.is(await app.node('products.js'), "[ 'Desk lamp' ] 1\n");

    app.write({ 'exports.ts': read(import.meta.dirname, 'install/exports.ts') });
    await app.bin('tsc', ...STRICT, '--emitDeclarationOnly', 'exports.ts');
    t.regex(read(app.folder, 'exports.d.ts'), /const Defined: .*EntityQueryClass<User/);
  });
}

/** How many tests the page shows. */
const SHOWN = Object.values(TESTING)
  .join('\n')
  .match(/^test\(/gm).length;

test.serial('the tests of the docs compile, and pass under Vitest', async (t) => {
  const { 'jest.config.mjs': _, ...files } = TESTING;
  apps.esm.write(files);
  await apps.esm.bin('tsc', ...STRICT, '--noEmit', ...Object.keys(files));
  await apps.esm.bin('vitest', 'run', '--reporter', 'json', '--outputFile', 'report.json');
  t.like(JSON.parse(read(apps.esm.folder, 'report.json')), { numPassedTests: SHOWN, numFailedTests: 0 });
});

for (const type of ['module', 'commonjs']) {
  test.serial(`the tests of the docs pass under Jest, in a package of type ${type}`, async (t) => {
    const files = {
      ...TESTING,
      'package.json': JSON.stringify({ type }),
      'tsconfig.json': JSON.stringify({ compilerOptions: { module: 'nodenext', isolatedModules: true } }),
    };
    for (const [name, text] of Object.entries(files)) {
      const forJest = text.replace(`'vitest'`, `'@jest/globals'`);
      const adapted = type === 'module' ? forJest : forJest.replace('ts-jest/presets/default-esm', 'ts-jest');
      apps.commonjs.write({ [`${type}/${name}`]: adapted });
    }
    const flags = ['--config', `${type}/jest.config.mjs`, '--runInBand', '--no-cache', '--json'];
    const report = await apps.commonjs.node('--experimental-vm-modules', 'node_modules/jest/bin/jest.js', ...flags);
    t.like(JSON.parse(report), { numPassedTests: SHOWN, numFailedTests: 0 });
  });
}

const ABOUT_THE_CHECKOUT = ['CONTRIBUTING.md', 'docs/architecture.md'];

test.serial('the links of the installed README and docs lead to installed files', (t) => {
  const installed = join(apps.esm.folder, 'node_modules', manifest.name);
  const pages = globSync(['*.md', 'docs/**/*.md'], { cwd: installed });
  t.true(pages.includes('docs/reference/README.md'));
  const dead = pages.flatMap((page) =>
    [...read(installed, page).matchAll(/\]\((?!https?:|#)([^)#\s]+)/g)]
      .map(([, link]) => relative(installed, join(installed, dirname(page), link)))
      .filter((target) => !existsSync(join(installed, target)))
      // The pages about the checkout also link to its source.
      .filter((target) => !ABOUT_THE_CHECKOUT.includes(page) || !/^(lib|test|playground)\b/.test(target))
      .map((target) => `${page}: ${target}`),
  );
  t.deepEqual(dead, []);
});
