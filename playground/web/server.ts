import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer, type Server } from 'node:http';
import { extname, join } from 'node:path';
import type { EntityManager } from '@mikro-orm/sqlite';
import { buildSync } from 'esbuild';
import { linkHeader, problemDetails } from 'siftscope/http';
import { listCompanies, listIndexAdvice, listUsers, notFound, openApiDocument } from './api.js';

interface Reply {
  status?: number;
  headers: Record<string, string>;
  body: string | Buffer;
}

const PUBLIC = join(import.meta.dirname, 'public');
const FILES = new Map(
  readdirSync(PUBLIC).map((name) => [name === 'index.html' ? '/' : `/${name}`, join(PUBLIC, name)]),
);
/** `siftscope/client`, as an application's bundler would hand it to the browser. */
const CLIENT = buildSync({
  entryPoints: [join(import.meta.dirname, '../../lib/client/index.ts')],
  bundle: true,
  format: 'esm',
  write: false,
})
  .outputFiles.map(({ text }) => text)
  .join('');
const TYPES: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };
const PRECAUTIONS = {
  'Content-Security-Policy': `default-src 'self'; img-src data:`,
  'X-Content-Type-Options': 'nosniff',
};

export function serverFor(em: EntityManager): Server {
  return createServer(async ({ method = '', url = '' }, response) => {
    const { status = 200, headers, body } = await route(em.fork(), method, url).catch(problem);
    response.writeHead(status, { ...PRECAUTIONS, ...headers }).end(body);
  });
}

async function route(em: EntityManager, method: string, url: string): Promise<Reply> {
  if (!['GET', 'HEAD'].includes(method)) return problem({ status: 405 }, { Allow: 'GET, HEAD' });
  const [path = ''] = url.split('?');
  const file = FILES.get(path);
  if (file)
    return { headers: { 'Content-Type': `${TYPES[extname(file)]}; charset=utf-8` }, body: await readFile(file) };
  if (path === '/client.js') return { headers: { 'Content-Type': 'text/javascript; charset=utf-8' }, body: CLIENT };
  if (path === '/openapi.json') return json(openApiDocument(em));
  if (path === '/api/companies') return json(await listCompanies(em));
  if (path === '/api/index-advice') return json(await listIndexAdvice(em));

  const [, company] = /^\/api\/companies\/(\d{1,9})\/users$/.exec(path) ?? notFound();
  const listing = await listUsers(em, Number(company), url);
  return json(listing, { Link: linkHeader(listing.links) });
}

function json(value: unknown, headers: Reply['headers'] = {}): Reply {
  return { headers: { 'Content-Type': 'application/json', ...headers }, body: JSON.stringify(value) };
}

function problem(error: unknown, headers: Reply['headers'] = {}): Reply {
  const details = problemDetails(error);
  if (details.status >= 500) console.error(error);
  return { status: details.status, ...json(details, { 'Content-Type': 'application/problem+json', ...headers }) };
}
