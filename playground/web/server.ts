import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { extname, join } from 'node:path';
import { json as readJson } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import type { EntityManager } from '@mikro-orm/sqlite';
import { buildSync } from 'esbuild';
import { problemDetails } from 'siftscope/http';
import * as api from './api.js';

const PUBLIC = join(import.meta.dirname, 'public');
const FILES = new Map(
  readdirSync(PUBLIC).map((name) => [`/${name.replace(/(index)?\.html$/, '')}`, join(PUBLIC, name)]),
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
  return createServer(async (request, response) => {
    const { status = 200, headers, body } = await route(em.fork(), request).catch(problem);
    response.writeHead(status, { 'Content-Type': 'application/json', ...PRECAUTIONS, ...headers });
    // If the browser goes away, `pipeline` cancels the stream, which stops the export's query.
    if (body instanceof ReadableStream) await pipeline(body, response).catch(console.error);
    else response.end(typeof body === 'string' ? body : JSON.stringify(body));
  });
}

async function route(em: EntityManager, request: IncomingMessage): Promise<api.Reply> {
  const { method = '', url = '' } = request;
  const [path = ''] = url.split('?');
  const [, company, part] = /^\/api\/companies\/(\d{1,9})\/users(?:\/([^/]+))?$/.exec(path) ?? [];
  const allowed = part === 'change-role' ? ['POST'] : ['GET', 'HEAD'];
  if (!allowed.includes(method)) return problem({ status: 405 }, { Allow: allowed.join(', ') });

  const file = FILES.get(path);
  if (file) return text(extname(file), await readFile(file, 'utf8'));
  if (path === '/client.js') return text('.js', CLIENT);
  if (path === '/openapi.json') return { body: api.openApiDocument(em) };
  if (path === '/api/companies') return { body: await api.listCompanies(em) };
  if (path === '/api/index-advice') return { body: await api.listIndexAdvice(em) };

  const query = await api.directoryOf(em, Number(company ?? api.fail(404)), url);
  if (part === undefined) return api.listUsers(query, url);
  if (part === 'choices') return { body: await api.countChoices(query) };
  if (part === 'count') return { body: { count: await query.count() } };
  if (part === 'export') return api.exportUsers(query);
  if (part === 'change-role') return api.changeRole(query, await bodyOf(request));
  return api.showUser(query, url, part);
}

/** A form on another site can post here, but not with this content type. */
async function bodyOf(request: IncomingMessage): Promise<unknown> {
  if (request.headers['content-type']?.split(';')[0] !== 'application/json') api.fail(415);
  return readJson(request).catch(() => api.fail(400));
}

function text(extension: string, body: string): api.Reply {
  return { headers: { 'Content-Type': `${TYPES[extension]}; charset=utf-8` }, body };
}

function problem(error: unknown, headers: api.Reply['headers'] = {}): api.Reply {
  const body = problemDetails(error);
  if (body.status >= 500) console.error(error);
  return { status: body.status, headers: { 'Content-Type': 'application/problem+json', ...headers }, body };
}
