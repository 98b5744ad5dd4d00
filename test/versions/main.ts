// Runs the suite on another version of MikroORM, in a copy of the checkout:
//   npm run test:orm -- lowest | newest | 7.1.9 [arguments for AVA]
import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import avaConfig from '../../ava.config.js';

const root = resolve(import.meta.dirname, '../..');
const manifestOf = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
const { peerDependencies, devDependencies } = manifestOf('.');
const range = peerDependencies['@mikro-orm/core'];

const COPIED = ['lib', 'test', 'playground', 'docs', 'README.md', 'tsconfig.json', 'tsconfig.build.json'];
const TOGETHER = 'ava.together.config.js';
/** A test that is not named here runs on every version. */
const LEFT_OUT = [
  // These load packages that bring the checkout's own MikroORM along.
  'test/versions/*.test.ts',
  'test/http/nestjs.test.ts',
  'test/playground.test.ts',
  // These test how a request is read, resolved, described or refused, which happens before MikroORM is asked.
  'test/{cli,client,params}/*.test.ts',
  'test/core/{attributes,call-arguments,declarations,defaults,guards,parascope-differences,sifting}.test.ts',
  'test/entity-query/{names,unknown-names}.test.ts',
  'test/http/{page-links,problem-details,sort-link}.test.ts',
  'test/paging/forged-cursors.test.ts',
  'test/protocols/spellings.test.ts',
  'test/resolution/{declared-params,describe,events,flow,log,meta}.test.ts',
  'test/types/{param,query}.test.ts',
  // These explore the SQL that siftscope writes as text. Shorter tests beside them cover what passes through MikroORM.
  'test/columns/matrix.test.ts',
  'test/entity-query/{accents,look-alikes,many-conditions,property,ranking,text}.test.ts',
  'test/counts/groups-property.test.ts',
  'test/paging/keys.test.ts',
  'test/verify/{pairs,sound}.test.ts',
  'test/bulk-actions/property.test.ts',
  // These adapters only translate a request for methods that have tests of their own.
  'test/{graphql,grids,trpc-and-mcp}/*.test.ts',
  // These are examples and recipes. The features that they use have tests of their own.
  'test/{docs,reference}.test.ts',
  'test/gems/*.test.ts',
  'test/http/frameworks.test.ts',
];

const npm = (cwd, ...args) => execFileSync('npm', args, { cwd, encoding: 'utf8' });
const byVersion = (a, b) => a.localeCompare(b, 'en', { numeric: true });

function versionsOf(name, wanted) {
  return [JSON.parse(npm(root, 'view', `${name}@${wanted}`, 'version', '--json'))].flat().sort(byVersion);
}

function install(folder, version) {
  // A driver is not always published along with the core. The next one is then made to use this core.
  const driverFor = (name) => [name, versionsOf(name, `>=${version}`)[0]];
  const orm = { '@mikro-orm/core': version, '@mikro-orm/sql': version };
  const drivers = Object.fromEntries(['@mikro-orm/postgresql', '@mikro-orm/sqlite'].map(driverFor));
  // This version of better-sqlite3 ships its binaries, so nothing has to be compiled.
  const engine = manifestOf('node_modules/better-sqlite3').version;
  // With two copies of Kysely, the driver's types would not fit the core's.
  const kysely = npm(root, 'view', `@mikro-orm/sql@${version}`, 'dependencies.kysely').trim();
  const overrides = { ...orm, kysely, 'better-sqlite3': engine };
  const manifest = { type: 'module', dependencies: { ...orm, ...drivers }, overrides };
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest));
  npm(folder, 'install', '--no-package-lock', '--ignore-scripts', '--no-audit', '--no-fund');
}

function runSuite(version, avaArguments) {
  // Inside the checkout, where every other package is found.
  const folder = join(root, '.cache', `mikro-orm-${version}`);
  mkdirSync(folder, { recursive: true });
  install(folder, version);
  for (const name of COPIED) {
    rmSync(join(folder, name), { recursive: true, force: true });
    const isWanted = (path) => !path.endsWith('node_modules');
    cpSync(join(root, name), join(folder, name), { recursive: true, filter: isWanted });
  }
  const files = [...avaConfig.files, ...LEFT_OUT.map((pattern) => `!${pattern}`)];
  writeFileSync(join(folder, 'ava.config.js'), `export default ${JSON.stringify({ ...avaConfig, files })};`);
  for (const name of ['package.json', TOGETHER]) cpSync(join(root, name), join(folder, name));
  const compiler = join(folder, 'node_modules/.bin/tsc');
  mkdirSync(dirname(compiler), { recursive: true });
  rmSync(compiler, { force: true });
  symlinkSync(join(root, 'node_modules/.bin/tsc'), compiler);

  const ava = join(root, 'node_modules/.bin/ava');
  const env = { ...process.env, MARIADB_URL: '', MYSQL_URL: '', REQUIRE_ALL_DATABASES: '' };
  const args = ['--config', TOGETHER, ...avaArguments];
  return spawnSync(ava, args, { cwd: folder, env, stdio: 'inherit' }).status ?? 1;
}

const [wanted = 'lowest', ...avaArguments] = process.argv.slice(2);
const NAMED = { lowest: () => range.slice(1), newest: () => versionsOf('@mikro-orm/sql', range).at(-1) };
const version = NAMED[wanted]?.() ?? wanted;

if (version === devDependencies['@mikro-orm/core']) {
  console.log(`Nothing to do: \`npm test\` runs on MikroORM ${version}.`);
} else {
  console.log(`MikroORM ${version}`);
  process.exitCode = runSuite(version, avaArguments);
}
