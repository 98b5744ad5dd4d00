// Compiles the recipes in the docs as they stand, and serves each recipe on loopback.
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { getRequestListener } from '@hono/node-server';
import { root, tsc } from '../support/compiler.js';

const page = readFileSync(join(root, 'docs/frameworks.md'), 'utf8');

/** Each starts a recipe's module, and gives Node's server. */
export const FRAMEWORKS = {
  Express: { file: 'express', listen: ({ app }) => listening(app) },
  'Express, extended': { file: 'express', listen: ({ app }) => listening(app.set('query parser', 'extended')) },
  Fastify: { file: 'fastify', listen: ({ app }) => app.listen({ port: 0, host: '127.0.0.1' }).then(() => app.server) },
  Hono: {
    file: 'hono',
    listen: ({ app }) => listening(getRequestListener(app.fetch, { overrideGlobalObjects: false })),
  },
};

async function listening(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server;
}

/** The recipe with the parsed query that the page's table names in place of the raw URL. */
function withParsedQuery(name, code) {
  const row = new RegExp(`^\\| ${name}.* \\| \`(.+)\` \\| \`(.+)\` \\|$`, 'im');
  const [, raw, parsed] = row.exec(page);
  if (!code.includes(`queryUsers(${raw},`)) throw new Error(`The recipe for ${name} does not pass ${raw}`);
  return code.replace(`queryUsers(${raw},`, `queryUsers(${parsed},`);
}

/** The code blocks of a page that start with the name of a file, by that name. */
export function modulesIn(markdown) {
  return Object.fromEntries(
    [...markdown.matchAll(/```ts\n(\/\/ ([\w.-]+)\.ts\n.*?)```/gs)].map(([, code, name]) => [name, code]),
  );
}

/** The modules of docs/frameworks.md, and each recipe again with the parsed query. */
export function frameworkModules() {
  const { users, ...recipes } = modulesIn(page);
  const parsed = Object.entries(recipes).map(([name, code]) => [`${name}-parsed`, withParsedQuery(name, code)]);
  const application = `export * from '../../test/http/application.js';`;
  return { application, users, ...recipes, ...Object.fromEntries(parsed) };
}

/** Returns a function that imports a compiled module by its name, or a named copy of it. */
export async function compileRecipes(folder, modules) {
  for (const [name, code] of Object.entries(modules)) writeFileSync(join(folder, `${name}.ts`), code);

  const decorators = { experimentalDecorators: true, emitDecoratorMetadata: true };
  const compilerOptions = { ...decorators, noEmit: false, rootDir: root, outDir: 'out' };
  const project = { extends: join(root, 'tsconfig.json'), compilerOptions, include: ['*.ts'] };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(project));
  const { code, stdout, stderr } = await tsc('-p', folder);
  if (code !== 0) throw new Error(`The recipes do not compile:\n${stdout}${stderr}`);

  return (name, copy) => {
    const url = pathToFileURL(join(folder, 'out/.cache', basename(folder), `${name}.js`));
    return import(Object.assign(url, { search: copy ?? '' }).href);
  };
}
