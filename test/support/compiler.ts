import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import test from 'ava';
import mapValues from 'lodash/mapValues.js';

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

// By default the compiler runs four checkers, and each of them works out MikroORM's types again.
const TSC_FLAGS = ['--pretty', 'false', '--checkers', '1'];

export const tsc = (...args) => run(join(root, 'node_modules/.bin/tsc'), [...TSC_FLAGS, ...args]);

/** Checks files with the project's settings. Returns the errors, each of which starts with a path from the root. */
export async function typeErrors(files, folder, compilerOptions = {}) {
  const project = join(folder, 'tsconfig.json');
  writeFileSync(project, JSON.stringify({ extends: join(root, 'tsconfig.json'), compilerOptions, files, include: [] }));
  const { code, stdout, stderr } = await tsc('-p', project);
  const errors = stdout.split(/\n(?=\S)/).filter((error) => error.trim());
  if (code !== 0 && errors.length === 0) throw new Error(`tsc failed: ${stderr}`);
  return errors;
}

/** Writes the package's declaration files into a folder. Returns the settings with which imports find those files. */
async function emitDeclarations(folder) {
  const flags = ['--emitDeclarationOnly', '--noCheck', '--outDir', folder];
  const { code, stdout, stderr } = await tsc('-p', 'tsconfig.build.json', ...flags);
  if (code !== 0) throw new Error(`tsc failed: ${stdout}${stderr}`);
  const { paths } = JSON.parse(readFileSync(join(root, 'tsconfig.json'), 'utf8')).compilerOptions;
  const emitted = (source) => join(folder, source.replace(/^\.\/lib\/(.*)\.ts$/, '$1.d.ts'));
  return { paths: mapValues(paths, (sources) => sources.map(emitted)) };
}

/** Unlike assignability, this tells `any` from every other type. */
const SAME = `declare function same<A, B>(
  verdict: (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false,
): void;`;

/**
 * Declares tests of snippets, which one run of the compiler checks. Each is a module two folders below the root that
 * starts with `prelude`, and can assert a type with `same<typeof value, Expected>(true)`. With `isPacked`, the
 * snippets import the declaration files that users get, and not the source.
 */
export function snippetTests(prelude, { isPacked = false } = {}) {
  const snippets = [];
  const errors = [];
  test.before(async (t) => {
    const folder = scratchFolder('types');
    const files = snippets.map((_, position) => join(folder, `snippet-${position}.ts`));
    for (const [position, file] of files.entries()) writeFileSync(file, [prelude, SAME, snippets[position]].join('\n'));
    const settings = isPacked ? await emitDeclarations(join(folder, 'dist')) : {};
    errors.push(...(await typeErrors(files, folder, settings).finally(() => rmSync(folder, { recursive: true }))));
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
