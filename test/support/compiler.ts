import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';

export const root = resolve(import.meta.dirname, '../..');

/** A new folder inside the checkout, where imports resolve as they do in `lib/`. The caller removes it. */
export function scratchFolder(prefix) {
  mkdirSync(join(root, '.cache'), { recursive: true });
  return mkdtempSync(join(root, '.cache', `${prefix}-`));
}

/** Runs a program to its end. A non-zero exit is data, not an error. */
export function run(program, args, options = {}) {
  return new Promise((done) => {
    execFile(program, args, { cwd: root, maxBuffer: 2 ** 26, ...options }, (error, stdout, stderr) =>
      done({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

export const tsc = (...args) => run(join(root, 'node_modules/.bin/tsc'), ['--pretty', 'false', ...args]);

/** Checks files with the project's settings. Returns the errors, each of which starts with a path from the root. */
export async function typeErrors(files, folder) {
  const project = join(folder, 'tsconfig.json');
  writeFileSync(project, JSON.stringify({ extends: join(root, 'tsconfig.json'), files, include: [] }));
  const { code, stdout, stderr } = await tsc('-p', project);
  const errors = stdout.split(/\n(?=\S)/).filter((error) => error.trim());
  if (code !== 0 && errors.length === 0) throw new Error(`tsc failed: ${stderr}`);
  return errors;
}
