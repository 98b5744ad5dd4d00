import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root, run, scratchFolder } from '../support/compiler.js';

export const LOADER = new URL('../support/typescript.js', import.meta.url);

/** A folder with these files, in which the command line can be run. It is gone when the test ends. */
export function project(t, files = {}) {
  const folder = scratchFolder('cli');
  t.teardown(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return {
    folder,
    read: (name) => readFileSync(join(folder, name), 'utf8'),
    siftscope: (...args) =>
      run(process.execPath, [`--import=${LOADER}`, join(root, 'lib/cli/main.ts'), ...args], { cwd: folder }),
  };
}
