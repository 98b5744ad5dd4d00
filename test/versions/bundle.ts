import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';

/** Native code, and what the ORM imports only on demand. */
const EXTERNAL = /^(better-sqlite3|pg|pg-cursor|mysql2|mariadb|tinyglobby)(\/|$)/;

/**
 * Bundles a file of `programs` with siftscope and MikroORM, and gives the bundle's path. `editOrm` may change the source
 * of each file of `@mikro-orm/sql`.
 */
export async function bundle(program, outfile, { minify = false, editOrm = (source) => source } = {}) {
  const setup = ({ onLoad, onResolve }) => {
    onResolve({ filter: EXTERNAL }, () => ({ external: true }));
    onLoad({ filter: /@mikro-orm\/sql\/.*\.js$/ }, async ({ path }) => ({
      contents: editOrm(await readFile(path, 'utf8')),
    }));
  };
  await build({
    entryPoints: [join(import.meta.dirname, 'programs', program)],
    outfile,
    bundle: true,
    minify,
    platform: 'node',
    format: 'esm',
    banner: { js: `const require = process.getBuiltinModule('module').createRequire(import.meta.url);` },
    logLevel: 'error',
    plugins: [{ name: 'orm', setup }],
  });
  return outfile;
}
