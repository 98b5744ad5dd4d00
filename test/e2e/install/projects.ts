// Folders outside the checkout, in which the package is built and installed as a user would do it.
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, run } from '../../support/compiler.js';

export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Without what points back at the checkout: npm's account of the running script, and the repository of a git hook. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(npm_(package_|lifecycle_|config_local_prefix)|GIT_)/.test(name)),
);

/** Runs a program in `folder`. If it fails, the error holds its output. */
async function succeed(folder, program, args) {
  const { code, stdout, stderr } = await run(program, args, { cwd: folder, env });
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${code}\n${stdout}${stderr}`);
  return { stdout, stderr };
}

const runIn = async (folder, program, ...args) => (await succeed(folder, program, args)).stdout;

/** A repository with the working tree as its one commit, so that changes count before they are committed. */
export async function snapshot(folder) {
  const files = await runIn(root, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of files.split('\0')) {
    if (file && existsSync(join(root, file))) cpSync(join(root, file), join(folder, file));
  }
  const settings = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  await runIn(folder, 'git', 'init');
  await runIn(folder, 'git', 'add', '.');
  await runIn(folder, 'git', ...settings, 'commit', '-m', 'Snapshot');
}

/** Builds a snapshot with the checkout's tools, and packs it into `tarball`. */
export async function pack(repository, tarball) {
  symlinkSync(join(root, 'node_modules'), join(repository, 'node_modules'));
  await runIn(repository, 'npm', 'pack');
  renameSync(join(repository, `${manifest.name}-${manifest.version}.tgz`), tarball);
}

/** An application that has installed `source`, and `companions`: those without a version at the one that the tests run on. */
export async function application(folder, source, companions = [], { type = 'module', flags = [] } = {}) {
  mkdirSync(folder);
  const write = (files) => {
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), text);
    }
  };
  // better-sqlite3 ships its binaries, so nothing has to be compiled.
  write({ 'package.json': JSON.stringify({ type, allowScripts: { 'better-sqlite3': false, node: true } }) });
  const pinned = companions.map((name) => (/.@/.test(name) ? name : `${name}@${manifest.devDependencies[name]}`));
  const args = ['install', '--prefer-offline', '--no-audit', '--no-fund', ...flags, source, ...pinned];
  const { stdout, stderr } = await succeed(folder, 'npm', args);

  return {
    folder,
    write,
    /** What npm printed. */
    log: stdout + stderr,
    /** Plain Node: no loader, and no path into the checkout. */
    node: (...args) => runIn(folder, process.execPath, ...args),
    /** npm, in the application's folder or in one below it. */
    npm: (args, below = '.') => runIn(join(folder, below), 'npm', ...args),
    /** A command of an installed package. */
    bin: (name, ...args) => runIn(folder, join(folder, 'node_modules/.bin', name), ...args),
  };
}
