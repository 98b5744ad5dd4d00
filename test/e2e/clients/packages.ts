// The client packages are installed apart from the main package, in playground/clients, when a test first needs them.
import { spawnSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from '../../support/compiler.js';

const folder = join(root, 'playground/clients');
const npm = (...args) => spawnSync('npm', args, { cwd: folder, encoding: 'utf8' });

export function installClients() {
  if (npm('ls').status === 0) return;
  const { status, stderr } = npm('ci', '--ignore-scripts', '--no-audit');
  if (status !== 0) throw new Error(stderr);
}

export function clientPackage(name) {
  const module = createRequire(join(folder, 'package.json'))(name);
  return module.default ?? module;
}

/** For a package whose build for `require` is marked as an ES module, so that Node cannot load that build. */
export const clientModule = async (file) =>
  (await import(pathToFileURL(join(folder, 'node_modules', file)).href)).default;
