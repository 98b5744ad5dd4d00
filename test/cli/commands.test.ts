import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import manifest from '../../package.json' with { type: 'json' };
import { root } from '../support/compiler.js';
import { project } from './project.js';

const USER = 'export class User {}';
const INITIALIZED = { 'src/queries/application-query.ts': '// mine', 'src/user.ts': USER };
const OFFER = 'For its test, run: npx siftscope generate User --test';
const printed = (stdout) => ({ code: 0, stdout: `${stdout}\n`, stderr: '' });

test('init and generate write into src/queries what the docs show', async (t) => {
  const { siftscope, read } = project(t, { 'src/entities/user.ts': USER });
  t.deepEqual(await siftscope('init'), printed('Wrote src/queries/application-query.ts'));
  t.deepEqual(
    await siftscope('generate', 'User', '--filter', 'name, department.name', '--filter=name', '--sort', 'name'),
    printed(`Wrote src/queries/user-query.ts\n${OFFER}`),
  );
  const [, documented] = /```ts\n(.*?)```/s.exec(readFileSync(join(root, 'docs/generators.md'), 'utf8'));
  t.is(read('src/queries/user-query.ts'), documented);
});

test('without src they write into queries, or where --dir says', async (t) => {
  const { siftscope, read } = project(t, { 'app/user.ts': USER });
  t.deepEqual(await siftscope('init'), printed('Wrote queries/application-query.ts'));
  await siftscope('init', '--dir', 'app');
  await siftscope('generate', 'User', '--dir', 'app');
  t.regex(read('app/user-query.ts'), /from '\.\/user\.js'/);
});

for (const [file, ...args] of [
  ['src/queries/application-query.ts', 'init'],
  ['src/queries/user-query.ts', 'generate', 'User'],
]) {
  test(`${args[0]} overwrites only with --force`, async (t) => {
    const { siftscope, read } = project(t, { ...INITIALIZED, [file]: '// mine' });
    const stderr = `siftscope: ${file} exists; pass --force to overwrite it\n`;
    t.deepEqual(await siftscope(...args), { code: 1, stdout: '', stderr });
    t.is(read(file), '// mine');
    t.deepEqual(await siftscope(...args, '--force'), printed(`Wrote ${file}${args[1] ? `\n${OFFER}` : ''}`));
    t.regex(read(file), /export class/);
  });
}

test("generate --test keeps a class that exists, and imports the project's test runner", async (t) => {
  const files = { 'src/queries/user-query.ts': '// mine', 'package.json': '{ "devDependencies": { "vitest": "4" } }' };
  const { siftscope, read } = project(t, { ...INITIALIZED, ...files });
  t.deepEqual(await siftscope('generate', 'User', '--test'), printed('Wrote src/queries/user-query.test.ts'));
  t.is(read('src/queries/user-query.ts'), '// mine');
  t.regex(read('src/queries/user-query.test.ts'), /^import \{ test \} from 'vitest';.*attributes: \{ em \}/s);
});

test('--help and --version print, and write nothing', async (t) => {
  const { siftscope, folder } = project(t);
  t.regex((await siftscope('--help')).stdout, /^Usage: siftscope <command>.*init.*generate/s);
  t.regex((await siftscope('init', '-h')).stdout, /^Usage: siftscope init.*--force/s);
  t.regex((await siftscope('generate', '--help')).stdout, /^Usage: siftscope generate.*--from/s);
  t.deepEqual(await siftscope('--version'), printed(manifest.version));
  t.deepEqual(readdirSync(folder), []);
});

const MISTAKES = [
  [['make'], /no command 'make'; use init or generate/],
  [['init', 'app'], /name a folder with --dir/],
  [['init', '--force', '--tenant', "a'b"], /--tenant takes the property/],
  [['init', '--froce'], /unknown option '--froce'; see 'siftscope init --help'/],
  [['init', '--dir', '--force'], /'--dir' .*; see 'siftscope init --help'/],
  [['init', '--dir', 'src/user.ts'], /src\/user\.ts/],
  [['generate'], /takes one entity/],
  [['generate', 'User', 'Team'], /takes one entity/],
  [['generate', 'User', '--dir', 'other'], /run 'siftscope init' first/],
  [['generate', '../A\nB'], /no TypeScript file here exports an entity called '\.\.\/A B'/],
  [['generate', 'User', '--from', 'src'], /--from names src, which is no file/],
  [['generate', 'Team', '--from', 'src/user.ts'], /src\/user\.ts does not export an entity called 'Team'/],
  [['generate', 'User', '--sort', `a');`], /--sort takes fields/],
];
for (const [args, message] of MISTAKES) {
  test(`${JSON.stringify(args)} fails with one line`, async (t) => {
    const { siftscope, folder } = project(t, INITIALIZED);
    const { code, stdout, stderr } = await siftscope(...args);
    t.deepEqual([code, stdout], [1, '']);
    t.regex(stderr, /^siftscope: .*\n$/);
    t.regex(stderr, message);
    t.deepEqual(readdirSync(join(folder, 'src/queries')), ['application-query.ts']);
  });
}

test('an entity is looked for in the sources only, and two of a name need --from', async (t) => {
  const others = ['node_modules/a/user.ts', 'dist/user.ts', 'src/user.d.ts', 'src/user.test.ts', 'src/z/user.ts'];
  const { siftscope, read } = project(t, { ...INITIALIZED, ...Object.fromEntries(others.map((file) => [file, USER])) });
  t.regex((await siftscope('generate', 'User')).stderr, /both src\/user\.ts and src\/z\/user\.ts export 'User'/);
  await siftscope('generate', 'User', '--from', 'src/z/user.ts');
  t.regex(read('src/queries/user-query.ts'), /'\.\.\/z\/user\.js'/);
});

for (const [kind, files, specifier] of [
  ['CommonJS', { 'package.json': '{}' }, '../user'],
  [
    'type stripping',
    { 'tsconfig.json': '{ "compilerOptions": { "allowImportingTsExtensions": true } }' },
    '../user.ts',
  ],
  ['a setting in a comment', { 'tsconfig.json': '{\n  // "allowImportingTsExtensions": true\n}' }, '../user.js'],
]) {
  test(`imports suit a project with ${kind}`, async (t) => {
    const { siftscope, read } = project(t, { ...INITIALIZED, ...files });
    await siftscope('generate', 'User');
    t.is(read('src/queries/user-query.ts').split('\n')[0], `import { User } from '${specifier}';`);
  });
}
