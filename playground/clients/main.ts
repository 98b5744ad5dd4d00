// PORT=4000 npm run admin
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { openDatabase } from '../database.js';
import { adminServerFor } from './server.js';

const orm = await openDatabase();
const server = await adminServerFor(orm.em);
await once(server.listen(Number(process.env.PORT || 3000), '127.0.0.1'), 'listening');
console.log(`The react-admin page is at http://127.0.0.1:${(server.address() as AddressInfo).port}/`);
