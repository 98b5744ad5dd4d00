// Needs the npm registry: openapi-typescript runs only on TypeScript 5, so it gets an application of its own.
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { addToOpenApi, openApiParameters, respond } from 'siftscope/http';
import { em, Users } from '../http/users.js';
import { root } from '../support/compiler.js';
import { idsOf } from '../support/rows.js';
import { application, pack, snapshot } from './install/projects.js';

const scratch = mkdtempSync(join(tmpdir(), 'siftscope-client-'));
const UserQuery = Users.define((query) => {
  query.sortBy('createdAt');
  query.includeBy('department', 'projects');
});

const server = createServer(async ({ url }, response) => {
  const query = new UserQuery(url, { em: em.fork() });
  const { status, headers, body } = url.startsWith('/feed')
    ? { status: 200, headers: {}, body: await query.cursorPage() }
    : await respond(query, url);
  response.writeHead(status, headers).end(JSON.stringify(body));
});
const installed = {};

test.before(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  await snapshot(join(scratch, 'repository'));
  await pack(join(scratch, 'repository'), join(scratch, 'package.tgz'));
  const companions = ['typescript@5', 'openapi-typescript@7', 'openapi-fetch', '@types/node'];
  installed.app = await application(join(scratch, 'client'), join(scratch, 'package.tgz'), companions);
});

test.after.always(() => {
  server.close().closeAllConnections();
  rmSync(scratch, { recursive: true });
});

function documentIn(openapi, compact) {
  const options = { attributes: { em }, compact };
  const parameters = openApiParameters(UserQuery, { ...options, keys: ['paginated'] });
  const paths = { '/bare': { get: { parameters, responses: { 200: { description: 'Users' } } } } };
  const document = { openapi, info: { title: 'Staff', version: '1' }, paths };
  addToOpenApi(document, '/users', UserQuery, options);
  addToOpenApi(document, '/feed', UserQuery, { ...options, method: 'cursorPage' });
  return document;
}

const idsWhere = async (sql) => idsOf(await em.execute(`select id from user where ${sql}`));

for (const [version, compact] of [
  ['3.1.0', false],
  ['3.0.0', true],
]) {
  test.serial(`a client generated from OpenAPI ${version} is typed, and finds the rows that SQL does`, async (t) => {
    const { app } = installed;
    const [client] = /^\/\/ client\.ts\n.*?(?=^```)/ms.exec(readFileSync(join(root, 'docs/openapi.md'), 'utf8'));
    app.write({
      'openapi.json': JSON.stringify(documentIn(version, compact)),
      'client.ts': client,
      'calls.ts': readFileSync(join(import.meta.dirname, 'install/calls.ts')),
      'api.env': `API_URL=http://127.0.0.1:${server.address().port}`,
    });
    await app.bin('openapi-typescript', 'openapi.json', '--output', 'api.d.ts');
    await app.bin('tsc', '--strict', '--skipLibCheck', '--module', 'nodenext', '--types', 'node', 'calls.ts');

    t.deepEqual(JSON.parse(await app.node('--env-file=api.env', 'calls.js')), {
      documented: await idsWhere(
        `role = 'admin' or (name like '%ann%' and role != 'member') order by created_at desc limit 20`,
      ),
      secondByCursor: await idsWhere('active and id between 10 and 99 order by id limit 3 offset 3'),
      department: (
        await em.execute('select d.name from user u join department d on d.id = department_id where u.id = 1')
      )[0].name,
      refused: ['page', 'out_of_range'],
    });
  });
}
