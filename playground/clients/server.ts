import { createServer, type Server } from 'node:http';
import { join } from 'node:path';
import type { EntityManager } from '@mikro-orm/sqlite';
import { build } from 'esbuild';
import { respond } from 'siftscope/http';
import { Company } from '../entities.js';
import { DepartmentQuery, UserQuery } from './queries.js';

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>siftscope with react-admin</title>
<link rel="icon" href="data:,">
<body style="margin: 0"><div id="root"></div><script type="module" src="/admin.js"></script></body>
</html>`;

const QUERIES = new Map<string, typeof UserQuery | typeof DepartmentQuery>([
  ['/api/users', UserQuery],
  ['/api/departments', DepartmentQuery],
]);

/** The react-admin page and its API, for the first company. */
export async function adminServerFor(globalEm: EntityManager): Promise<Server> {
  const script = await bundle();
  return createServer(async ({ url = '' }, response) => {
    const [path = ''] = url.split('?');
    if (path === '/') return response.writeHead(200, { 'Content-Type': 'text/html' }).end(PAGE);
    if (path === '/admin.js') return response.writeHead(200, { 'Content-Type': 'text/javascript' }).end(script);
    const [, list = '', id] = /^(\/api\/\w+)(?:\/(\w+))?$/.exec(path) ?? [];
    const ListQuery = QUERIES.get(list);
    if (!ListQuery) return response.writeHead(404).end();
    try {
      const em = globalEm.fork();
      const company = em.getReference(Company, 1);
      const query = new ListQuery(url, { em, company });
      const { status, headers, body } = await (id ? respond(query, url, { id }) : respond(query, url));
      return response.writeHead(status, headers).end(JSON.stringify(body));
    } catch (error) {
      console.error(error);
      return response.writeHead(500).end();
    }
  });
}

async function bundle(): Promise<string | undefined> {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, 'admin.jsx')],
    bundle: true,
    format: 'esm',
    jsx: 'automatic',
    mainFields: ['browser', 'module', 'main'],
    minify: true,
    write: false,
  });
  return outputFiles[0]?.text;
}
