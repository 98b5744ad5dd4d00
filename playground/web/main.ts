// PORT=4000 npm run serve
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { openDatabase } from '../database.js';
import { serverFor } from './server.js';

const orm = await openDatabase({ now: new Date() });
try {
  const server = serverFor(orm.em).listen(Number(process.env.PORT || 3000), '127.0.0.1');
  await once(server, 'listening');
  console.log(`The playground is at http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
} catch (error) {
  console.error(`${(error as Error).message}; set PORT to a free port`);
  process.exitCode = 1;
  await orm.close();
}
