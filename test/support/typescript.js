// Lets Node import the project's TypeScript: node --import=./test/support/typescript.js file.ts
//
// Each test file is a process of its own. tsx would handle every module of every package in each process, which doubles
// the start-up time. These hooks touch only `.ts` files, and keep the compiled text in `.cache`.
import { createHash, randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire, enableCompileCache, registerHooks } from 'node:module';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);
const root = new URL('../../', import.meta.url);
const { paths } = require('../../tsconfig.json').compilerOptions;
const { version } = require('esbuild/package.json');

const cache = new URL('.cache/compiled/', root);
mkdirSync(cache, { recursive: true });
enableCompileCache(fileURLToPath(cache));
process.setSourceMapsEnabled(true);

function compiled(file) {
  const source = readFileSync(file, 'utf8');
  // Tests assert the names of their classes. Keeping names makes each closure slow to create, so `lib` does without.
  const keepNames = !file.startsWith(fileURLToPath(new URL('lib/', root)));
  const options = { loader: 'ts', keepNames, sourcefile: file, sourcemap: 'inline', sourcesContent: false };
  const hash = createHash('sha1').update(JSON.stringify([version, options, source]));
  const saved = new URL(`${hash.digest('hex')}.js`, cache);
  if (!existsSync(saved)) {
    // Written under another name first, so that another process never reads half a file.
    const draft = new URL(randomUUID(), cache);
    writeFileSync(draft, require('esbuild').transformSync(source, options).code);
    renameSync(draft, saved);
  }
  return readFileSync(saved, 'utf8');
}

/** The TypeScript file that an import means, if any. */
function sourceOf(specifier, parent) {
  if (!parent?.startsWith('file:') || parent.includes('/node_modules/')) return;
  if (Object.hasOwn(paths, specifier)) return new URL(paths[specifier][0], root);
  if (!/^(\.|file:).*\.js$/.test(specifier)) return;
  const source = new URL(specifier.replace(/js$/, 'ts'), parent);
  return existsSync(source) ? source : undefined;
}

registerHooks({
  resolve(specifier, context, next) {
    const source = sourceOf(specifier, context.parentURL);
    return source ? { url: source.href, shortCircuit: true } : next(specifier, context);
  },
  load(url, context, next) {
    if (!/^file:[^?]*\.ts(\?|$)/.test(url)) return next(url, context);
    return { format: 'module', source: compiled(fileURLToPath(url)), shortCircuit: true };
  },
});
