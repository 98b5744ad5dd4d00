import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';

export const defaultFolder = (): string => (existsSync('src') ? join('src', 'queries') : 'queries');

/** Writes a file, and returns the line to print. */
export function save(file: string, source: string, force: boolean): string {
  mkdirSync(dirname(file), { recursive: true });
  try {
    writeFileSync(file, source, { flag: force ? 'w' : 'wx' });
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === 'EEXIST';
    throw exists ? new Error(`${file} exists; pass --force to overwrite it`) : error;
  }
  return `Wrote ${file}`;
}

/** How a module in `folder` imports `file`, with the extension that the project's settings call for. */
export function importPath(folder: string, file: string): string {
  const path = relative(folder, file).replaceAll(sep, '/');
  const specifier = path.startsWith('../') ? path : `./${path}`;
  // Searched as text, because a tsconfig.json may have comments, which `JSON.parse` refuses.
  const settings = nearest('tsconfig.json', folder).replace(/^\s*\/\/.*/gm, '');
  if (/"(allowImportingTs|rewriteRelativeImport)Extensions"\s*:\s*true/.test(settings)) return specifier;
  const isModule = /"type"\s*:\s*"module"/.test(nearest('package.json', folder));
  return specifier.replace(/\.ts$/, isModule ? '.js' : '').replace(/\.([cm])ts$/, '.$1js');
}

/** The module that exports the function `test`, for the runner that the project has installed. */
export function testRunner(folder: string): string {
  const manifest = nearest('package.json', folder);
  return /"vitest"\s*:/.test(manifest) ? 'vitest' : /"jest"\s*:/.test(manifest) ? '@jest/globals' : 'node:test';
}

/** The text of the file of that name in `folder` or above it; empty if there is none. */
function nearest(name: string, folder: string): string {
  if (existsSync(join(folder, name))) return readFileSync(join(folder, name), 'utf8');
  const parent = resolve(folder, '..');
  return parent === resolve(folder) ? '' : nearest(name, parent);
}
