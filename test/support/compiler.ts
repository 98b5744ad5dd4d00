import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import test from 'ava';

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

/** Unlike assignability, this tells `any` from every other type. */
const SAME = `declare function same<A, B>(
  verdict: (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false,
): void;`;

/**
 * Declares tests of snippets, which one run of the compiler checks. Each is a module two folders below the root that
 * starts with `prelude`, and can assert a type with `same<typeof value, Expected>(true)`.
 */
export function snippetTests(prelude) {
  const snippets = [];
  const errors = [];
  test.before(async (t) => {
    const folder = scratchFolder('types');
    const files = snippets.map((_, position) => join(folder, `snippet-${position}.ts`));
    for (const [position, file] of files.entries()) writeFileSync(file, [prelude, SAME, snippets[position]].join('\n'));
    errors.push(...(await typeErrors(files, folder).finally(() => rmSync(folder, { recursive: true }))));
    // After an error of syntax, or one in the settings, the compiler checks no types.
    t.deepEqual(
      errors.filter((error) => !/snippet-\d+\.ts\(.*?: error TS(?!1\d{3}:)/.test(error)),
      [],
    );
  });

  const declare = (title, snippet, check) => {
    const name = `snippet-${snippets.push(snippet) - 1}.ts(`;
    const isOwn = (error) => error.includes(name);
    test(title, (t) => check(t, errors.filter(isOwn)));
  };
  return {
    compiles: (title, snippet) => declare(`compiles: ${title}`, snippet, (t, found) => t.deepEqual(found, [])),
    fails: (title, message, snippet) =>
      declare(`does not compile: ${title}`, snippet, (t, found) => t.regex(found.join('\n'), message)),
  };
}
